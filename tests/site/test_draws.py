"""From the two files to a draw's geometry."""

import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tidebeam import Solution, Status
from tidebeam.channel.links import build_links
from tidebeam.config.compose import load_study
from tidebeam.config.schema import OutageSettings
from tidebeam.errors import InputError
from tidebeam.experiment.outage import sample_outage
from tidebeam.readers import limits
from tidebeam.site import sample
from tidebeam.site.extract import extract_site, require_ships
from tidebeam.site.geometry import site_geometry
from tidebeam.site.scenario import Scenario

KNOT = 1852 / 3600
KM_PER_DEGREE = 6378.137 * math.pi / 180
HEADER = "mmsi,name,time,lat,lon,sog\n"


def report(ship, km_east, knots=10, minute=0):
    """A ship on the equator, east of a station 11 km short of the antimeridian."""
    longitude = (179.9 + km_east / KM_PER_DEGREE + 180) % 360 - 180
    return f"{366000000 + ship},SECRET {ship},2023-01-11 00:{minute:02}:00,0,{longitude!r},{knots}\n"


@pytest.fixture
def coast(write):
    def build(rows, near=1, off=1, header=HEADER, heights=(4,), **site):
        sea = "time,hs_m\n" + "".join(f"2023-01-{day:02},{height}\n" for day, height in enumerate(heights, 1))
        files = {
            "vessels": {"path": str(write(header + "".join(rows), "ships.csv"))},
            "sea_state": {"path": str(write(sea, "sea.csv"))},
        }
        scenario = Scenario.model_validate(
            {
                "site": {"longitude_deg": 179.9, **files, **site},
                "near_shore": {"users": near},
                "off_shore": {"users": off},
            }
        )
        return scenario, extract_site(scenario)

    return build


def test_a_worked_draw_across_the_antimeridian(coast):
    rows = [report(1, 20), report(2, 100, knots=102.3), report(3, 1), report(4, 201)]
    scenario, site = coast(rows, array_bearing_deg=30, coverage=0.95, estimate_age_s=60, satellite_elevation_deg=90)
    geometry = site_geometry(scenario, site, 0, 0)
    slant = math.sqrt(6378137**2 + 6928137**2 - 2 * 6378137 * 6928137 * math.cos(100e3 / 6378137))
    assert geometry.near_shore_range_m == pytest.approx([20e3])
    assert geometry.near_shore_angle == pytest.approx([math.radians(60)])
    assert geometry.near_shore_max_error == pytest.approx([math.asin(600 * KNOT / 20e3) + math.radians(0.5)])
    assert geometry.off_shore_paths.slant_range_m == pytest.approx([slant])
    assert geometry.off_shore_max_error == pytest.approx([math.asin(25 * 60 * KNOT / slant) + math.radians(0.5)])
    assert (geometry.heave_std_m, geometry.heave_m) == pytest.approx((1, 1.959964))
    assert geometry.covariates == {"wave_height": 4, "satellite_elevation": 90}
    assert "2 lie 2 to 200 km from the station, 1 nearer and 1 farther" in site.attrs["site_summary"]
    assert "25 knots is assumed for 1" in site.attrs["site_summary"]


@pytest.mark.parametrize("coverage", [0.5, 0.9])
def test_outage_is_the_lower_tail_that_the_coverage_leaves(coast, coverage):
    scenario, site = coast([report(1, 20, knots=0)], off=0, coverage=coverage, pointing_error_deg=0)
    links = build_links(scenario, site_geometry(scenario, site, 0, 0), 0, 0)
    # One user's best beam is the matched filter, just strong enough at the lowest height designed for.
    weakest = links.weakest_near_shore.estimate
    beam = weakest.conj() * math.sqrt((2**0.1 - 1) * links.near_shore_need.noise_w) / np.linalg.norm(weakest) ** 2
    beams = Solution(status=Status.OPTIMAL, shore_beams=beam, satellite_beams=np.zeros((0, 8), complex))
    outage = sample_outage(links, scenario, beams, OutageSettings(samples=20_000), 0, 0)
    assert outage.any_user == pytest.approx((1 - coverage) / 2, abs=0.012)


def test_a_ship_that_could_have_passed_the_station_may_be_at_any_angle(coast):
    scenario, site = coast([report(1, 3)], off=0, estimate_age_s=3600)
    assert site_geometry(scenario, site, 0, 0).near_shore_max_error == [math.pi]


def test_draws_are_fair_distinct_and_nested(coast):
    rows = [report(n, 5 * n) for n in range(1, 6)] + [report(n, 10 * n) for n in range(6, 11)]
    rows += [report(1, 5, minute=minute) for minute in range(1, 40)]  # reports often, but is one ship
    scenario, site = coast(rows, near=2, off=2, heights=(1, 2))
    larger = scenario.with_values({"near_shore.users": 5, "off_shore.users": 3, "shore.antennas": 12})
    seen, seas = Counter(), Counter()
    for draw in range(300):
        few, many = site_geometry(scenario, site, 7, draw), site_geometry(larger, site, 7, draw)
        assert sorted(many.near_shore_range_m.round()) == [5e3, 10e3, 15e3, 20e3, 25e3]
        assert len(set(many.off_shore_paths.slant_range_m)) == 3
        np.testing.assert_array_equal(few.near_shore_range_m, many.near_shore_range_m[:2])
        np.testing.assert_array_equal(few.off_shore_paths.angle, many.off_shore_paths.angle[:2])
        assert few.covariates == many.covariates
        seen.update(few.near_shore_range_m.round())
        seas[few.covariates["wave_height"]] += 1
    # Four standard deviations of the binomial counts.
    assert all(abs(seen[5e3 * n] - 120) < 34 for n in range(1, 6))
    assert abs(seas[1] - 150) < 35


