import numpy as np
import oracle
import pytest
from oracle import assert_close, gaussian, random_problem, shore_only

from tidebeam import Arc, Ball, Users, solve
from tidebeam.beamforming.certificate import Certificate, Prices, certified_bound
from tidebeam.beamforming.check.verdict import inspect, judge, repair
from tidebeam.beamforming.system import Beams, to_system


def surpluses(users, beams):
    covariances = np.ascontiguousarray(beams[:, :, None] * beams.conj()[:, None, :])
    found = inspect(to_system(shore_only(users)).shore, covariances, np.ones(len(beams))).surplus
    return found, [oracle.surplus(users, beams, user, 2 ** users.rate[user] - 1) for user in range(len(beams))]


@pytest.mark.parametrize("seed", range(40))
def test_worst_case_on_a_ball(seed):
    rng = np.random.default_rng(seed)
    users, antennas = rng.integers(1, 7, 2)
    center, beams = gaussian(rng, users, antennas), gaussian(rng, users, antennas)
    if seed % 2:  # Zero-forcing beams give the hard case, where the worst channel is not unique.
        beams = np.linalg.pinv(center).T
    radius = np.linalg.norm(center, axis=1) * rng.choice([0, 1e-6, 0.1, 0.6, 1.5], users)
    found, expected = surpluses(Users(Ball(center, radius), 0.4, 1), beams)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_worst_case_on_an_arc(seed):
    rng = np.random.default_rng(seed)
    users, antennas = rng.integers(1, 5), rng.integers(1, 17)
    angle = rng.choice([0.02, 1.0, 3.1, -2.0, 6.3], users)  # three of these are beside end-fire
    rows = gaussian(rng, 3, users, antennas)
    arc = Arc(
        rows[0], rows[1] * (seed % 2), angle, rng.choice([0, 1e-7, 0.05, 0.5, 4], users), rng.choice([0.3, 0.5, 2])
    )
    found, expected = surpluses(Users(arc, 0.4, 1), rows[2])
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-6)
    assert (found <= np.array(expected) + 1e-12).all()


def test_a_null_between_any_grid_points_is_found():
    beam = np.array([[1, -np.exp(1j * np.pi * np.cos(1.2345678))]]) * 1e3
    found, _ = surpluses(Users(Arc([[1, 1]], [[0, 0]], 1.2, 0.3), 1, 1), beam)
    assert -1e-7 < found[0] <= 0


def test_repair_makes_up_for_a_solvers_tolerance():
    problem = random_problem(2)
    solution = solve(problem)
    short = Beams(solution.shore_beams * (1 - 1e-6), solution.satellite_beams * (1 - 1e-6))
    repaired = judge(repair(to_system(problem), short, 1.0), solution.lower_bound, "scs")
    oracle.assert_valid(problem, repaired)
    assert_close(repaired.objective, solution.objective, 1e-8)


@pytest.mark.parametrize(
    "spoil", [lambda w: w[::-1].copy(), lambda w: w * np.nan, lambda w: w * 0, lambda w: w + np.inf]
)
@pytest.mark.parametrize("kind", ["ball", "arc"])
def test_wrong_beams_fail(spoil, kind):
    problem = random_problem(2, (kind, kind))
    solution = solve(problem)
    wrong = Beams(spoil(solution.shore_beams), solution.satellite_beams)
    assert judge(repair(to_system(problem), wrong, 0.0), solution.lower_bound, "scs").status == "failed"


def test_beams_over_a_limit_fail():
    problem = random_problem(2)
    solution = solve(problem)
    system, beams = to_system(problem), Beams(solution.shore_beams, solution.satellite_beams)
    for limit in ({"shore_limit": solution.shore_power * 0.999}, {"antenna_limit": solution.satellite_power / 4}):
        assert judge(repair(system._replace(**limit), beams, 0.0), 0.0, "scs").status == "failed"


def test_rate_margin_is_that_of_the_worst_user():
    problem = random_problem(3, ("ball", "arc"))
    solution = solve(problem)
    generous = Beams(solution.shore_beams * 1.5, solution.satellite_beams * 1.1)
    judged = judge(repair(to_system(problem), generous, 1.0), solution.lower_bound, "scs")
    margins = [oracle.worst_rate(*demand) - demand[0].rate[demand[2]] for demand in oracle.demands(problem, judged)]
    assert judged.status == "feasible"
    assert_close(judged.rate_margin, min(margins), 1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_no_multipliers_certify_more_than_the_optimum(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    optimum = solve(problem).objective
    prices = []
    for users in (problem.near_shore, problem.off_shore):
        rows = users.channels.center
        mass = 10 ** rng.uniform(-2, 3) * rng.uniform(0.5, 1, 3) / np.sum(abs(rows) ** 2, axis=1)
        prices.append(Prices(mass, np.einsum("k,km,kn->kmn", mass, rows.conj(), rows)))
    assert 0 < certified_bound(to_system(problem), Certificate(*prices, 0.0, np.zeros(4))) <= optimum
