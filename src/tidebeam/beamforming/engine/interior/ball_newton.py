"""Newton's system for a tier of balls, solved exactly.

Users meet only through two sums, ΔS = ΣΔW and ΔP = ΔD + ΣΔR. Given those, a user's ΔW and ΔY are tied by one
matrix, and in its singular vectors each entry of the one pairs with a single entry of the other:

    ΔW − k·ΔY = a,    ΔY + k·ΔW = b,    kₘₙ = (1 + 1/Γ)·sₘ·sₙ

That leaves 2M² unknowns whatever the number of users: the prices ΔP and the loads', and the powers ΔS, μ and t.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.beamforming.engine.interior.cones import stack
from tidebeam.beamforming.engine.interior.lanes import WIDTH, Stack, conj, everywhere, get, new_stack, put, real, root
from tidebeam.beamforming.engine.interior.stacks import (
    TINY,
    add,
    adjoint,
    coordinates_of_sum,
    from_coordinates,
    from_list,
    inward,
    orthogonalize,
    outward,
    product,
    row_products,
    weighted,
)
from tidebeam.beamforming.engine.interior.tier import COVARIANCE, RATE, Arrays, NewtonBlocks
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel

_ORTHOGONAL = 1e-7


class Pairing(NamedTuple):
    covariance_turn: Stack  # [M, M], into the singular vectors
    rate_turn: Stack  # [M, M + 1]
    covariance_frame: Stack  # [M, M]: takes ΔP there
    rate_frame: Stack  # [M, M]: takes ΔS there
    direct: Stack  # 1/(1 + k²)
    crossed: Stack  # k/(1 + k²)
    shapes: Stack  # of μ and t, in Y's frame


@entry_point
def eliminate_balls(arrays: Arrays, frames: Reals) -> tuple[Pairing, NewtonBlocks]:
    pairing = _pair(arrays, stack(frames, arrays.layout, COVARIANCE), stack(frames, arrays.layout, RATE))
    _, turn, covariance_frame, rate_frame, direct, crossed, shapes = pairing
    groups, square, loads = len(turn), turn.shape[1] ** 2, len(arrays.loads)
    users, free = arrays.leaks - arrays.free, arrays.end - arrays.free
    prices, powers = np.zeros((square + loads, square + loads)), np.zeros((square + free, square + free))
    coupling = np.zeros((square + free, square + loads))
    _write_operator(prices, 1.0, covariance_frame, direct, covariance_frame)
    _write_operator(powers, 1.0, rate_frame, direct, rate_frame)
    _write_operator(coupling, -1.0, rate_frame, crossed, covariance_frame)
    for k in range(square):
        coupling[k, k] += 1
        for load in range(loads):
            coupling[k, square + load] = -arrays.loads[load, k]
    for kind in range(free // users):
        first, shape = square + kind * users, shapes[kind * groups : (kind + 1) * groups]
        paired = outward(turn, shape)
        _write_rows(coupling[first : first + users], -1.0, inward(covariance_frame, weighted(crossed, paired)))
        _write_rows(powers[first : first + users], 1.0, inward(rate_frame, weighted(direct, paired)))
        # The answer of Y, with its unpaired part taken apart first: a difference of two norms would cancel.
        answer = weighted(direct, paired)
        unpaired = inward(turn, paired)
        add(unpaired, -1.0, shape)
        for other in range(kind + 1):
            other_shape = shapes[other * groups : (other + 1) * groups]
            other_paired = outward(turn, other_shape)
            other_unpaired = inward(turn, other_paired)
            add(other_unpaired, -1.0, other_shape)
            products = np.zeros(users)
            _add_inner_products(products, answer, other_paired)
            _add_inner_products(products, unpaired, other_unpaired)
            for user in range(users):
                powers[first + user, square + other * users + user] = products[user]
    return pairing, NewtonBlocks(prices, coupling, powers)


@entry_point
def reduce_balls(arrays: Arrays, pairing: Pairing, right_side: Reals, unknowns: Reals) -> None:
    rates = stack(right_side, arrays.layout, RATE)
    covariances = outward(pairing.covariance_turn, stack(right_side, arrays.layout, COVARIANCE))
    paired = outward(pairing.rate_turn, rates)
    covariances, prices = _solve_pairs(pairing, covariances, paired)
    power = coordinates_of_sum(inward(pairing.covariance_frame, covariances))
    price = coordinates_of_sum(inward(pairing.rate_frame, prices))
    first_power = len(power) + len(arrays.loads)
    for k in range(len(power)):
        unknowns[k] += power[k]
        unknowns[first_power + k] += price[k]
    add(prices, -1.0, paired)
    whole = inward(pairing.rate_turn, prices)
    add(whole, 1.0, rates)
    add_free_slacks(arrays, unknowns[first_power + len(power) :], pairing.shapes, whole)


@entry_point
def expand_balls(arrays: Arrays, pairing: Pairing, right_side: Reals, unknowns: Reals, change: Reals) -> None:
    groups, size = len(pairing.direct), pairing.direct.shape[1]
    first_power = size * size + len(arrays.loads)
    covariances = outward(pairing.covariance_turn, stack(right_side, arrays.layout, COVARIANCE))
    add(covariances, -1.0, outward(pairing.covariance_frame, from_coordinates(unknowns, groups, size)))
    rates = stack(change, arrays.layout, RATE)
    add(rates, 1.0, stack(right_side, arrays.layout, RATE))
    add_free_terms(arrays, rates, 1.0, pairing.shapes, unknowns[first_power + size * size :])
    paired = outward(pairing.rate_turn, rates)
    pushed = outward(pairing.rate_frame, from_coordinates(unknowns[first_power:], groups, size))
    add(pushed, 1.0, paired)
    covariances, prices = _solve_pairs(pairing, covariances, pushed)
    add(prices, -1.0, paired)
    add(rates, 1.0, inward(pairing.rate_turn, prices))
    add(stack(change, arrays.layout, COVARIANCE), 1.0, inward(pairing.covariance_turn, covariances))


@kernel
def add_free_terms(arrays: Arrays, rates: Stack, factor: float, shapes: Stack, values: Reals) -> None:
    """rates += factor · (μ·shape₀ + t·shape₁), where `values` holds each μ and then any t."""
    users, groups = arrays.leaks - arrays.free, len(rates)
    for kind in range(len(values) // users):
        weights = from_list(values[kind * users : (kind + 1) * users], groups, np.int64(1))
        add(rates, factor, weighted(weights, shapes[kind * groups : (kind + 1) * groups]))


@kernel
def add_free_slacks(arrays: Arrays, values: Reals, shapes: Stack, rates: Stack) -> None:
    """The adjoint of `add_free_terms`."""
    users, groups = arrays.leaks - arrays.free, len(rates)
    for kind in range(len(values) // users):
        _add_inner_products(
            values[kind * users : (kind + 1) * users], shapes[kind * groups : (kind + 1) * groups], rates
        )


@kernel
def _add_inner_products(values: Reals, left: Stack, right: Stack) -> None:
    rows = row_products(left, right)
    for user in range(len(values)):
        for m in range(rows.shape[1]):
            values[user] += rows[user // WIDTH, m, 0, user % WIDTH]


@kernel
def _pair(arrays: Arrays, covariance_frame: Stack, rate_frame: Stack) -> Pairing:
    groups, size = len(covariance_frame), covariance_frame.shape[1]
    channels = product(rate_frame, arrays.channels)
    rate_turn = product(covariance_frame, adjoint(channels))
    turn, direct, crossed = new_stack(groups, size, size), new_stack(groups, size, size), new_stack(groups, size, size)
    for g in range(groups):
        for m in range(size):
            for n in range(size):
                put(turn, g, m, n, everywhere(1.0 if m == n else 0.0))
    orthogonalize(rate_turn, turn, _ORTHOGONAL)
    squares, shapes = row_products(rate_turn, rate_turn), new_stack(2 * groups, size + 1, size + 1)
    for g in range(groups):
        for m in range(size):
            scale = 1.0 / (root(real(get(squares, g, m, 0))) + TINY)
            for n in range(size + 1):
                put(rate_turn, g, m, n, scale * get(rate_turn, g, m, n))
            for n in range(size):
                k = real(get(arrays.gains, g, 0, 0)) * root(real(get(squares, g, m, 0)) * real(get(squares, g, n, 0)))
                share = 1.0 / (1.0 + k * k)
                put(direct, g, m, n, share)
                put(crossed, g, m, n, k * share)
    for kind in range(2):
        framed = outward(rate_frame, arrays.shapes[kind * groups : (kind + 1) * groups])
        for g in range(groups):
            for m in range(size + 1):
                for n in range(size + 1):
                    put(shapes, kind * groups + g, m, n, get(framed, g, m, n))
    return Pairing(
        turn, rate_turn, product(turn, covariance_frame), product(rate_turn, channels), direct, crossed, shapes
    )


@kernel
def _solve_pairs(pairing: Pairing, first: Stack, second: Stack) -> tuple[Stack, Stack]:
    covariances, prices = weighted(pairing.direct, first), weighted(pairing.direct, second)
    add(covariances, 1.0, weighted(pairing.crossed, second))
    add(prices, -1.0, weighted(pairing.crossed, first))
    return covariances, prices


@kernel
def _write_operator(matrix: Reals, factor: float, left: Stack, weights: Stack, right: Stack) -> None:
    """The matrix of H → factor · Σ leftᴴ·(weights ∘ right·H·rightᴴ)·left, in coordinates, by one real product."""
    groups, size = len(left), left.shape[1]
    terms, mixed = new_stack(size * size, groups, size), new_stack(size * size, groups, size)
    for a in range(size):
        for c in range(size):
            pair = a * size + c
            for g in range(groups):
                for m in range(size):
                    put(terms, pair, g, m, conj(get(left, g, m, a)) * get(right, g, m, c))
                for m in range(size):
                    entry = everywhere(0j)
                    for n in range(size):
                        entry += real(get(weights, g, m, n)) * get(terms, pair, g, n)
                    put(mixed, pair, g, m, complex(factor / 2, factor / 2) * entry)
    shape = (size * size, groups * size * 2 * WIDTH)
    sums = np.dot(terms.reshape(shape), mixed.reshape(shape).T)
    for a in range(size):
        for b in range(size):
            for c in range(size):
                for d in range(size):
                    ac, bd, ad, bc = a * size + c, b * size + d, a * size + d, b * size + c
                    matrix[a * size + b, c * size + d] = sums[ac, bd] + sums[bd, ac] + sums[ad, bc] - sums[bc, ad]


@in_place_kernel
def _write_rows(rows: Reals, factor: float, hermitian: Stack) -> None:
    """Each user's matrix as a row of coordinates."""
    size = hermitian.shape[1]
    for user in range(len(rows)):
        g, lane = user // WIDTH, user % WIDTH
        for m in range(size):
            for n in range(size):
                rows[user, m * size + n] = factor * (hermitian[g, m, n, lane] + hermitian[g, m, n, WIDTH + lane])
