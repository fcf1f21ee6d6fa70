"""Algorithm 1 of the paper: push the relaxation towards rank one with a growing penalty."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from time import perf_counter

import cvxpy as cp
import numpy as np

from tidebeam.beamforming.arguments import Complexes
from tidebeam.beamforming.certificate import certified_bound
from tidebeam.beamforming.check.verdict import judge
from tidebeam.beamforming.conic.infeasibility import shown_infeasible
from tidebeam.beamforming.conic.relaxation import Relaxation
from tidebeam.beamforming.conic.solvers import first_verdict, repair_within_limits, run
from tidebeam.beamforming.lifted import missed_phases, penalized_costs, power_costs, rank_gaps
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.screening import screen
from tidebeam.beamforming.solution import Iteration, Solution, Status
from tidebeam.beamforming.system import Beams, System, to_system

MAX_ITERATIONS = 30
_FIRST_PENALTY = 1.0  # ρ, relative to each user's weight
_PENALTY_STEP = 1.0  # τ
_RANK_ONE = 1e-6  # largest 1 − λ_max/tr that counts as rank one
_SETTLED = 1e-4  # relative change of the objective at which it has settled
_CUT_VIOLATION = 1e-6  # an arc gets another cut where it misses its need by this share
_CUT_ROUNDS = 8


def solve_by_penalty(system: System, deadline: float) -> Solution:
    """Algorithm 1 from the plain relaxation, where it usually ends at once."""
    return _on_any_solver(system, deadline, None)


def solve_from_random_start(problem: Problem, rng: np.random.Generator, *, time_limit: float = inf) -> Solution:
    """Algorithm 1 from a feasible point that is not optimal: the optimum under random positive-definite costs."""
    system = to_system(problem)
    costs = []
    for tier in (system.shore, system.satellite):
        users, antennas = tier.fixed.shape
        roots = rng.standard_normal((users, antennas, antennas, 2)).view(np.complex128)[..., 0]
        gram = roots @ roots.conj().transpose(0, 2, 1) / (2 * antennas)
        costs.append(tier.weight[:, None, None] * (gram + 0.1 * np.eye(antennas)))
    return screen(system) or _on_any_solver(system, perf_counter() + time_limit, costs)


def _on_any_solver(system: System, deadline: float, start: Sequence[Complexes] | None) -> Solution:
    return first_verdict(lambda solver: _on_solver(system, solver, deadline, start), deadline)


def _on_solver(system: System, solver: str, deadline: float, start: Sequence[Complexes] | None) -> Solution:
    relaxation = Relaxation(system)
    iteration = PenaltyIteration(relaxation, solver, deadline)
    solution = Solution.failure("the relaxation was not solved", solver)
    if iteration.minimize(iteration.power_costs):
        bound = certified_bound(system, relaxation.certificate())
        if start is None or iteration.minimize(start):
            solution = iteration.finish(bound, from_optimum=start is None, least_scale=0.0)
    if solution.status == Status.FAILED and shown_infeasible(relaxation, solver, deadline):
        return Solution.infeasible("a dual certificate shows that no beams keep every rate", solver)
    return solution


class PenaltyIteration:
    """Algorithm 1 on one relaxation and one solver."""

    def __init__(self, relaxation: Relaxation, solver: str, deadline: float) -> None:
        self.relaxation, self.system, self.solver, self.deadline = relaxation, relaxation.system, solver, deadline
        self.power_costs = power_costs(self.system)
        self.covariances: list[Complexes] = []  # of the last solve, per tier

    def finish(self, bound: float, *, from_optimum: bool, least_scale: float) -> Solution:
        """Iterate from the last solve, take the top eigenvectors and judge them against `bound`."""
        history, costs, penalty = [self._record(0.0)], self.power_costs, _FIRST_PENALTY
        converged = from_optimum and history[0].rank_gap <= _RANK_ONE
        while not converged and len(history) <= MAX_ITERATIONS:
            costs = [penalized_costs(*tier, penalty) for tier in zip(self.power_costs, self.covariances, strict=True)]
            if not self.minimize(costs):
                return Solution.failure(f"iteration {len(history)} was not solved", self.solver)
            history.append(self._record(penalty))
            if history[-1].rank_gap > _RANK_ONE:
                penalty += _PENALTY_STEP
            else:
                converged = abs(history[-1].objective / history[-2].objective - 1) <= _SETTLED
        repaired = repair_within_limits(
            self.system, self._top_beams, lambda share: self.minimize(costs, share), least_scale
        )
        return replace(judge(repaired, bound, self.solver), history=tuple(history), converged=converged)

    def minimize(self, costs: Sequence[Complexes], limit_share: float = 1.0) -> bool:
        """Minimise Σ tr(C W) over the relaxation; False if the solver broke down."""
        tiers = self.relaxation.tiers
        for _ in range(_CUT_ROUNDS):
            problem = cp.Problem(self.relaxation.objective(costs), self.relaxation.constraints(limit_share))
            if not run(problem, self.solver, self.deadline):
                return False
            covariances = [lifted.covariances() for lifted in tiers]
            if not all(np.isfinite(values).all() for values in covariances):
                return False
            self.covariances = covariances
            misses = missed_phases(self.system, covariances, [lifted.cuts for lifted in tiers], _CUT_VIOLATION)
            for tier, user, phase in misses:
                tiers[tier].cuts[user] = np.append(tiers[tier].cuts[user], phase)
            if not misses:
                break
        return True

    def _top_beams(self) -> Beams:
        spectra = map(np.linalg.eigh, self.covariances)
        return Beams(*(np.ascontiguousarray(vectors[..., -1] * np.sqrt(abs(values[:, -1:]))) for values, vectors in spectra))

    def _record(self, penalty: float) -> Iteration:
        objective = sum(np.vdot(cost, values).real for cost, values in zip(self.power_costs, self.covariances, strict=True))
        rank_gap = max(rank_gaps(values).max(initial=0) for values in self.covariances)
        return Iteration(float(objective), float(rank_gap), penalty)
