"""The two files, read once and cut to what the draws at a site need. Nothing here identifies a ship."""

import numpy as np
import xarray as xr

from tidebeam.readers.sea_state import read_records
from tidebeam.readers.source import Source
from tidebeam.readers.vessels import read_reports
from tidebeam.site.geometry import describe_fleet, fleet_of, site_settings, usable_fleet
from tidebeam.site.sample import Sample, sample_reports
from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

MAX_RECORDS = 100_000


def extract_site(scenario: Scenario) -> xr.Dataset:
    """The `site_*` variables of a result. The attribute `site_summary` accounts for every row of both files."""
    settings = site_settings(scenario)
    vessels = Source(settings.vessels.locate(), settings.vessels)
    sea = Source(settings.sea_state.locate(), settings.sea_state)
    # The small file first, so that a fault in it does not wait for the large one.
    heights = read_records(sea)[1]
    sea.note(f"wave heights run from {heights.min():g} to {heights.max():g} m")
    if len(heights) > MAX_RECORDS:
        heights = np.sort(heights)[np.linspace(0, len(heights) - 1, MAX_RECORDS).round().astype(int)]
        sea.note(f"draws use {MAX_RECORDS:,} evenly spaced quantiles of them")
    sample = sample_reports(read_reports(vessels), settings)
    _account_for(sample, settings, vessels)

    reports = sample.reports
    variables = {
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
        "satellite_azimuth": ((), settings.satellite_azimuth_deg, "degree", "azimuth of the satellite"),
        "satellite_elevation": ((), settings.satellite_elevation_deg, "degree", "elevation of the satellite"),
    }
    site = xr.Dataset(
        {
            f"site_{name}": (dimension, values, {"units": units, "long_name": long_name})
            for name, (dimension, values, units, long_name) in variables.items()
        }
    )
    made_up = " and ".join(name for name, file in (("ships", vessels), ("sea state", sea)) if file.options.synthetic)
    lines = [vessels.summary(), sea.summary(), f"Draws pick from {describe_fleet(fleet_of(site, scenario), scenario)}."]
    site.attrs = {
        "site_vessel_file": vessels.path.name,
        "site_sea_state_file": sea.path.name,
        "site_synthetic": made_up,
        "site_summary": "\n".join([f"Synthetic {made_up}: an example, not measurements."] * bool(made_up) + lines),
    }
    return site


def require_ships(site: xr.Dataset, scenario: Scenario) -> None:
    """Raise an InputError, with the counts, unless each tier has as many ships as the scenario has users."""
    usable_fleet(site, scenario)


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
