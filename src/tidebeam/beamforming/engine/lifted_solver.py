"""Solve the relaxation by the interior-point method, and get beams from it."""

from collections.abc import Iterator, Sequence
from time import perf_counter

import numpy as np

from tidebeam.beamforming.arguments import Complexes, Reals
from tidebeam.beamforming.certificate import certified_bound
from tidebeam.beamforming.check.verdict import Repair, repair
from tidebeam.beamforming.engine.path import CentralPath
from tidebeam.beamforming.engine.saddle import Estimate
from tidebeam.beamforming.engine.spectral import same_pattern_beam, sees_pattern_only
from tidebeam.beamforming.engine.start import make_start
from tidebeam.beamforming.lifted import missed_phases, penalized_costs, power_costs, rank_gaps
from tidebeam.beamforming.solution import relative_gap
from tidebeam.beamforming.system import Beams, System, Tier

TARGET_GAP = 1e-5  # a tenth of what `optimal` asks for, so that comparisons between designs are not blurred
_MAX_STEPS = 100
_MAX_CUT_ROUNDS = 12
_CUTS_PER_RADIAN = 3.0  # of the phase that the last antenna sweeps
_MAX_FIRST_CUTS = 33
_CUT_CHECKS = (3e-3, TARGET_GAP)  # gaps at which the whole arcs are inspected
_HIGHER_RANK = 2e-3  # rank gap that the barrier alone does not explain
_FIRST_PENALTY = 0.5
_MAX_PENALTY_ROUNDS = 16
_PENALTY_GAIN = 3e-4  # stop when a round saves a smaller share of the power


class LiftedSolver:
    """After `run`: `bound` is certified (infinite if infeasible), and `best` holds the best checked beams, if any."""

    def __init__(self, system: System, estimates: Sequence[Estimate], deadline: float) -> None:
        self._system, self._estimates, self._deadline = system, estimates, deadline
        self._cuts = [_first_cuts(system.shore), _first_cuts(system.satellite)]
        self._factorizable = sees_pattern_only(system.shore)
        self.bound = 0.0
        self.best: Repair | None = None

    def run(self) -> None:
        plain = power_costs(self._system)
        for path in self._converging(plain, certify=True):
            self.bound = max(self.bound, certified_bound(self._system, path.certificate()))
            covariances = path.covariances()
            self._offer(covariances)
            if self._is_within(2 * TARGET_GAP):
                return
            if self._needs_penalty(covariances):
                self._recover_rank_one(plain, covariances)
                return

    def _recover_rank_one(self, plain: list[Complexes], covariances: list[Complexes]) -> None:
        """Algorithm 1's penalty iteration, on this solver."""
        penalty, previous = _FIRST_PENALTY, np.inf
        for _ in range(_MAX_PENALTY_ROUNDS):
            costs = [penalized_costs(*tier, penalty) for tier in zip(plain, covariances, strict=True)]
            if self._factorizable:
                costs[0] = plain[0]
            path = next(self._converging(costs, certify=False), None)
            if path is None:
                return
            covariances = path.covariances()
            objective = self._offer(covariances)
            if self._is_within(2 * TARGET_GAP):
                return
            if self._needs_penalty(covariances):
                penalty *= 3
            elif objective > previous * (1 - _PENALTY_GAIN):
                return
            previous = objective

    def _converging(self, costs: list[Complexes], *, certify: bool) -> Iterator[CentralPath]:
        """The iterates from the target gap on, or the last one if rounding stops the path before it."""
        for rounds_left in reversed(range(_MAX_CUT_ROUNDS)):
            path = CentralPath(make_start(self._system, self._estimates, self._cuts, costs))
            checks = list(_CUT_CHECKS if rounds_left else ())
            for _ in range(_MAX_STEPS):
                if perf_counter() >= self._deadline:
                    return
                moved = path.advance()
                if certify and (path.dual > path.primal * (1 + 1e-3) or not moved):
                    self.bound = max(self.bound, certified_bound(self._system, path.certificate()))
                    if self.bound == np.inf:
                        return
                if checks and (path.gap <= checks[0] or not moved) and self._add_cuts(path, checks):
                    break
                if path.gap <= TARGET_GAP or not moved:
                    yield path
                if not moved:
                    return
            else:
                return

    def _add_cuts(self, path: CentralPath, checks: list[float]) -> bool:
        """Impose each missed arc at its worst phase, and close by on both sides, where the worst will move to."""
        checks[:] = [gap for gap in checks if gap < path.gap]
        misses = missed_phases(self._system, path.covariances(), self._cuts, TARGET_GAP)
        for tier, user, phase in misses:
            cuts = self._cuts[tier][user]
            distance = np.abs(cuts - phase).min()
            self._cuts[tier][user] = np.append(cuts, phase + distance * np.array([-0.3, 0, 0.3]))
        return bool(misses)

    def _offer(self, covariances: list[Complexes]) -> float:
        """Keep the beams of these covariances if they are the best so far. Returns their power."""
        shore, satellite = map(_dominated_beams, covariances, self._estimates)
        if self._factorizable:
            for user in np.flatnonzero(rank_gaps(covariances[0]) > 10 * TARGET_GAP):
                shore[user] = same_pattern_beam(covariances[0][user])
        repaired = repair(self._system, Beams(shore, satellite), 0.0)
        if repaired.overload <= 1 and repaired.objective < (self.best.objective if self.best else np.inf):
            self.best = repaired
        return repaired.objective

    def _is_within(self, gap: float) -> bool:
        return self.best is not None and relative_gap(self.best.objective, self.bound) <= gap

    def _needs_penalty(self, covariances: list[Complexes]) -> bool:
        return any(rank_gaps(values).max(initial=0) > _HIGHER_RANK for values in covariances[self._factorizable :])


def _first_cuts(tier: Tier) -> list[Reals]:
    cuts = []
    for low, high in tier.phases.tolist():
        count = min(2 + int(_CUTS_PER_RADIAN * (high - low) * (tier.fixed.shape[1] - 1)), _MAX_FIRST_CUTS)
        cuts.append(low + (high - low) / (count - 1) * np.arange(count if high > low else 1))
    return cuts


def _dominated_beams(covariances: Complexes, estimate: Estimate) -> Complexes:
    """w = W hᴴ/√(h W hᴴ). It gives the user's channel h the same signal, and W − wwᴴ ⪰ 0 disturbs nobody more."""
    beams = np.einsum("kmn,kn->km", covariances, estimate.channels.conj())
    return beams / np.sqrt(np.abs(np.sum(estimate.channels * beams, axis=1, keepdims=True)) + 1e-300)
