"""One tier's Newton matrix in the real and imaginary parts of its beams."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import amplitude, inner, multiply, times
from tidebeam.beamforming.engine.columns import Columns, split_columns
from tidebeam.beamforming.engine.cones import add_sandwiches
from tidebeam.beamforming.engine.program import LIMIT, RATE, Side, add_moment, signed_trace, stack
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel


class Linearization(NamedTuple):
    """What a Newton solve needs of the iterate, as flat points."""

    variable: Complexes
    inverse: Complexes  # of the slack
    rest: Complexes  # W less its beams
    inverse_rest: Complexes  # Z⁻¹ less its beams
    shift_response: Complexes  # how a ball's Y answers its multiplier μ


class Hessian(NamedTuple):
    columns: Columns
    matrix: Reals  # [n, n], n = 2·C·M; the lower triangle counts
    need_coupling: Reals  # [K, n], between the beams and a change of each user's noise and leakage
    need_curvature: Reals  # [K], of that change with itself


@entry_point
def tier_hessian(side: Side, point: Linearization) -> Hessian:
    columns = split_columns(side, point.variable, point.rest, point.inverse_rest)
    count, size = columns.beams.shape
    users, blocks, limits = len(side.sinr), side.layout[RATE, 1], side.layout[LIMIT, 1]
    # Each cut, each ball's μ and each limit adds a term ± row·rowᵀ.
    rows, signs = np.zeros((blocks + limits, count, size), np.complex128), np.empty(blocks + limits)
    coupling, curvature = np.zeros((users, count, size), np.complex128), np.zeros(users)
    balls = side.layout[RATE, 2] > 1
    if balls:
        _ball_rows(side, point, columns, rows, signs, coupling, curvature)
    else:
        _cut_rows(side, point, columns, rows, signs, coupling, curvature)
    prices, inverses = stack(point.variable, side.layout, LIMIT), stack(point.inverse, side.layout, LIMIT)
    for m in range(size if limits else 0):
        signs[blocks + m % limits] = prices[m % limits, 0, 0].real * inverses[m % limits, 0, 0].real
        for column in range(count):
            rows[blocks + m % limits, column, m] = 2 * columns.beams[column, m]
    flat = rows.reshape((len(rows), count * size)).view(np.float64)
    weighted = np.empty(flat.shape)
    for row in range(len(flat)):
        for k in range(flat.shape[1]):
            weighted[row, k] = signs[row] * flat[row, k]
    matrix = np.dot(flat.T, weighted)
    if balls:
        _add_ball_curvature(side, point, columns, matrix)
    for column in range(count):
        for m in range(size):
            for n in range(size):
                _add_entry(matrix, column * size + m, column * size + n, times(columns.metrics[column, m, n], 2.0), 0j)
    return Hessian(columns, matrix, coupling.reshape((users, count * size)).view(np.float64), curvature)


@in_place_kernel
def _credit(side: Side, columns: Columns, user: int, column: int) -> float:
    """The factor of this beam in the user's N."""
    return 1 / side.sinr[user] if columns.owners[column] == user else -1.0


@kernel
def _cut_rows(
    side: Side,
    point: Linearization,
    columns: Columns,
    rows: Complexes,
    signs: Reals,
    coupling: Complexes,
    curvature: Reals,
) -> None:
    prices, inverses = stack(point.variable, side.layout, RATE), stack(point.inverse, side.layout, RATE)
    for block in range(len(prices)):
        user, channel = side.owners[block], side.channels[block]
        signs[block] = prices[block, 0, 0].real * inverses[block, 0, 0].real
        curvature[user] += signs[block]
        for column in range(len(columns.beams)):
            heard = times(amplitude(channel, columns.beams[column]), 2 * _credit(side, columns, user, column))
            for m in range(len(channel)):
                rows[block, column, m] = channel[m].conjugate() * heard
                coupling[user, column, m] += times(rows[block, column, m], signs[block])


