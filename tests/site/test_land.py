"""Off Norway's North Cape, since the mask is unpacked from the pole down."""

import numpy as np
import pytest
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.site.extract import extract_site, require_ships
from tidebeam.site.geometry import site_geometry
from tidebeam.site.land import Land
from tidebeam.site.scenario import Scenario
from tidebeam.site.settings import SiteSettings

STATION = {"latitude_deg": 71.16, "longitude_deg": 25.78}
OPEN_SEA, FAR_OUT, INLAND = (71.35, 25.7), (72.0, 26.0), (70.0, 24.5)
BEHIND_THE_ISLAND, FAR_UP_THE_FJORD = (70.90, 26.1), (70.60, 25.65)


def test_ships_on_land_or_behind_it_are_left_out_and_counted(write, tmp_path):
    reports = [(1, OPEN_SEA), (1, INLAND), (2, FAR_OUT), (3, INLAND), (4, BEHIND_THE_ISLAND), (5, FAR_UP_THE_FJORD)]
    rows = "".join(f"25700000{ship},2023-01-11,{place[0]},{place[1]}\n" for ship, place in reports)
    settings = STATION | {"exclude_land": True, "vessels": {"path": str(write("mmsi,time,lat,lon\n" + rows))}}
    scenario = Scenario.model_validate({"site": settings, "near_shore": {"users": 1}, "off_shore": {"users": 2}})
    extract_site(scenario).to_netcdf(tmp_path / "site.nc")
    site = xr.load_dataset(tmp_path / "site.nc")

    assert (site["site_ships_on_land"], site["site_ships_behind_land"]) == (1, 1)
    assert site["site_left_out"].sortby(site["site_range"]).values.tolist() == [0, 2, 0, 0, 1, 1]
    assert "of 5 ships: 1 in port or on rivers, and 1 within the horizon" in site.attrs["site_summary"]
    for draw in range(5):
        geometry = site_geometry(scenario, site, 0, draw)
        assert geometry.near_shore_range_m == pytest.approx([21.4e3], rel=0.01)
        assert sorted(geometry.coast.off_shore_range_m) == pytest.approx([62.7e3, 94e3], rel=0.01)
    chart = site["site_land"]
    assert chart.sel(site_north=-130e3, site_east=-50e3, method="nearest") == 1
    assert not chart.sel(site_north=slice(10e3, None)).any()
    # A mast that reaches up the fjord has the island in its way.
    with pytest.raises(InputError, match=r"1 ships within the 65\.2 km horizon and 1 beyond(?s:.*)own_ground_km"):
        require_ships(site, scenario.with_values({"shore.height_m": 228}))


def test_land_across_the_antimeridian_and_sea_across_the_pole():
    wrangel_island = Land(SiteSettings(latitude_deg=71.2, longitude_deg=180, max_range_km=300))
    assert wrangel_island.at(np.array([20e3, 20e3, 200e3]), np.array([90.0, 270, 0])).tolist() == [True, True, False]
    assert not Land(SiteSettings(latitude_deg=89.9)).chart()[1].any()
