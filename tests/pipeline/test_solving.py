"""A solver that raises, hangs or dies costs one solve. Each fault is caused for real, in the forked child."""

import ctypes
import dataclasses
import os
import resource
import signal
import time

import numpy as np
import pytest
from harness import SMALL, assert_same_numbers, run_here

from tidebeam.experiment.designs import DESIGNS
from tidebeam.experiment.rebuild import rebuild_problem
from tidebeam.pipeline import solving
from tidebeam.pipeline.guard import Guard

FAILED = 3
VICTIM = {"design": "robust", "rate": 0.1, "tidal_factor": 0.01, "draw": 1}


class Panic(BaseException):
    pass


def raises():
    raise FloatingPointError("no pivot")


def panics():
    raise Panic("index out of bounds")


def returns_late():
    time.sleep(3.1)


def hangs_in_native_code():
    # PyDLL keeps the interpreter's lock, and a signal handler written in Python would never get to run.
    libc = ctypes.PyDLL(None)
    libc.sleep(600)


def crashes():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGSEGV, signal.SIG_DFL)
    ctypes.string_at(0)


def exits():
    os._exit(0)


@pytest.fixture
def break_one_solve(monkeypatch, unbroken):
    design, victim = DESIGNS["robust"], rebuild_problem(unbroken, **VICTIM)

    def install(fault):
        def solve(problem, *arguments, **options):
            if np.array_equal(problem.leakage, victim.leakage) and problem.near_shore.rate[0] == VICTIM["rate"]:
                fault()
            return design.solve(problem, *arguments, **options)

        monkeypatch.setitem(DESIGNS, "robust", dataclasses.replace(design, solve=solve))

    return install


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (raises, "FloatingPointError: no pivot"),
        (panics, "Panic: index out of bounds"),
        (returns_late, "overran its time limit of 3 s"),
        (hangs_in_native_code, "overran its time limit and was stopped"),
        (crashes, "Segmentation fault"),
        (exits, "exit code 0"),
    ],
)
def test_a_broken_solve_is_failed_and_the_rest_are_untouched(
    fault, reason, break_one_solve, unbroken, tmp_path, capsys
):
    break_one_solve(fault)
    result = run_here(tmp_path, *SMALL, "draws=6", "time_limit_s=3")
    assert result.status.sel(VICTIM) == FAILED
    assert result.total_power.sel(VICTIM).isnull() and result.outage_probability.sel(VICTIM).isnull()
    assert result.attrs["failed_count"] == 1
    others = result.status != FAILED
    assert_same_numbers(result.where(others), unbroken.where(others))
    (line,) = (line for line in capsys.readouterr().err.splitlines() if line.startswith("failed"))
    assert "design=robust rate=0.1 tidal_factor=0.01 draw=1" in line and reason in line


def test_a_child_killed_from_outside_costs_nothing(break_one_solve, unbroken, tmp_path):
    def killed_once():
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    break_one_solve(killed_once)
    assert_same_numbers(run_here(tmp_path, *SMALL, "draws=6"), unbroken)
    assert (tmp_path / "killed").exists()


def test_a_fault_outside_the_solver_stops_the_job(monkeypatch, tmp_path):
    monkeypatch.setattr(solving, "sample_outage", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_here(tmp_path, *SMALL, "draws=1")
    assert list(tmp_path.rglob("*.npz")) == []


def test_a_guard_replaces_a_child_that_died_while_idle():
    guard = Guard(lambda task: os.getpid(), lambda task, reason: reason)
    first, same = guard.run([1, 2])
    os.kill(first, signal.SIGKILL)
    (second,) = guard.run([3])
    guard.close()
    assert first == same != os.getpid()
    assert isinstance(second, int) and second != first


def test_fallbacks_are_counted(monkeypatch, tmp_path):
    design = DESIGNS["robust"]

    def handed_over(*arguments, **options):
        return dataclasses.replace(design.solve(*arguments, **options), fell_back=True, solver="scs")

    monkeypatch.setitem(DESIGNS, "robust", dataclasses.replace(design, solve=handed_over))
    result = run_here(tmp_path, *SMALL, "draws=3")
    assert result.attrs["fallback_count"] == result.fell_back.sel(design="robust").sum() == 6
    assert (result.solver.sel(design="robust") == result.solver.flag_meanings.split().index("scs")).all()
