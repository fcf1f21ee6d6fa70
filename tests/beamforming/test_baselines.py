from dataclasses import replace

import numpy as np
import pytest
from oracle import NOISE, assert_close, assert_valid, random_problem, satellite_only, shore_only, steering

from tidebeam import Arc, Ball, Problem, Solution, Users, solve, worst_case_rates
from tidebeam.beamforming import baselines, calls
from tidebeam.beamforming.baselines import (
    lagrange_duality,
    margin,
    non_robust,
    robust_centered,
    time_sharing,
    uncoordinated,
    wcpo,
)
from tidebeam.beamforming.engine import driver


def problem_for(name, **options):
    kind = "ball" if name in ("lagrange_duality", "wcpo") else "arc"
    return random_problem(3, (kind, kind), error=0.02, scatter=0, **options)


@pytest.mark.parametrize("seed", range(3))
def test_power_ordering(seed):
    problem = random_problem(seed, users=(2, 3), antennas=(4, 3), error=0.15, rate=0.2)
    robust = solve(problem)
    assert non_robust(problem).objective < robust.lower_bound
    for baseline in (lagrange_duality, wcpo, uncoordinated):
        solution = baseline(problem)
        assert_valid(problem, solution)
        assert robust.objective * (1 - 1e-4) < solution.objective < 2 * robust.objective


@pytest.mark.parametrize("baseline", [non_robust, lagrange_duality, wcpo])
def test_without_error_all_are_the_exact_optimum(baseline):
    problem = random_problem(0, users=(2, 2), antennas=(3, 3), error=0)
    assert_close(baseline(problem).objective, solve(problem).objective)


@pytest.mark.parametrize("place", [shore_only, satellite_only])
def test_one_user(place):
    problem = place(Users(Ball(steering([1.0], 4), 0.4), 1, NOISE))
    assert_close(non_robust(problem).objective, NOISE / 4)
    assert_close(wcpo(problem).objective, NOISE / 1.6**2)
    assert_close(uncoordinated(problem).objective, NOISE / 1.6**2)
    assert_close(lagrange_duality(problem).objective, NOISE / (4 - (2 * 0.4 * 2 + 0.4**2)))


def test_uncoordinated_satellite_ignores_its_leakage():
    problem = Problem(Users(Ball([[1]], 0), 1, 1), Users(Ball([[1, 1]], 0), 1, 1), [[1, 0]])
    assert_close(uncoordinated(problem).objective, 1.25 + 0.5)
    assert uncoordinated(replace(problem, shore_power_limit=1.2)).status == "infeasible"


@pytest.mark.parametrize("baseline", [lagrange_duality, wcpo])
def test_limits_bind_the_conic_baselines(baseline):
    problem = satellite_only(Users(Ball([[2, 1]], 0), 1, 1), antenna_power_limit=0.35**2)
    solution = baseline(problem)
    assert_valid(problem, solution)
    assert_close(solution.objective, 0.35**2 + 0.3**2, 1e-3)


@pytest.mark.parametrize(("baseline", "users", "radius"), [(lagrange_duality, 1, 0.5), (wcpo, 2, 0.55)])
def test_a_baseline_can_be_infeasible_where_the_robust_design_is_not(baseline, users, radius):
    problem = shore_only(Users(Ball(np.eye(2)[:users], radius), 1, NOISE))
    assert solve(problem).status == "optimal"
    assert baseline(problem).status == "infeasible"


@pytest.mark.parametrize("users", [(2, 0), (0, 2), (2, 2), (0, 0)])
@pytest.mark.parametrize("name", sorted(set(baselines.__all__) - {"non_robust"}))
def test_every_design_keeps_the_rates_of_one_tier_or_two(name, users):
    problem = problem_for(name, users=users)
    solution = getattr(baselines, name)(problem)
    kept = worst_case_rates(problem, solution.shore_beams, solution.satellite_beams, time_shared=solution.time_shared)
    assert (kept >= np.concatenate([problem.near_shore.rate, problem.off_shore.rate])).all()


