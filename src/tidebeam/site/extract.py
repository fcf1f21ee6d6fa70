"""A site's files, read once and cut to what its draws need. Nothing here identifies a ship."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tidebeam.readers.sea_state import read_records
from tidebeam.readers.source import Source
from tidebeam.readers.vessels import read_reports
from tidebeam.site.fleet import (
    KEPT,
    LEFT_OUT,
    PATH_OVER_LAND,
    describe_fleet,
    fleet_of,
    left_out,
    site_settings,
    usable_fleet,
)
from tidebeam.site.land import Land
from tidebeam.site.passes import Passes, find_passes
from tidebeam.site.sample import Sample, sample_reports
from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

MAX_RECORDS = 100_000

# Dimensions, values, units and long name, by the name after `site_`.
_Variables = dict[str, tuple[str | tuple[str, ...], ArrayLike, str, str]]


def extract_site(scenario: Scenario) -> xr.Dataset:
    """The `site_*` variables of a result. The attribute `site_summary` accounts for every row of the files."""
    settings = site_settings(scenario)
    vessels = Source(settings.vessels.locate(), settings.vessels)
    sea = Source(
        settings.sea_state.locate(), settings.sea_state, station=(settings.latitude_deg, settings.longitude_deg)
    )
    # The small files first, so that a fault in one does not wait for the large one.
    passes = find_passes(settings) if settings.orbit.moves else None
    heights = read_records(sea)[1]
    sea.note(f"wave heights run from {heights.min():g} to {heights.max():g} m")
    if len(heights) > MAX_RECORDS:
        heights = np.sort(heights)[np.linspace(0, len(heights) - 1, MAX_RECORDS).round().astype(int)]
        sea.note(f"draws use {MAX_RECORDS:,} evenly spaced quantiles of them")
    sample = sample_reports(read_reports(vessels), settings)
    _account_for(sample, settings, vessels)

    reports = sample.reports
    variables: _Variables = {
        "range": ("site_report", reports["range"].to_numpy(), "m", "range of the report from the station"),
        "bearing": ("site_report", reports["bearing"].to_numpy(), "degree", "bearing of the report from the station"),
        "speed": ("site_report", reports["speed"].to_numpy(), "m/s", "speed over ground"),
        "ship": ("site_report", reports["ship"].to_numpy(np.int32), "1", "serial number of the ship, by range"),
        "wave_height": ("site_record", heights, "m", "significant wave height of the buoy record"),
        "latitude": ((), settings.latitude_deg, "degrees_north", "latitude of the station"),
        "longitude": ((), settings.longitude_deg, "degrees_east", "longitude of the station"),
        "horizon": ((), scenario.horizon_m, "m", "radio horizon of the station"),
        "min_range": ((), 1e3 * settings.min_range_km, "m", "least range of a ship"),
        "max_range": ((), 1e3 * settings.max_range_km, "m", "greatest range of a ship"),
        "array_bearing": ((), settings.array_bearing_deg, "degree", "bearing of the line of shore antennas"),
    }
    variables |= _standing_variables(settings) if passes is None else _orbit_variables(passes, settings)
    if settings.exclude_land:
        variables |= _land_variables(sample, scenario, vessels)
    site = xr.Dataset(
        {
            f"site_{name}": (dimension, values, {"units": units, "long_name": long_name})
            for name, (dimension, values, units, long_name) in variables.items()
        }
    )
    if settings.exclude_land:
        site["site_land"].encoding["zlib"] = True
        flags = np.arange(len(LEFT_OUT), dtype=np.int8)
        site["site_left_out"].attrs |= {"flag_values": flags, "flag_meanings": " ".join(LEFT_OUT)}

    inputs = {"ships": vessels.options.synthetic, "sea state": sea.options.synthetic, "orbit": settings.orbit.synthetic}
    synthetic = [name for name, is_synthetic in inputs.items() if is_synthetic]
    made_up = " and ".join(filter(None, [", ".join(synthetic[:-1]), *synthetic[-1:]]))
    lines = [
        made_up and f"Synthetic {made_up}: an example, not measurements.",
        vessels.summary(),
        sea.summary(),
        passes.summary if passes else "",
        f"Draws pick from {describe_fleet(fleet_of(site, scenario), scenario)}.",
    ]
    site.attrs = {
        "site_vessel_file": vessels.path.name,
        "site_sea_state_file": sea.path.name,
        "site_synthetic": made_up,
        "site_summary": "\n".join(filter(None, lines)),
    }
    if passes:
        site.attrs["site_orbit_file"] = path.name if (path := settings.orbit.locate()) else "synthetic circular orbit"
    return site


def require_ships(site: xr.Dataset, scenario: Scenario) -> None:
    """Raise an InputError, with the counts, unless each tier has as many ships as the scenario has users."""
    usable_fleet(site, scenario)


def _standing_variables(settings: SiteSettings) -> _Variables:
    return {
        "satellite_azimuth": ((), settings.satellite_azimuth_deg, "degree", "azimuth of the satellite"),
        "satellite_elevation": ((), settings.satellite_elevation_deg, "degree", "elevation of the satellite"),
    }


def _orbit_variables(passes: Passes, settings: SiteSettings) -> _Variables:
    elevation, azimuth, distance = passes.moments
    return {
        "moment_elevation": ("site_moment", elevation, "degree", "elevation of the highest satellite"),
        "moment_azimuth": ("site_moment", azimuth, "degree", "azimuth of the highest satellite"),
        "moment_range": ("site_moment", distance, "m", "range of the highest satellite"),
        "min_elevation": ((), settings.orbit.min_elevation_deg, "degree", "least elevation of a satellite"),
        "visible_share": ((), passes.visible_share, "1", "share of the time with a satellite above that elevation"),
        "passes_per_day": ((), passes.per_day, "1/day", "passes above the least elevation"),
        "longest_gap": ((), passes.longest_gap_h, "h", "longest time without a satellite"),
    }


def _land_variables(sample: Sample, scenario: Scenario, source: Source) -> _Variables:
    land = Land(site_settings(scenario))
    distance, bearing, ship = (sample.reports[name].to_numpy() for name in ("range", "bearing", "ship"))
    on_path = land.on_path(distance, bearing)
    why = left_out(distance, land.at(distance, bearing), on_path, scenario.horizon_m)
    lost = np.setdiff1d(ship, ship[why == KEPT])
    behind = len(np.intersect1d(lost, ship[why == PATH_OVER_LAND]))
    source.note(
        f"left out of {len(np.unique(ship)):,} ships: {len(lost) - behind:,} in port or on rivers, and {behind:,} "
        f"within the horizon with land on their path, past the first {site_settings(scenario).own_ground_km:g} km"
    )
    offsets, chart = land.chart()
    return {
        "left_out": ("site_report", why.astype(np.int8), "1", "why the report is left out"),
        "land_on_path": ("site_report", on_path.astype(np.int8), "1", "there is land between station and report"),
        "ships_on_land": ((), len(lost) - behind, "1", "ships left out as in port or on a river"),
        "ships_behind_land": ((), behind, "1", "near-shore ships left out for land on their path"),
        "north": ("site_north", offsets, "m", "distance north of the station"),
        "east": ("site_east", offsets, "m", "distance east of the station"),
        "land": (("site_north", "site_east"), chart.astype(np.int8), "1", "land, from NOAA's GLOBE"),
    }


def _account_for(sample: Sample, settings: SiteSettings, source: Source) -> None:
    source.note(
        f"{sample.within:,} lie {settings.min_range_km:g} to {settings.max_range_km:g} km from the station, "
        f"{sample.too_near:,} nearer and {sample.too_far:,} farther"
    )
    if sample.within == 0:
        source.note("the file spans latitudes {:.2f} to {:.2f} and longitudes {:.2f} to {:.2f}".format(*sample.extent))
        return
    if sample.unidentified == sample.within:
        source.note(
            "no identifier tells ships apart, so each distinct position counts as a ship; "
            f"if a column holds one: {source.hint('columns.ship', 'NAME')}"
        )
    elif sample.unidentified:
        source.note(f"{sample.unidentified:,} of those in range have no identifier and are left out")
    if len(sample.reports) < sample.within:
        source.note(f"draws use a sample of {len(sample.reports):,} distinct reports")
    if unknown := int(sample.reports["speed"].isna().sum()):
        source.note(f"{settings.unknown_speed_knots:g} knots is assumed for {unknown:,} of the reports that draws use")
