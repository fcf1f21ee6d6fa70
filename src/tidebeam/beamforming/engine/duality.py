"""The optimum when each user's channel is a known mixture of a few channels: uplink-downlink duality."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import abs2, amplitude, cholesky, inner, norm2, rescale, solve_lower, solve_upper, times
from tidebeam.beamforming.engine.atoms import Atoms, Crowd, debit, total_of
from tidebeam.beamforming.jit import kernel

_MAX_STEPS = 30
_MAX_UNBALANCED = 16
_RUNAWAY = 1.5  # prices that no powers can balance are raised faster than they would rise by themselves
_MAX_POWER_STEPS = 60


class Optimum(NamedTuple):
    """Unless it is `settled`, the prices have run away, and they may prove that the mixture cannot be served."""

    prices: Reals  # [K], the multipliers λ
    beams: Complexes  # [K, M]
    received: Complexes  # [M, M]: Σ λ·θ·hᴴh and the priced limits, which the uplink receives beside its noise α·I
    coupling: Reals  # [K, K]: F[i, j] is the surplus that a watt in beam j gives user i
    value: float  # the dual's
    settled: bool


@kernel
def optimum_at(crowd: Crowd, atoms: Atoms, start: Reals, guesses: Complexes, tolerance: float) -> Optimum:
    """Newton's method for the prices, from `start`. The beams start from `guesses`."""
    prices, beams, users = start.copy(), guesses.copy(), len(start)
    unbalanced, settled = 0, False
    for _ in range(_MAX_STEPS):
        received = _received(crowd, atoms, prices)
        _aim(crowd, atoms, received, beams, tolerance)
        heard = np.dot(atoms.rows, beams.T)
        costs, coupling, previous = crowd.weight.copy(), np.zeros((users, users)), prices.copy()
        for atom in range(len(heard)):
            owner = atoms.owners[atom]
            for user in range(users):
                effect = abs2(heard[atom, user]) * debit(crowd, owner, user) + (owner == total_of(crowd, user))
                if owner < 0:
                    costs[user] += atoms.shares[atom] * effect
                else:
                    coupling[owner, user] -= atoms.shares[atom] * effect
        settled = balance(coupling, True, costs, prices)
        if not settled:
            unbalanced += 1
            for user in range(users):
                prices[user] = _RUNAWAY * (prices[user] + previous[user])
        for user in range(users):
            settled &= abs(previous[user] / prices[user] - 1) <= tolerance
        if settled or unbalanced == _MAX_UNBALANCED:
            break
    powers, value = np.zeros(users), 0.0
    balance(coupling, False, crowd.noise, powers)
    for user in range(users):
        rescale(beams[user], powers[user])
    for atom in range(len(heard)):
        value += mass_of(atoms, prices, atom) * atoms.demands[atom]
    return Optimum(prices, beams, received, coupling, value, settled)


@kernel
def mass_of(atoms: Atoms, prices: Reals, atom: int) -> float:
    return atoms.shares[atom] * (prices[atoms.owners[atom]] if atoms.owners[atom] >= 0 else 1.0)


@kernel
def _received(crowd: Crowd, atoms: Atoms, prices: Reals) -> Complexes:
    """Only the two transmitters' own blocks mean anything."""
    weighted = np.empty_like(atoms.rows)
    for atom in range(len(weighted)):
        mass = mass_of(atoms, prices, atom)
        for m in range(weighted.shape[1]):
            weighted[atom, m] = times(atoms.rows[atom, m].conjugate(), mass)
    received = np.dot(weighted.T, atoms.rows)
    for atom in range(len(weighted)):
        for user in range(len(prices)):
            if atoms.owners[atom] == total_of(crowd, user):
                for m in range(crowd.antennas[user, 0], crowd.antennas[user, 1]):
                    received[m, m] += atoms.shares[atom]
                break
    return received


@kernel
def block_of(matrix: Complexes, low: int, high: int) -> Complexes:
    block = np.empty((high - low, high - low), np.complex128)
    for m in range(high - low):
        for n in range(m + 1):
            block[m, n] = matrix[low + m, low + n]
    return block


@kernel
def _aim(crowd: Crowd, atoms: Atoms, received: Complexes, beams: Complexes, tolerance: float) -> None:
    """Each user's best receive direction: an eigenvector, found by power steps among its own channels."""
    count = len(atoms.rows)
    factor, whitened = received, atoms.rows
    gram, mix, image = (
        np.empty((count, count), np.complex128),
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
    )
    for user in range(len(beams)):
        low, high = crowd.antennas[user, 0], crowd.antennas[user, 1]
        if user in (0, crowd.near) or crowd.weight[user] != crowd.weight[user - 1]:
            factor, whitened = block_of(received, low, high), np.empty((count, high - low), np.complex128)
            cholesky(factor, crowd.weight[user] + 1e-15 * factor[0, 0].real, factor)
        beam, own = beams[user, low:high], 0
        for atom in range(count):
            if atoms.owners[atom] == user and atoms.shares[atom] > 0:
                root = np.sqrt(atoms.shares[atom])
                for m in range(high - low):
                    whitened[own, m] = times(atoms.rows[atom, low + m].conjugate(), root)
                mix[own] = inner(whitened[own], beam) + 1e-150
                solve_lower(factor, whitened[own])
                for other in range(own + 1):
                    gram[own, other] = inner(whitened[own], whitened[other])
                    gram[other, own] = gram[own, other].conjugate()
                own += 1
        rescale(mix[:own], 1 / norm2(mix[:own]))
        for _ in range(_MAX_POWER_STEPS if own > 1 else 0):
            for row in range(own):
                image[row] = amplitude(gram[row, :own], mix[:own])
            rescale(image[:own], 1 / norm2(image[:own]))
            change = 0.0
            for row in range(own):
                change += abs2(image[row] - mix[row])
                mix[row] = image[row]
            if change < (tolerance / 100) ** 2:
                break
        for m in range(high - low):
            beam[m] = 0
            for row in range(own):
                beam[m] += mix[row] * whitened[row, m]
        solve_upper(factor, beam)
        rescale(beam, 1 / norm2(beam))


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