def test_a_draw_depends_on_seed_and_index_alone(coast, tmp_path):
    scenario, site = coast([report(n, 3 * n) for n in range(1, 40)], near=4, off=6)
    site.to_netcdf(tmp_path / "site.nc")
    stored = xr.load_dataset(tmp_path / "site.nc")

    def ranges(data, seed, draws):
        return {draw: site_geometry(scenario, data, seed, draw).near_shore_range_m.tolist() for draw in draws}

    assert ranges(site, 1, range(5)) == ranges(stored, 1, reversed(range(5))) != ranges(site, 2, range(5))


def test_a_ship_that_crosses_the_horizon_serves_on_one_side(coast):
    scenario, site = coast([report(1, 30), report(1, 50, minute=59)])
    with pytest.raises(InputError, match="too few ships"):
        require_ships(site, scenario)


def test_too_few_ships_gives_the_counts(coast):
    scenario, site = coast([report(1, 10), report(1, 11, minute=5), report(2, 50), report(3, 60)], near=4, off=2)
    with pytest.raises(
        InputError, match=r"needs 4 near-shore and 2 off-shore.* 1 ships within the 36.5 km .* 2 beyond"
    ):
        require_ships(site, scenario)


def test_a_station_far_from_the_file_is_told_where_the_ships_are(coast):
    scenario, site = coast([report(1, 5)], latitude_deg=40)
    with pytest.raises(InputError, match=r"spans latitudes 0\.00 to 0\.00 and longitudes 179\.94"):
        require_ships(site, scenario)


def test_ships_below_the_satellites_horizon_get_neither_service_nor_leakage(coast):
    rows = [report(1, -30), report(2, -150), report(3, 150)]
    scenario, site = coast(rows, satellite_elevation_deg=0.1, satellite_azimuth_deg=90)
    links = build_links(scenario, site_geometry(scenario, site, 0, 0), 0, 0)
    assert not links.leakage.any()
    assert np.abs(links.off_shore.estimate).min() > 0
    with pytest.raises(InputError, match=r"1 beyond it \(and 1 that cannot see the satellite"):
        require_ships(site, scenario.with_values({"off_shore.users": 2}))


def test_nothing_stored_depends_on_names_or_identifiers(coast):
    places = [(n % 7, 5 + 3 * n, n) for n in range(50)]
    _, site = coast([report(ship, km, minute=minute) for ship, km, minute in places])
    _, renamed = coast([report(900 - 13 * ship, km, minute=minute) for ship, km, minute in reversed(places)])
    xr.testing.assert_identical(site, renamed)
    assert "SECRET" not in str(site.attrs)
    assert all(name.startswith("site_") for name in [*site.variables, *site.dims, *site.attrs])
    assert all({"units", "long_name"} <= variable.attrs.keys() for variable in site.variables.values())


def test_without_identifiers_each_position_is_a_ship(coast):
    rows = [report(1, 10), report(1, 10, minute=1), report(1, 20, minute=2)]
    _, site = coast(rows, header=HEADER.replace("mmsi,name", "a,b"))
    assert site["site_ship"].values.tolist() == [0, 0, 1]
    assert "each distinct position counts as a ship" in site.attrs["site_summary"]


def test_reports_without_the_identifier_that_others_have_are_left_out(coast):
    _, site = coast([report(1, 10), report(2, 20).replace("366000002", "")])
    assert site["site_range"].values == pytest.approx([10e3])
    assert "1 of those in range have no identifier" in site.attrs["site_summary"]


def test_the_sample_is_bounded_keeps_every_ship_and_ignores_block_size(coast, monkeypatch):
    monkeypatch.setattr(sample, "MAX_REPORTS", 60)
    rows = [report(ship, 3 + ship + minute / 100, minute=minute) for ship in range(20) for minute in range(25)]
    _, whole = coast(rows)
    monkeypatch.setattr(sample, "_MERGE_AFTER", 30)
    monkeypatch.setattr(limits, "BLOCK_ROWS", 40)
    xr.testing.assert_identical(coast(rows)[1], whole)
    assert np.bincount(whole["site_ship"]).tolist() == [3] * 20


def test_the_example_is_labelled_and_its_link_budget_adds_up():
    scenario = load_study(Path(__file__).parents[2] / "conf", [], ["site"]).experiments["site"].scenario
    assert scenario.site == Scenario.model_validate({"site": {}}).site
    site = extract_site(scenario)
    assert site.attrs["site_synthetic"] == "ships and sea state"
    assert all(path.read_text().startswith("# SYNTHETIC") for path in scenario.site.input_files())
    links = build_links(scenario, site_geometry(scenario, site, 0, 0), 0, 0)
    assert 10 * math.log10(links.near_shore_need.noise_w) + 30 == pytest.approx(-198.6 + 36.9 + 47.0, abs=0.05)
    # 8 + 2 dBi, less 133.2 dB over 683 km and 0.4 dB for the scattered part; ships are up to 200 km off the station.
    assert 20 * np.log10(links.off_shore.line_of_sight) == pytest.approx(-123.6, abs=1.5)
