"""A local search among single beams, for a tier of balls whose relaxation is not rank one.

At a fixed cost Σ wᴴCw = 1 it maximises the share t of every user's need that the beams cover. t may be negative, so any
beams are a start. Newton's method follows the barrier −t/τ − Σ ω·log det X, with X as in interior/ball.py.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.system import Tier

_MAX_STEPS = 150
_FIRST_GAP, _NEAR_GAP = 0.3, 0.01
_LEAST_DAMPING = 0.01
_SHRINK = 0.15
_CREEP, _HOPELESS = 1.0, 30.0  # in widths
_CENTERED = 0.02  # Newton's decrement squared, as a share of the barrier's degree
_LENGTHS = 0.6 ** np.arange(25)


class Descent(NamedTuple):
    beams: Complexes  # they keep every rate if `share` is positive
    share: float
    prices: Reals  # what a unit more of each need would cost


class _Point(NamedTuple):
    beams: Complexes
    shifts: Reals  # μ
    share: float  # t
    factors: Complexes  # of each X
    log_det: float


def descend(
    tier: Tier, beams: Complexes, need: Reals, costs: Complexes, gap: float, deadline: float, near: bool = False
) -> Descent:
    """Beams within about `gap` of a local optimum. Raises LinAlgError where rounding leaves the search no start.

    `near` beams keep every rate already, and were optimal for slightly other needs.
    """
    if not near:
        # A negative share is best when measured alike for everyone.
        alike = _Barrier(tier, np.vecdot(tier.fixed, tier.fixed).real, costs)
        if not (found := _maximize(alike, beams, (_FIRST_GAP, gap), deadline, 0.0)).share > 0:
            return found
        beams = found.beams
    return _maximize(_Barrier(tier, need, costs), beams, (_NEAR_GAP if near else _FIRST_GAP, gap), deadline, np.inf)


def _maximize(
    barrier: "_Barrier", beams: Complexes, gaps: tuple[float, float], deadline: float, enough: float
) -> Descent:
    first_gap, gap = gaps
    point, width = barrier.start(beams, first_gap)
    passed = point.share
    for _ in range(_MAX_STEPS):
        if point.share > enough or perf_counter() >= deadline:
            break
        moved, decrement = barrier.step(point, width)
        point = moved or point
        if point.share > passed + _CREEP * width:  # the optimum is further than thought
            width, passed = width / _SHRINK, point.share
        elif moved is None or decrement < _CENTERED:
            if width < gap * point.share or point.share + _HOPELESS * width < 0:
                break
            passed, width = point.share + width, width * _SHRINK
    masses = barrier.weights * abs(point.factors[:, -1, -1]) ** -2
    scale = abs(point.share) + 1e-300
    return Descent(point.beams / np.sqrt(scale), point.share, masses / barrier.gains / (masses @ barrier.need) / scale)


class _Barrier:
    """Its degree is 1, so its width τ is about what t can still gain."""

    def __init__(self, tier: Tier, need: Reals, costs: Complexes) -> None:
        users, size = tier.fixed.shape
        self._tier, self._costs = tier, costs
        self.gains = np.vecdot(tier.fixed, tier.fixed).real
        self.need = need / self.gains
        rows = np.concatenate([tier.radius[:, None, None] * np.eye(size), tier.fixed[:, None]], axis=1)
        self._rows = rows / np.sqrt(self.gains)[:, None, None]
        self._signs = np.diag(1 + 1 / tier.sinr) - 1
        self._flip = np.append(np.ones(size), -1.0)
        self.weights = np.full(users, 1 / (users * (size + 1)))
        self._damping = 0.0

    def start(self, beams: Complexes, gap: float) -> tuple[_Point, float]:
        """These beams, with the best μ on a grid and a t somewhat under what they cover."""
        beams = beams / np.sqrt(self._cost(beams))
        values, vectors = np.linalg.eigh(np.einsum("ij,jm,jn->imn", self._signs, beams, beams.conj()))
        masses = abs(self._rows[:, -1:] @ vectors) ** 2
        squares = np.maximum(self._tier.radius**2 / self.gains, 1e-12)[:, None, None]
        offsets = abs(values).max(axis=1)[:, None, None] * np.geomspace(1e-3, 1e3, 80)[:, None] / np.sqrt(squares)
        shifts = np.maximum(0, -values[:, :1, None]) + offsets
        surplus = np.sum(masses * shifts * values[:, None] / (values[:, None] + shifts), axis=2, keepdims=True)
        surplus = (surplus - shifts * squares)[:, :, 0]
        share = float(np.min(surplus.max(axis=1) / self.need))
        width = gap * abs(share)
        best = (shifts * squares)[np.arange(len(beams)), surplus.argmax(axis=1), 0]
        point = self._at(beams, best, share - width * _FIRST_GAP)
        if point is None:
            raise np.linalg.LinAlgError("rounding leaves the search no start")
        return point, width

    def step(self, point: _Point, width: float) -> tuple[_Point | None, float]:
        gradient, hessian = self._derivatives(point, width)
        costs = self._costs.diagonal(axis1=1, axis2=2).real.ravel() * (abs(point.share) / width + 1)
        diagonal = np.concatenate([costs, costs, 1e-6 * hessian.diagonal()[2 * len(costs) :]])
        self._damping = self._damping / 4 * (self._damping > _LEAST_DAMPING)
        # The problem is not convex.
        while (factored := dpotrf(hessian + np.diag(self._damping * diagonal), clean=False))[1]:
            self._damping = max(4 * self._damping, _LEAST_DAMPING)
            if self._damping > 1e6:
                return None, 0.0
        change = -dpotrs(factored[0], gradient)[0]
        decrement, count = -gradient @ change, point.beams.size
        turn = (change[:count] + 1j * change[count : 2 * count]).reshape(point.beams.shape)
        for length in _LENGTHS:
            moved = self._at(
                point.beams + length * turn,
                point.shifts + length * change[2 * count : -1],
                point.share + length * change[-1],
            )
            if moved and (moved.share - point.share) / width + moved.log_det - point.log_det > 0.2 * length * decrement:
                return moved, decrement
        return None, decrement

    def _cost(self, beams: Complexes) -> float:
        return float(np.vdot(beams, self._costs @ beams[:, :, None]).real)

    def _at(self, beams: Complexes, shifts: Reals, share: float) -> _Point | None:
        """Scaled to the cost 1; None outside the barrier."""
        cost = self._cost(beams)
        beams, shifts, share = beams / np.sqrt(cost), shifts / cost, share / cost
        heard = self._rows @ beams.T
        blocks = (heard * self._signs[:, None]) @ heard.conj().mT
        diagonals = blocks.reshape(len(beams), -1)[:, :: len(self._flip) + 1]
        diagonals += shifts[:, None] * self._flip
        diagonals[:, -1] -= share * self.need
        try:
            factors = np.linalg.cholesky(blocks)
        except np.linalg.LinAlgError:
            return None
        log_det = 2 * self.weights @ np.log(factors.diagonal(axis1=1, axis2=2).real).sum(axis=1)
        return _Point(beams, shifts, share, factors, log_det)

    def _derivatives(self, point: _Point, width: float) -> tuple[Reals, Reals]:
        """By the beams' real parts, their imaginary parts, each μ, and t."""
        beams, signs, weights = point.beams, self._signs, self.weights
        (users, size), count = beams.shape, beams.size
        inverse = np.linalg.inv(point.factors)
        inverse = inverse.conj().mT @ inverse
        mapped = inverse @ self._rows
        moments = self._rows.conj().mT @ mapped
        images = beams @ moments.mT * signs[:, :, None]  # [user, beam]: ±R·w
        overlaps = signs[:, :, None] * (beams.conj() @ images.mT) * weights[:, None, None]
        flat = images.reshape(users, count)

        # The second derivative along d is 2·dᴴ·straight·d + 2·Re(dᴴ·crossed·d̄).
        straight = overlaps.reshape(users, -1).T @ moments.reshape(users, -1)
        straight = straight.reshape(users, users, size, size).transpose(1, 2, 0, 3).copy()
        reduced = (point.share / width + 1) * self._costs - np.tensordot(signs.T * weights, moments, 1)
        straight[np.arange(users), :, np.arange(users)] += reduced
        crossed = ((flat.T * weights) @ flat).reshape(users, size, users, size).transpose(2, 1, 0, 3)
        plus, minus = (2 * part.reshape(count, count) for part in (straight + crossed, straight - crossed))

        heard = mapped @ beams.T * signs[:, None]
        by_shift = 2 * weights[:, None] * ((heard.mT * self._flip) @ mapped.conj()).reshape(users, count)
        by_share = -2 * (heard[:, -1].T * weights * self.need) @ mapped[:, -1].conj()
        mixed = np.concatenate([by_shift, by_share.reshape(1, count)])
        squares = abs(inverse) ** 2 @ self._flip
        scalars = np.diag(np.append(weights * (squares @ self._flip), 0))
        corner = inverse[:, -1, -1].real * self.need
        scalars[-1, :-1] = scalars[:-1, -1] = -weights * self.need * squares[:, -1]
        scalars[-1, -1] = weights @ corner**2
        hessian = np.empty((2 * count + users + 1,) * 2)
        real, imaginary, rest = slice(count), slice(count, 2 * count), slice(2 * count, None)
        hessian[real, real], hessian[real, imaginary], hessian[real, rest] = plus.real, -minus.imag, mixed.real.T
        hessian[imaginary, imaginary], hessian[imaginary, rest], hessian[rest, rest] = minus.real, mixed.imag.T, scalars
        hessian[count:, real], hessian[rest, imaginary] = hessian[real, count:].T, mixed.imag
        # The common scale and each beam's phase change nothing, so they are held.
        priced = (self._costs @ beams[:, :, None])[:, :, 0]
        powers = np.vecdot(beams, priced).real
        phases = 1j * np.eye(users)[:, :, None] * priced / powers[:, None]
        held = np.concatenate([priced.reshape(1, count), phases.reshape(users, count)])
        held = np.concatenate([held.real, held.imag], axis=1)
        stiffness = 100 * (abs(point.share) / width + 1) * np.append(1, powers)
        hessian[: 2 * count, : 2 * count] += (held.T * stiffness) @ held

        slope = 2 * (reduced @ beams[:, :, None]).ravel()
        by_shifts = -weights * (inverse.diagonal(axis1=1, axis2=2).real @ self._flip)
        return np.concatenate([slope.real, slope.imag, by_shifts, [weights @ corner - 1 / width]]), hessian
