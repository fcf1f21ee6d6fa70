from dataclasses import replace

import numpy as np
import pytest
from oracle import NOISE, assert_close, assert_valid, demands, gaussian, random_problem, steering, worst_rate

from tidebeam import Arc, Ball, Problem, Users, judge_beams, solve, worst_case_rates


def cell(channels, rate=1, noise=1, **limits):
    return Problem(Users(channels, rate, noise), **limits)


@pytest.mark.parametrize("kinds", [("ball", "ball"), ("arc", "arc"), ("arc", "ball")])
@pytest.mark.parametrize("seed", range(3))
def test_rates_of_disturbed_beams_are_the_oracles(seed, kinds):
    problem, rng = random_problem(seed, kinds, error=0.1), np.random.default_rng(seed)
    best = solve(problem)
    shore, satellite = (rows * (2 + 0.5 * gaussian(rng, 3, 4)) for rows in (best.shore_beams, best.satellite_beams))
    disturbed = replace(best, shore_beams=shore, satellite_beams=satellite)
    expected = [worst_rate(*demand) for demand in demands(problem, disturbed)]
    assert_close(worst_case_rates(problem, shore, satellite), expected, 1e-7)


def test_a_user_whose_signal_can_vanish_has_no_rate():
    problem = cell(Ball(np.eye(4), [0.1, 0.1, 1.5, 0.8]))
    beams = np.diag([1.0, 0, 1, 1])
    beams[3, 1] = 1  # its ball does not hold the origin, but a channel across this beam
    rates = worst_case_rates(problem, beams)
    assert rates[0] > 0.8 and rates[1:].tolist() == [0, 0, 0]
    assert worst_case_rates(problem, np.zeros((4, 4))).tolist() == [0] * 4


@pytest.mark.parametrize("radius", [0, 1e-12, 1e-6, 0.3])
@pytest.mark.parametrize("amplitude", [1e-6, 1, 1e10])
def test_orthogonal_beams_at_any_sinr(radius, amplitude):
    # The worst error trades signal for interference, at an angle that a fine grid finds.
    turn = np.linspace(0, np.pi / 2, 200_001)
    sinr = np.min((1 - radius * np.cos(turn)) ** 2 / ((radius * np.sin(turn)) ** 2 + amplitude**-2.0))
    rates = worst_case_rates(cell(Ball(np.eye(2), radius)), amplitude * np.eye(2))
    assert_close(rates, np.log1p(sinr) / np.log(2), 1e-9)


def test_nulls_on_a_very_short_arc_keep_their_depth():
    angles = np.array([1.0, 2.0])
    beams = 1e9 * np.linalg.pinv(steering(angles, 8)).T
    rows = steering(angles[:, None] + [-1e-9, 1e-9], 8)
    heard = abs(rows @ beams.T) ** 2
    expected = [np.log2(1 + heard[i, :, i] / (1 + heard[i, :, 1 - i])).min() for i in range(2)]
    rates = worst_case_rates(cell(Arc(np.ones((2, 8)), np.zeros((2, 8)), angles, 1e-9)), beams)
    assert min(expected) > 50
    assert_close(rates, expected, 1e-7)


@pytest.mark.parametrize(("angle", "error", "spacing"), [(0.1, 0.5, 0.5), (3.0, 0.4, 0.5), (1.5, 4.0, 2.0)])
def test_arcs_across_end_fire_and_round_the_circle(angle, error, spacing):
    rng = np.random.default_rng(1)
    arc, beams = Arc(0.3 * gaussian(rng, 2, 12), gaussian(rng, 2, 12), angle, error, spacing), gaussian(rng, 2, 12)
    turns = steering(angle + error * np.linspace(-1, 1, 100_001), 12, spacing)
    heard = [abs((arc.line_of_sight[i] * turns + arc.scatter[i]) @ beams.T) ** 2 for i in range(2)]
    sampled = np.array([np.log2(1 + heard[i][:, i] / (1 + heard[i][:, 1 - i])).min() for i in range(2)])
    rates = worst_case_rates(cell(arc), beams)
    assert (rates <= sampled + 1e-12).all() and (rates >= sampled - 1e-5).all()


def test_an_arc_through_a_null_has_no_rate():
    assert worst_case_rates(cell(Arc([[1, 1]], [[0, 0]], np.pi / 2 + 0.03, 0.2)), [[1e3, -1e3]])[0] < 1e-12


@pytest.mark.parametrize("function", [worst_case_rates, judge_beams])
@pytest.mark.parametrize(
    ("shore", "satellite", "message"),
    [
        (np.ones((4, 3)), np.ones((3, 4)), r"shore_beams must have shape \(3, 4\), not \(4, 3\).*a row for each user"),
        (np.ones((3, 4)), None, r"satellite_beams must have shape \(3, 4\).*missing"),
        (np.ones((3, 4)), np.full((3, 4), np.nan), r"satellite_beams\[0, 0\] is \(nan"),
        ("beams", np.ones((3, 4)), "shore_beams must hold numbers"),
    ],
)
def test_bad_beams_are_named(function, shore, satellite, message):
    with pytest.raises(ValueError, match=message):
        function(random_problem(0), shore, satellite)


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_the_optimum_is_recognised_at_any_scale(size):
    problem = random_problem(1, ("arc", "ball"), error=0.1)
    best = solve(problem)
    judged = judge_beams(problem, size * best.shore_beams, best.satellite_beams / size)
    assert_valid(problem, judged)
    assert judged.status == "optimal"
    assert_close(judged.objective, best.objective, 1e-8)


def test_the_gap_is_the_power_that_beams_waste():
    problem = cell(Ball([[1, 0]], 0), noise=NOISE)
    judged = judge_beams(problem, [[1, 1]])
    assert judged.status == "feasible"
    assert_close([judged.objective, judged.gap], [2 * NOISE, 1])


def test_beams_that_cannot_pass_prove_nothing_about_the_problem():
    problem = cell(Ball(np.eye(2), 0), shore_power_limit=3)
    for beams, cause in [
        (np.ones((2, 2)), "at any power"),
        (np.zeros((2, 2)), "at any power"),
        ([[1, 0], [0, 2]], "limit"),
    ]:
        judged = judge_beams(problem, beams)
        assert (judged.status, judged.lower_bound, judged.shore_beams) == ("infeasible", 0, None)
        assert cause in judged.message


def test_unscaled_beams_may_touch_a_rate_or_a_limit_but_not_cross_it():
    problem = cell(Ball([[1]], 0), shore_power_limit=2)
    for power, status in [(0.999999, "infeasible"), (1, "optimal"), (2, "feasible"), (2.000001, "infeasible")]:
        judged = judge_beams(problem, [[np.sqrt(power)]], scale=False)
        assert judged.status == status
        if status != "infeasible":
            assert_valid(problem, judged)
            assert_close([judged.objective, 1 + judged.rate_margin], [power, np.log2(1 + power)], 1e-8)
