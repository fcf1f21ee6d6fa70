"""The semidefinite relaxation as CVXPY constraints, scaled so that every number in it is near one.

Each W is measured in its user's interference-free power, and each rate constraint in its user's noise.
In raw watts, solvers report an optimum that is hundreds of times too low.
"""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.certificate import Certificate, Prices
from tidebeam.beamforming.flux_cuts import FluxCuts
from tidebeam.beamforming.system import System, Tier, central_channels, channels_at

_GRID_POINTS = 33
FAR_LIMIT = 1e7  # a limit this far above the powers in play would only spoil the scaling; the check still applies it


class LiftedTier:
    """One tier's covariances W and its rate constraints. An arc is imposed at a growing list of phases."""

    def __init__(self, tier: Tier) -> None:
        self.tier = tier
        self.users, self.antennas = tier.fixed.shape
        self.centers = central_channels(tier)
        self.units = tier.sinr * tier.noise / np.sum(np.abs(self.centers) ** 2, axis=1)
        self.variables = [hermitian(self.antennas) for _ in range(self.users)]
        self.cuts = [np.unique(np.linspace(low, high, _GRID_POINTS)) for low, high in tier.phases]
        self._rates: list[tuple[Any, Complexes]] = []

    def total(self, unit: float) -> Any:
        """ΣW / unit"""
        return self._combine(self.units / unit)

    def received(self, channel: Complexes) -> Any:
        """h (ΣW) hᴴ"""
        gram = np.outer(channel, channel.conj())
        return sum(
            unit * cp.real(cp.sum(cp.multiply(gram, w))) for unit, w in zip(self.units, self.variables, strict=True)
        )

    def cost(self, matrices: Sequence[Complexes]) -> Any:
        """Σ tr(Cⱼ Wⱼ)"""
        terms = zip(self.units, matrices, self.variables, strict=True)
        return sum(cp.real(cp.sum(cp.multiply(unit * matrix.T, w))) for unit, matrix, w in terms)

    def form(self, user: int) -> Any:
        """(Wᵢ/Γᵢ − Σ_{j≠i} Wⱼ) · ‖h̄ᵢ‖²/σᵢ², to be applied to channels divided by ‖h̄ᵢ‖."""
        factors = -self.units * self.tier.sinr[user] / self.units[user]
        factors[user] = 1
        return self._combine(factors)

    def rate_constraints(self, needs: Sequence[Any]) -> list[Any]:
        """Each user's worst-case surplus is at least its need, in units of its noise."""
        self._rates = [self.rate_constraint(user, need) for user, need in enumerate(needs)]
        return [constraint for constraint, _ in self._rates] + [w >> 0 for w in self.variables]

    def covariances(self) -> Complexes:
        """[K, M, M], in watts."""
        values = [unit * np.asarray(w.value) for unit, w in zip(self.units, self.variables, strict=True)]
        return np.array(values, np.complex128).reshape(self.users, self.antennas, self.antennas)

    def prices(self, unit: float) -> Prices:
        """The solver's multipliers, moved into their cones so that they are measures on the users' sets."""
        mass, moment = np.zeros(self.users), np.zeros((self.users, self.antennas, self.antennas), np.complex128)
        for user, (constraint, rows) in enumerate(self._rates):
            if self.tier.radius[user] > 0:
                (a, b), (c, d) = (np.hsplit(half, 2) for half in np.vsplit(constraint.dual_value, 2))
                values, vectors = np.linalg.eigh(a + d + 1j * (c - b))
                weights = (vectors * np.maximum(values, 0)) @ vectors.conj().T
                mass[user] = weights[-1, -1] = max(weights[-1, -1].real, np.trace(weights[:-1, :-1]).real)
            else:
                weights = np.diag(np.maximum(np.ravel(constraint.dual_value), 0))
                mass[user] = np.trace(weights)
            moment[user] = rows.conj().T @ weights @ rows
        scale = unit / self.tier.noise
        return Prices(mass * scale, moment * scale[:, None, None])

    def rate_constraint(self, user: int, need: Any) -> tuple[Any, Complexes]:
        """The constraint, and the rows T that turn its multiplier Y into the moment TᴴYT."""
        norm, radius, size = np.linalg.norm(self.centers[user]), self.tier.radius[user], self.antennas
        form = self.form(user)
        if radius == 0:
            rows = channels_at(self.tier, user, self.cuts[user])
            grams = np.einsum("am,an->amn", rows, rows.conj()).reshape(len(rows), -1) / norm**2
            return cp.real(grams @ cp.vec(form, order="C")) >= need, rows
        rows = np.vstack([radius * np.eye(size), self.centers[user]])
        corner = np.diag(np.arange(size + 1) == size).astype(float)
        multiplier = cp.Variable(nonneg=True)
        lifted = (rows / norm) @ form @ (rows / norm).conj().T
        # Written out in real form: CVXPY's multiplier for a complex inequality is often not dual feasible.
        real = cp.real(lifted) + multiplier * (np.eye(size + 1) - 2 * corner) - need * corner
        return cp.bmat([[real, -cp.imag(lifted)], [cp.imag(lifted), real]]) >> 0, rows

    def _combine(self, factors: Reals) -> Any:
        return sum(factor * w for factor, w in zip(factors, self.variables, strict=True))


