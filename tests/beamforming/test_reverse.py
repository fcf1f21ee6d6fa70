from dataclasses import replace
from math import inf

import numpy as np
import pytest
from oracle import assert_close, assert_valid, random_problem
from subsets import best_subset, crowded_problem

from tidebeam import Ball, Problem, Reason, Solution, Users, admit, max_rate, solve, worst_case_rates
from tidebeam.beamforming.baselines import margin, time_sharing, uncoordinated, wcpo
from tidebeam.beamforming.variants import at_rate, only


def cell(center, radius=0, rate=1, **limits):
    return Problem(Users(Ball(center, radius), rate, 1), **limits)


def open_when(condition):
    def solver(problem, method, *, time_limit):
        if condition(problem.near_shore):
            return Solution.failure("not rank one", "engine", Reason.HIGHER_RANK)
        return solve(problem, method, time_limit=time_limit)

    return solver


@pytest.mark.parametrize("limit", [1e-5, 1, 1e3, 1e11])
def test_one_users_largest_rate(limit):
    rate, solution = max_rate(cell([[2, 0]], 0.5, shore_power_limit=limit))
    assert 1 / 1.001 <= rate / np.log2(1 + limit * 1.5**2) <= 1
    assert_close(solution.objective, (2**rate - 1) / 1.5**2)
    assert solution.message == ""


def test_interference_alone_bounds_the_rate_of_collinear_users():
    rate, _ = max_rate(cell([[1, 1], [2, 2], [3, 3]]))
    assert 1 / 1.001 <= rate / np.log2(3 / 2) <= 1


@pytest.mark.parametrize("solver", [solve, wcpo, margin, time_sharing])
def test_the_largest_rate_is_kept_and_a_little_more_is_not(solver):
    problem = replace(random_problem(2, users=(2, 2), error=0.1), shore_power_limit=1e-3, antenna_power_limit=1e-4)
    rate, solution = max_rate(problem, solver=solver)
    kept = worst_case_rates(problem, solution.shore_beams, solution.satellite_beams, time_shared=solution.time_shared)
    assert kept.min() >= rate * (1 - 1e-9)
    assert solver(at_rate(problem, rate * 1.001)).status == "infeasible"


def test_a_rate_that_nothing_bounds_is_an_error():
    exact = random_problem(0, users=(3, 3), antennas=(3, 5), error=0)
    for problem in (cell([[1, 0]], 0.1), cell(np.eye(2), antenna_power_limit=1), exact):
        with pytest.raises(ValueError, match="nothing bounds the rate"):
            max_rate(problem)
    with pytest.raises(ValueError, match="nothing bounds the rate"):
        max_rate(random_problem(0), solver=time_sharing)


@pytest.mark.parametrize("kinds", [("ball", "ball"), ("arc", "arc"), ("ball", "arc")])
@pytest.mark.parametrize("users", [(3, 0), (0, 3), (3, 3)])
def test_errors_alone_bound_the_rate(kinds, users):
    problem = random_problem(4, kinds, users, error=0.15)
    rate, solution = max_rate(problem)
    assert_valid(at_rate(problem, rate), solution)
    assert solve(at_rate(problem, rate * 1.001)).status == "infeasible"


def test_no_rate_at_all():
    rate, solution = max_rate(cell([[1, 0]], 2))
    assert (rate, solution.status) == (0, "infeasible")


def test_open_solves_leave_a_range_of_rates():
    problem = cell([[1]], shore_power_limit=15)
    rate, solution = max_rate(problem, solver=open_when(lambda users: 3 < users.rate[0] < 5))
    assert 3 / 1.001 <= rate <= 3
    assert (solution.status, solution.reason) == ("feasible", "higher_rank")
    assert "between" in solution.message
    rate, solution = max_rate(problem, solver=open_when(lambda users: users.rate[0] == 1))
    assert 4 / 1.001 <= rate <= 4 and solution.status == "optimal"
    rate, solution = max_rate(problem, solver=open_when(lambda users: True))
    assert np.isnan(rate) and solution.status == "failed"


def test_admit_matches_a_search_of_all_subsets():
    for seed in range(12):
        problem = crowded_problem(seed, most_users=6)
        served, solution = admit(problem)
        count, power = best_subset(problem, solve)
        assert served.sum() == count
        assert solution.objective <= power * (1 + 2e-4)
        near, off = np.split(served, [len(problem.leakage)])
        assert not solution.shore_beams[~near].any() and not solution.satellite_beams[~off].any()
        rates = np.concatenate([problem.near_shore.rate, problem.off_shore.rate])
        kept = worst_case_rates(problem, solution.shore_beams, solution.satellite_beams)
        assert (kept >= served * rates * (1 - 1e-9)).all()


@pytest.mark.parametrize("solver", [margin, time_sharing, uncoordinated])
def test_admit_with_another_design(solver):
    for seed in range(2):
        problem = crowded_problem(seed, most_users=5)
        assert admit(problem, solver=solver)[0].sum() == best_subset(problem, solver)[0]


def test_the_cheapest_user_gives_way_to_two_others():
    served, solution = admit(cell([[3, 3], [1, 0], [0, 1]], rate=4, shore_power_limit=31))
    assert served.tolist() == [False, True, True]
    assert_close(solution.objective, 30)


def test_of_users_who_exclude_each_other_the_cheapest_is_served():
    problem = cell([[1, 1], [3, 3], [2, 2], [0, 0]], rate=2)
    served, solution = admit(problem)
    assert served.tolist() == [False, True, False, False]
    assert_valid(only(problem, served), replace(solution, shore_beams=solution.shore_beams[served]))
    assert admit(problem, solver=time_sharing)[0].tolist() == [True, True, True, False]


def test_nobody_can_be_served():
    served, solution = admit(cell(np.eye(2), shore_power_limit=0.5))
    assert not served.any() and not solution.shore_beams.any() and solution.satellite_beams.shape == (0, 1)
    assert (solution.status, solution.objective, solution.rate_margin) == ("optimal", 0, inf)


def test_an_open_solve_is_not_taken_for_infeasible():
    problem = cell(np.eye(3))
    served, solution = admit(problem, solver=open_when(lambda users: len(users.rate) == 3))
    assert (served.sum(), solution.status, solution.reason) == (2, "feasible", "higher_rank")
    served, solution = admit(problem, solver=open_when(lambda users: True))
    assert (served.sum(), solution.status) == (0, "failed")


@pytest.mark.parametrize("question", [max_rate, admit])
def test_time_running_out_is_no_verdict(question):
    solution = question(random_problem(0), time_limit=1e-9)[1]
    assert (solution.status, solution.reason) == ("failed", "time_limit")


@pytest.mark.parametrize("question", [max_rate, admit])
def test_a_solvers_faults_reach_the_caller(question):
    with pytest.raises(ZeroDivisionError):
        question(cell([[1]]), solver=lambda *_, **__: 1 / 0)
    with pytest.raises(ValueError, match="must return a Solution"):
        question(cell([[1]]), solver=lambda *_, **__: None)
