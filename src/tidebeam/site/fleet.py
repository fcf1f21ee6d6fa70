"""The ships of an extract that draws may pick, on either side of the horizon."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tidebeam.array_types import Indices, Reals
from tidebeam.errors import InputError
from tidebeam.site.earth import SatelliteView, satellite_view, standing_sight
from tidebeam.site.land import Flags
from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

LEFT_OUT = ("kept", "on_land", "path_over_land")
KEPT, ON_LAND, PATH_OVER_LAND = range(3)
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
    """What all draws at one setting share. The first three arrays have one value for each stored report."""

    range_m: Reals
    bearing_deg: Reals
    speed: Reals
    near_shore: Ships
    off_shore: Ships
    hidden: int  # ships past the station's horizon that have a standing satellite below theirs
    wave_heights: Reals
    sky: SatelliteView | Reals  # a standing satellite's view of the reports, or an orbit's sights [N, 3]


_fleets: dict[tuple[object, ...], tuple[xr.Dataset, Fleet]] = {}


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
        land = " For a station set back from the water, raise scenario.site.own_ground_km." * settings.exclude_land
        raise InputError(
            f"too few ships: a draw needs {near} near-shore and {off} off-shore, but there are "
            f"{describe_fleet(fleet, scenario)} of the station at {settings.latitude_deg:g}, "
            f"{settings.longitude_deg:g}.\nCheck scenario.site.latitude_deg and longitude_deg, raise "
            f"scenario.site.max_range_km, or lower scenario.near_shore.users or scenario.off_shore.users.{land}\n"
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


def left_out(distance: Reals, on_land: Flags, land_on_path: Flags, horizon_m: float) -> Indices:
    """An index into LEFT_OUT for each report. Land on the way matters only to a ship that the shore serves."""
    return np.select([on_land, land_on_path & (distance <= horizon_m)], [ON_LAND, PATH_OVER_LAND], KEPT)


def _build_fleet(site: xr.Dataset, settings: SiteSettings, altitude_m: float, horizon_m: float) -> Fleet:
    distance, bearing, ship = (site[f"site_{name}"].to_numpy() for name in ("range", "bearing", "ship"))
    tier = np.where(distance <= horizon_m, "near", "off")
    sky: SatelliteView | Reals
    if settings.orbit.moves:
        sky = np.column_stack([site[f"site_moment_{name}"] for name in ("elevation", "azimuth", "range")])
    else:
        sky = satellite_view(settings, standing_sight(settings, altitude_m), distance, bearing)
        tier = np.where((tier == "off") & (sky.elevation <= 0), "hidden", tier)
    kept = np.arange(len(ship))
    if settings.exclude_land:
        on_land, land_on_path = site["site_left_out"].to_numpy() == ON_LAND, site["site_land_on_path"].to_numpy() == 1
        kept = kept[left_out(distance, on_land, land_on_path, horizon_m) == KEPT]
    # A ship that crosses the horizon serves on one side only, so that no draw can use it twice. Its first kept
    # report, a random one, decides which.
    _, firsts, owner = np.unique(ship[kept], return_index=True, return_inverse=True)
    ships_tier = tier[kept[firsts]]

    def side(name: str) -> Ships:
        reports = kept[(tier[kept] == name) & (ships_tier[owner] == name)]
        return Ships(reports, np.append(np.unique(ship[reports], return_index=True)[1], len(reports)))

    return Fleet(
        range_m=distance,
        bearing_deg=bearing,
        speed=site["site_speed"].to_numpy(),
        near_shore=side("near"),
        off_shore=side("off"),
        hidden=int(np.count_nonzero(ships_tier == "hidden")),
        wave_heights=site["site_wave_height"].to_numpy(),
        sky=sky,
    )
