"""The function that descent.py minimises over single beams: −t/τ − Σ ω·log det X, with X as in interior/ball.py.

Its unknowns are the beams' real parts, their imaginary parts, each μ, and t. Its degree is 1, so its width τ is about
what t can still gain.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import abs2, amplitude, cholesky, inner, multiply, solve_lower, solve_upper, times
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel

_BACKTRACKS, _BACKTRACK = 25, 0.6
_STIFFNESS = 100.0


class Terms(NamedTuple):
    """Each user's channel is scaled to length 1."""

    rows: Complexes  # [K, M + 1, M], T
    signs: Reals  # [K, K]: 1/Γ for a user's own beam, −1 for the others
    need: Reals
    costs: Complexes  # [K, M, M]
    weight: float  # ω


class Place(NamedTuple):
    """At the cost 1."""

    beams: Complexes
    shifts: Reals  # μ
    share: float  # t
    factors: Complexes  # of each X, as `cholesky` leaves them
    log_det: float  # Σ ω·log det X; −∞ outside the barrier


@entry_point
def backtrack(terms: Terms, start: Place, change: Reals, width: float, decrement: float) -> Place:
    """The first place along `change` that gains a fifth of what `decrement` promises, or else one outside."""
    (users, size), length = start.beams.shape, 1.0
    beams, shifts = np.empty_like(start.beams), np.empty(users)
    factors, heard = np.empty((users, size + 1, size + 1), np.complex128), np.empty(size + 1, np.complex128)
    for _ in range(_BACKTRACKS):
        cost = 0.0
        for user in range(users):
            for m in range(size):
                turn = complex(change[user * size + m], change[(users + user) * size + m])
                beams[user, m] = start.beams[user, m] + times(turn, length)
            multiply(terms.costs[user], beams[user], heard[:size])
            cost += inner(beams[user], heard[:size]).real
        for user in range(users):
            shifts[user] = (start.shifts[user] + length * change[2 * users * size + user]) / cost
            for m in range(size):
                beams[user, m] = times(beams[user, m], 1 / np.sqrt(cost))
        share = (start.share + length * change[-1]) / cost
        log_det = _factor(terms, beams, shifts, share, heard, factors)
        if (share - start.share) / width + log_det > start.log_det + 0.2 * length * decrement:
            return Place(beams, shifts, share, factors, log_det)
        length *= _BACKTRACK
    return Place(beams, shifts, 0.0, factors, -np.inf)


@in_place_kernel
def _factor(terms: Terms, beams: Complexes, shifts: Reals, share: float, heard: Complexes, factors: Complexes) -> float:
    (users, size), log_det = beams.shape, 0.0
    for user in range(users):
        block = factors[user]
        for m in range(size + 1):
            for n in range(m + 1):
                block[m, n] = 0
        block[size, size] = -2 * shifts[user] - share * terms.need[user]
        for beam in range(users):
            for m in range(size):
                heard[m] = times(beams[beam, m], terms.rows[user, m, m].real)
            heard[size] = amplitude(terms.rows[user, size], beams[beam])
            for m in range(size + 1):
                left = times(heard[m], terms.signs[user, beam])
                for n in range(m + 1):
                    block[m, n] += left * heard[n].conjugate()
        if not cholesky(block, shifts[user], block):
            return -np.inf
        for m in range(size + 1):
            log_det -= 2 * terms.weight * np.log(block[m, m].real)
    return log_det


