import numpy as np
import pytest
from oracle import random_problem

import tidebeam
from tidebeam import Arc, Ball, Problem, Users, complexity, solve

ROWS = np.ones((2, 3))
USERS = Users(Ball(ROWS, 0.1), 0.1, 1.0)


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: Ball([[1, np.nan]], 0), r"center\[0, 1\]"),
        (lambda: Ball([1, 2], 0), "center"),
        (lambda: Ball([[1, 2], [3]], 0), "center"),
        (lambda: Ball([["a"]], 0), "center"),
        (lambda: Ball(np.ones((2, 0)), 0), "center"),
        (lambda: Ball(ROWS, [0.1, -0.1]), r"radius\[1\]"),
        (lambda: Ball(ROWS, [0.1] * 3), "radius"),
        (lambda: Ball(ROWS, 1j), "radius"),
        (lambda: Ball(ROWS[:0], -1), "radius"),
        (lambda: Arc(ROWS, ROWS.T, 1, 0), "scatter"),
        (lambda: Arc(ROWS, ROWS, np.inf, 0), "angle"),
        (lambda: Arc(ROWS, ROWS, 1, -0.1), "max_error"),
        (lambda: Arc(ROWS, ROWS, 1, 0, spacing=0), "spacing"),
        (lambda: Users(ROWS, 0.1, 1), "channels"),
        (lambda: Users(USERS.channels, 0, 1), "rate"),
        (lambda: Users(USERS.channels, 2e6, 1), "rate"),
        (lambda: Users(USERS.channels, 0.1, -110), "noise"),
        (lambda: Users(USERS.channels, 0.1, 1, None), "weight"),
        (lambda: Problem(USERS, ROWS, ROWS), "off_shore"),
        (lambda: Problem(USERS, USERS, ROWS.T), "leakage"),
        (lambda: Problem(USERS, USERS, ROWS, shore_power_limit=np.nan), "shore_power_limit"),
        (lambda: Problem(USERS, USERS, ROWS, antenna_power_limit=[1, 1, 1]), "antenna_power_limit"),
        (lambda: solve(USERS), "problem"),
        (lambda: solve(random_problem(0), method="fast"), "method"),
        (lambda: solve(random_problem(0), time_limit=0), "time_limit"),
    ],
)
def test_bad_argument_is_named(build, named):
    with pytest.raises(ValueError, match=named):
        build()


def test_problem_keeps_its_own_frozen_copy():
    center = np.ones((1, 2), complex)
    ball = Ball(center, 0.1)
    center[:] = np.nan
    assert (ball.center == 1).all()
    with pytest.raises(ValueError, match="read-only"):
        ball.radius[0] = -1


def test_memory_order_of_the_arrays_does_not_matter():
    problem = random_problem(1)
    near = problem.near_shore
    channels = Ball(np.asfortranarray(near.channels.center), near.channels.radius[::-1][::-1])
    other = Problem(
        Users(channels, near.rate, near.noise, near.weight), problem.off_shore, np.asfortranarray(problem.leakage)
    )
    assert solve(other).objective == solve(problem).objective


def test_public_names():
    types = {"Arc", "Ball", "FluxLimit", "Problem", "Reason", "Solution", "Status", "Users"}
    functions = {"admit", "complexity", "judge_beams", "max_rate", "solve", "worst_case_rates"}
    assert set(tidebeam.__all__) == types | functions


def test_complexity_is_the_papers_table():
    shore = np.sqrt(2 * 4 * 9) * 256 * (4 * (729 + 512 + 1) + 4 * 256 * (81 + 64 + 1) + 256**2)
    satellite = np.sqrt(6 * 19) * 384 * (6 * (729 + 512 + 2) + 6 * 384 * (81 + 64 + 2) + 384**2)
    sizes = {"shore_antennas": 8, "near_shore_users": 4, "satellite_antennas": 8, "off_shore_users": 6}
    assert complexity(**sizes) == pytest.approx(shore + satellite)
    assert complexity(**sizes, accuracy=np.exp(-3)) == pytest.approx(3 * (shore + satellite))
    with pytest.raises(ValueError, match="shore_antennas"):
        complexity(**sizes | {"shore_antennas": 0})
