"""Run a CVXPY problem on a named solver, whatever that solver does when it breaks down."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from time import perf_counter
from typing import Any

import clarabel  # noqa: F401  CVXPY would pass over a solver that cannot be imported, and every solve would fail.
import cvxpy as cp
import scs

from tidebeam.beamforming.solution import Reason, Solution, Status

_log = logging.getLogger("tidebeam")
_A_WEEK = 6e5  # stands for "no time limit", which each solver spells differently


@cache
def available_solvers() -> tuple[str, ...]:
    """The solvers to try, in order. MOSEK leads when it is installed and licensed."""
    free = ("scs", "clarabel")
    try:
        import mosek
    except ImportError:
        return free
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        _log.warning("MOSEK is installed but has no valid licence; using the free solvers SCS and Clarabel.")
        return free
    return ("mosek", *free)


def first_verdict(attempt: Callable[[str], Solution], deadline: float, last: str = "clarabel") -> Solution:
    """Try each conic solver until one's answer stands the check."""
    messages = []
    for solver in sorted(available_solvers(), key=lambda name: name == last):
        solution = attempt(solver)
        if solution.status != Status.FAILED:
            return solution
        if perf_counter() >= deadline:
            return Solution.failure("the time limit was reached", solver, Reason.TIME_LIMIT)
        messages.append(f"{solver}: {solution.message}")
    return replace(solution, message="; ".join(messages))


def run(problem: cp.Problem, solver: str, deadline: float) -> bool:
    """Whether the solver left values in the variables. They may still be wrong: the caller checks them."""
    seconds = min(deadline - perf_counter(), _A_WEEK)
    if seconds <= 0:
        return False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.solve(solver=solver.upper(), **_settings(solver, seconds))
    except BaseException as error:
        # A panic in Clarabel's Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        _log.debug("%s broke down: %r", solver, error)
        return False
    return problem.status in cp.settings.SOLUTION_PRESENT and perf_counter() < deadline


def pass_on_interrupt(answer: dict[str, Any]) -> dict[str, Any]:
    """SCS catches Ctrl-C, and only reports it as the status of its answer."""
    if answer["info"]["status_val"] == scs.SIGINT:
        raise KeyboardInterrupt
    return answer


def _solve_by_scs(problem: cp.Problem, solver: str, **settings: Any) -> None:
    """The steps of `problem.solve`, which by itself turns an interrupt into an error like any other."""
    data, chain, inverse_data = problem.get_problem_data(solver, solver_opts=settings)
    answer = chain.solve_via_data(problem, data, warm_start=True, solver_opts=settings)
    problem.unpack_results(pass_on_interrupt(answer), chain, inverse_data)


cp.Problem.register_solve("tidebeam_scs", _solve_by_scs)


def _settings(solver: str, seconds: float) -> dict[str, Any]:
    if solver == "scs":
        return {"method": "tidebeam_scs", "eps": 1e-8, "max_iters": 20_000, "time_limit_secs": seconds}
    if solver == "clarabel":
        return {"max_threads": 1, "time_limit": seconds}
    return {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1, "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}}
