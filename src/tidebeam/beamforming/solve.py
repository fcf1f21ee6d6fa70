"""The one way in: choose a method, and fall back if it breaks down."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from tidebeam.beamforming.calls import begin
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.solution import Reason, Solution, Status
from tidebeam.beamforming.time_limit import finish_by


def solve(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """The least-power beams that keep every user's rate in the worst case.

    method: "auto" runs the compiled engine, and the reference only if that breaks down;
        "penalty" runs the reference, Algorithm 1 through CVXPY.
    time_limit: seconds. By then it returns the best checked beams and bound so far; without beams, as `failed`.
        The first call after installing also compiles the engine, and the limit counts from then.
    """
    deadline = begin(problem, method, time_limit)

    # Numba and CVXPY take a second each to import, and most programs need at most one of them.
    from tidebeam.beamforming.engine.driver import solve_by_engine
    from tidebeam.beamforming.screening import screen
    from tidebeam.beamforming.system import to_system

    system = to_system(problem)
    if solution := screen(system):
        return solution

    def reference() -> Solution:
        from tidebeam.beamforming.conic.reference import solve_by_reference

        return solve_by_reference(system, deadline)

    return engine_then_reference(lambda: solve_by_engine(system, deadline), reference, method, deadline)


def engine_then_reference(
    engine: Callable[[], Solution], reference: Callable[[], Solution], method: str, deadline: float = inf
) -> Solution:
    """Only a breakdown goes on to the reference: it would repeat a search for rank one, and time is not given back."""
    if method == "penalty":
        return finish_by(deadline, reference)
    solution = engine()
    if solution.status != Status.FAILED or solution.reason != Reason.BREAKDOWN:
        return solution
    second = finish_by(deadline, reference)
    return replace(second, lower_bound=max(solution.lower_bound, second.lower_bound), fell_back=True)
