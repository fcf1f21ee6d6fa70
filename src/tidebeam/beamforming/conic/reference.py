"""Algorithm 1 with its convex steps solved through CVXPY."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.certificate import certified_bound
from tidebeam.beamforming.conic.infeasibility import shown_infeasible
from tidebeam.beamforming.conic.relaxation import ConicProgram
from tidebeam.beamforming.conic.solvers import first_verdict, run
from tidebeam.beamforming.crowding import refuse_crowded
from tidebeam.beamforming.lifted import missed_phases, power_costs
from tidebeam.beamforming.penalty import ConvexStep, iterate
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.system import System

_CUT_VIOLATION = 1e-5  # an arc gets another cut where it misses its need by this share
_FLUX_VIOLATION = 3e-7
_CUT_ROUNDS = 10


def solve_by_reference(system: System, deadline: float, start: Sequence[Complexes] | None = None) -> Solution:
    """Start from the optimum under the costs `start`, or else from the plain relaxation, where it mostly ends."""
    crowded = refuse_crowded(system, "none")
    return crowded or first_verdict(lambda solver: _attempt(system, solver, deadline, start), deadline)


def convex_step(relaxation: ConicProgram, solver: str, deadline: float) -> ConvexStep:
    def step(costs: Sequence[Complexes], caution: float) -> list[Complexes] | None:
        tiers = relaxation.tiers
        for _ in range(_CUT_ROUNDS):
            if not run(cp.Problem(relaxation.objective(costs), relaxation.constraints(1 - caution)), solver, deadline):
                return None
            covariances = [lifted.covariances() for lifted in tiers]
            if not all(np.isfinite(values).all() for values in covariances):
                return None
            misses = missed_phases(relaxation.system, covariances, [lifted.cuts for lifted in tiers], _CUT_VIOLATION)
            for tier, user, phase in misses:
                tiers[tier].cuts[user] = np.append(tiers[tier].cuts[user], phase)
            if not relaxation.flux.refine(covariances[1], _FLUX_VIOLATION) and not misses:
                break
        return covariances

    return step


def _attempt(system: System, solver: str, deadline: float, start: Sequence[Complexes] | None) -> Solution:
    relaxation = ConicProgram(system)
    step = convex_step(relaxation, solver, deadline)
    solution = Solution.failure("the relaxation was not solved", solver)
    if covariances := step(power_costs(system), 0.0):
        bound = certified_bound(system, relaxation.certificate())
        if bound < np.inf and (covariances := covariances if start is None else step(start, 0.0)):
            solution = iterate(system, step, covariances, bound=bound, solver=solver, from_optimum=start is None)
    if solution.status == Status.FAILED and shown_infeasible(relaxation, solver, deadline):
        return Solution.infeasible(solver)
    return solution
