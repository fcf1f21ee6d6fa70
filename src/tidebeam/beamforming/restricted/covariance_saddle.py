"""LD's fast method: alternate the best beams and the worst moments, with Anderson's acceleration.

Where a user's two best directions are nearly as good as each other, the best beam jumps between them. A penalty like
Algorithm 1's then ties each beam to its last direction. It costs nothing at the end, but the optimum may be local.
"""

from time import perf_counter

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.restricted.covariance_sets import CovarianceSets, projectors
from tidebeam.beamforming.restricted.moments import best_beams
from tidebeam.beamforming.restricted.progress import TARGET_GAP, Progress
from tidebeam.beamforming.system import Beams

_MAX_ROUNDS = 200
_PATIENCE = 15  # rounds that may pass without halving the residual
_SETTLED, _NEARLY_SETTLED = 1e-7, 1e-5
_DAMPING = 0.4
_MEMORY = 12


class Saddle:
    """The limits enter only through their prices. Each search starts where the last one settled.

    Under limits, a penalty ties the beams to `start` for good, which keeps the dual concave in those prices.
    """

    def __init__(self, sets: CovarianceSets, penalty: float = 0.0, start: Beams | None = None) -> None:
        self._sets, self._penalty, self._response = sets, penalty, _Response(sets, start)
        self._moments = [each.nominal for each in sets.tiers] if start is None else sets.judge(start)[0]
        self._anchors = list(map(projectors, self._response.directions)) if penalty else []

    @property
    def directions(self) -> Beams:
        """Of the last beams."""
        return Beams(*(each.copy() for each in self._response.directions))

    @property
    def value(self) -> float:
        """Of the dual at the last prices, with the limits left out."""
        return self._response.value

    def seek(self, limit_prices: Reals, progress: Progress, deadline: float) -> Beams | None:
        """The beams at which the iteration settles; None if it does not, or if `progress` is done before that."""
        mixer, least, stalled, settled = _Anderson(), np.inf, 0, None
        moments, directions = self._moments, self.directions
        for _ in range(_MAX_ROUNDS):
            beams = self._response.to(self._moments, limit_prices, self._anchors, self._penalty)
            if beams is None:
                break
            worst, scaled = self._sets.judge(beams)
            progress.offer_beams(scaled)
            # Mixed moments may lie outside their sets, so their value only hints at the bound.
            hint = self.value - limit_prices @ self._sets.limits.caps
            if not self._penalty and progress.objective <= hint * (1 + TARGET_GAP):
                self._certify(limit_prices, progress)
            if progress.done:
                return None
            state = _flat(self._moments + self._anchors)
            anchors = list(map(projectors, beams)) if self._anchors and not len(limit_prices) else self._anchors
            residual = _flat(worst + anchors) - state
            size = float(np.linalg.norm(residual))
            least, stalled = (size, 0) if size < least / 2 else (least, stalled + 1)
            settled = beams if size <= _NEARLY_SETTLED else None
            if not _SETTLED < size < np.inf or stalled > _PATIENCE * (1 + 3 * bool(self._penalty)):
                break
            if perf_counter() >= deadline:
                return None
            self._move_to(mixer.next(state, residual))
        self._certify(limit_prices, progress)
        if settled is None and len(limit_prices):
            self._moments, self._response = moments, _Response(self._sets, directions)
        return settled

    def _move_to(self, state: Reals) -> None:
        stacks, start = [], 0
        for old in self._moments + self._anchors:
            stacks.append(state[start : start + 2 * old.size].view(np.complex128).reshape(old.shape))
            start += 2 * old.size
        self._moments, self._anchors = stacks[:2], stacks[2:]

    def _certify(self, limit_prices: Reals, progress: Progress) -> None:
        """Respond afresh to the nearest moments in the sets. Prices that run away there may be a proof."""
        sets, response = self._sets, _Response(self._sets, None)
        moments = [each.inside(moment) for each, moment in zip(sets.tiers, self._moments, strict=True)]
        response.to(moments, limit_prices, [], 0.0)
        progress.offer_bound(sets.bound(response.prices, moments, limit_prices))


def _flat(stacks: list[Complexes]) -> Reals:
    return np.concatenate([each.view(np.float64).ravel() for each in stacks])


class _Anderson:
    """The mix of the last states whose residuals come nearest to cancelling, and a damped step from it."""

    def __init__(self) -> None:
        self._targets: list[Reals] = []
        self._residuals: list[Reals] = []

    def next(self, state: Reals, residual: Reals) -> Reals:
        self._targets = [*self._targets[-_MEMORY:], state + _DAMPING * residual]
        self._residuals = [*self._residuals[-_MEMORY:], residual]
        residuals = np.array(self._residuals)
        gram = residuals @ residuals.T
        shares = np.linalg.solve(gram + np.diag(1e-10 * np.diag(gram)), np.ones(len(gram)))
        return shares / shares.sum() @ np.array(self._targets)


class _Response:
    """The optimum for fixed moments."""

    def __init__(self, sets: CovarianceSets, start: Beams | None) -> None:
        self._sets = sets
        rows = start or [each.directions for each in sets.tiers]
        self.directions = [each / np.linalg.norm(each, axis=1, keepdims=True) for each in rows]
        self.prices = [np.zeros(len(each.gains)) for each in sets.tiers]
        self._couplings = [np.empty((len(each.gains),) * 2) for each in sets.tiers]

    @property
    def value(self) -> float:
        pairs = zip(self._sets.tiers, self.prices, strict=True)
        return float(sum(prices @ (each.tier.noise / each.gains) for each, prices in pairs))

    def to(
        self, moments: list[Complexes], limit_prices: Reals, anchors: list[Complexes], penalty: float
    ) -> Beams | None:
        """Prices go from the shore to the satellite, which pays for its leakage; powers go the other way."""
        sets, system = self._sets, self._sets.system
        for index, (each, prices) in enumerate(zip(sets.tiers, self.prices, strict=True)):
            if not len(prices):
                continue
            tier, costs = each.tier, np.zeros_like(each.nominal) + self._charges(index, limit_prices)
            if penalty:  # without limits, in units of what a watt in the beam costs in all
                units = tier.weight if len(limit_prices) else np.maximum(prices / tier.sinr, tier.weight)
                costs += penalty * units[:, None, None] * (np.eye(costs.shape[1]) - anchors[index])
            state = prices, self.directions[index], self._couplings[index]
            if not best_beams(moments[index], tier.sinr, tier.weight, costs, *state):
                return None
        satellite = self._powered(1, system.satellite.noise)
        return Beams(self._powered(0, system.shore.noise + sets.leaks(satellite)), satellite)

    def _charges(self, index: int, limit_prices: Reals) -> Reals | Complexes:
        sets, limits = self._sets, self._sets.limits
        if index == 0:
            return np.eye(sets.shore.nominal.shape[1]) * limit_prices[: limits.on_shore].sum()
        rows = np.concatenate([sets.system.leakage, limits.rows])
        prices = np.concatenate([self.prices[0] / sets.shore.gains, limit_prices[limits.on_shore :]])
        return (rows.conj().T * prices) @ rows

    def _powered(self, index: int, need: Reals) -> Complexes:
        powers = np.linalg.solve(self._couplings[index], need / self._sets.tiers[index].gains)
        return self.directions[index] * np.sqrt(np.abs(powers))[:, None]
