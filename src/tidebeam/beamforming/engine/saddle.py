"""The start: alternate the exact-CSI optimum at the current worst channels with the worst channels for its beams.

When each user has a single worst channel this is already the answer. Otherwise it stalls, and its
last iterate tells the interior-point method how large each beam and multiplier is.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.beamforming.arguments import Complexes, Reals
from tidebeam.beamforming.check.rates import covariances_of, disturbances, worst_case
from tidebeam.beamforming.check.verdict import needed_scale
from tidebeam.beamforming.dense import (
    abs2,
    add_gram,
    add_scaled,
    amplitude,
    cholesky,
    inner,
    multiply,
    norm2,
    solve_lower,
    solve_upper,
    times,
)
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel
from tidebeam.beamforming.system import System, Tier, central_channels

_MAX_ROUNDS = 12
_PROGRESS = 0.5  # a round must cut the gap to this share
_MAX_UPLINK_STEPS = 20
_UPLINK_SETTLED = 5e-4  # Newton's error is about the square of its last step


class Estimate(NamedTuple):
    """One tier's optimum if its channels were known to be `channels`."""

    channels: Complexes  # [K, M]
    prices: Reals  # [K], the multipliers λ
    beams: Complexes  # [K, M]


@entry_point
def saddle_point(system: System, target_gap: float) -> tuple[Estimate, Estimate, bool]:
    """Estimates for the shore station and the satellite without power limits, and whether they close the gap."""
    channels = central_channels(system.shore), central_channels(system.satellite)
    shore, satellite, solved = _exact_optimum(system, *channels, np.zeros(len(channels[0])), np.zeros(len(channels[1])))
    previous_gap = np.inf
    for _ in range(_MAX_ROUNDS if solved else 0):
        need = disturbances(system.shore.noise, system.leakage, satellite.beams)
        shore_worst = worst_case(system.shore, covariances_of(shore.beams), need, target_gap / 100)
        satellite_worst = worst_case(
            system.satellite, covariances_of(satellite.beams), system.satellite.noise, target_gap / 100
        )
        satellite_scale = needed_scale(satellite_worst.surplus, system.satellite.noise)
        for user in range(len(need)):
            need[user] += (satellite_scale - 1) * (need[user] - system.shore.noise[user])
        shore_power, shore_value = _power_and_value(system.shore, shore)
        satellite_power, satellite_value = _power_and_value(system.satellite, satellite)
        upper = needed_scale(shore_worst.surplus, need) * shore_power + satellite_scale * satellite_power
        gap = upper / (shore_value + satellite_value) - 1
        if gap <= target_gap:
            return shore, satellite, True
        if not gap <= _PROGRESS * previous_gap:
            break
        previous_gap = min(gap, 1e3)
        next_shore, next_satellite, solved = _exact_optimum(
            system, shore_worst.channels, satellite_worst.channels, shore.prices.copy(), satellite.prices.copy()
        )
        if not solved:
            break
        shore, satellite = next_shore, next_satellite
    return shore, satellite, False


@kernel
def _exact_optimum(
    system: System, shore_channels: Complexes, satellite_channels: Complexes, shore_prices: Reals, satellite_prices: Reals
) -> tuple[Estimate, Estimate, bool]:
    """Prices go from the shore to the satellite, which pays for its leakage; powers go the other way."""
    shore = Estimate(shore_channels, shore_prices, np.empty(shore_channels.shape, np.complex128))
    satellite = Estimate(satellite_channels, satellite_prices, np.empty(satellite_channels.shape, np.complex128))
    shore_size, satellite_size = shore_channels.shape[1], satellite_channels.shape[1]
    shore_coupling, shore_solved = _uplink(system.shore, shore, np.zeros((shore_size, shore_size), np.complex128))
    leakage_cost = np.zeros((satellite_size, satellite_size), np.complex128)
    for user in range(len(shore_prices)):
        add_gram(leakage_cost, shore_prices[user], system.leakage[user])
    satellite_coupling, satellite_solved = _uplink(system.satellite, satellite, leakage_cost)
    _downlink(satellite_coupling, system.satellite.noise, satellite.beams)
    _downlink(shore_coupling, disturbances(system.shore.noise, system.leakage, satellite.beams), shore.beams)
    return shore, satellite, shore_solved and satellite_solved


