"""One draw at a site: a buoy record, and distinct ships on either side of the horizon."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import xarray as xr

from tidebeam.array_types import Indices, Reals
from tidebeam.channel.links import Geometry, SatellitePaths
from tidebeam.channel.streams import Stream, uniforms
from tidebeam.errors import InputError
from tidebeam.readers.vessels import KNOT
from tidebeam.site.earth import SatelliteView, satellite_view, shore_angle
from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

# Blocks of the site's random stream. Stored results are rebuilt from these values.
_SEA, _NEAR_SHORE, _OFF_SHORE = 0, 1, 2
_FLEETS_KEPT = 32


@dataclass(frozen=True)
class Ships:
    """The ships of one tier. Ship i owns reports[starts[i]:starts[i + 1]]."""

    reports: Indices
    starts: Indices

    def __len__(self) -> int:
        return len(self.starts) - 1

    def pick(self, uniform: Reals) -> Indices:
        """One report each of K distinct ships, from uniforms [K, 2]. More rows leave the earlier picks alone."""
        swapped: dict[int, int] = {}
        picks = []
        # The first K steps of a Fisher–Yates shuffle.
        for user, (for_ship, for_report) in enumerate(uniform.tolist()):
            place = user + int(for_ship * (len(self) - user))
            ship, swapped[place] = swapped.get(place, place), swapped.get(user, user)
            start, stop = self.starts[ship : ship + 2].tolist()
            picks.append(start + int(for_report * (stop - start)))
        return self.reports[picks]


@dataclass(frozen=True)
class Fleet:
    """What all draws at one setting share. Arrays have one value for each stored report."""

    range_m: Reals
    bearing_deg: Reals
    speed: Reals
    satellite: SatelliteView
    near_shore: Ships
    off_shore: Ships
    hidden: int  # ships past the station's horizon that have the satellite below theirs
    wave_heights: Reals


_fleets: dict[tuple[object, ...], tuple[xr.Dataset, Fleet]] = {}


def site_geometry(scenario: Scenario, site: xr.Dataset, seed: int, draw: int) -> Geometry:
    """The angle bound is asin(speed × age / distance) + pointing error; the heave is z(coverage) × Hs/4."""
    settings, fleet = site_settings(scenario), usable_fleet(site, scenario)
    near = fleet.near_shore.pick(uniforms(seed, draw, Stream.SITE, (scenario.near_shore.users, 2), _NEAR_SHORE))
    off = fleet.off_shore.pick(uniforms(seed, draw, Stream.SITE, (scenario.off_shore.users, 2), _OFF_SHORE))
    record = int(uniforms(seed, draw, Stream.SITE, (1, 1), _SEA)[0, 0] * len(fleet.wave_heights))
    wave_height = float(fleet.wave_heights[record])
    view = fleet.satellite

    def paths(reports: Indices) -> SatellitePaths:
        # A satellite that has set leaks nothing.
        slant_range = np.where(view.elevation[reports] > 0, view.slant_range_m[reports], np.inf)
        return SatellitePaths(slant_range, view.off_boresight[reports], view.angle[reports])

    return Geometry(
        near_shore_range_m=fleet.range_m[near],
        near_shore_angle=shore_angle(settings, fleet.bearing_deg[near]),
        near_shore_max_error=_angle_bound(settings, fleet.speed[near], fleet.range_m[near]),
        leakage_paths=paths(near),
        off_shore_paths=paths(off),
        off_shore_max_error=_angle_bound(settings, fleet.speed[off], view.slant_range_m[off]),
        heave_m=abs(NormalDist().inv_cdf((1 - settings.coverage) / 2)) * wave_height / 4,
        heave_std_m=wave_height / 4,
        covariates={"wave_height": wave_height},
    )


def _angle_bound(settings: SiteSettings, speed: Reals, distance: Reals) -> Reals:
    """A ship may have moved on any course. If it could have passed the array, it may be at any angle."""
    moved = np.where(np.isnan(speed), settings.unknown_speed_knots * KNOT, speed) * settings.estimate_age_s
    turn = np.where(moved < distance, np.arcsin(np.minimum(moved / distance, 1)), np.pi)
    return np.minimum(turn + math.radians(settings.pointing_error_deg), np.pi)


def site_settings(scenario: Scenario) -> SiteSettings:
    if scenario.site is None:
        raise InputError("the scenario has no site; use scenario=site")
    return scenario.site


def usable_fleet(site: xr.Dataset, scenario: Scenario) -> Fleet:
    """The fleet, or an error with the counts if it is too small for the scenario."""
    fleet = fleet_of(site, scenario)
    near, off = scenario.near_shore.users, scenario.off_shore.users
    if len(fleet.near_shore) < near or len(fleet.off_shore) < off:
        settings = site_settings(scenario)
        raise InputError(
            f"too few ships: a draw needs {near} near-shore and {off} off-shore, but there are "
            f"{describe_fleet(fleet, scenario)} of the station at {settings.latitude_deg:g}, "
            f"{settings.longitude_deg:g}.\nCheck scenario.site.latitude_deg and longitude_deg, raise "
            "scenario.site.max_range_km, or lower scenario.near_shore.users or scenario.off_shore.users.\n"
            f"{site.attrs.get('site_summary', '')}"
        )
    return fleet


def describe_fleet(fleet: Fleet, scenario: Scenario) -> str:
    hidden = f" (and {fleet.hidden:,} that cannot see the satellite)" if fleet.hidden else ""
    return (
        f"{len(fleet.near_shore):,} ships within the {scenario.horizon_m / 1e3:.1f} km horizon and "
        f"{len(fleet.off_shore):,} beyond it{hidden}, within {site_settings(scenario).max_range_km:g} km"
    )


def fleet_of(site: xr.Dataset, scenario: Scenario) -> Fleet:
    settings, altitude = site_settings(scenario), 1e3 * scenario.satellite.altitude_km
    key = (id(site), settings, altitude, scenario.horizon_m)
    if (entry := _fleets.get(key)) is None:
        if len(_fleets) >= _FLEETS_KEPT:
            _fleets.clear()
        # The entry holds on to the dataset, so that no other object can take its id.
        entry = _fleets[key] = (site, _build_fleet(site, settings, altitude, scenario.horizon_m))
    return entry[1]


def _build_fleet(site: xr.Dataset, settings: SiteSettings, altitude_m: float, horizon_m: float) -> Fleet:
    distance, bearing, ship = (site[f"site_{name}"].to_numpy() for name in ("range", "bearing", "ship"))
    view = satellite_view(settings, altitude_m, distance, bearing)
    tier = np.select([distance <= horizon_m, view.elevation > 0], ["near", "off"], "hidden")
    # A ship that crosses the horizon serves on one side only, so that no draw can use it twice. Its first stored
    # report, a random one, decides which.
    ships_tier = tier[np.unique(ship, return_index=True)[1]]

    def side(name: str) -> Ships:
        reports = np.flatnonzero((tier == name) & (ships_tier[ship] == name))
        return Ships(reports, np.append(np.unique(ship[reports], return_index=True)[1], len(reports)))

    return Fleet(
        range_m=distance,
        bearing_deg=bearing,
        speed=site["site_speed"].to_numpy(),
        satellite=view,
        near_shore=side("near"),
        off_shore=side("off"),
        hidden=int(np.count_nonzero(ships_tier == "hidden")),
        wave_heights=site["site_wave_height"].to_numpy(),
    )
