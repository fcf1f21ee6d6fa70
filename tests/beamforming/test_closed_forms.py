"""Both methods against answers that are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from oracle import NOISE, assert_close, assert_valid, nobody, random_problem, satellite_only, shore_only, steering

from tidebeam import Arc, Ball, Problem, Users, solve

pytestmark = pytest.mark.parametrize("method", ["auto", "penalty"])


def assert_optimum(problem, method, power):
    solution = solve(problem, method)
    assert_valid(problem, solution)
    assert (solution.status, solution.fell_back) == ("optimal", False)
    assert solution.lower_bound <= power * (1 + 1e-9)
    assert_close(solution.objective, power)


def assert_infeasible(problem, method):
    solution = solve(problem, method)
    assert (solution.status, solution.fell_back, solution.shore_beams) == ("infeasible", False, None)
    assert np.isnan([solution.objective, solution.shore_power, solution.gap]).all()


def collinear(users, rate):
    gains = 1e-5 * np.arange(1, users + 1)
    return Users(Ball(gains[:, None] * steering(1.0, 4), 0), rate, NOISE), 4 * gains**2


@pytest.mark.parametrize(("antennas", "gain"), [(1, 1.0), (4, 1e-9), (4, 1e3)])
@pytest.mark.parametrize("place", [shore_only, satellite_only])
def test_one_user(method, antennas, gain, place):
    users = Users(Ball(gain * steering([0.7], antennas), 0.3 * gain), 0.5, NOISE, weight=3)
    assert_optimum(place(users), method, 3 * (2**0.5 - 1) * NOISE / (gain * (np.sqrt(antennas) - 0.3)) ** 2)


def test_collinear_users(method):
    users, gains = collinear(5, 0.3)
    share = 1 - 2**-0.3
    assert_optimum(shore_only(users), method, share * np.sum(NOISE / gains) / (1 - 5 * share))


def test_too_many_collinear_users(method):
    assert_infeasible(shore_only(collinear(6, 0.3)[0]), method)


def test_an_infeasible_tier_beside_a_feasible_one(method):
    assert_infeasible(replace(random_problem(0), off_shore=collinear(6, 0.3)[0]), method)


@pytest.mark.parametrize(("angle", "error"), [(np.pi / 2, 0.2), (0.1, 0.5)])
def test_two_antennas_on_an_arc(method, angle, error):
    """The beam points at the middle of the range of cos θ, which at end-fire is not cos of the middle."""
    half = np.pi * np.ptp(np.cos([max(angle - error, 0), angle + error])) / 2
    users = Users(Arc([[1, 1]], [[0, 0]], angle, error), 1, NOISE)
    assert_optimum(shore_only(users), method, NOISE / (1 + np.cos(half)))


def test_antenna_limit_moves_power_to_the_weak_antenna(method):
    users = Users(Ball([[2, 1]], 0), 1, 1)
    assert_optimum(satellite_only(users, antenna_power_limit=0.35**2), method, 0.35**2 + 0.3**2)
    assert_infeasible(satellite_only(users, antenna_power_limit=0.33**2), method)


def test_shore_limit_makes_the_satellite_steer_away(method):
    """The satellite needs v₁ + v₂ = 1 and leaks v₁², so the shore needs 1 + v₁², and unlimited v₁ = 1/3."""
    problem = Problem(Users(Ball([[1]], 0), 1, 1), Users(Ball([[1, 1]], 0), 1, 1), [[1, 0]])
    assert_optimum(problem, method, 1 + 2 / 9 + 4 / 9)
    assert_optimum(replace(problem, shore_power_limit=1.04), method, 1.04 + 0.2**2 + 0.8**2)
    assert_infeasible(replace(problem, shore_power_limit=0.99), method)


@pytest.mark.parametrize("channels", [Ball([[3, 4]], 5), Ball([[0, 0]], 0), Arc([[0, 0]], [[0, 0]], 1, 0.1)])
def test_a_channel_that_can_vanish(method, channels):
    assert_infeasible(satellite_only(Users(channels, 0.1, 1)), method)


def test_an_arc_through_zero(method):
    arc = Arc([[0, 1]], [[0, -1]], np.pi / 2 + 0.0123, 0.1)
    assert solve(shore_only(Users(arc, 0.1, 1), shore_power_limit=1e4), method).status == "infeasible"


def test_nobody_to_serve(method):
    solution = solve(Problem(nobody(2), nobody(3), np.empty((0, 3))), method)
    assert (solution.status, solution.objective, solution.gap) == ("optimal", 0, 0)
    assert (solution.shore_beams.shape, solution.satellite_beams.shape) == ((0, 2), (0, 3))
