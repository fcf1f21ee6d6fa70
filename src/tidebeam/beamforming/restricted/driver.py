"""Solve LD or WCPO on the engine or through CVXPY, and check the beams on the true ball."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from tidebeam.beamforming.calls import Call
from tidebeam.beamforming.check.verdict import judge, repair
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.restricted.covariance_error import solve_covariance_error
from tidebeam.beamforming.restricted.limits import Limits
from tidebeam.beamforming.restricted.progress import Progress
from tidebeam.beamforming.restricted.separate_bounds import solve_separate_bounds
from tidebeam.beamforming.screening import screen
from tidebeam.beamforming.solution import OPTIMALITY_GAP, Reason, Solution, Status
from tidebeam.beamforming.solve import engine_then_reference
from tidebeam.beamforming.system import Beams, System, to_system

# These beams have slack against the true ball. Repair may add power, but taking it away would change the design.
KEEP_POWER = 1.0
NO_SOLUTION = "a dual certificate shows that this baseline's constraints have no solution"

_NAME = "engine"
_MAX_ROUNDS = 20
_ON_ENGINE = {"lagrange_duality": solve_covariance_error, "wcpo": solve_separate_bounds}
_STOPPED = {
    Reason.TIME_LIMIT: "the time limit was reached",
    Reason.HIGHER_RANK: "this design's relaxation is feasible but not rank one, and the penalty found no beams",
    Reason.BREAKDOWN: "the engine found neither beams nor a certificate for this design",
}


def solve_restricted(design: str, problem: Problem, call: Call) -> Solution:
    """The design's beams, without a lower bound: its own says nothing about the problem."""
    system = to_system(problem)
    return screen(system) or engine_then_reference(
        lambda: _by_engine(_ON_ENGINE[design], system, call),
        lambda: _by_reference(design, system, call),
        call.method,
        call.deadline,
    )


def _by_engine(solve_within: Callable[[Limits, float], Progress], system: System, call: Call) -> Solution:
    if call.expired:
        return Solution.out_of_time(_NAME)
    limits = Limits(system)
    for _ in range(_MAX_ROUNDS):
        with np.errstate(all="ignore"):  # a method that diverges ends in the checks, not in warnings
            progress = solve_within(limits, call.deadline)
        if progress.bound == inf:
            return Solution.infeasible(_NAME, NO_SOLUTION)
        reason = Reason.HIGHER_RANK if progress.higher_rank else Reason.BREAKDOWN
        reason = Reason.TIME_LIMIT if call.expired else reason
        if progress.beams is None:
            break
        repaired = repair(system, limits.subspace.expand(progress.beams), KEEP_POWER)
        if repaired.overload <= 1:
            solution = judge(repaired, 0.0, _NAME)
            if progress.gap <= OPTIMALITY_GAP or solution.status == Status.FAILED:
                return solution
            message = f"this design's optimum may be up to {progress.gap:.2%} cheaper"
            return replace(solution, reason=reason, message=message)
        if (wider := limits.widened(repaired.beams)) is None:
            break
        limits = wider
    return Solution.failure(_STOPPED[reason], _NAME, reason)


def _by_reference(design: str, system: System, call: Call) -> Solution:
    from tidebeam.beamforming.conic.restrictions import ATTEMPTS
    from tidebeam.beamforming.conic.solvers import first_verdict

    subspace, deadline = Subspace(system), call.deadline
    # SCS needs thousands of iterations on these, so Clarabel goes before it.
    solution = first_verdict(lambda solver: ATTEMPTS[design](subspace.system, solver, deadline), deadline, last="scs")
    if solution.shore_beams is None or solution.satellite_beams is None:
        return solution
    beams = subspace.expand(Beams(solution.shore_beams, solution.satellite_beams))
    return judge(repair(system, beams, KEEP_POWER), 0.0, solution.solver)
