import os
import subprocess
import sys
from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from harness import ROOT
from oracle import assert_close, assert_valid, random_problem

from tidebeam import solve
from tidebeam.beamforming.conic import solvers
from tidebeam.beamforming.convergence import solve_from_random_start

SMALL = random_problem(0, users=(2, 2), antennas=(3, 3))


class PanicException(BaseException):
    """Like the one Clarabel raises."""


@pytest.fixture
def free_solvers(monkeypatch):
    monkeypatch.setattr(solvers, "available_solvers", lambda: ("scs", "clarabel"))


def spoil(monkeypatch, names, action):
    """The named solvers run, and then `action(problem)` happens."""
    real = cp.Problem.solve

    def solve_and_spoil(problem, solver, **settings):
        real(problem, solver=solver, **settings)
        if solver in names:
            action(problem)

    monkeypatch.setattr(cp.Problem, "solve", solve_and_spoil)


def raising(error):
    def action(_):
        raise error

    return action


def claim_infeasible(problem):
    problem._status = cp.INFEASIBLE


def return_nonsense(problem):
    for variable in problem.variables():
        variable.save_value(np.full(variable.shape, np.nan))


def test_unlicensed_mosek_gives_way_with_one_message(tmp_path):
    pytest.importorskip("mosek")
    script = (
        "from oracle import random_problem; from tidebeam import solve\n"
        "for _ in range(2): s = solve(random_problem(0, users=(1, 1)), 'penalty'); print(s.status, s.solver)"
    )
    environment = os.environ | {"MOSEKLM_LICENSE_FILE": str(tmp_path / "none.lic"), "PYTHONPATH": str(ROOT / "tests")}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "optimal scs\n" * 2
    assert len(done.stderr.splitlines()) == 1 and "MOSEK" in done.stderr and "licence" in done.stderr


@pytest.mark.parametrize(
    "fault",
    [raising(cp.SolverError()), raising(ValueError()), raising(PanicException()), claim_infeasible, return_nonsense],
)
def test_next_solver_takes_over(monkeypatch, free_solvers, fault):
    spoil(monkeypatch, ["SCS"], fault)
    solution = solve(SMALL, "penalty")
    assert_valid(SMALL, solution)
    assert solution.solver == "clarabel"
    assert_close(solution.objective, solve(SMALL).objective)


def test_a_solvers_word_does_not_make_a_problem_infeasible(monkeypatch, free_solvers):
    spoil(monkeypatch, ["SCS", "CLARABEL"], claim_infeasible)
    solution = solve(SMALL, "penalty")
    assert solution.status == "failed" and "scs" in solution.message and "clarabel" in solution.message


def test_an_interrupt_is_not_a_breakdown(monkeypatch, free_solvers):
    spoil(monkeypatch, ["SCS"], raising(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt):
        solve(SMALL, "penalty")


def test_from_the_relaxation_it_ends_at_once():
    solution = solve(SMALL, "penalty")
    assert solution.converged and len(solution.history) == 1
    assert_close(solution.history[0].objective, solution.objective)


def test_from_a_random_start_both_methods_descend_alike():
    runs = [solve_from_random_start(SMALL, np.random.default_rng(0), method) for method in ("auto", "penalty")]
    assert runs[0].solver == "engine" != runs[1].solver
    powers = [[step.objective for step in run.history] for run in runs]
    for run, power in zip(runs, powers, strict=True):
        assert_valid(SMALL, run)
        assert run.converged and run.gap < 1e-3 and power[0] > 1.05 * power[-1]
        assert all(later <= earlier * (1 + 1e-5) for earlier, later in pairwise(power))
    assert_close(powers[0][:4], powers[1][:4], 2e-3)


def test_penalty_grows_while_any_matrix_is_not_rank_one():
    problem = random_problem(24, ("ball", "arc"), (1, 1), (1, 4), error=0.9, scatter=0.5)
    solution = solve(problem, "penalty")
    assert_valid(problem, solution)
    assert solution.history[0].rank_gap > 0.01 and solution.history[-1].rank_gap <= 1e-5
    for earlier, later in pairwise(solution.history[1:]):
        assert (later.penalty > earlier.penalty) == (earlier.rank_gap > 1e-5)
