from dataclasses import replace

import numpy as np
import pytest
from oracle import NOISE, assert_close, assert_valid, random_problem, satellite_only, shore_only, steering

from tidebeam import Ball, Problem, Users, solve
from tidebeam.beamforming.baselines import lagrange_duality, non_robust, uncoordinated, wcpo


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
