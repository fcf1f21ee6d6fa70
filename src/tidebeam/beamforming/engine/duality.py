"""The optimum when each user's channel is a known mixture of a few channels: uplink-downlink duality."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import (
    abs2,
    add_gram,
    add_scaled,
    amplitude,
    cholesky,
    inner,
    multiply,
    norm2,
    rescale,
    solve_lower,
    solve_upper,
    times,
)
from tidebeam.beamforming.jit import in_place_kernel, kernel
from tidebeam.beamforming.system import Tier

_MAX_STEPS = 20
_SETTLED = 5e-4  # Newton's error is about the square of its last step
_RUNAWAY = 30.0  # a price this many times its interference-free value is no longer a useful start


class Mixture(NamedTuple):
    """One tier, if user i had channels[a, i] with probability shares[a, i]."""

    channels: Complexes  # [A, K, M]
    shares: Reals  # [A, K]
    phases: Reals  # [A, K], of those channels on an arc
    prices: Reals  # [K], the multipliers λ
    beams: Complexes  # [K, M]
    coupling: Reals  # [K, K]: F[i, j] is the surplus that a watt in beam j gives user i
    factor: Complexes  # [M, M], the Cholesky factor of the uplink's covariance


@kernel
def solve_uplink(tier: Tier, estimate: Mixture, extra_cost: Complexes) -> bool:
    """Newton's method for the prices, from those in `estimate`. Leaves unit beams; True if the prices settled."""
    channels, shares, _, prices, beams, coupling, factor = estimate
    atoms, users, size = channels.shape
    costs, previous, scratch = np.empty(users), np.empty(users), np.empty(size, np.complex128)
    for _ in range(_MAX_STEPS):
        received = np.zeros((size, size), np.complex128)
        add_scaled(received, 1.0, extra_cost)
        for atom in range(atoms):
            for user in range(users):
                add_gram(received, prices[user] * shares[atom, user], channels[atom, user])
        for user in range(users):
            if user == 0 or tier.weight[user] != tier.weight[user - 1]:
                cholesky(received, tier.weight[user] + 1e-14 * received[0, 0].real, factor)
            _aim(estimate, user, scratch)
            multiply(extra_cost, beams[user], scratch)
            costs[user], previous[user] = tier.weight[user] + inner(beams[user], scratch).real, prices[user]
            for other in range(users):
                gain = 0.0
                for atom in range(atoms):
                    gain += shares[atom, other] * abs2(amplitude(channels[atom, other], beams[user]))
                coupling[other, user] = gain / tier.sinr[user] if other == user else -gain
        balanced, settled = balance(coupling, True, costs, prices), True
        for user in range(users):
            settled &= abs(previous[user] / prices[user] - 1) <= _SETTLED
            alone = tier.sinr[user] * tier.weight[user] / norm2(channels[0, user])
            if not (balanced or prices[user] < _RUNAWAY * alone):
                return False
        if balanced and settled:
            return True
    return False


@kernel
def solve_downlink(estimate: Mixture, need: Reals) -> None:
    """Give the unit beams the powers that meet each need."""
    powers = np.zeros(len(need))
    balance(estimate.coupling, False, need, powers)
    for user in range(len(need)):
        rescale(estimate.beams[user], powers[user])


@kernel
def balance(coupling: Reals, transposed: bool, need: Reals, values: Reals) -> bool:
    """Solve F·values = need, or Fᵀ·values = need. If no powers can, make a step of power control and say so."""
    users = len(need)
    matrix, solution, improved = np.empty((users, users)), np.empty(users), np.empty(users)
    for row in range(users):
        solution[row] = improved[row] = need[row]
        for column in range(users):
            matrix[row, column] = coupling[column, row] if transposed else coupling[row, column]
            improved[row] -= matrix[row, column] * values[column] * (column != row)
    # F has no positive entry off its diagonal, so positive needs can be met exactly when every pivot is positive.
    for pivot in range(users):
        if not matrix[pivot, pivot] > 1e-9 * coupling[pivot, pivot]:
            for row in range(users):
                values[row] = improved[row] / coupling[row, row]
            return False
        for row in range(pivot + 1, users):
            ratio = matrix[row, pivot] / matrix[pivot, pivot]
            solution[row] -= ratio * solution[pivot]
            for column in range(pivot + 1, users):
                matrix[row, column] -= ratio * matrix[pivot, column]
    for row in range(users - 1, -1, -1):
        for column in range(row + 1, users):
            solution[row] -= matrix[row, column] * values[column]
        values[row] = solution[row] / matrix[row, row]
    return True


@in_place_kernel
def add_moment_image(estimate: Mixture, user: int, beam: Complexes, factor: float, image: Complexes) -> None:
    """image += factor · E[hᴴh] · beam"""
    for atom in range(len(estimate.channels)):
        channel = estimate.channels[atom, user]
        heard = times(amplitude(channel, beam), factor * estimate.shares[atom, user])
        for m in range(len(image)):
            image[m] += channel[m].conjugate() * heard


@in_place_kernel
def _aim(estimate: Mixture, user: int, image: Complexes) -> None:
    """Power steps towards the best receive direction; for a single channel one step is exact."""
    beam = estimate.beams[user]
    for _ in range(len(estimate.channels)):
        for m in range(len(beam)):
            image[m] = 0
        add_moment_image(estimate, user, beam, 1.0, image)
        solve_lower(estimate.factor, image)
        solve_upper(estimate.factor, image)
        scale = 1 / np.sqrt(norm2(image))
        for m in range(len(beam)):
            beam[m] = times(image[m], scale)
