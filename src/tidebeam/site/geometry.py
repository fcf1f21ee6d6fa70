"""One draw at a site: a buoy record, a moment of a pass, and distinct ships on either side of the horizon."""

import math
from statistics import NormalDist

import numpy as np
import xarray as xr

from tidebeam.array_types import Reals
from tidebeam.channel.links import Coast, Geometry
from tidebeam.channel.needs import needs
from tidebeam.channel.streams import Stream, uniforms
from tidebeam.readers.vessels import KNOT
from tidebeam.site.earth import SatelliteView, Sight, satellite_view, shore_angle
from tidebeam.site.fleet import site_settings, usable_fleet
from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

# Blocks of the site's random stream. Stored results are rebuilt from these values.
_SEA, _NEAR_SHORE, _OFF_SHORE, _MOMENT = 0, 1, 2, 3


def site_geometry(scenario: Scenario, site: xr.Dataset, seed: int, draw: int) -> Geometry:
    """The angle bound is asin(speed × age / distance) + pointing error; the heave is z(coverage) × Hs/4."""
    settings, fleet = site_settings(scenario), usable_fleet(site, scenario)

    def one_of(values: Reals, block: int) -> Reals:
        return values[int(uniforms(seed, draw, Stream.SITE, (1, 1), block)[0, 0] * len(values))]

    near = fleet.near_shore.pick(uniforms(seed, draw, Stream.SITE, (scenario.near_shore.users, 2), _NEAR_SHORE))
    off = fleet.off_shore.pick(uniforms(seed, draw, Stream.SITE, (scenario.off_shore.users, 2), _OFF_SHORE))
    wave_height = float(one_of(fleet.wave_heights, _SEA))
    ships = np.append(near, off)
    if isinstance(fleet.sky, SatelliteView):
        view, rows, elevation = fleet.sky, ships, settings.satellite_elevation_deg
    else:
        sight = Sight(*one_of(fleet.sky, _MOMENT).tolist())
        view = satellite_view(settings, sight, fleet.range_m[ships], fleet.bearing_deg[ships])
        rows, elevation = np.arange(len(ships)), sight.elevation_deg
    near_rows, off_rows = rows[: len(near)], rows[len(near) :]

    covariates = {"wave_height": wave_height, "satellite_elevation": elevation}
    for tier, need in zip(("near_shore", "off_shore"), needs(scenario), strict=True):
        if need.net_bit_rate is not None:
            covariates[f"{tier}_net_rate"] = need.net_bit_rate
    return Geometry(
        near_shore_range_m=fleet.range_m[near],
        near_shore_angle=shore_angle(settings, fleet.bearing_deg[near]),
        near_shore_max_error=_angle_bound(settings, fleet.speed[near], fleet.range_m[near]),
        leakage_paths=view.paths(near_rows),
        off_shore_paths=view.paths(off_rows),
        off_shore_max_error=_angle_bound(settings, fleet.speed[off], view.slant_range_m[off_rows]),
        heave_m=abs(NormalDist().inv_cdf((1 - settings.coverage) / 2)) * wave_height / 4,
        heave_std_m=wave_height / 4,
        covariates=covariates,
        coast=Coast(
            pose=view.pose,
            wave_height_m=wave_height,
            coverage=settings.coverage,
            off_shore_range_m=fleet.range_m[off],
            off_shore_angle=shore_angle(settings, fleet.bearing_deg[off]),
        ),
    )


def _angle_bound(settings: SiteSettings, speed: Reals, distance: Reals) -> Reals:
    """A ship may have moved on any course. If it could have passed the array, it may be at any angle."""
    moved = np.where(np.isnan(speed), settings.unknown_speed_knots * KNOT, speed) * settings.estimate_age_s
    turn = np.where(moved < distance, np.arcsin(np.minimum(moved / distance, 1)), np.pi)
    return np.minimum(turn + math.radians(settings.pointing_error_deg), np.pi)