class ConicProgram:
    """Both tiers, joined by the leakage and the power limits."""

    def __init__(self, system: System, lift: type[LiftedTier] = LiftedTier) -> None:
        self.system = system
        self.shore, self.satellite = self.tiers = lift(system.shore), lift(system.satellite)
        self.unit = float(sum(lifted.units @ lifted.tier.weight for lifted in self.tiers))
        self._shore_limit: Any = None
        self._antenna_limits: Any = None
        self.flux = FluxCuts(system)
        self._flux_limits: Any = None

    def needs(self) -> tuple[list[Any], list[Any]]:
        """Noise plus leakage over noise, for each user of each tier."""
        rows = zip(self.system.leakage, self.system.shore.noise, strict=True)
        return [1 + self.satellite.received(row / np.sqrt(noise)) for row, noise in rows], [1.0] * self.satellite.users

    def limit_constraints(self, share: Any) -> list[Any]:
        """Powers stay within `share` of their limits."""
        shore_limit, antenna_limit = self.system.shore_limit, self.system.antenna_limit
        self._shore_limit = self._antenna_limits = None
        if self.shore.users and shore_limit < FAR_LIMIT * self.shore.units.sum():
            self._shore_limit = cp.real(cp.trace(self.shore.total(shore_limit))) <= share
        if self.satellite.users and antenna_limit < FAR_LIMIT * self.satellite.units.sum():
            self._antenna_limits = cp.real(cp.diag(self.satellite.total(antenna_limit))) <= share
        if len(self.flux.phases):
            rows, unit = self.flux.rows, self.satellite.units.sum()
            grams = np.einsum("am,an->amn", rows, rows.conj()).reshape(len(rows), -1) * unit / self.flux.limits[:, None]
            self._flux_limits = cp.real(grams @ cp.vec(self.satellite.total(unit), order="C")) <= share
            self._flux_imposed = self.flux.phases, self.flux.limits
        return [limit for limit in (self._shore_limit, self._antenna_limits, self._flux_limits) if limit is not None]

    def constraints(self, share: Any = 1.0) -> list[Any]:
        shore, satellite = self.needs()
        rates = self.shore.rate_constraints(shore) + self.satellite.rate_constraints(satellite)
        return rates + self.limit_constraints(share)

    def objective(self, costs: Sequence[Complexes]) -> cp.Minimize:
        return cp.Minimize(sum(lifted.cost(list(c / self.unit)) for lifted, c in zip(self.tiers, costs, strict=True)))

    def certificate(self) -> Certificate:
        """The multipliers of the last solve, in the problem's own units."""
        shore_limit, antenna_limits = 0.0, np.zeros(self.satellite.antennas)
        if self._shore_limit is not None:
            shore_limit = max(0.0, np.ravel(self._shore_limit.dual_value)[0]) * self.unit / self.system.shore_limit
        if self._antenna_limits is not None:
            duals = np.ravel(self._antenna_limits.dual_value)
            antenna_limits = np.maximum(duals, 0) * self.unit / self.system.antenna_limit
        found = Certificate(self.shore.prices(self.unit), self.satellite.prices(self.unit), shore_limit, antenna_limits)
        if self._flux_limits is None:
            return found
        phases, limits = self._flux_imposed
        prices = np.maximum(np.ravel(self._flux_limits.dual_value), 0) * self.unit / limits
        return found._replace(flux_phases=phases, flux_prices=prices)


def hermitian(size: int) -> cp.Variable:
    # CVXPY cannot convert a 1 × 1 Hermitian variable, which is real anyway.
    return cp.Variable((size, size), hermitian=True) if size > 1 else cp.Variable((1, 1))
