"""The adversary's move: Newton's step on the atoms' shares and the limits' prices, kept at or above zero."""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import abs2, add_gram, add_outer, cholesky, inner, norm2, solve_lower, times
from tidebeam.beamforming.engine.atoms import Atoms, Crowd, debit, total_of
from tidebeam.beamforming.engine.duality import Optimum, balance, block_of
from tidebeam.beamforming.jit import in_place_kernel, kernel

_SUM_STIFFNESS = 30.0  # how firmly a user's shares are held to the sum 1; they are rescaled to it afterwards
_LONGEST_STEP = 30.0  # of a limit's price, where the dual has no curvature
_RIDGE = 1e-11


@kernel
def better_shares(crowd: Crowd, atoms: Atoms, optimum: Optimum, damping: float) -> Reals:
    """`damping` is Marquardt's: it adds that share to each atom's own curvature."""
    count, users = len(atoms.rows), len(optimum.prices)
    effects, forces = _effects_and_forces(crowd, atoms, optimum)
    # More mass on an atom changes the users' prices too, so that every beam keeps the reduced cost zero.
    transfer, response, unit = np.zeros((count, count)), np.zeros(users), np.zeros(users)
    inverse = np.empty((users, users))
    for user in range(users):
        unit[user] = 1 / norm2(optimum.beams[user])
        balance(optimum.coupling, True, unit, response)
        unit[user] = 0
        for other in range(users):
            inverse[user, other] = response[other]
    responses = np.dot(effects, inverse)
    units, values, slopes = np.empty(count), np.empty(count), np.zeros(count)
    for atom in range(count):
        owner = atoms.owners[atom]
        units[atom] = optimum.prices[owner] if owner >= 0 else -optimum.value / atoms.demands[atom]
        values[atom] = atoms.shares[atom] / (1 if owner >= 0 else units[atom])
        transfer[atom, atom] = units[atom]
        for other in range(count):
            if atoms.owners[other] >= 0:
                transfer[atom, other] += units[atom] * responses[atom, atoms.owners[other]] * atoms.shares[other]
            slopes[atom] += transfer[atom, other] * atoms.demands[other]
    forces = np.dot(transfer, forces)
    curvature = np.dot(forces, forces.T)

    for atom in range(count):
        if atoms.owners[atom] >= 0:
            unit[atoms.owners[atom]] += curvature[atom, atom] + abs(slopes[atom]) + units[atom] * atoms.demands[atom]
            curvature[atom, atom] *= 1 + damping
    for atom in range(count):
        owner = atoms.owners[atom]
        for other in range(count if owner >= 0 else 0):
            curvature[atom, other] += _SUM_STIFFNESS * unit[owner] * (atoms.owners[other] == owner)
        curvature[atom, atom] *= 1 + _RIDGE
        if owner < 0:
            curvature[atom, atom] += abs(slopes[atom]) / (_LONGEST_STEP * (1 + values[atom]))
    _maximize_nonnegative(slopes, curvature, values)
    sums = np.zeros(users)
    for atom in range(count):
        if atoms.owners[atom] >= 0:
            sums[atoms.owners[atom]] += values[atom]
    for atom in range(count):
        values[atom] *= 1 / sums[atoms.owners[atom]] if atoms.owners[atom] >= 0 else units[atom]
    return values


@kernel
def _effects_and_forces(crowd: Crowd, atoms: Atoms, optimum: Optimum) -> tuple[Reals, Reals]:
    """For a unit of each atom's mass: wᴴ·ΔZ·w of every beam, and √2·Z^−½·ΔZ·w, whose square is the curvature."""
    count, users, width = len(atoms.rows), len(optimum.prices), 0
    for user in range(users):
        width += crowd.antennas[user, 1] - crowd.antennas[user, 0]
    heard = np.dot(atoms.rows, optimum.beams.T)
    effects, forces, start = np.empty((count, users)), np.empty((count, 2 * width)), 0
    for user in range(users):
        whitening = _whitening(crowd, atoms, optimum, user)
        size = len(whitening)
        images, own = np.dot(atoms.rows, whitening.T), np.empty(size, np.complex128)
        for m in range(size):
            own[m] = inner(whitening[m], optimum.beams[user])
        for atom in range(count):
            factor, total = debit(crowd, atoms.owners[atom], user), atoms.owners[atom] == total_of(crowd, user)
            effects[atom, user] = norm2(optimum.beams[user]) if total else factor * abs2(heard[atom, user])
            for m in range(size):
                force = own[m] if total else images[atom, m].conjugate() * times(heard[atom, user], factor)
                forces[atom, start + 2 * m], forces[atom, start + 2 * m + 1] = force.real, force.imag
        start += 2 * size
    return effects, forces


