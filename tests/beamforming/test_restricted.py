"""LD and WCPO on the engine, against their CVXPY forms."""

from dataclasses import replace

import numpy as np
import pytest
from oracle import assert_close, assert_valid, random_problem

from tidebeam import Ball, FluxLimit, Problem, Users
from tidebeam.beamforming.baselines import lagrange_duality, wcpo
from tidebeam.beamforming.calls import Call
from tidebeam.beamforming.restricted import covariance_error, driver
from tidebeam.beamforming.restricted.progress import Progress

PHASES = np.linspace(-2, 2, 4001)
pytestmark = pytest.mark.parametrize("design", [lagrange_duality, wcpo])


def small_problem(seed, rate=0.3):
    return random_problem(seed, users=(2, 2), antennas=(3, 3), error=0.05, rate=rate)


def pattern(beams):
    return np.sum(abs(beams @ np.exp(-1j * np.outer(np.arange(beams.shape[1]), PHASES))) ** 2, axis=0)


def limited(problem, free, limit, share):
    """With one limit at a share of what the `free` solution takes."""
    if limit == "flux":
        peak = share * pattern(free.satellite_beams).max()
        return replace(problem, flux_limit=FluxLimit([-2, 0, 2], peak * np.array([1.02, 0.98, 1.02])))
    if limit == "antenna":
        return replace(problem, antenna_power_limit=share * np.sum(abs(free.satellite_beams) ** 2, axis=0).max())
    return replace(problem, shore_power_limit=share * free.shore_power)


def agreed(design, problem):
    solution = design(problem)
    assert (solution.solver, solution.fell_back, solution.reason) == ("engine", False, "none")
    assert_valid(problem, solution)
    # Not through `design`, which would spend longer on the robust problem's bound than on its own beams.
    reference = driver.solve_restricted(design.__name__, problem, Call(problem, "penalty", np.inf))
    assert reference.solver != "engine"
    assert_close(solution.objective, reference.objective)
    return solution


@pytest.mark.parametrize(("seed", "rate"), [(0, 0.1), (1, 0.5), (2, 1), (3, 1.5)])
def test_the_engine_agrees_with_cvxpy(design, seed, rate):
    agreed(design, small_problem(seed, rate))


def test_a_wide_array_at_a_high_rate(design):
    agreed(design, random_problem(0, users=(2, 1), antennas=(64, 16), error=0.01, rate=4))


@pytest.mark.parametrize("limit", ["shore", "antenna", "flux"])
def test_a_limit_that_binds(design, limit):
    problem = small_problem(1)
    if limit == "shore":  # a cheap shore station first takes much leakage, which the satellite can then avoid
        problem = replace(problem, near_shore=replace(problem.near_shore, weight=0.01), leakage=10 * problem.leakage)
    free = design(problem)
    problem = limited(problem, free, limit, 0.9)
    solution = agreed(design, problem)
    assert solution.objective > free.objective * 1.0003
    if flux := problem.flux_limit:
        assert 0.999 < np.max(pattern(solution.satellite_beams) / np.interp(PHASES, flux.phases, flux.limits)) <= 1


@pytest.mark.parametrize("limit", ["shore", "antenna", "flux"])
def test_a_limit_that_cannot_be_met(design, limit):
    problem = limited(small_problem(1), design(small_problem(1)), limit, 1e-4)
    solution = design(problem)
    assert (solution.status, solution.solver, solution.fell_back) == ("infeasible", "engine", False)


def test_a_rate_out_of_reach(design):
    problem = small_problem(0, rate=9)
    assert design(problem).status == design(problem, "penalty").status == "infeasible"


def test_exact_and_uncertain_users_together(design):
    agreed(design, Problem(Users(Ball([[1, 0.3j, 0], [0.2, 1, 0.5]], [0, 0.1]), [1, 0.5], 1, weight=[1, 3])))


def test_without_its_fast_method(design, monkeypatch):
    """LD then follows its central path; WCPO has only that, and falls back on CVXPY."""
    expected = design(small_problem(1)).objective
    monkeypatch.setattr(covariance_error.Saddle, "seek", lambda *_: None)
    monkeypatch.setitem(driver._ON_ENGINE, "wcpo", lambda limits, deadline: Progress(limits))
    solution = design(small_problem(1), time_limit=60)
    assert solution.fell_back == (design is wcpo)
    assert_close(solution.objective, expected)
