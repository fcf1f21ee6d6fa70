"""Matrix algebra on stacks: each function does its work for every user at once."""

import numpy as np

from tidebeam.array_types import Index, Reals
from tidebeam.beamforming.engine.interior.lanes import (
    WIDTH,
    Stack,
    all_positive,
    conj,
    everywhere,
    get,
    lane_sum,
    new_stack,
    put,
    real,
    root,
    squared,
    with_sign_of,
)
from tidebeam.beamforming.jit import in_place_kernel, kernel

TINY = 1e-150  # keeps 0/0 out of the lanes that have no user
_MAX_SWEEPS = 14


@kernel
def product(left: Stack, right: Stack) -> Stack:
    result = new_stack(len(left), left.shape[1], right.shape[2])
    for g in range(len(left)):
        for m in range(left.shape[1]):
            for n in range(right.shape[2]):
                entry = everywhere(0j)
                for k in range(left.shape[2]):
                    entry += get(left, g, m, k) * get(right, g, k, n)
                put(result, g, m, n, entry)
    return result


@kernel
def adjoint(stack: Stack) -> Stack:
    result = new_stack(len(stack), stack.shape[2], stack.shape[1])
    for g in range(len(stack)):
        for m in range(stack.shape[1]):
            for n in range(stack.shape[2]):
                put(result, g, n, m, conj(get(stack, g, m, n)))
    return result


@kernel
def hermitian_product(left: Stack, right: Stack) -> Stack:
    """left · rightᴴ, where that is known to be Hermitian."""
    result = new_stack(len(left), left.shape[1], left.shape[1])
    for g in range(len(left)):
        for m in range(left.shape[1]):
            for n in range(m + 1):
                entry = everywhere(0j)
                for k in range(left.shape[2]):
                    entry += get(left, g, m, k) * conj(get(right, g, n, k))
                put(result, g, m, n, entry)
                put(result, g, n, m, conj(entry))
            put(result, g, m, m, real(get(result, g, m, m)))
    return result


@kernel
def outward(frame: Stack, hermitian: Stack) -> Stack:
    """G·H·Gᴴ"""
    return hermitian_product(product(frame, hermitian), frame)


@kernel
def inward(frame: Stack, hermitian: Stack) -> Stack:
    """Gᴴ·H·G"""
    return outward(adjoint(frame), hermitian)


@kernel
def weighted(weights: Stack, stack: Stack) -> Stack:
    """Entry by entry. The weights are real, and one row or column of them serves all."""
    result = new_stack(len(stack), stack.shape[1], stack.shape[2])
    last_row, last_column = weights.shape[1] - 1, weights.shape[2] - 1
    for g in range(len(stack)):
        for m in range(stack.shape[1]):
            for n in range(stack.shape[2]):
                weight = real(get(weights, g, m if last_row else 0, n if last_column else 0))
                put(result, g, m, n, weight * get(stack, g, m, n))
    return result


@in_place_kernel
def add(target: Stack, factor: float, stack: Stack) -> None:
    """target += factor · stack"""
    for g in range(len(stack)):
        for m in range(stack.shape[1]):
            for n in range(stack.shape[2]):
                put(target, g, m, n, get(target, g, m, n) + factor * get(stack, g, m, n))


@kernel
def row_products(left: Stack, right: Stack) -> Stack:
    """[rows, 1]: the real diagonal of left · rightᴴ."""
    result = new_stack(len(left), left.shape[1], 1)
    for g in range(len(left)):
        for m in range(left.shape[1]):
            entry = everywhere(0.0)
            for n in range(left.shape[2]):
                entry += real(get(left, g, m, n) * conj(get(right, g, m, n)))
            put(result, g, m, 0, entry)
    return result


@kernel
def coordinates_of_sum(hermitian: Stack) -> Reals:
    """[M²]: the sum over the users, as Re H + Im H. These real coordinates keep inner products."""
    size = hermitian.shape[1]
    result = np.empty(size * size)
    for m in range(size):
        for n in range(size):
            entry = everywhere(0.0)
            for g in range(len(hermitian)):
                entry += real((1 - 1j) * get(hermitian, g, m, n))
            result[m * size + n] = lane_sum(entry)
    return result


