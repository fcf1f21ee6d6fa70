"""Draws of the default study that lie at the edge of feasibility."""

import numpy as np
from harness import ROOT
from oracle import assert_valid

from tidebeam import solve
from tidebeam.beamforming.convergence import solve_from_random_start
from tidebeam.beamforming.engine import recovery
from tidebeam.beamforming.engine.saddle import saddle_point
from tidebeam.beamforming.engine.tightening import refutes_single_beams
from tidebeam.beamforming.system import to_system
from tidebeam.channel.streams import Stream, generator
from tidebeam.config.compose import load_study
from tidebeam.experiment.problems import draw_problem


def drawn(experiment, draw, uncertainty="ball", **point):
    scenario = load_study(ROOT / "conf", [], [experiment]).experiments[experiment].scenario_at(**point)
    return draw_problem(scenario, uncertainty, 0, draw)


def test_barely_infeasible_is_proved_by_the_engine():
    solution = solve(drawn("shore_tide", 118, tidal_factor=0.025, rate=0.3))
    assert (solution.status, solution.solver) == ("infeasible", "engine")


def test_a_relaxation_without_beams_is_not_called_infeasible():
    solution = solve(drawn("shore_tide", 22, tidal_factor=0.025, rate=0.3))
    assert (solution.status, solution.fell_back) == ("failed", False)
    assert 0 < solution.lower_bound < 1 and solution.reason == "higher_rank"


def test_algorithm_1_that_never_reaches_rank_one_is_not_run_again_through_cvxpy():
    problem = drawn("convergence_storm", 3, tidal_factor=0.03)
    solution = solve_from_random_start(problem, generator(0, 3, Stream.RANDOM_START))
    assert (solution.status, solution.reason, solution.fell_back) == ("failed", "higher_rank", False)
    assert len(solution.history) == 31 and not solution.converged and solution.lower_bound > 0


def test_a_ball_of_higher_rank_gets_beams():
    problem = drawn("storm", 95, tidal_factor=0.03, rate=0.3)
    solution = solve(problem)
    assert_valid(problem, solution)
    assert solution.solver == "engine" and solution.gap < 0.12


def test_a_wide_arc_on_which_the_path_can_jam():
    problem = drawn("storm", 100, "arc", tidal_factor=0.1, rate=0.1)
    solution = solve(problem)
    assert_valid(problem, solution)
    assert solution.solver == "engine" and solution.gap < 0.01


def test_single_beams_are_ruled_out_only_where_a_search_finds_none(monkeypatch):
    """The proof is tried on every tier at the ball's edge, also on those for which beams are then found."""
    verdicts = set()
    for draw in range(12):
        problem = drawn("storm", draw, tidal_factor=0.039, rate=0.3)
        with monkeypatch.context() as patch:
            patch.setattr(recovery, "refutes_single_beams", lambda *_: False)
            searched = solve(problem)
        refuted = any(refutes_single_beams(tier, np.ones(len(tier.sinr)), np.inf) for tier in to_system(problem)[:2])
        if searched.shore_beams is not None:
            assert_valid(problem, searched)
        verdicts.add((searched.status, refuted))
    assert {("feasible", False), ("failed", True)} <= verdicts
    assert not {("feasible", True), ("optimal", True)} & verdicts


def test_a_large_problem_on_which_the_first_game_stalls_needs_no_central_path(monkeypatch):
    sizes = [f"scenario.{key}" for key in ("shore.antennas=32", "satellite.antennas=32")]
    sizes += [f"scenario.{tier}.users=16" for tier in ("near_shore", "off_shore")]
    experiment = load_study(ROOT / "conf", sizes, ["outage"]).experiments["outage"]
    problem = draw_problem(experiment.scenario_at(tidal_factor=0.005, rate=0.1), "ball", 0, 4)
    assert saddle_point(to_system(problem), True, 1e-5, 50, False).gap > 1e-2
    monkeypatch.delattr(recovery.BeamSearch, "run")
    solution = solve(problem)
    assert solution.status == "optimal" and not solution.fell_back
    assert_valid(problem, solution)