@pytest.mark.parametrize("name", baselines.__all__)
def test_no_time_is_no_verdict(name):
    solution = getattr(baselines, name)(problem_for(name), time_limit=1e-9)
    assert (solution.status, solution.reason) == ("failed", "time_limit")


def test_the_solves_of_uncoordinated_share_one_time_limit(monkeypatch):
    clock, limits = [0.0], []

    def slow(problem, method, *, time_limit):
        limits.append(time_limit)
        clock[0] += 4
        return solve(problem)

    monkeypatch.setattr(calls, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(baselines, "solve", slow)
    assert_valid(random_problem(0), uncoordinated(random_problem(0), time_limit=10))
    assert limits == [10, 6]


@pytest.mark.parametrize("name", ["non_robust", "margin", "robust_centered", "time_sharing", "uncoordinated"])
def test_a_fallback_in_the_first_of_several_solves_is_reported(name, monkeypatch):
    engine, breakdowns = driver.solve_by_engine, [Solution.failure("broke down", "engine")]
    monkeypatch.setattr(driver, "solve_by_engine", lambda *given: breakdowns.pop() if breakdowns else engine(*given))
    design, problem = getattr(baselines, name), problem_for(name, users=(1, 1), antennas=(2, 2))
    solution = design(problem)
    assert solution.fell_back and solution.shore_beams is not None
    assert not design(problem).fell_back


def lone_ship(error):
    return Problem(Users(Arc(np.ones((1, 8)), np.zeros((1, 8)), np.pi / 2, error), 1, NOISE))


def test_the_centred_ball_does_not_pay_for_a_common_phase():
    radius = 0.02 * np.pi * np.sqrt(42)  # Σ(k − 3.5)² = 42, where the paper's ball has Σk² = 140
    assert_close(robust_centered(lone_ship(0.02)).objective, NOISE / (np.sqrt(8) - radius) ** 2)


def test_the_margin_is_the_loss_at_the_end_of_the_arc():
    half_phase = np.pi * np.sin(0.1) / 2
    gain = (np.sin(8 * half_phase) / np.sin(half_phase)) ** 2 / 8
    solution = margin(lone_ship(0.1))
    assert_close([solution.objective, 1 + solution.gap], [NOISE / gain, 8 / gain])


def test_no_margin_helps_against_interference():
    problem = Problem(Users(Arc(np.ones((2, 8)), np.zeros((2, 8)), [1.4, 1.7], 0.09), 4, NOISE))
    assert solve(problem).status == "optimal"
    assert margin(problem).status == "infeasible"


@pytest.mark.parametrize(
    ("design", "kind", "message"),
    [(wcpo, "arc", "needs Ball"), (lagrange_duality, "arc", "needs Ball"), (robust_centered, "ball", "an Arc")],
)
def test_a_design_names_the_channels_that_it_needs(design, kind, message):
    with pytest.raises(ValueError, match=message):
        design(random_problem(0, (kind, kind)))


def test_time_sharing_pays_for_short_slots_and_for_the_worst_leakage():
    ships = Users(Ball([[1], [2]], 0), 1, 1)  # collinear, so beamforming cannot serve them
    problem = Problem(ships, ships, [[1], [0]])
    satellite, shore = np.array([3, 3 / 4]), np.array([3 * (1 + 3), 3 / 4])
    solution = time_sharing(problem)
    assert solve(problem).status == "infeasible" and solution.time_shared
    assert_close(abs(solution.shore_beams[:, 0]) ** 2, shore)
    assert_close([solution.shore_power, solution.satellite_power], [shore.mean(), satellite.mean()])
    assert_close(solution.objective, shore.mean() + satellite.mean())
    assert time_sharing(replace(problem, shore_power_limit=11)).status == "infeasible"  # a limit holds in each slot