@kernel
def from_coordinates(coordinates: Reals, groups: int, size: int) -> Stack:
    """That Hermitian matrix for every user."""
    result = new_stack(groups, size, size)
    for g in range(groups):
        for m in range(size):
            for n in range(size):
                one, other = coordinates[m * size + n], coordinates[n * size + m]
                put(result, g, m, n, everywhere(complex((one + other) / 2, (one - other) / 2)))
    return result


@kernel
def from_list(values: Reals, groups: int, rows: Index) -> Stack:
    """[rows, 1] for each user, from the users' values one after another."""
    result = new_stack(groups, rows, 1)
    for g in range(groups):
        for row in range(rows):
            put(result, g, row, 0, everywhere(0.0))
    for index in range(len(values)):
        user = index // rows
        result[user // WIDTH, index - user * rows, 0, user % WIDTH] = values[index]
    return result


@in_place_kernel
def add_to_list(values: Reals, factor: float, column: Stack) -> None:
    """values += factor · column, in the order of `from_list`"""
    rows = column.shape[1]
    for index in range(len(values)):
        user = index // rows
        values[index] += factor * column[user // WIDTH, index - user * rows, 0, user % WIDTH]


@in_place_kernel
def factor_step(point: Stack, step: float, direction: Stack, idle: Stack, factor: Stack) -> bool:
    """Cholesky: factor ← L with L·Lᴴ = point + step·direction + idle·I. False if any lane is not definite."""
    for g in range(len(point)):
        for n in range(point.shape[1]):
            pivot = real(get(point, g, n, n) + step * get(direction, g, n, n) + get(idle, g, 0, 0))
            for k in range(n):
                pivot -= squared(get(factor, g, n, k))
                put(factor, g, k, n, everywhere(0.0))
            if not all_positive(pivot):
                return False
            pivot = root(pivot)
            put(factor, g, n, n, pivot)
            inverse = 1.0 / pivot
            for m in range(n + 1, point.shape[1]):
                entry = get(point, g, m, n) + step * get(direction, g, m, n)
                for k in range(n):
                    entry -= get(factor, g, m, k) * conj(get(factor, g, n, k))
                put(factor, g, m, n, entry * inverse)
    return True


@in_place_kernel
def orthogonalize(rows: Stack, follower: Stack, tolerance: float) -> None:
    """Jacobi's rotations, until the rows are orthogonal. The rows of `follower` are turned alike.

    Convergence is quadratic, so the sweep that meets no cosine over `tolerance` leaves about its square.
    """
    for g in range(len(rows)):
        for _ in range(_MAX_SWEEPS):
            settled = True
            for distance in range(1, rows.shape[1]):  # in this order, a rotation seldom waits for the one before
                for first in range(rows.shape[1] - distance):
                    settled &= _rotate(rows, follower, g, first, first + distance, tolerance)
            if settled:
                break


@in_place_kernel
def _rotate(rows: Stack, follower: Stack, g: int, first: int, second: int, tolerance: float) -> bool:
    upper, lower, overlap = everywhere(0.0), everywhere(0.0), everywhere(0j)
    for k in range(rows.shape[2]):
        one, other = get(rows, g, first, k), get(rows, g, second, k)
        upper += squared(one)
        lower += squared(other)
        overlap += conj(one) * other
    size, allowed = squared(overlap), tolerance * tolerance * upper * lower
    if all_positive(tolerance * tolerance * allowed - size + TINY * TINY):
        return True
    half = 0.5 * (lower - upper)
    tangent = overlap * (1.0 / (half + with_sign_of(root(half * half + size) + TINY, half)))
    cosine = 1.0 / root(1.0 + squared(tangent))
    sine = cosine * tangent
    for stack in (rows, follower):
        for k in range(stack.shape[2]):
            one, other = get(stack, g, first, k), get(stack, g, second, k)
            put(stack, g, first, k, cosine * one - conj(sine) * other)
            put(stack, g, second, k, cosine * other + sine * one)
    return all_positive(allowed - size + TINY * TINY)
