"""Deadlines, on a clock that the tests move themselves."""

import os
import signal
from time import perf_counter

import pytest
from oracle import assert_valid, random_problem

from tidebeam import Solution, solve
from tidebeam.beamforming.engine import relaxation
from tidebeam.beamforming.engine.interior.path import CentralPath
from tidebeam.beamforming.time_limit import finish_by

HIGHER_RANK = random_problem(0, ("arc", "arc"), (3, 3), (8, 8), error=0.3, rate=0.2)


@pytest.fixture
def steps(monkeypatch):
    """The steps taken on the central path, each of which seems to last 100 s."""
    taken, advance = [], CentralPath.advance
    monkeypatch.setattr(CentralPath, "advance", lambda path: taken.append(path) or advance(path))
    monkeypatch.setattr(relaxation, "perf_counter", lambda: perf_counter() + 100 * len(taken))
    return taken


def test_a_step_that_would_overrun_is_not_begun(steps):
    solution = solve(HIGHER_RANK, time_limit=380)
    assert len(steps) == 3
    assert (solution.reason, solution.fell_back) == ("time_limit", False)


def test_the_best_beams_and_bound_so_far_are_returned(steps):
    whole = solve(HIGHER_RANK)
    limit = 100 * (len(steps) - 2)
    steps.clear()
    early = solve(HIGHER_RANK, time_limit=limit)
    assert_valid(HIGHER_RANK, early)
    assert (early.status, early.reason) == ("feasible", "time_limit")
    assert 0 < early.lower_bound <= whole.objective <= early.objective


def test_work_that_never_returns_is_ended():
    assert finish_by(perf_counter() + 0.2, signal.pause).reason == "time_limit"


def test_work_that_crashes_is_a_failure():
    assert "crashed" in finish_by(perf_counter() + 600, lambda: os._exit(1)).message


def test_an_answer_and_an_error_both_come_back():
    assert finish_by(perf_counter() + 600, lambda: Solution.infeasible("scs")).status == "infeasible"
    with pytest.raises(ZeroDivisionError):
        finish_by(perf_counter() + 600, lambda: 1 / 0)
