"""Follow the central path with Mehrotra's predictor and corrector.

While the problem may still be infeasible, the path is that of the homogeneous self-dual embedding,
rescaled after every step so that the iterate reads as a point of the problem itself.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.engine.interior.cones import corrected_target, longest_step, take_step
from tidebeam.beamforming.engine.interior.newton import NewtonSystem
from tidebeam.beamforming.engine.interior.program import Point, Program

_SHORT_SHARE, _LONG_SHARE = 0.7, 0.98  # of the way to the boundary that a blocked and a free step go
_NEAR_OPTIMUM = 0.05  # relative gap below which the embedding is dropped
_GOOD_STEP = 0.5  # after a shorter step, the next one is taken with the embedding
_POOR_STEP = 0.3  # a direction that reaches less far is compared with plain centring
_JAMMED = 0.03  # two steps in a row this short end the path
_FIRST_STEPS = 10  # but a poor start may take this many to become central
_SCALE_WEIGHT = 0.03  # of the embedding's own complementarity, as a share of all the others
_BLOCKED = 0.4  # a predictor that reaches less far, away from the optimum, levels the barrier's weights
_LEVELLING = 0.8  # by this power


class _Direction(NamedTuple):
    variable: Reals
    slack: Reals
    scale: float  # change of the embedding's scale
    excess: float  # change of κ
    reach: float  # how far it can be followed before a block is singular
    reduction: float


class CentralPath:
    """`primal` and `dual` are the two objectives of the current point, which need not be feasible yet."""

    def __init__(self, program: Program, costs: Reals, point: Point, known_feasible: bool, caution: float) -> None:
        """With `caution`, the noise is higher and the limits are lower by that share."""
        self.program, self.point, self._costs = program, point, costs
        self._demands = program.demands - caution * abs(program.demands)
        self._constant = costs + self._demands
        self._known_feasible, self._last_step, self._feasible = known_feasible, 1.0, False
        self._weights, self._steps = program.weights, 0
        self._measure()
        self._excess = _SCALE_WEIGHT * self._complementarity  # κ: by how much the dual exceeds the primal

    @property
    def gap(self) -> float:
        """How far the point is from optimal, relative to its power."""
        return max(self._complementarity, abs(self.primal - self.dual)) / self.primal

    def advance(self) -> bool:
        """Take one step; False if rounding allows no more."""
        program, (frames, values), diagonals = self.program, self.point, self._diagonals
        try:
            newton = NewtonSystem(program, frames)
        except np.linalg.LinAlgError:
            return False
        self._residual = program.slack(frames, self.variable, self._constant) - diagonals
        rescaling = None  # how the point follows a change of the embedding's scale
        doubtful = self.gap > _NEAR_OPTIMUM and not self._known_feasible
        if not self._feasible and (doubtful or self._last_step < _GOOD_STEP):
            rescaling = values - newton.solve(2 * diagonals + self._residual)

        affine = self._direction(newton, rescaling, -diagonals, 0.0, 0.0)
        centering = (1 - min(1.0, affine.reach)) ** 2
        if affine.reach < _BLOCKED and self.gap > _NEAR_OPTIMUM:
            # Perhaps blocked by a user whose share of the power was underrated.
            self._weights = self._weights**_LEVELLING
        center = self._complementarity / self._weights.sum() * self._weights
        target = corrected_target(
            values, affine.variable, affine.slack, centering * center, program.idle, program.layout
        )
        best = self._direction(newton, rescaling, target, centering, affine.scale * affine.excess)
        if best.reach < _POOR_STEP:  # the corrector misleads when the predictor was blocked early
            centering, nothing = max(centering, 0.5), np.zeros(len(values))
            target = corrected_target(values, nothing, nothing, centering * center, program.idle, program.layout)
            plain = self._direction(newton, rescaling, target, centering, 0.0)
            best = plain if plain.reach > best.reach else best

        length = min(1.0, best.reach * (_SHORT_SHARE + (_LONG_SHARE - _SHORT_SHARE) * min(1.0, best.reach)))
        self._steps += 1
        if not (max(length, self._last_step) > _JAMMED or self._steps <= _FIRST_STEPS) or not length > 0:
            return False
        frames, moved, definite = take_step(
            frames, values, best.variable, best.slack, length, program.idle, program.layout
        )
        if not definite:
            return False
        shrink = 1 / (1 + length * best.scale)
        self.point = Point(frames, shrink * (moved + program.free * (values + length * best.variable)))
        self._feasible |= length * best.reduction == 1
        self._last_step = length
        self._measure()
        self._excess = (self._excess + length * best.excess) * shrink
        if rescaling is None:
            self._excess = _SCALE_WEIGHT * self._complementarity
        return True

    def covariances(self) -> list[Complexes]:
        return self.program.covariances(self.variable)

    def _measure(self) -> None:
        self._diagonals = self.point.values * self.program.in_cones
        self._complementarity = self._diagonals @ self._diagonals
        self.variable = self.program.variable(*self.point)
        self.primal, self.dual = self._costs @ self.variable, -(self._demands @ self.variable)

    def _direction(
        self, newton: NewtonSystem, rescaling: Reals | None, target: Reals, centering: float, curvature: float
    ) -> _Direction:
        program, values, residual = self.program, self.point.values, self._residual
        reduction = 1.0 if rescaling is None else 1 - centering
        right_side = target - reduction * residual
        variable, scale, excess = newton.solve(right_side), 0.0, 0.0
        if rescaling is not None:
            # Two more equations: κ·scale goes to the path, and κ to dual − primal. The products with the constant,
            # which would cancel, are written through the residual.
            change = centering * _SCALE_WEIGHT * self._complementarity - curvature - self._excess
            mismatch = self._complementarity + residual @ values + self._excess
            scale = (change + reduction * mismatch + residual @ variable + values @ right_side) / (
                self._excess + rescaling @ (rescaling * program.in_cones)
            )
            excess = change - self._excess * scale
            variable += scale * rescaling
        slack = target - variable
        reach = 1 / max(_LONG_SHARE * 0.999 if centering else 1.0, -scale, -excess / self._excess)
        reach = longest_step(values, variable, slack, program.idle, program.layout, reach)
        return _Direction(variable, slack, scale, excess, reach, reduction)
