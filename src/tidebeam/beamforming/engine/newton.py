"""Newton directions: Δslack = offset + 𝓜·Δvariable and Δvariable = target − 𝒦(Δslack).

𝒦 is the HKM scaling, the Hermitian part of variable · Δslack · slack⁻¹ in each block.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.engine.cones import largest_relative_change, sandwiches
from tidebeam.beamforming.engine.hessian import Linearization, tier_hessian
from tidebeam.beamforming.engine.program import (
    Program,
)
from tidebeam.beamforming.engine.substitution import Factors, solve_for_beams

_MANY_CORRECTIONS, _MAX_CORRECTIONS = 15, 60


class NewtonSystem:
    """The factored system at one iterate. Raises LinAlgError when rounding has made it indefinite.

    `tolerance` is the relative change of Z, away from the beams, that a direction may leave unanswered.
    """

    def __init__(
        self, program: Program, variable: Complexes, inverse: Complexes, covariance_layout: Indices, tolerance: float
    ) -> None:
        self.strained = False  # a solve needed many corrections: the factors hold too few beams
        self._program, self._layout, self._tolerance = program, covariance_layout, tolerance
        self._point = Linearization(
            variable, inverse, variable.copy(), inverse.copy(), np.zeros(len(variable), complex)
        )
        shore, satellite = tier_hessian(program.shore, self._point), tier_hessian(program.satellite, self._point)
        shore_factor, coupling = _cholesky(shore.matrix), shore.need_coupling
        if len(coupling):
            coupling = dtrtrs(shore_factor.T, coupling.T, trans=1)[0].T
        heard = program.leakage @ satellite.columns.beams.T
        slopes = 2 * heard[:, :, None] * program.leakage.conj()[:, None, :]
        gradients = slopes.reshape(len(heard), len(satellite.matrix) // 2).view(np.float64)
        matrix = satellite.matrix
        matrix += gradients.T @ ((np.diag(shore.need_curvature) - coupling @ coupling.T) @ gradients)
        self._factors = Factors(shore.columns, satellite.columns, shore_factor, _cholesky(matrix), coupling, gradients)

    def solve(self, target: Complexes, offset: Complexes) -> Complexes:
        """[2, N]: Δvariable and Δslack.

        The factors leave out how the rest of W answers the rest of Z. That part is of the size of the duality gap;
        while it matters, conjugate gradients put it back.
        """
        step = solve_for_beams(self._program, self._point, self._factors, target, offset)
        if self._is_small(step[1]):
            return step
        residual, nothing = step[1].copy(), np.zeros(len(offset), complex)
        search, search_image = self._rest_response(residual), residual.copy()
        energy = np.vdot(residual, search).real
        for count in range(_MAX_CORRECTIONS):
            self.strained |= count > _MANY_CORRECTIONS
            response = solve_for_beams(self._program, self._point, self._factors, -search, nothing)
            image = search_image - response[1]
            length = energy / np.vdot(search, image).real
            step += length * response
            residual -= length * image
            if self._is_small(residual):
                break
            preconditioned = self._rest_response(residual)
            previous, energy = energy, np.vdot(residual, preconditioned).real
            search = preconditioned + energy / previous * search
            search_image = residual + energy / previous * search_image
        return step

    def _is_small(self, change: Complexes) -> bool:
        return not largest_relative_change(change, self._point.inverse_rest, self._layout) > self._tolerance

    def _rest_response(self, change: Complexes) -> Complexes:
        return sandwiches(self._point.rest, change, self._point.inverse_rest, self._layout)


def _cholesky(matrix: Reals) -> Reals:
    if not len(matrix):
        return matrix
    factor, failed_pivot = dpotrf(matrix.T, clean=False, overwrite_a=True)
    if failed_pivot:
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")
    return factor.T