@kernel
def _uplink(tier: Tier, estimate: Estimate, extra_cost: Complexes) -> tuple[Reals, bool]:
    """Newton's method on the dual uplink. Leaves prices and unit beams in `estimate`.

    Returns F, with F[i, j] the surplus that a watt in beam j gives user i, and whether the prices settled.
    """
    channels, prices, directions = estimate
    users, size = channels.shape
    coupling, transposed, costs = np.empty((users, users)), np.empty((users, users)), np.empty(users)
    factor, scratch = np.empty((size, size), np.complex128), np.empty(size, np.complex128)
    for _ in range(_MAX_UPLINK_STEPS):
        received = np.zeros((size, size), np.complex128)
        add_scaled(received, 1.0, extra_cost)
        for user in range(users):
            add_gram(received, prices[user], channels[user])
        for user in range(users):
            if user == 0 or tier.weight[user] != tier.weight[user - 1]:
                cholesky(received, tier.weight[user] + 1e-14 * received[0, 0].real, factor)
            direction = directions[user]
            for m in range(size):
                direction[m] = channels[user, m].conjugate()
            solve_lower(factor, direction)
            solve_upper(factor, direction)
            _rescale(direction, 1 / norm2(direction))
            multiply(extra_cost, direction, scratch)
            costs[user] = tier.weight[user] + inner(direction, scratch).real
            for other in range(users):
                gain = abs2(amplitude(channels[other], direction))
                coupling[other, user] = transposed[user, other] = gain / tier.sinr[user] if other == user else -gain
        updated = prices.copy()
        balanced = _balance(transposed, costs, updated)
        change = 0.0
        for user in range(users):
            change = max(change, abs(prices[user] / updated[user] - 1))
            prices[user] = updated[user]
        if balanced and change <= _UPLINK_SETTLED:
            return coupling, True
        if not balanced and _overwhelmed(tier, channels, prices):
            break
    return coupling, False


@in_place_kernel
def _overwhelmed(tier: Tier, channels: Complexes, prices: Reals) -> bool:
    """Whether a price has run so far past its interference-free value that it is no longer a useful start."""
    for user in range(len(prices)):
        if not prices[user] * norm2(channels[user]) < 30 * tier.sinr[user] * tier.weight[user]:
            return True
    return False


@kernel
def _downlink(coupling: Reals, need: Reals, beams: Complexes) -> None:
    powers = np.zeros(len(need))
    if not _balance(coupling, need, powers):
        _balance(coupling, need, powers)
    for user in range(len(need)):
        _rescale(beams[user], powers[user])


@kernel
def _balance(coupling: Reals, need: Reals, powers: Reals) -> bool:
    """Solve F·powers = need. Without a positive solution, make one step of power control instead and say so."""
    users = len(need)
    matrix, solution = coupling.copy(), need.copy()
    # F has no positive entry off its diagonal, so the solution is positive exactly when every pivot is.
    for pivot in range(users):
        if not matrix[pivot, pivot] > 1e-9 * coupling[pivot, pivot]:
            for user in range(users):
                solution[user] = need[user]
                for other in range(users):
                    solution[user] -= coupling[user, other] * powers[other]
            for user in range(users):
                powers[user] += solution[user] / coupling[user, user]
            return False
        for row in range(pivot + 1, users):
            ratio = matrix[row, pivot] / matrix[pivot, pivot]
            solution[row] -= ratio * solution[pivot]
            for column in range(pivot + 1, users):
                matrix[row, column] -= ratio * matrix[pivot, column]
    for row in range(users - 1, -1, -1):
        for column in range(row + 1, users):
            solution[row] -= matrix[row, column] * powers[column]
        powers[row] = solution[row] / matrix[row, row]
    return True


@in_place_kernel
def _rescale(beam: Complexes, power_factor: float) -> None:
    for m in range(len(beam)):
        beam[m] = times(beam[m], np.sqrt(power_factor))


@in_place_kernel
def _power_and_value(tier: Tier, estimate: Estimate) -> tuple[float, float]:
    power, value = 0.0, 0.0
    for user in range(len(tier.noise)):
        power += tier.weight[user] * norm2(estimate.beams[user])
        value += tier.noise[user] * estimate.prices[user]
    return power, value
