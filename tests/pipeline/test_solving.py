"""A solver that raises, hangs or dies costs one solve. Each fault is caused for real, in the forked child."""

import ctypes
import dataclasses
import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from harness import SMALL, assert_same_numbers, jobs_for, missing_shards, plan_study, run_here
from own_study import words

from tidebeam.beamforming.solution import Reason, Solution, Status
from tidebeam.experiment.designs import Design
from tidebeam.experiment.outage import TrueChannels
from tidebeam.experiment.rebuild import rebuild_problem
from tidebeam.pipeline import shard
from tidebeam.pipeline.guard import Guard
from tidebeam.pipeline.shard_file import progress_of
from tidebeam.pipeline.solving import DrawSolver

FAILED = 3
VICTIM = {"design": "robust", "rate": 0.1, "tidal_factor": 0.01, "draw": 1}


class Panic(BaseException):
    pass


def raises():
    raise FloatingPointError("no pivot")


def panics():
    raise Panic("index out of bounds")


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
    real, victim = Design.solve, rebuild_problem(unbroken, **VICTIM)

    def install(fault):
        def solve(design, problem, *arguments, **options):
            solution = real(design, problem, *arguments, **options)
            is_victim = np.array_equal(problem.leakage, victim.leakage) and problem.near_shore.rate[0] == VICTIM["rate"]
            if is_victim and design.name == VICTIM["design"]:
                fault()
            return solution

        monkeypatch.setattr(Design, "solve", solve)

    return install


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (raises, "FloatingPointError: no pivot"),
        (panics, "Panic: index out of bounds"),
        (hangs_in_native_code, "overran its time limit and was stopped"),
        (crashes, "Segmentation fault"),
        (exits, "exit code 0"),
    ],
)
def test_a_broken_solve_is_failed_and_the_rest_are_untouched(
    fault, reason, break_one_solve, unbroken, tmp_path, capsys
):
    break_one_solve(fault)
    result = run_here(tmp_path, *SMALL, "draws=6", "time_limit_s=1")
    assert result.status.sel(VICTIM) == FAILED
    assert result.total_power.sel(VICTIM).isnull() and result.outage_probability.sel(VICTIM).isnull()
    assert result.attrs["failed_count"] == 1 and reason in result.failures
    assert words(result.reason.sel(VICTIM)) == {"time_limit" if fault is hangs_in_native_code else "error"}
    others = result.status != FAILED
    assert_same_numbers(result.where(others), unbroken.where(others))
    (line,) = (line for line in capsys.readouterr().err.splitlines() if line.startswith("failed"))
    assert "design=robust rate=0.1 tidal_factor=0.01 draw=1" in line and reason in line


def test_checked_beams_that_come_just_after_the_limit_are_kept(break_one_solve, unbroken, tmp_path):
    break_one_solve(lambda: time.sleep(1.5))
    result = run_here(tmp_path, *SMALL, "draws=6", "time_limit_s=1")
    assert result.solve_time.sel(VICTIM) > 1
    assert_same_numbers(result, unbroken)


def test_a_child_killed_from_outside_costs_nothing(break_one_solve, unbroken, tmp_path):
    def killed_once():
        if not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    break_one_solve(killed_once)
    assert_same_numbers(run_here(tmp_path, *SMALL, "draws=6"), unbroken)
    assert (tmp_path / "killed").exists()


def test_a_fault_outside_the_solver_stops_the_job(monkeypatch, tmp_path):
    monkeypatch.setattr(TrueChannels, "outage", lambda *_: 1 / 0)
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
    real = Design.solve

    def handed_over(design, *arguments, **options):
        solution = real(design, *arguments, **options)
        return dataclasses.replace(solution, fell_back=True, solver="scs") if design.name == "robust" else solution

    monkeypatch.setattr(Design, "solve", handed_over)
    result = run_here(tmp_path, *SMALL, "draws=3")
    assert result.attrs["fallback_count"] == result.fell_back.sel(design="robust").sum() == 6
    assert (result.solver.sel(design="robust") == result.solver.flag_meanings.split().index("scs")).all()


def test_an_open_solve_keeps_its_reason_and_its_bound(monkeypatch, tmp_path):
    still_open = Solution(status=Status.FAILED, reason=Reason.HIGHER_RANK, lower_bound=2e-9, message="not rank one")
    monkeypatch.setattr(Design, "solve", lambda *_, **__: still_open)
    result = run_here(tmp_path, *SMALL, "draws=1")
    assert words(result.reason) == {"higher_rank"} and (result.lower_bound == 2e-9).all()


def test_progress_can_be_read_while_a_shard_is_solved(monkeypatch, tmp_path):
    plan = plan_study(tmp_path, *SMALL, "draws=4")
    (path,) = missing_shards(plan)
    seen, real = [], DrawSolver.solve
    monkeypatch.setattr(shard, "PROGRESS_EVERY_S", -1)
    monkeypatch.setattr(DrawSolver, "solve", lambda *arguments: seen.append(progress_of(path)) or real(*arguments))
    jobs_for(plan).shard(str(path), "1")
    assert [*seen, progress_of(path)] == [0, 0.25, 0.5, 0.75, 1]
    assert list(path.parent.iterdir()) == [path]


def test_a_worker_needs_no_heavy_library():
    heavy = "{'cvxpy', 'pandas', 'xarray', 'hydra', 'joblib', 'netCDF4', 'matplotlib'}"
    code = f"import sys, tidebeam.pipeline.jobs, tidebeam.pipeline.shard; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
