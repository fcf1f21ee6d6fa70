"""The effects of `vdes`, on the synthetic ships and sea."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError

from tidebeam import Solution, Status, admit, solve
from tidebeam.beamforming.baselines import time_sharing
from tidebeam.config.compose import load_study
from tidebeam.config.schema import OutageSettings
from tidebeam.experiment.outage import TrueChannels
from tidebeam.experiment.problems import problem_of
from tidebeam.results.site_variables import COVARIATES, MEASURES
from tidebeam.site import sea_path_loss_db
from tidebeam.site.budget import median_budget
from tidebeam.site.draws import site_links
from tidebeam.site.extract import extract_site
from tidebeam.site.measures import measure
from tidebeam.site.scenario import Scenario

ALONE = {"near_shore.users": 0, "off_shore.users": 1}


def built_in(name, *overrides):
    scenario = load_study(Path(__file__).parents[2] / "conf", list(overrides), [name]).experiments[name].scenario
    return scenario, extract_site(scenario)


@pytest.fixture(scope="module")
def plain():
    return built_in("site")


@pytest.fixture(scope="module")
def vdes():
    return built_in("vdes", "scenario.site.exclude_land=false", "scenario.site.orbit.days=5")


def power_db(channels):
    return 10 * np.log10((np.abs(channels) ** 2).mean(axis=1))


def test_site_keeps_the_numbers_of_the_first_release(plain):
    links = site_links(*plain, 0, 3)
    values = links.weakest_near_shore.estimate[1, 2], links.weakest_off_shore.estimate[1, 2], links.design_leakage[1, 2]
    released = (
        (1.2842411027907196e-06 - 2.641873039495381e-07j),
        (7.822262363906944e-07 + 9.626091263218648e-08j),
        (6.852749446382356e-07 + 1.6052674683669303e-09j),
    )
    assert values == pytest.approx(released, rel=1e-12, abs=0)
    assert links.flux_limit is None


def test_each_effect_can_be_switched_on_alone(plain):
    scenario, site = plain
    base = site_links(scenario, site, 0, 0)
    elevation = base.geometry.off_shore_paths.elevation

    def switched(key, value):
        return site_links(scenario.with_values({key: value}), site, 0, 0)

    def change_db(key, value):
        return power_db(switched(key, value).off_shore.estimate) - power_db(base.off_shore.estimate)

    assert change_db("satellite.polarization_loss_db", 3) == pytest.approx(-3)
    whip = np.cos(np.pi / 2 * np.sin(elevation)) / np.cos(elevation)
    assert change_db("ship.pattern", "dipole") == pytest.approx(20 * np.log10(whip))
    for faded, clear in [
        (switched("satellite.sea_reflection", True).weakest_off_shore.estimate, base.off_shore.estimate),
        (switched("satellite.sea_reflection", True).design_leakage, base.leakage),
    ]:
        assert np.ptp(faded / clear, axis=1) == pytest.approx(0, abs=1e-12)
        assert np.ptp(faded / clear) != 0
    unscattered = switched("satellite.scatter", False).off_shore
    assert np.abs(unscattered.estimate) == pytest.approx(base.off_shore.line_of_sight * 1.1**0.5)
    loss = sea_path_loss_db(base.geometry.near_shore_range_m / 1e3, 160e6, 50, 10)
    assert power_db(switched("shore.path", "round_sea").near_shore.estimate) == pytest.approx(5 + 2 - loss)
    assert switched("satellite.flux.enforce", True).flux_limit is not None


@pytest.mark.parametrize(
    ("key", "value"), [("ship.pattern", "dipole"), ("satellite.sea_reflection", True), ("satellite.flux.enforce", True)]
)
def test_an_effect_that_needs_a_site_says_so(key, value):
    with pytest.raises(ValidationError, match=f"scenario.{key} needs"):
        Scenario().with_values({key: value})


def test_keys_that_an_effect_overrides_are_unused(plain, vdes):
    for key in ("off_shore.rate", "satellite.altitude_km", "site.satellite_elevation_deg", "satellite.rician_factor"):
        assert vdes[0].why_unused(key) and not plain[0].why_unused(key)
    for key in ("site.orbit.altitude_km", "waveforms.terrestrial_11.sinr_db", "satellite.roughness"):
        assert plain[0].why_unused(key) and not vdes[0].why_unused(key)


def test_a_draw_takes_a_moment_of_a_pass_from_the_stored_extract(vdes, tmp_path):
    scenario, site = vdes
    assert site.attrs["site_synthetic"] == "ships, sea state and orbit"
    site.to_netcdf(tmp_path / "site.nc")
    stored = xr.load_dataset(tmp_path / "site.nc")
    for draw in range(4):
        links, again = site_links(scenario, site, 0, draw), site_links(scenario, stored, 0, draw)
        np.testing.assert_array_equal(links.weakest_off_shore.estimate, again.weakest_off_shore.estimate)
        np.testing.assert_array_equal(links.flux_limit.limits, again.flux_limit.limits)
        assert links.covariates.keys() == COVARIATES.keys()
        elevation, paths = links.covariates["satellite_elevation"], links.geometry.leakage_paths
        assert np.degrees(paths.elevation) == pytest.approx(elevation, abs=3.5)
        assert links.geometry.coast.pose.altitude_m == pytest.approx(600e3, abs=15e3)
        # The elements point at the station, which the near-shore ships surround.
        assert np.cos(paths.angle) == pytest.approx(links.geometry.coast.pose.along_axis, abs=0.06)


@pytest.mark.parametrize("coverage", [0.8, 0.99])
def test_a_lone_off_shore_ship_has_exactly_the_outage_designed_for(vdes, coverage):
    still = {"site.pointing_error_deg": 0, "site.estimate_age_s": 0, "satellite.power_limit_dbm": None}
    scenario = vdes[0].with_values(ALONE | still | {"site.coverage": coverage, "satellite.flux.enforce": False})
    for draw in range(3):
        links = site_links(scenario, vdes[1], 0, draw)
        channels = TrueChannels(links, scenario, OutageSettings(samples=10_000), 0, draw)
        outage = channels.outage(solve(problem_of(links, scenario, "arc"))).any_user
        assert outage == pytest.approx(1 - coverage, abs=4 * math.sqrt(coverage * (1 - coverage) / 10_000))


@pytest.mark.parametrize("solver", [solve, time_sharing])
def test_served_ships_keep_their_outage_and_the_flux_its_limit(vdes, solver):
    scenario = vdes[0].with_values({"site.coverage": 0.9, "off_shore.waveform": "satellite_26"})
    for draw in range(3):
        links = site_links(scenario, vdes[1], 0, draw)
        served, solution = admit(problem_of(links, scenario, "arc"), solver=solver)
        outage = TrueChannels(links, scenario, OutageSettings(samples=4000), 0, draw).outage(solution, served=served)
        assert np.nanmax([*outage.near_shore, *outage.off_shore]) < 0.1 + 4 * math.sqrt(0.09 / 4000)
        measures = measure(links, scenario, solution)
        assert measures["flux_margin"] > 0
        assert (measures["near_shore_served"], measures["off_shore_served"]) == (served[:4].sum(), served[4:].sum())


def test_the_engine_agrees_with_the_reference_where_the_flux_limit_binds(vdes):
    small = {"near_shore.users": 1, "off_shore.users": 2, "shore.antennas": 2, "satellite.antennas": 4}
    scenario = vdes[0].with_values(small)
    links = site_links(scenario, vdes[1], 0, 0)
    free = solve(replace(problem_of(links, scenario, "arc"), flux_limit=None))
    # A mask 0.3 dB under the flux of the beams that ignore it.
    shift = measure(links, scenario, free)["flux_margin"] + 0.3
    mask = [(start, level - shift, slope) for start, level, slope in scenario.satellite.flux.mask]
    scenario = scenario.with_values({"satellite.flux.mask": mask})
    links = site_links(scenario, vdes[1], 0, 0)
    engine, reference = (solve(problem_of(links, scenario, "arc"), method) for method in ("auto", "penalty"))
    assert (engine.status, engine.solver) == (Status.OPTIMAL, "engine")
    assert engine.objective > 1.002 * free.objective
    assert engine.objective == pytest.approx(reference.objective, rel=3e-4)
    assert 0 < measure(links, scenario, engine)["flux_margin"] < 0.25


def test_the_shores_interference_is_that_of_a_beam_aimed_at_the_ship(vdes):
    scenario = vdes[0].with_values({"near_shore.users": 2, "off_shore.users": 1})
    links = site_links(scenario, vdes[1], 0, 0)
    coast = links.geometry.coast
    beam = np.exp(1j * np.pi * np.cos(coast.off_shore_angle) * np.arange(8)) / 8**0.5  # of 1 W
    both = Solution(status=Status.OPTIMAL, shore_beams=np.array([beam, beam]), satellite_beams=np.zeros((1, 8)))
    one_db = 9.03 + 5 + 2.15 - sea_path_loss_db(coast.off_shore_range_m[0] / 1e3, 160e6, 50, 10) + 144.71
    for solution, expected in ((both, one_db + 3.01), (replace(both, time_shared=True), one_db)):
        assert measure(links, scenario, solution)["shore_interference"] == pytest.approx(expected, abs=0.01)
    assert measure(links, scenario, Solution.failure("")) == pytest.approx(dict.fromkeys(MEASURES, np.nan), nan_ok=True)


@pytest.mark.parametrize("users", [ALONE, {"near_shore.users": 1, "off_shore.users": 0}])
def test_the_budget_adds_up_to_the_solvers_power_for_the_median_ship(vdes, users):
    scenario = vdes[0].with_values(users | {"satellite.flux.enforce": False})
    (budget,) = median_budget(scenario, vdes[1], 0, 5)
    powers = [solve(problem_of(site_links(scenario, vdes[1], 0, draw), scenario, "arc")).objective for draw in range(5)]
    assert budget.lines[0].value == pytest.approx(10 * np.log10(np.median(powers)), abs=0.01)
    values = {line.item: line.value for line in budget.lines}
    # This line takes what the others leave of the channel's gain.
    assert values.get("rain", 0) == pytest.approx(0, abs=0.002)
    received = list(values).index("received power")
    assert sum(list(values.values())[:received]) == pytest.approx(values["received power"])
