"""LD's fast method: alternate the best beams and the worst moments, with Anderson's acceleration."""

from time import perf_counter

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.restricted.covariance_sets import CovarianceSets
from tidebeam.beamforming.restricted.limits import CAUTION
from tidebeam.beamforming.restricted.moments import best_beams
from tidebeam.beamforming.restricted.progress import TARGET_GAP, Progress
from tidebeam.beamforming.system import Beams

_MAX_ROUNDS = 150
_PATIENCE = 25  # rounds that may pass without halving the residual
_DAMPING = 0.4
_MEMORY = 12


def seek_saddle(sets: CovarianceSets, progress: Progress, deadline: float) -> None:
    """Ends when `progress` is done, or when it stalls, as it may near infeasibility."""
    response, limits = _Response(sets), sets.limits
    moments, levies = [tier.nominal for tier in sets.tiers], np.zeros(len(limits.caps))
    mixer, least, stalled = _Anderson(), np.inf, 0
    for _ in range(_MAX_ROUNDS):
        if (beams := response.to(moments, levies)) is None:
            progress.offer_bound(response.bound(moments, levies))
            return
        worst, scaled = sets.judge(beams)
        progress.offer_beams(scaled)
        # Mixed moments may lie outside their sets, so their value only hints at the bound.
        if progress.objective <= response.value * (1 + TARGET_GAP):
            progress.offer_bound(response.bound(moments, levies))
        state = _flat(moments, levies)
        raised = np.maximum((1 + levies) * limits.loads(beams) / (1 - 3 * CAUTION) - 1, 0)
        residual = _flat(worst, raised) - state
        size = np.linalg.norm(residual)
        least, stalled = (size, 0) if size < least / 2 else (least, stalled + 1)
        if progress.done or stalled > _PATIENCE or not size < np.inf or perf_counter() >= deadline:
            return
        *parts, levies = np.split(mixer.next(state, residual), np.cumsum([2 * each.size for each in moments]))
        moments = [part.view(np.complex128).reshape(old.shape) for part, old in zip(parts, moments, strict=True)]
        levies = np.maximum(levies, 0)


def _flat(moments: list[Complexes], levies: Reals) -> Reals:
    return np.concatenate([*(each.view(np.float64).ravel() for each in moments), levies])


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
        shares = np.linalg.solve(gram + np.diag(1e-10 * np.diag(gram) + 1e-100), np.ones(len(gram)))
        return shares / shares.sum() @ np.array(self._targets)


class _Response:
    """The optimum for fixed moments, with each limit replaced by a levy: a price in units of its tier's weights."""

    def __init__(self, sets: CovarianceSets) -> None:
        self._sets, limits = sets, sets.limits
        self._beams = [tier.directions.copy() for tier in sets.tiers]
        self._prices = [np.zeros(len(tier.gains)) for tier in sets.tiers]
        self._couplings = [np.empty((len(tier.gains),) * 2) for tier in sets.tiers]
        shore, satellite = (each.tier.weight.sum() / max(len(each.gains), 1) for each in sets.tiers)
        self._levy_units = np.concatenate([[shore] * limits.on_shore, satellite / np.sum(abs(limits.rows) ** 2, 1)])
        self.value = 0.0

    def to(self, moments: list[Complexes], levies: Reals) -> Beams | None:
        """Prices go from the shore to the satellite, which pays for its leakage; powers go the other way."""
        sets, system = self._sets, self._sets.system
        if not self._set_prices(moments, levies):
            return None
        self.value = sum(
            price @ (each.tier.noise / each.gains) for each, price in zip(sets.tiers, self._prices, strict=True)
        ) - (levies * self._levy_units @ sets.limits.caps)
        satellite = self._powered(1, system.satellite.noise)
        return Beams(self._powered(0, system.shore.noise + sets.leaks(satellite)), satellite)

    def bound(self, moments: list[Complexes], levies: Reals) -> float:
        """From the response to the nearest moments in the sets. Prices that run away there are a certificate too."""
        moments = [each.inside(moment) for each, moment in zip(self._sets.tiers, moments, strict=True)]
        for prices in self._prices:
            prices[:] = 0
        self._set_prices(moments, levies)
        return self._sets.bound(self._prices, moments, levies * self._levy_units)

    def _set_prices(self, moments: list[Complexes], levies: Reals) -> bool:
        sets, limits = self._sets, self._sets.limits
        charges = levies * self._levy_units
        shore_cost = np.eye(sets.shore.nominal.shape[1], dtype=np.complex128) * charges[: limits.on_shore].sum()
        if not self._set_tier_prices(0, moments[0], shore_cost):
            return False
        rows = np.concatenate([sets.system.leakage, limits.rows])
        row_prices = np.concatenate([self._prices[0] / sets.shore.gains, charges[limits.on_shore :]])
        return self._set_tier_prices(1, moments[1], (rows.conj().T * row_prices) @ rows)

    def _set_tier_prices(self, index: int, moments: Complexes, extra_cost: Complexes) -> bool:
        tier, state = self._sets.tiers[index].tier, (self._prices[index], self._beams[index], self._couplings[index])
        return not len(moments) or best_beams(moments, tier.sinr, tier.weight, extra_cost, *state)

    def _powered(self, index: int, need: Reals) -> Complexes:
        powers = np.linalg.solve(self._couplings[index], need / self._sets.tiers[index].gains)
        return self._beams[index] * np.sqrt(np.abs(powers))[:, None]