@kernel
def _ball_rows(
    side: Side,
    point: Linearization,
    columns: Columns,
    rows: Complexes,
    signs: Reals,
    coupling: Complexes,
    curvature: Reals,
) -> None:
    """Eliminate each ball's μ, which enters X as μ·diag(I, −1)."""
    prices, inverses = stack(point.variable, side.layout, RATE), stack(point.inverse, side.layout, RATE)
    responses, size = stack(point.shift_response, side.layout, RATE), side.channels.shape[1]
    signature, corner = np.zeros(prices.shape, np.complex128), np.empty(prices.shape[1:], np.complex128)
    for user in range(len(prices)):
        for m in range(size + 1):
            signature[user, m, m] = 1.0 if m < size else -1.0
    add_sandwiches(responses, 1.0, prices, signature, inverses)
    for user in range(len(prices)):
        price, inverse, response = prices[user], inverses[user], responses[user]
        signs[user] = -1 / signed_trace(response)
        for m in range(size + 1):
            for n in range(size + 1):
                corner[m, n] = times(price[m, -1] * inverse[-1, n] + inverse[m, -1] * price[-1, n], 0.5) + times(
                    response[m, n], signs[user] * response[-1, -1].real
                )
        curvature[user] = corner[-1, -1].real
        _gradient(side, columns, user, response, 2.0, rows[user])
        _gradient(side, columns, user, corner, 2.0, coupling[user])


@kernel
def _gradient(side: Side, columns: Columns, user: int, price: Complexes, factor: float, result: Complexes) -> Complexes:
    """result[c] ← factor · credit · TᴴYT · beam c. Returns TᴴYT."""
    size = side.channels.shape[1]
    moment = np.zeros((size, size), np.complex128)
    add_moment(moment, price, side.channels[user], side.radius[user])
    for column in range(len(result)):
        multiply(moment, columns.beams[column], result[column])
        for m in range(size):
            result[column, m] = times(result[column, m], factor * _credit(side, columns, user, column))
    return moment


@kernel
def _add_ball_curvature(side: Side, point: Linearization, columns: Columns, matrix: Reals) -> None:
    """Add Σ tr(ΔN·P·ΔN·Q), with P = TᴴYT and Q = TᴴX⁻¹T. Two matrix products do the sums over the users."""
    users, (count, size) = len(side.sinr), columns.beams.shape
    sources = stack(point.variable, side.layout, RATE), stack(point.inverse, side.layout, RATE)
    images = np.empty((2, users, count, size), np.complex128)
    moments = np.empty((2 * users, size * size), np.complex128)
    grams = np.empty((2 * users, count * count), np.complex128)
    for kind in range(2):
        for user in range(users):
            moment = _gradient(side, columns, user, sources[kind][user], 1.0, images[kind, user])
            for m in range(size):
                for n in range(size):
                    moments[(1 - kind) * users + user, m * size + n] = moment[m, n]
            for left in range(count):
                for right in range(count):
                    gram = inner(columns.beams[right], images[kind, user, left]) if right <= left else 0j
                    grams[kind * users + user, left * count + right] = times(gram, _credit(side, columns, user, right))
    hermitian = np.dot(grams.T, moments)
    mixed = np.dot(images[0].reshape((users, count * size)).T, images[1].reshape((users, count * size)))
    for left in range(count):
        for right in range(left + 1):
            for m in range(size):
                for n in range(size):
                    symmetric = mixed[right * size + m, left * size + n] + mixed[left * size + n, right * size + m]
                    entry = hermitian[left * count + right, m * size + n]
                    _add_entry(matrix, left * size + m, right * size + n, entry, symmetric.conjugate())


@in_place_kernel
def _add_entry(matrix: Reals, row: int, column: int, hermitian: complex, symmetric: complex) -> None:
    """Add the real form of conj(δ[row])·hermitian·δ[column] + δ[row]·symmetric·δ[column]."""
    matrix[2 * row, 2 * column] += hermitian.real + symmetric.real
    matrix[2 * row, 2 * column + 1] -= hermitian.imag + symmetric.imag
    matrix[2 * row + 1, 2 * column] += hermitian.imag - symmetric.imag
    matrix[2 * row + 1, 2 * column + 1] += hermitian.real - symmetric.real