@kernel
def _whitening(crowd: Crowd, atoms: Atoms, optimum: Optimum, user: int) -> Complexes:
    """The conjugate of √2·L⁻¹, where L·Lᴴ is the user's Z with its null direction filled in."""
    low, high = crowd.antennas[user, 0], crowd.antennas[user, 1]
    size, beam = high - low, optimum.beams[user, low:high]
    matrix, pull, power = block_of(optimum.received, low, high), np.zeros(size, np.complex128), 0.0
    for atom in range(len(atoms.rows)):
        if atoms.owners[atom] == user and atoms.shares[atom] > 0:
            row = atoms.rows[atom, low:high]
            mass = (1 + 1 / crowd.sinr[user]) * optimum.prices[user] * atoms.shares[atom]
            add_gram(matrix, -mass, row)
            heard = 0j
            for m in range(size):
                heard += row[m] * beam[m]
            for m in range(size):
                pull[m] += row[m].conjugate() * times(heard, mass)
            power += mass * abs2(heard)
    add_outer(matrix, 1 / power, pull)
    factor, shift = np.empty((size, size), np.complex128), crowd.weight[user] * (1 + 1e-6)
    for _ in range(40):
        if cholesky(matrix, shift, factor):
            break
        shift *= 2
    whitening, column = np.zeros((size, atoms.rows.shape[1]), np.complex128), np.empty(size, np.complex128)
    for n in range(size):
        for m in range(size):
            column[m] = np.sqrt(2.0) * (m == n)
        solve_lower(factor, column)
        for m in range(size):
            whitening[m, low + n] = column[m].conjugate()
    return whitening


@kernel
def _maximize_nonnegative(slopes: Reals, curvature: Reals, values: Reals) -> None:
    """An active-set method for a concave quadratic, given by its slopes at `values`."""
    count = len(values)
    free, places = np.ones(count, np.bool_), np.empty(count, np.int64)
    factor, step, size, valid = np.empty((count, count)), np.empty(count), count, 0
    for atom in range(count):
        places[atom] = atom
    for _ in range(3 * count):
        for row in range(size):
            step[row] = slopes[places[row]]
        _solve_part(curvature, places[:size], factor, valid, step)
        length = 1.0
        for row in range(size):
            if step[row] * length < -values[places[row]]:
                length = -values[places[row]] / step[row]
        valid, kept = size, 0
        for row in range(size):
            atom, change = places[row], length * step[row]
            blocked = step[row] < 0 and values[atom] + change <= 1e-13 * values[atom]
            values[atom] = 0.0 if blocked else values[atom] + change
            for other in range(count if change else 0):
                slopes[other] -= change * curvature[atom, other]
            if blocked:
                free[atom], valid = False, min(valid, row)
            else:
                places[kept] = atom
                kept += 1
        size = kept
        if length < 1:
            continue
        for atom in range(count):
            if not free[atom] and slopes[atom] > 1e-11 * curvature[atom, atom]:
                free[atom], places[size] = True, atom
                size += 1
        if size == kept:
            return


@in_place_kernel
def _solve_part(matrix: Reals, places: np.ndarray, factor: Reals, valid: int, vector: Reals) -> None:
    """Cholesky on the rows and columns at `places`. The first `valid` rows of `factor` are there already."""
    for row in range(len(places)):
        for column in range(row + 1 if row >= valid else 0):
            value = matrix[places[row], places[column]]
            for k in range(column):
                value -= factor[row, k] * factor[column, k]
            if column < row:
                factor[row, column] = value * factor[column, column]
            else:
                factor[row, row] = 1 / np.sqrt(max(value, _RIDGE * matrix[places[row], places[row]]))
        value = vector[row]
        for k in range(row):
            value -= factor[row, k] * vector[k]
        vector[row] = value * factor[row, row]
    for row in range(len(places) - 1, -1, -1):
        vector[row] *= factor[row, row]
        for k in range(row):
            vector[k] -= factor[row, k] * vector[row]
