"""Follow the central path with Mehrotra's predictor and corrector.

While the problem may still be infeasible, the path is that of the homogeneous self-dual embedding,
rescaled after every step so that the iterate reads as a point of the problem itself.
"""

import numpy as np

from tidebeam.beamforming.arguments import Complexes
from tidebeam.beamforming.certificate import Certificate, Prices
from tidebeam.beamforming.engine.cones import inverse_of, longest_step, sandwiches
from tidebeam.beamforming.engine.hessian import signed_trace
from tidebeam.beamforming.engine.newton import NewtonSystem
from tidebeam.beamforming.engine.program import COVARIANCE, LIMIT, RATE, Side, add_moment, stack
from tidebeam.beamforming.engine.start import FIRST_GAP, Start
from tidebeam.beamforming.jit import entry_point

_BOUNDARY_SHARE = 0.95  # of the way to the boundary that a step may go
_NEAR_OPTIMUM = 0.05  # relative gap below which steps remove the whole residual at once
_GOOD_STEP = 0.5
_SCALE_EMPHASIS = 0.03  # weight of the embedding's own complementarity, as a share of all the others
_LEAST_CENTERING = 0.0


class CentralPath:
    def __init__(self, start: Start) -> None:
        self._program, self._layout, self._constant, self._emphasis, identity, self._point, self._residual = start
        self._covariance_layout = self._layout[::3].copy()
        self._degree = float(self._emphasis @ identity)
        self._costs = np.zeros_like(self._constant)
        for side in self._program[:2]:
            stack(self._costs, side.layout, COVARIANCE)[:] = stack(self._constant, side.layout, COVARIANCE)
        self._scale_emphasis = _SCALE_EMPHASIS * self._degree
        self._excess = FIRST_GAP * self._scale_emphasis  # κ: by how much the dual value exceeds the primal one
        self._last_step = 1.0
        self.residual_share = 1.0  # of the first residual that is left
        self._measure()

    @property
    def gap(self) -> float:
        """How far the iterate is from optimal, relative to its power."""
        return max(self._complementarity, abs(self.primal - self.dual)) / self.primal

    def advance(self) -> bool:
        """Take one step; False if rounding allows no more."""
        (variable, slack), layout = self._point, self._layout
        inverse, definite = inverse_of(slack, layout)
        if not definite:
            return False
        try:
            newton = NewtonSystem(self._program, variable, inverse, self._covariance_layout)
        except np.linalg.LinAlgError:
            return False
        mean = self._complementarity / self._degree
        embedded = self.residual_share > 0 and (self.gap > _NEAR_OPTIMUM or self._last_step < _GOOD_STEP)
        # The direction in which the iterate follows a change of the embedding's scale.
        rescaling = newton.solve(-2 * variable, self._residual) + self._point if embedded else None

        affine, scale, excess = self._embed(newton.solve(-variable, self._residual), rescaling, 1.0, 0.0)
        centering = max(_LEAST_CENTERING, (1 - self._longest(affine, scale, excess, 1.0)) ** 2)
        reduction = 1 - centering if embedded else 1.0
        target = centering * mean * self._emphasis * inverse - variable - sandwiches(affine[0], affine[1], inverse, layout)
        step, scale, excess = self._embed(
            newton.solve(target, reduction * self._residual),
            rescaling,
            reduction,
            centering * mean * self._scale_emphasis - scale * excess,
        )
        length = min(1.0, _BOUNDARY_SHARE * self._longest(step, scale, excess, 1.001 / _BOUNDARY_SHARE))
        if not length > 0:
            return False

        shrink = 1 / (1 + length * scale)
        self._point = (self._point + length * step) * shrink
        self._residual = self._residual * ((1 - length * reduction) * shrink)
        self.residual_share *= (1 - length * reduction) * shrink
        self._last_step = length
        self._measure()
        centered = self._complementarity / self._degree * self._scale_emphasis
        self._excess = (self._excess + length * excess) * shrink if embedded else centered
        return True

    def covariances(self) -> list[Complexes]:
        return [stack(self._point[0], side.layout, COVARIANCE) for side in self._program[:2]]

    def certificate(self) -> Certificate:
        variable, (shore, satellite, leakage) = self._point[0], self._program
        shore_limit, antenna_limits = (stack(variable, side.layout, LIMIT).real.ravel() for side in (shore, satellite))
        return Certificate(
            _prices(shore, variable),
            _prices(satellite, variable),
            float(shore_limit.sum()),
            antenna_limits.copy() if len(antenna_limits) else np.zeros(leakage.shape[1]),
        )

    def _measure(self) -> None:
        variable, slack = self._point
        self._complementarity = np.vdot(variable, slack).real
        self.primal = np.vdot(self._costs, variable).real
        self.dual = self.primal - np.vdot(self._constant, variable).real

    def _embed(
        self, step: Complexes, rescaling: Complexes | None, reduction: float, target: float
    ) -> tuple[Complexes, float, float]:
        """The step with the changes of the scale and of κ that keep κ on its way to dual − primal."""
        if rescaling is None:
            return step, 0.0, 0.0
        mismatch = self.dual - self.primal - self._excess
        scale = (target - self._excess - reduction * mismatch + np.vdot(self._constant, step[0]).real) / (
            self._excess - np.vdot(self._constant, rescaling[0]).real
        )
        return step + scale * rescaling, scale, target - self._excess * (1 + scale)

    def _longest(self, step: Complexes, scale: float, excess: float, length: float) -> float:
        length = 1 / max(1 / length, -scale, -excess / self._excess)
        for values, changes in zip(self._point, step, strict=True):
            length = longest_step(values, changes, self._layout, length)
        return length


@entry_point
def _prices(side: Side, variable: Complexes) -> Prices:
    users, size = len(side.sinr), side.channels.shape[1]
    prices = Prices(np.zeros(users), np.zeros((users, size, size), np.complex128))
    blocks = stack(variable, side.layout, RATE)
    for index in range(len(blocks)):
        user, block = side.owners[index], blocks[index].copy()
        # Y is a measure on the ball only if its corner is at least the trace of the rest; rounding may undo that.
        block[-1, -1] += max(0.0, signed_trace(block))
        prices.mass[user] += block[-1, -1].real
        add_moment(prices.moment[user], block, side.channels[index], side.radius[user])
    return prices
