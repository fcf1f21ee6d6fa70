"""Draws of the default study that lie at the edge of feasibility."""

from harness import ROOT
from oracle import assert_valid

from tidebeam import solve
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
    assert 0 < solution.lower_bound < 1 and "rank one" in solution.message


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
