"""Problems off the study's grid: everyday rates, ships in one direction, and limits that bind."""

from dataclasses import replace

import numpy as np
import pytest
from everyday import fault, sea_problem, trial, witness
from oracle import NOISE, assert_close, assert_valid, random_problem, steering

from tidebeam import Arc, Ball, FluxLimit, Problem, Solution, Users, solve


def ships_at(angles, max_error, rate):
    sight = 1e-5 * np.outer(1 + np.arange(len(angles)), np.ones(8))
    return Problem(Users(Arc(sight, 0 * sight, angles, max_error), rate, NOISE))


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_a_slice_of_the_campaign(first):
    statuses = []
    for number in range(first, first + 50):
        problem, _, known = trial(0, number, 60)
        solution = solve(problem, time_limit=60)
        assert fault(problem, solution, known) is None, number
        assert solution.status != "failed" and not solution.fell_back, number
        statuses.append(solution.status)
    assert {"optimal", "infeasible"} <= set(statuses)


@pytest.mark.parametrize(
    ("seed", "number"),
    [
        pytest.param(21, 10161, id="leakage costs far more than the satellite's own power"),
        pytest.param(22, 1634, id="a rank barely above one passes a limit"),
        pytest.param(22, 18563, id="only the single beams come near an antenna limit"),
        pytest.param(21, 16711, id="the best single beams without limits pass one"),
    ],
)
def test_beams_are_found_where_a_limit_leaves_little_room(seed, number):
    problem, _, _ = trial(seed, number, 60)
    solution = solve(problem, time_limit=60)
    assert solution.solver == "engine" and not solution.fell_back
    assert_valid(problem, solution)


def test_the_campaigns_judge_finds_wrong_answers():
    problem = sea_problem(np.random.default_rng(0), "ball", (2, 2), 8, 0.001, 1.0)
    solution, known = solve(problem), witness(problem)
    assert fault(problem, solution, known) is None
    assert "miss a rate" in fault(problem, replace(solution, shore_beams=0.99 * solution.shore_beams), known)
    assert "beams are known" in fault(problem, Solution.infeasible("engine"), known)


@pytest.mark.parametrize(("ships", "rate"), [(2, 1.0), (2, 3.0), (4, np.log2(4 / 3)), (3, 0.6)])
def test_too_many_ships_that_may_share_an_angle_are_infeasible(ships, rate):
    """Σ(1 − 2^−rate) ≥ 1. At exactly 1 there is no dual ray."""
    solution = solve(ships_at(1.2 + 0.003 * np.arange(ships), 0.01, rate))
    assert (solution.status, solution.fell_back) == ("infeasible", False)


@pytest.mark.parametrize("rate", [0.5, 0.9, 0.99])
def test_two_ships_at_one_angle_need_the_closed_form(rate):
    problem = ships_at([1.2, 1.2], 0.0, rate)
    share, gains = 1 - 2**-rate, 8e-10 * np.array([1, 4])
    assert_close(solve(problem).objective, share * np.sum(NOISE / gains) / (1 - 2 * share))


def test_ships_whose_arcs_do_not_meet_are_served():
    problem = ships_at([1.2, 1.225], 0.01, 1.0)
    assert_valid(problem, solve(problem))


def test_balls_that_hold_one_direction_are_infeasible():
    centers = 1e-5 * steering(np.array([1.2, 1.22]), 8)
    solution = solve(Problem(Users(Ball(centers, 0.1 * np.linalg.norm(centers, axis=1)), 1.0, NOISE)))
    assert (solution.status, solution.fell_back) == ("infeasible", False)


@pytest.mark.parametrize("rate", [4, 10, 20])
def test_high_rates_on_exact_channels_near_zero_forcing(rate):
    problem = random_problem(3, users=(4, 0), antennas=(6, 1), error=0.0)
    users = replace(problem.near_shore, rate=rate, weight=1.0)
    solution = solve(Problem(users))
    assert_valid(Problem(users), solution)
    forcing = (2**rate - 1) * users.noise @ np.sum(abs(np.linalg.pinv(users.channels.center)) ** 2, axis=0)
    assert solution.status == "optimal" and 1 - 30 * 2.0**-rate < solution.objective / forcing < 1 + 1e-4


@pytest.mark.parametrize(("seed", "kind"), [(0, "ball"), (1, "arc"), (2, "ball"), (3, "arc")])
def test_a_binding_flux_limit_agrees_with_the_reference(seed, kind):
    problem = random_problem(seed, (kind, kind), (1, 2), (3, 4), error=0.05)
    phases = np.linspace(-2.5, 2.5, 20001)

    def pattern(solution):
        return np.sum(abs(solution.satellite_beams @ np.exp(-1j * np.outer(np.arange(4), phases))) ** 2, axis=0)

    free, shape = solve(problem), np.array([1.0, 1.2, 0.9])
    mask = np.interp(phases, phases[::10000], shape)
    level = 0.93 * np.max(pattern(free) / mask)
    problem = replace(problem, flux_limit=FluxLimit(phases[::10000], level * shape))
    engine, reference = solve(problem), solve(problem, "penalty")
    assert_valid(problem, engine)
    assert engine.solver == "engine" and engine.objective > 1.0002 * free.objective
    assert 0.999 < np.max(pattern(engine) / mask) / level <= 1
    assert_close(engine.lower_bound, reference.lower_bound, 2e-4)
    assert_close(engine.objective, reference.objective, 2e-4)


@pytest.mark.parametrize("kind", ["ball", "arc"])
def test_more_users_than_antennas_up_to_the_rate_that_interference_allows(kind):
    """Σ(1 − 2^−rate) nears the number of antennas, and the first prices run away."""
    statuses = set()
    for seed in range(8):
        for load in (0.9, 0.95, 0.975, 0.99):
            problem = sea_problem(np.random.default_rng(seed), kind, (6, 5), 4, 0.0005, -np.log2(1 - load * 4 / 6))
            solution = solve(problem, time_limit=60)
            assert not solution.fell_back and fault(problem, solution, None) is None, (seed, load)
            statuses.add(solution.status)
    assert statuses == {"optimal", "infeasible"}