@entry_point
def derivatives(terms: Terms, place: Place, width: float) -> tuple[Reals, Reals]:
    """The gradient, and the lower triangle of the Hessian."""
    (users, size), count = place.beams.shape, place.beams.size
    gradient, hessian = np.zeros(2 * count + users + 1), np.zeros((2 * count + users + 1, 2 * count + users + 1))
    moments, images = np.empty((users, size * size), np.complex128), np.empty((users, count), np.complex128)
    overlaps = np.empty((users, users * users), np.complex128)
    for user in range(users):
        moment = moments[user].reshape((size, size))  # R = TᴴX⁻¹T
        _add_own_terms(terms, place, user, moment, gradient, hessian)
        for beam in range(users):
            image = images[user, beam * size : (beam + 1) * size]  # ±R·w
            multiply(moment, place.beams[beam], image)
            for m in range(size):
                image[m] = times(image[m], terms.signs[user, beam])
            for other in range(users):
                overlaps[user, other * users + beam] = times(inner(place.beams[other], image), terms.signs[user, other])
    gradient[-1] -= 1 / width

    # The second derivative along d is 2·dᴴ·straight·d + 2·Re(dᴴ·crossed·d̄).
    straights, crossings = np.dot(overlaps.T, moments), np.dot(images.T, images)
    price = place.share / width + 1
    for row in range(count):
        k, m, slope = row // size, row % size, 0j
        for j in range(users):
            for n in range(size):
                straight = times(straights[j * users + k, m * size + n], 2 * terms.weight)
                if j == k:
                    reduced = times(terms.costs[k, m, n], 2 * price)
                    for user in range(users):
                        reduced -= times(moments[user, m * size + n], 2 * terms.weight * terms.signs[user, k])
                    straight, slope = straight + reduced, slope + reduced * place.beams[k, n]
                crossed, column = times(crossings[j * size + m, k * size + n], 2 * terms.weight), j * size + n
                hessian[row, column] = straight.real + crossed.real
                hessian[count + row, column] = straight.imag + crossed.imag
                hessian[count + row, count + column] = straight.real - crossed.real
        gradient[row], gradient[count + row] = slope.real, slope.imag
    _hold_scale_and_phases(terms.costs, place.beams, _STIFFNESS * (abs(place.share) / width + 1), hessian)
    return gradient, hessian


@kernel
def _add_own_terms(terms: Terms, place: Place, user: int, moment: Complexes, gradient: Reals, hessian: Reals) -> None:
    """Fill the user's moment, and add what its X gives to the rows of its μ and of t."""
    (users, size), rows, weight, need = place.beams.shape, terms.rows[user], terms.weight, terms.need[user]
    count, shift = users * size, 2 * users * size + user
    inverse, mapped = np.zeros((size + 1, size + 1), np.complex128), np.empty((size + 1, size), np.complex128)
    for a in range(size + 1):
        inverse[a, a], flip = 1, 1.0 if a < size else -1.0
        solve_lower(place.factors[user], inverse[a])
        solve_upper(place.factors[user], inverse[a])  # a column, so the row is its conjugate
        for m in range(size):
            mapped[a, m] = inverse[a, m].conjugate() * rows[m, m] + inverse[a, size].conjugate() * rows[size, m]
        squares = -abs2(inverse[a, size])
        for m in range(size):
            squares += abs2(inverse[a, m])
        gradient[shift] -= weight * flip * inverse[a, a].real
        hessian[shift, shift] += weight * flip * squares
        hessian[-1, shift] = -weight * need * squares  # the last one stands
        for beam in range(users):
            heard = times(amplitude(mapped[a], place.beams[beam]), 2 * weight * flip * terms.signs[user, beam])
            for m in range(size):
                mixed, column = heard * mapped[a, m].conjugate(), beam * size + m
                hessian[shift, column] += mixed.real
                hessian[shift, count + column] += mixed.imag
                if a == size:
                    hessian[-1, column] += need * mixed.real
                    hessian[-1, count + column] += need * mixed.imag
    corner = need * inverse[size, size].real
    gradient[-1] += weight * corner
    hessian[-1, -1] += weight * corner**2
    for m in range(size):
        for n in range(size):
            moment[m, n] = rows[m, m] * mapped[m, n] + rows[size, m].conjugate() * mapped[size, n]


@kernel
def _hold_scale_and_phases(costs: Complexes, beams: Complexes, stiffness: float, hessian: Reals) -> None:
    """They change nothing, so Newton's step has no hold on them of its own."""
    (users, size), count = beams.shape, beams.size
    priced, scale = np.empty(size, np.complex128), np.empty(2 * count)
    for user in range(users):
        multiply(costs[user], beams[user], priced)
        factor, first = stiffness / inner(beams[user], priced).real, user * size
        for m in range(size):
            scale[first + m], scale[count + first + m] = priced[m].real, priced[m].imag
            for n in range(size):
                hessian[first + m, first + n] += factor * priced[m].imag * priced[n].imag
                hessian[count + first + m, first + n] -= factor * priced[m].real * priced[n].imag
                hessian[count + first + m, count + first + n] += factor * priced[m].real * priced[n].real
    for row in range(2 * count):
        for column in range(row + 1):
            hessian[row, column] += stiffness * scale[row] * scale[column]
