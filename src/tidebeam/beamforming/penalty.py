"""Algorithm 1 of the paper: push the relaxation towards rank one with a growing penalty."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from time import perf_counter

import cvxpy as cp
import numpy as np

from tidebeam.beamforming.arguments import Complexes
from tidebeam.beamforming.certificate import certified_bound
from tidebeam.beamforming.check.rates import disturbances
from tidebeam.beamforming.check.verdict import inspect, judge
from tidebeam.beamforming.conic.infeasibility import shown_infeasible
from tidebeam.beamforming.conic.relaxation import Relaxation
from tidebeam.beamforming.conic.solvers import first_verdict, repair_within_limits, run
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
        self.power_costs = relaxation.power_costs()
        self.factors: list[Complexes] = []  # per tier [K, M, M]: each W as beams, the strongest last

    def finish(self, bound: float, *, from_optimum: bool, least_scale: float) -> Solution:
        """Iterate from the last solve, take the top eigenvectors and judge them against `bound`."""
        history, costs, penalty = [self._record(0.0)], self.power_costs, _FIRST_PENALTY
        converged = from_optimum and history[0].rank_gap <= _RANK_ONE
        while not converged and len(history) <= MAX_ITERATIONS:
            costs = self._penalized_costs(penalty)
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
        for _ in range(_CUT_ROUNDS):
            problem = cp.Problem(self.relaxation.objective(costs), self.relaxation.constraints(limit_share))
            if not run(problem, self.solver, self.deadline):
                return False
            covariances = [lifted.covariances() for lifted in self.relaxation.tiers]
            if not all(np.isfinite(values).all() for values in covariances):
                return False
            self.factors = [_factor(values) for values in covariances]
            if not self._add_cuts():
                break
        return True

    def _top_beams(self) -> Beams:
        return Beams(*(factors[:, -1].copy() for factors in self.factors))

    def _add_cuts(self) -> bool:
        """Impose each arc at its worst phase too, if the covariances miss the rate there."""
        beams = [factors.reshape(-1, factors.shape[-1]) for factors in self.factors]
        needs = disturbances(self.system, beams[1]), self.system.satellite.noise
        added = False
        for lifted, columns, need in zip(self.relaxation.tiers, beams, needs, strict=True):
            worst = inspect(lifted.tier, columns, np.repeat(np.arange(lifted.users), lifted.antennas), need)
            for user in np.flatnonzero(worst.surplus < need * (1 - _CUT_VIOLATION)):
                if np.abs(lifted.cuts[user] - worst.phases[user]).min() > 1e-9:
                    lifted.cuts[user] = np.append(lifted.cuts[user], worst.phases[user])
                    added = True
        return added

    def _penalized_costs(self, penalty: float) -> list[Complexes]:
        """α·(I + ρ·(I − eeᴴ)), with e the top eigenvector of the last iterate."""
        costs = []
        for plain, factors in zip(self.power_costs, self.factors, strict=True):
            top = factors[:, -1] / np.maximum(np.linalg.norm(factors[:, -1], axis=1, keepdims=True), 1e-300)
            costs.append(plain * (1 + penalty) - penalty * plain[:, :1, :1] * np.einsum("km,kn->kmn", top, top.conj()))
        return costs

    def _record(self, penalty: float) -> Iteration:
        objective, rank_gap = 0.0, 0.0
        for lifted, factors in zip(self.relaxation.tiers, self.factors, strict=True):
            eigenvalues = np.sum(np.abs(factors) ** 2, axis=2)
            traces = np.maximum(eigenvalues.sum(axis=1), 1e-300)
            objective += lifted.tier.weight @ traces
            rank_gap = np.max(1 - eigenvalues[:, -1] / traces, initial=rank_gap)
        return Iteration(float(objective), float(rank_gap), penalty)


def _factor(covariances: Complexes) -> Complexes:
    values, vectors = np.linalg.eigh(covariances)
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))[:, None, :]).transpose(0, 2, 1))
