"""Designs on drawn links: the problems that they pose, and what their beams do on the true channels."""

import numpy as np
import pytest
from harness import ROOT

from tidebeam import Status
from tidebeam.config.folder import installed_design
from tidebeam.config.schema import DesignSpec, OutageSettings, Scenario
from tidebeam.examples import zero_forcing
from tidebeam.experiment.channels import draw_links
from tidebeam.experiment.designs import Design
from tidebeam.experiment.outage import sample_outage
from tidebeam.experiment.problems import draw_problem, problem_of

DRAWS = range(6)
RECONSTRUCTIONS = {"non_robust", "lagrange_duality", "wcpo", "uncoordinated"}
DESIGNS = {
    path.stem: DesignSpec.model_validate(installed_design(path.stem))
    for path in sorted((ROOT / "conf/design").glob("*.yaml"))
}


def scenario_with(tidal_factor=0.005, rate=0.1, **values):
    tiers = {f"{tier}.tidal_factor": tidal_factor for tier in ("near_shore", "off_shore")}
    tiers |= {f"{tier}.rate": rate for tier in ("near_shore", "off_shore")}
    return Scenario().with_values(tiers | {key.replace("__", "."): value for key, value in values.items()})


def run(name, scenario, draw=0):
    links, spec = draw_links(scenario, 0, draw), DESIGNS[name]
    solution = Design(name, spec).solve(problem_of(links, scenario, spec.uncertainty))
    return solution, sample_outage(links, scenario, solution, OutageSettings(samples=1000), 0, draw).any_user


def test_every_baseline_is_labelled_as_a_reconstruction():
    assert {name for name, design in DESIGNS.items() if "reconstruction" in design.label} == RECONSTRUCTIONS


def test_a_problem_carries_the_scenario_in_watts():
    scenario = scenario_with(near_shore__weight=3, off_shore__rate=0.2, satellite__power_limit_dbm=None)
    problem = draw_problem(scenario, "ball", 0, 0)
    assert (problem.shore_power_limit, problem.antenna_power_limit) == (pytest.approx(50.1187, abs=1e-4), np.inf)
    assert (problem.near_shore.weight.tolist(), problem.off_shore.rate.tolist()) == ([3] * 4, [0.2] * 6)
    np.testing.assert_allclose(problem.off_shore.noise, 1e-14)


@pytest.mark.parametrize("heave", [0, 3])
def test_one_user_needs_the_closed_form_power(heave):
    scenario = scenario_with(0.02, near_shore__users=1, off_shore__users=0, heave_m=heave)
    at_lowest = draw_links(scenario.with_values({"ship.height_m": 10 - heave, "earth_radius_km": 1e4}), 0, 0).near_shore
    reach = np.linalg.norm(at_lowest.estimate) - at_lowest.radius("first_order")[0]
    np.testing.assert_allclose(run("robust", scenario)[0].objective, (2**0.1 - 1) * 1e-14 / reach**2, rtol=1e-4)


@pytest.mark.parametrize("name", ["robust", "robust_arc", "non_robust"])
def test_collinear_users_need_the_closed_form_power_or_cannot_be_served(name):
    crowd = {"near_shore__users": 8, "off_shore__users": 0, "angles__shared": True}
    scenario, share = scenario_with(0, 0.1, **crowd), 1 - 2**-0.1
    gains = (np.abs(draw_links(scenario, 0, 0).near_shore.estimate) ** 2).sum(axis=1)
    expected = share * (1e-14 / gains).sum() / (1 - 8 * share)
    np.testing.assert_allclose(run(name, scenario)[0].objective, expected, rtol=1e-4)
    assert run(name, scenario_with(0, 0.2, **crowd))[0].status == Status.INFEASIBLE


@pytest.mark.parametrize("draw", DRAWS)
def test_non_robust_has_no_outage_in_a_calm_and_plenty_in_waves(draw):
    assert run("non_robust", scenario_with(0, 0.3), draw)[1] == 0
    assert run("non_robust", scenario_with(0.005), draw)[1] > 0.5


@pytest.mark.parametrize("draw", DRAWS)
@pytest.mark.parametrize(
    "scenario",
    [
        scenario_with(0.02, 0.3),
        scenario_with(0.05, heave_m=4),
        scenario_with(0.01, near_shore__users=8, off_shore__users=8, shore__antennas=12),
        scenario_with(0.03, angles__min_deg=172, angles__max_deg=180),
    ],
    ids=["rough", "storm", "crowded", "end-fire"],
)
def test_the_arc_has_no_outage_and_costs_no_more_than_the_enclosing_ball(scenario, draw):
    scenario = scenario.with_values({"radius": "enclosing"})
    (arc, arc_outage), (ball, ball_outage) = run("robust_arc", scenario, draw), run("robust", scenario, draw)
    assert arc.status in (Status.OPTIMAL, Status.FEASIBLE) and arc_outage == 0
    if ball.status != Status.INFEASIBLE:
        assert arc.objective <= ball.objective * (1 + 1e-4) and ball_outage == 0


def test_non_robust_ignores_heave_and_suffers_for_it():
    calm, rough = run("non_robust", scenario_with(0)), run("non_robust", scenario_with(0, heave_m=2))
    assert calm[0].objective == rough[0].objective
    assert rough[1] == pytest.approx(
        1 - 0.5**4, abs=0.03
    )  # each of four ships is below its nominal height half the time


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "non_robust"])
def test_a_null_within_the_heave_is_infeasible(name):
    # At 500 m the rays cancel for an antenna 9.37 m high.
    close = {"near_shore__min_range_km": 0.5, "near_shore__max_range_km": 0.5}
    assert run(name, scenario_with(heave_m=0.7, **close))[0].status == Status.INFEASIBLE
    if name.startswith("robust"):
        assert run(name, scenario_with(heave_m=0.6, **close))[0].status in (Status.OPTIMAL, Status.FEASIBLE)


@pytest.mark.parametrize("draw", DRAWS)
def test_the_centred_ball_lies_between_the_arc_and_the_papers_ball(draw):
    scenario = scenario_with(0.02, radius="enclosing")
    (arc, _), (centered, outage), (ball, _) = (
        run(name, scenario, draw) for name in ("robust_arc", "robust_centered", "robust")
    )
    assert arc.objective <= centered.objective * (1 + 1e-4) and centered.objective < ball.objective and outage == 0


@pytest.mark.parametrize("draw", DRAWS)
def test_the_example_without_loading_is_plain_zero_forcing(draw):
    problem = draw_problem(scenario_with(near_shore__users=0, off_shore__users=3), "exact", 0, draw)
    inverse = np.linalg.pinv(problem.off_shore.channels.center)
    np.testing.assert_allclose(zero_forcing(problem, 0.0)[1], np.sqrt((2**0.1 - 1) * 1e-14) * inverse.T, rtol=1e-6)
