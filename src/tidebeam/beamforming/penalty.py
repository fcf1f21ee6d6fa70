"""Algorithm 1 of the paper: push the relaxation towards rank one with a growing penalty."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.check.verdict import judge, repair_within_limits
from tidebeam.beamforming.lifted import penalized_costs, power_costs, rank_gaps
from tidebeam.beamforming.solution import Iteration, Reason, Solution, Status
from tidebeam.beamforming.system import Beams, System

MAX_ITERATIONS = 30
_FIRST_PENALTY = 1.0  # ρ, relative to each user's weight
_PENALTY_STEP = 1.0  # τ
_RANK_ONE = 1e-5  # largest 1 − λ_max/tr that counts as rank one
_SETTLED = 1e-4  # relative change of the objective at which it has settled

# Takes costs C and the share of the power limits to give up. Returns the covariances that minimise Σ tr(C W),
# or None if the solver broke down.
ConvexStep = Callable[[Sequence[Complexes], float], list[Complexes] | None]


def iterate(
    system: System,
    step: ConvexStep,
    covariances: list[Complexes],
    *,
    bound: float,
    solver: str,
    from_optimum: bool,
    least_scale: float = 0.0,
) -> Solution:
    """Run from the feasible `covariances`, take the top eigenvectors, and judge them against `bound`."""
    plain = costs = power_costs(system)
    history, penalty = [_record(plain, covariances, 0.0)], _FIRST_PENALTY
    converged = from_optimum and history[0].rank_gap <= _RANK_ONE
    while not converged and len(history) <= MAX_ITERATIONS:
        costs = [penalized_costs(*tier, penalty) for tier in zip(plain, _top_beams(covariances), strict=True)]
        solved = step(costs, 0.0)
        if solved is None:
            return replace(Solution.failure(f"iteration {len(history)} was not solved", solver), history=tuple(history))
        covariances = solved
        history.append(_record(plain, covariances, penalty))
        if history[-1].rank_gap > _RANK_ONE:
            penalty += _PENALTY_STEP
        else:
            converged = abs(history[-1].objective / history[-2].objective - 1) <= _SETTLED

    def solve_again(caution: float) -> Beams | None:
        solved = step(costs, caution)
        return None if solved is None else _top_beams(solved)

    repaired = repair_within_limits(system, _top_beams(covariances), solve_again, least_scale)
    solution = replace(judge(repaired, bound, solver), history=tuple(history), converged=converged)
    if history[-1].rank_gap <= _RANK_ONE or solution.status == Status.OPTIMAL:
        return solution
    message = solution.message and f"{MAX_ITERATIONS} iterations did not reach rank one, and {solution.message}"
    return replace(solution, reason=Reason.HIGHER_RANK, lower_bound=bound, message=message)


def _top_beams(covariances: Sequence[Complexes]) -> Beams:
    spectra = map(np.linalg.eigh, covariances)
    return Beams(
        *(np.ascontiguousarray(vectors[..., -1] * np.sqrt(abs(values[:, -1:]))) for values, vectors in spectra)
    )


def _record(plain: Sequence[Complexes], covariances: Sequence[Complexes], penalty: float) -> Iteration:
    objective = sum(np.vdot(cost, values).real for cost, values in zip(plain, covariances, strict=True))
    return Iteration(float(objective), float(max(rank_gaps(values).max(initial=0) for values in covariances)), penalty)
