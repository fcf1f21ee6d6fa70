"""A local search among single beams, for a tier of balls whose relaxation is not rank one.

At a fixed cost Σ wᴴCw = 1 it maximises the share t of every user's need that the beams cover. t may be negative, so any
beams are a start. Newton's method follows the barrier of barrier.py as it narrows.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.engine.barrier import Place, Terms, backtrack, derivatives
from tidebeam.beamforming.system import Tier

_MAX_STEPS = 150
_FIRST_GAP, _NEAR_GAP = 0.3, 0.01
_LEAST_DAMPING = 0.01
_SHRINK = 0.15
_CREEP, _HOPELESS = 1.0, 30.0  # in widths
_CENTERED = 0.02  # Newton's decrement squared, as a share of the barrier's degree
_OFFSETS = np.geomspace(1e-3, 1e3, 80)[:, None]


class Descent(NamedTuple):
    beams: Complexes  # they keep every rate if `share` is positive
    share: float
    prices: Reals  # what a unit more of each need would cost


def descend(
    tier: Tier, beams: Complexes, need: Reals, costs: Complexes, gap: float, deadline: float, near: bool = False
) -> Descent:
    """Beams within about `gap` of a local optimum. Raises LinAlgError where rounding leaves the search no start.

    `near` beams keep every rate already, and were optimal for slightly other needs.
    """
    if not near:
        # A negative share is best when measured alike for everyone.
        alike = _Search(tier, np.vecdot(tier.fixed, tier.fixed).real, costs, deadline)
        if not (found := alike.maximize(beams, _FIRST_GAP, gap, 0.0)).share > 0:
            return found
        beams = found.beams
    return _Search(tier, need, costs, deadline).maximize(beams, _NEAR_GAP if near else _FIRST_GAP, gap, np.inf)


class _Search:
    def __init__(self, tier: Tier, need: Reals, costs: Complexes, deadline: float) -> None:
        users, size = tier.fixed.shape
        self._gains, self._deadline, self._damping = np.vecdot(tier.fixed, tier.fixed).real, deadline, 0.0
        rows = np.concatenate([tier.radius[:, None, None] * np.eye(size), tier.fixed[:, None]], axis=1)
        rows, costs = (np.array(each, complex, order="C") for each in (rows / self._gains[:, None, None] ** 0.5, costs))
        self._terms = Terms(rows, np.diag(1 + 1 / tier.sinr) - 1, need / self._gains, costs, 1 / (users * (size + 1)))
        self._diagonal_costs = np.tile(costs.diagonal(axis1=1, axis2=2).real.ravel(), 2)

    def maximize(self, beams: Complexes, first_gap: float, gap: float, enough: float) -> Descent:
        place, width = self._start(beams, first_gap)
        passed = place.share
        for _ in range(_MAX_STEPS):
            if place.share > enough or perf_counter() >= self._deadline:
                break
            moved, decrement = self._step(place, width)
            place = moved or place
            if place.share > passed + _CREEP * width:  # the optimum is further than thought
                width, passed = width / _SHRINK, place.share
            elif moved is None or decrement < _CENTERED:
                if width < gap * place.share or place.share + _HOPELESS * width < 0:
                    break
                passed, width = place.share + width, width * _SHRINK
        masses, scale = place.factors[:, -1, -1].real ** 2, abs(place.share) + 1e-300
        prices = masses / self._gains / (masses @ self._terms.need) / scale
        return Descent(place.beams / np.sqrt(scale), place.share, prices)

    def _start(self, beams: Complexes, gap: float) -> tuple[Place, float]:
        """These beams, with the best μ on a grid and a t somewhat under what they cover."""
        rows, signs, need, costs, _ = self._terms
        beams = np.ascontiguousarray(beams / np.sqrt(np.vdot(beams, costs @ beams[:, :, None]).real))
        values, vectors = np.linalg.eigh((beams.T * signs[:, None]) @ beams.conj())
        masses = abs(rows[:, -1:] @ vectors) ** 2
        squares = np.maximum(rows[:, :1, :1].real ** 2, 1e-12)
        offsets = abs(values).max(axis=1)[:, None, None] * _OFFSETS / np.sqrt(squares)
        shifts = np.maximum(0, -values[:, :1, None]) + offsets
        surplus = np.sum(masses * shifts * values[:, None] / (values[:, None] + shifts), axis=2, keepdims=True)
        surplus = (surplus - shifts * squares)[:, :, 0]
        share = float(np.min(surplus.max(axis=1) / need))
        width = gap * abs(share)
        best = (shifts * squares)[np.arange(len(beams)), surplus.argmax(axis=1), 0]
        outside = Place(beams, best, share - width * _FIRST_GAP, rows, -np.inf)
        place = backtrack(self._terms, outside, np.zeros(2 * beams.size + len(beams) + 1), width, 0.0)
        if place.log_det == -np.inf:
            raise np.linalg.LinAlgError("rounding leaves the search no start")
        return place, width

    def _step(self, place: Place, width: float) -> tuple[Place | None, float]:
        gradient, hessian = derivatives(self._terms, place, width)
        diagonal = hessian.diagonal().copy()
        stiffness = 1e-6 * diagonal
        stiffness[: len(self._diagonal_costs)] = self._diagonal_costs * (abs(place.share) / width + 1)
        self._damping = self._damping / 4 * (self._damping > _LEAST_DAMPING)
        while True:
            hessian.flat[:: len(diagonal) + 1] = diagonal + self._damping * stiffness
            _, change, indefinite = dposv(hessian.T, -gradient)
            if not indefinite:
                break
            self._damping = max(4 * self._damping, _LEAST_DAMPING)  # The problem is not convex.
            if self._damping > 1e6:
                return None, 0.0
        decrement = -float(gradient @ change)
        moved = backtrack(self._terms, place, change, width, decrement)
        return moved if moved.log_det > -np.inf else None, decrement
