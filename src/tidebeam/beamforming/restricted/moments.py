"""LD's two best responses: the worst moments for given beams, and the best beams for given moments.

A user's moment is any R ⪰ 0 within Frobenius distance a of R̄ = h̄ᴴh̄. Here each h̄ has norm 1.
"""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import (
    abs2,
    add_outer,
    add_scaled,
    cholesky,
    inner,
    multiply,
    norm2,
    rescale,
    solve_lower,
    solve_upper,
    times,
)
from tidebeam.beamforming.engine.duality import balance
from tidebeam.beamforming.jit import entry_point, in_place_kernel

_MAX_STEPS = 60
_EXACT = 1e-10
_PRICES_SETTLED = 1e-4  # Newton's error is about the square of its last step
_AIM_SETTLED = 1e-13  # squared change of a unit beam
_RUNAWAY = 1e9  # times the price of a user alone


@entry_point
def worst_moments(
    nominal: Complexes, errors: Reals, sinr: Reals, beams: Complexes, guesses: Reals, moments: Complexes, surplus: Reals
) -> None:
    """moments ← the R that minimise tr(RN), with N = Wᵢ/Γ − ΣWⱼ; surplus ← those minima, from below.

    R is the positive part of R̄ − tN, at the t that puts it at distance a. That is R̄ − tY with Y = N − zzᴴ, since
    there is one negative eigenvalue at most, and any z gives the bound tr(R̄Y) − a‖Y‖.
    `guesses` [K, 2] carries t‖N‖ and that eigenvalue from one call to the next.
    """
    users, size = beams.shape
    others, form, work = np.empty_like(nominal[0]), np.empty_like(nominal[0]), np.empty_like(nominal[0])
    factor, own, negative = np.empty_like(nominal[0]), np.empty_like(beams[0]), np.empty_like(beams[0])
    for user in range(users):
        _combine(others, 0.0, nominal[user], 0.0, nominal[user])
        for other in range(users):
            if other != user:
                add_outer(others, 1.0, beams[other])
        _combine(form, -1.0, others, 0.0, others)
        add_outer(form, 1 / sinr[user], beams[user])
        whole = distance = _norm(form)
        length, last_length, last_miss = guesses[user, 0] / whole, 0.0, 0.0
        for _ in range(_MAX_STEPS if errors[user] > 0 else 0):
            _combine(work, 1.0, nominal[user], length, others)
            for m in range(size):
                own[m] = times(beams[user, m], np.sqrt(length / sinr[user]))
            guesses[user, 1] = _negative_part(work, own, guesses[user, 1], factor, negative)
            _combine(form, -1.0, others, 0.0, others)
            add_outer(form, 1 / sinr[user], beams[user])
            add_outer(form, -1 / length, negative)
            distance = _norm(form)
            miss = np.log(errors[user] / (length * distance))
            if not (abs(miss) > _EXACT and length * whole < 1e6):
                break
            # The secant's step. In logarithms, the distance rises with t, but never faster.
            slope = (last_miss - miss) / np.log(length / last_length) if last_length > 0 else 1.0
            last_length, last_miss = length, miss
            length *= np.exp(max(-2.0, min(2.0, miss / max(0.01, min(1.0, slope)))))
        guesses[user, 0] = min(length * whole, 1e3)
        surplus[user] = _overlap(nominal[user], form) - errors[user] * distance
        _combine(moments[user], 1.0, nominal[user], -min(length, errors[user] / distance), form)


@in_place_kernel
def _negative_part(matrix: Complexes, vector: Complexes, guess: float, factor: Complexes, part: Complexes) -> float:
    """part ← √μ·u, for the eigenvalue −μ < 0 of A − bbᴴ with A ⪰ 0; zero if there is none. Returns μ.

    μ solves bᴴ(A + μ)⁻¹b = 1. The reciprocal of that is concave, so Newton's method rises to it from the left.
    """
    largest = norm2(vector)
    shift = guess if 0 < guess < largest else largest
    for _ in range(_MAX_STEPS):
        if shift < 1e-13 * largest or not cholesky(matrix, shift, factor):
            break
        for m in range(len(part)):
            part[m] = vector[m]
        solve_lower(factor, part)
        value = norm2(part)
        solve_upper(factor, part)
        step = value * (value - 1) / norm2(part)
        if abs(step) <= _EXACT * shift + 1e-15 * largest:
            rescale(part, max(shift + step, 0.0) / norm2(part))
            return shift
        shift = max(shift + step, shift / 30)
    for m in range(len(part)):
        part[m] = 0
    return 0.0


@entry_point
def best_beams(
    moments: Complexes,
    sinr: Reals,
    weight: Reals,
    extra_costs: Complexes,
    prices: Reals,
    beams: Complexes,
    coupling: Reals,
) -> bool:
    """Uplink-downlink duality, by Newton's method from the given `prices` and unit `beams`; False if prices run away.

    coupling[i, j] ← the surplus that a watt in beam j gives user i.
    """
    users = len(sinr)
    heard, factor, image = np.empty_like(moments[0]), np.empty_like(moments[0]), np.empty_like(beams[0])
    costs, previous = np.empty_like(prices), np.empty_like(prices)
    for _ in range(4 * _MAX_STEPS):
        for user in range(users):
            _combine(heard, 1.0, extra_costs[user], 0.0, moments[user])
            for other in range(users):
                if other != user:
                    add_scaled(heard, prices[other], moments[other])
            if not cholesky(heard, weight[user], factor):
                return False
            _aim(moments[user], factor, beams[user], image)
            multiply(extra_costs[user], beams[user], image)
            costs[user], previous[user] = weight[user] + inner(beams[user], image).real, prices[user]
            for other in range(users):
                multiply(moments[other], beams[user], image)
                gain = inner(beams[user], image).real
                coupling[other, user] = gain / sinr[user] if other == user else -max(gain, 0.0)
        settled = balanced = balance(coupling, True, costs, prices)
        for user in range(users):
            settled &= abs(previous[user] / prices[user] - 1) <= _PRICES_SETTLED
            if not (balanced or 0 < prices[user] < _RUNAWAY * sinr[user] * costs[user]):
                return False
        if settled:
            return True
    return False


@in_place_kernel
def _aim(moment: Complexes, factor: Complexes, beam: Complexes, image: Complexes) -> None:
    """Power steps to the top eigenvector of the moment against what the uplink hears."""
    for _ in range(_MAX_STEPS):
        multiply(moment, beam, image)
        solve_lower(factor, image)
        solve_upper(factor, image)
        rescale(image, 1 / norm2(image))
        change = 0.0
        for m in range(len(beam)):
            change += abs2(image[m] - beam[m])
            beam[m] = image[m]
        if not change > _AIM_SETTLED:
            break


@in_place_kernel
def _combine(target: Complexes, first: float, left: Complexes, second: float, right: Complexes) -> None:
    """target ← first·left + second·right"""
    for m in range(len(target)):
        for n in range(len(target)):
            target[m, n] = times(left[m, n], first) + times(right[m, n], second)


@in_place_kernel
def _overlap(left: Complexes, right: Complexes) -> float:
    total = 0.0
    for m in range(len(left)):
        total += inner(left[m], right[m]).real
    return total


@in_place_kernel
def _norm(matrix: Complexes) -> float:
    return np.sqrt(_overlap(matrix, matrix))
