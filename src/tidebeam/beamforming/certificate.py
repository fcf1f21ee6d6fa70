"""Lower bounds and proofs of infeasibility, verified by weak duality whichever solver proposed them."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import ROUNDING, add_gram, cholesky, times, trace
from tidebeam.beamforming.jit import entry_point, kernel
from tidebeam.beamforming.system import System, Tier

_RAY_ROUNDING = 16 * ROUNDING
_TINY = 1e-290  # so that a tier without multipliers passes
_SPENT = 1 - 1e-6


class Prices(NamedTuple):
    """Multipliers of one tier's rates: user i has a measure of mass λᵢ on its own set of channels."""

    mass: Reals  # [K], λ
    moment: Complexes  # [K, M, M], R = ∫ hᴴh dλ


class Certificate(NamedTuple):
    shore: Prices
    satellite: Prices
    shore_limit: float  # ν, the multiplier of the shore station's limit
    antenna_limits: Reals  # [M2], q
    flux_phases: Reals = np.zeros(0)  # where the flux limit is priced
    flux_prices: Reals = np.zeros(0)


@entry_point
def certified_bound(system: System, certificate: Certificate) -> float:
    """A power that no feasible beams undercut; infinite if there are none.

    Multipliers that are slightly too large are scaled down until they are dual feasible.
    """
    if proves_infeasible(system, certificate):
        return np.inf
    return dual_bound(system, certificate)


@kernel
def dual_bound(system: System, certificate: Certificate) -> float:
    """θ·(Σλσ² − the priced limits), for a θ ≤ 1 at which every αⱼI + θ·Bⱼ is positive definite."""
    shore, satellite, value, sizes = _balance(system, certificate, 0.0)
    rounding = _RAY_ROUNDING * max(sizes[0] / _least(system.shore.weight), sizes[1] / _least(system.satellite.weight))
    excess = 1e-10
    while excess < 1e12:
        if _definite(shore, system.shore.weight, 1 + excess) and _definite(
            satellite, system.satellite.weight, 1 + excess
        ):
            return max(0.0, value / (1 + excess + rounding))
        excess *= 3
    return 0.0


@kernel
def proves_infeasible(system: System, certificate: Certificate) -> bool:
    """Whether the multipliers can grow without end: every Bⱼ ⪰ 0, up to rounding, and the dual value is positive.

    Nearly all of that value can be spent on higher prices for the power limits, which add to each Bⱼ. The users who
    cannot be served together may be few. The others' multipliers stay small and spoil the test, so it is repeated
    without them.
    """
    largest = max(_largest_trace(certificate.shore.moment), _largest_trace(certificate.satellite.moment))
    satellite_limit = system.antenna_limit * system.leakage.shape[1]
    for share in (0.0, 1e-4, 1e-2):
        shore, satellite, value, sizes = _balance(system, certificate, share * largest)
        for spent in (0.999, 0.5, 0.001):
            shore_shift = _RAY_ROUNDING * sizes[0] + _TINY + _SPENT * spent * value / system.shore_limit
            satellite_shift = _RAY_ROUNDING * sizes[1] + _TINY + _SPENT * (1 - spent) * value / satellite_limit
            if (
                0 < value < np.inf
                and _definite(shore, np.ones(len(shore)), shore_shift)
                and _definite(satellite, np.ones(len(satellite)), satellite_shift)
            ):
                return True
    return False


@kernel
def _balance(
    system: System, certificate: Certificate, cutoff: float
) -> tuple[Complexes, Complexes, float, tuple[float, float]]:
    """Each tier's Bⱼ = D + Σ_{i≠j} Rᵢ − Rⱼ/Γⱼ, the dual value, and the size of the terms in each tier's Bⱼ.

    Multipliers with a trace up to `cutoff` count as zero.
    """
    shore_size, satellite_size = system.shore.fixed.shape[1], system.satellite.fixed.shape[1]
    shore_base = np.zeros((shore_size, shore_size), np.complex128)
    satellite_base = np.zeros((satellite_size, satellite_size), np.complex128)
    value = 0.0
    if certificate.shore_limit > cutoff * 1e-3:
        value -= certificate.shore_limit * system.shore_limit
        for m in range(shore_size):
            shore_base[m, m] = certificate.shore_limit
    for m in range(satellite_size):
        if certificate.antenna_limits[m] > cutoff * 1e-3:
            value -= certificate.antenna_limits[m] * system.antenna_limit
            satellite_base[m, m] = certificate.antenna_limits[m]
    steering = np.empty(satellite_size, np.complex128)
    for cut in range(len(certificate.flux_prices)):
        phase, price = certificate.flux_phases[cut], certificate.flux_prices[cut]
        if price > cutoff * 1e-3:
            value -= price * _flux_limit_at(system, phase)
            for m in range(satellite_size):
                steering[m] = complex(np.cos(m * phase), -np.sin(m * phase))
            add_gram(satellite_base, price, steering)
    for user in range(len(system.leakage)):
        if trace(certificate.shore.moment[user]) > cutoff:
            add_gram(satellite_base, certificate.shore.mass[user], system.leakage[user])
    shore, shore_value = _tier_balance(system.shore, certificate.shore, shore_base, cutoff)
    satellite, satellite_value = _tier_balance(system.satellite, certificate.satellite, satellite_base, cutoff)
    return shore, satellite, value + shore_value + satellite_value, (trace(shore_base), trace(satellite_base))


@kernel
def _tier_balance(tier: Tier, prices: Prices, base: Complexes, cutoff: float) -> tuple[Complexes, float]:
    balance, value, size = np.zeros_like(prices.moment), 0.0, len(base)
    for user in range(len(balance)):
        if trace(prices.moment[user]) > cutoff:
            value += prices.mass[user] * tier.noise[user]
            for m in range(size):
                for n in range(m + 1):
                    base[m, n] += prices.moment[user, m, n]
                    balance[user, m, n] = times(prices.moment[user, m, n], -1 - 1 / tier.sinr[user])
    for user in range(len(balance)):
        for m in range(size):
            for n in range(m + 1):
                balance[user, m, n] += base[m, n]
    return balance, value


@kernel
def _flux_limit_at(system: System, phase: float) -> float:
    phases, limits = system.flux_phases, system.flux_limits
    for piece in range(len(phases) - 1):
        if phases[piece] <= phase <= phases[piece + 1]:
            share = (phase - phases[piece]) / (phases[piece + 1] - phases[piece])
            return (1 - share) * limits[piece] + share * limits[piece + 1]
    return np.inf


@kernel
def _definite(matrices: Complexes, shifts: Reals, scale: float) -> bool:
    factor = np.empty(matrices.shape[1:], np.complex128)
    definite = True
    for user in range(len(matrices)):
        definite = definite and cholesky(matrices[user], shifts[user] * scale, factor)
    return definite


@kernel
def _largest_trace(matrices: Complexes) -> float:
    largest = 0.0
    for user in range(len(matrices)):
        largest = max(largest, trace(matrices[user]))
    return largest


@kernel
def _least(values: Reals) -> float:
    least = np.inf
    for value in values:
        least = min(least, value)
    return least
