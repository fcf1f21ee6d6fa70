"""LD's sets of moments, on which its beams and its multipliers are checked."""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.certificate import Prices, certified_bound
from tidebeam.beamforming.restricted.limits import Limits
from tidebeam.beamforming.restricted.moments import worst_moments
from tidebeam.beamforming.restricted.semidefinite import adjoint
from tidebeam.beamforming.system import Beams, Tier


def projectors(beams: Complexes) -> Complexes:
    """[K, M, M]: eeᴴ, with e along each beam."""
    units = beams / np.linalg.norm(beams, axis=1, keepdims=True)
    return units[:, :, None] * units.conj()[:, None, :]


class TierSets:
    """User i has the moments gains[i]·R, for every R ⪰ 0 with ‖R − nominal[i]‖ ≤ errors[i]."""

    def __init__(self, tier: Tier) -> None:
        self.tier = tier
        norms = np.linalg.norm(tier.fixed, axis=1)
        self.gains = norms**2
        self.directions = tier.fixed.conj() / norms[:, None]
        self.nominal = projectors(self.directions)
        self.errors = tier.radius / norms * (2 + tier.radius / norms)
        self._guesses = np.column_stack([self.errors, np.zeros(len(norms))])

    def worst(self, beams: Complexes) -> tuple[Complexes, Reals]:
        """The worst R for these beams, and each user's least surplus, W."""
        moments, surplus = np.empty_like(self.nominal), np.empty(len(beams))
        if len(beams):
            worst_moments(self.nominal, self.errors, self.tier.sinr, beams, self._guesses, moments, surplus)
        return moments, surplus * self.gains

    def inside(self, moments: Complexes) -> Complexes:
        """Moments of the sets: these without their negative part, moved towards the nominal ones as far as needed."""
        values, vectors = np.linalg.eigh(moments)
        change = (vectors * np.maximum(values, 0)[:, None, :]) @ adjoint(vectors) - self.nominal
        distances = np.maximum(np.linalg.norm(change, axis=(1, 2)), 1e-300)
        return self.nominal + np.minimum(1, self.errors / distances)[:, None, None] * change


class CovarianceSets:
    def __init__(self, limits: Limits) -> None:
        self.limits, self.system = limits, limits.system
        self.tiers = self.shore, self.satellite = TierSets(self.system.shore), TierSets(self.system.satellite)

    def leaks(self, satellite_beams: Complexes) -> Reals:
        return np.sum(np.abs(self.system.leakage @ satellite_beams.T) ** 2, axis=1)

    def judge(self, beams: Beams) -> tuple[list[Complexes], Beams | None]:
        """The worst moments, and each tier at the least power that keeps LD's constraints, if any does."""
        (shore_moments, shore), (satellite_moments, satellite) = map(TierSets.worst, self.tiers, beams)
        moments = [shore_moments, satellite_moments]
        if not ((shore > 0).all() and (satellite > 0).all()):
            return moments, None
        satellite_beams = beams.satellite * np.sqrt(np.max(self.system.satellite.noise / satellite, initial=0))
        need = self.system.shore.noise + self.leaks(satellite_beams)
        return moments, Beams(beams.shore * np.sqrt(np.max(need / shore, initial=0)), satellite_beams)

    def bound(self, prices: list[Reals], moments: list[Complexes], limit_prices: Reals) -> float:
        """The certified bound of multipliers λR/gain. LD's dual is the robust design's, over larger sets of moments."""
        if not all(np.isfinite(each).all() for each in (*prices, *moments, limit_prices)):
            return 0.0
        prices, limit_prices = [np.maximum(each, 0) for each in prices], np.maximum(limit_prices, 0)
        shore, satellite = (
            Prices(price / sets.gains, price[:, None, None] * sets.inside(moment))
            for sets, price, moment in zip(self.tiers, prices, moments, strict=True)
        )
        # Where a limit cannot be met, its price dwarfs the weights, and lower prices for the rates make a proof.
        factors = (1, 1 - 1e-5, 1 - 1e-3) if limit_prices.any() else (1,)
        tries = ((_scaled(shore, factor), _scaled(satellite, factor**2), limit_prices) for factor in factors)
        return max(certified_bound(self.system, self.limits.certificate(*each)) for each in tries)


def _scaled(prices: Prices, factor: float) -> Prices:
    return Prices(prices.mass * factor, prices.moment * factor)
