"""Follow the central path with Mehrotra's predictor and corrector.

While the problem may still be infeasible, the path is that of the homogeneous self-dual embedding,
rescaled after every step so that the iterate reads as a point of the problem itself.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.certificate import Certificate
from tidebeam.beamforming.engine.cones import inverse_of, longest_step, sandwiches
from tidebeam.beamforming.engine.newton import NewtonSystem
from tidebeam.beamforming.engine.program import COVARIANCE, LIMIT, linear_slack, rate_prices, stack
from tidebeam.beamforming.engine.start import Start

_SHORT_SHARE, _LONG_SHARE = 0.7, 0.98  # of the way to the boundary that a blocked and a free step go
_NEAR_OPTIMUM = 0.05  # relative gap below which the embedding is dropped
_GOOD_STEP = 0.5  # after a shorter step, the next one is taken with the embedding and a more exact direction
_POOR_STEP = 0.3  # a direction that reaches less far is compared with plain centring
_JAMMED = 0.03  # two steps in a row this short end the path
_SCALE_EMPHASIS = 0.03  # weight of the embedding's own complementarity, as a share of all the others
_LOOSE, _TIGHT = 1.2, 0.4  # relative change of Z, away from the beams, that a direction may leave unanswered


class _Direction(NamedTuple):
    step: Complexes  # [2, N]
    scale: float  # change of the embedding's scale
    excess: float  # change of κ
    reduction: float  # share of the residual that a whole step removes
    reach: float  # how far it can be followed before a block is singular


class CentralPath:
    """`primal` and `dual` are the two objectives of the current point, which need not be feasible yet."""

    def __init__(self, start: Start, known_feasible: bool) -> None:
        self.program, self._layout, self._constant, self._emphasis, identity, self.point = start
        self._covariance_layout = self._layout[::3].copy()
        self._degree = float(self._emphasis @ identity)
        self._costs = np.zeros_like(self._constant)
        for side in self.program[:2]:
            stack(self._costs, side.layout, COVARIANCE)[:] = stack(self._constant, side.layout, COVARIANCE)
        self._residual = self._constant + linear_slack(self.program, self.point[0]) - self.point[1]
        self._residual_gone = False
        self._known_feasible = known_feasible
        self._last_step = 1.0
        self._measure()
        self._excess = _SCALE_EMPHASIS * self._complementarity  # κ: by how much the dual exceeds the primal

    @property
    def gap(self) -> float:
        """How far the point is from optimal, relative to its power."""
        return max(self._complementarity, abs(self.primal - self.dual)) / self.primal

    def advance(self) -> bool:
        """Take one step; False if rounding allows no more."""
        variable = self.point[0]
        inverse, definite = inverse_of(self.point[1], self._layout)
        if not definite:
            return False
        struggling = self._last_step < _GOOD_STEP
        try:
            newton = NewtonSystem(
                self.program, variable, inverse, self._covariance_layout, _TIGHT if struggling else _LOOSE
            )
        except np.linalg.LinAlgError:
            return False
        rescaling = None  # how the point follows a change of the embedding's scale
        if not self._residual_gone and ((self.gap > _NEAR_OPTIMUM and not self._known_feasible) or struggling):
            rescaling = newton.solve(-2 * variable, self._residual) + self.point
        center = self._complementarity / self._degree * self._emphasis * inverse

        affine = self._direction(newton, rescaling, -variable, 0.0, 0.0)
        centering = (1 - min(1.0, affine.reach)) ** 2
        target = centering * center - variable - sandwiches(affine.step[0], affine.step[1], inverse, self._layout)
        best = self._direction(newton, rescaling, target, centering, affine.scale * affine.excess)
        if best.reach < _POOR_STEP:  # the corrector misleads when the predictor was blocked early
            centering = max(centering, 0.5)
            plain = self._direction(newton, rescaling, centering * center - variable, centering, 0.0)
            best = plain if plain.reach > best.reach else best

        if newton.strained:  # near infeasibility Z is far larger than the weights, against which beams are chosen
            shore, satellite = (side._replace(weight=3 * side.weight) for side in self.program[:2])
            self.program = self.program._replace(shore=shore, satellite=satellite)

        length = min(1.0, best.reach * (_SHORT_SHARE + (_LONG_SHARE - _SHORT_SHARE) * min(1.0, best.reach)))
        if not max(length, self._last_step) > _JAMMED or length == 0:
            return False
        shrink = 1 / (1 + length * best.scale)
        self.point = (self.point + length * best.step) * shrink
        self._residual *= (1 - length * best.reduction) * shrink
        self._residual_gone |= length * best.reduction == 1
        self._last_step = length
        self._measure()
        self._excess = (self._excess + length * best.excess) * shrink
        if rescaling is None:
            self._excess = _SCALE_EMPHASIS * self._complementarity
        return True

    def covariances(self) -> list[Complexes]:
        return [stack(self.point[0], side.layout, COVARIANCE) for side in self.program[:2]]

    def certificate(self) -> Certificate:
        variable, (shore, satellite, leakage) = self.point[0], self.program
        shore_limit, antenna_limits = (stack(variable, side.layout, LIMIT).real.ravel() for side in (shore, satellite))
        return Certificate(
            rate_prices(shore, variable),
            rate_prices(satellite, variable),
            float(shore_limit.sum()),
            antenna_limits.copy() if len(antenna_limits) else np.zeros(leakage.shape[1]),
        )

    def _measure(self) -> None:
        variable, slack = self.point
        self._complementarity = np.vdot(variable, slack).real
        self.primal = np.vdot(self._costs, variable).real
        self.dual = self.primal - np.vdot(self._constant, variable).real

    def _direction(
        self, newton: NewtonSystem, rescaling: Complexes | None, target: Complexes, centering: float, curvature: float
    ) -> _Direction:
        reduction = 1.0 if rescaling is None else 1 - centering
        step, scale, excess = newton.solve(target, reduction * self._residual), 0.0, 0.0
        if rescaling is not None:
            # Two more equations: κ·scale goes to the path, and κ to dual − primal.
            change = centering * _SCALE_EMPHASIS * self._complementarity - curvature - self._excess
            mismatch = self.dual - self.primal - self._excess
            scale = (change - reduction * mismatch + np.vdot(self._constant, step[0]).real) / (
                self._excess - np.vdot(self._constant, rescaling[0]).real
            )
            excess = change - self._excess * scale
            step += scale * rescaling
        reach = 1 / max(_LONG_SHARE * 0.999 if centering else 1.0, -scale, -excess / self._excess)
        for values, changes in zip(self.point, step, strict=True):
            reach = longest_step(values, changes, self._layout, reach)
        return _Direction(step, scale, excess, reduction, reach)
