"""Newton directions: Δslack = offset + 𝓜·Δvariable and Δvariable = target − 𝒦(Δslack).

𝒦 is the HKM scaling, the Hermitian part of variable · Δslack · slack⁻¹ in each block.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from tidebeam.beamforming.arguments import Complexes, Indices, Reals
from tidebeam.beamforming.dense import add_outer, add_scaled, inner, multiply, norm2, times
from tidebeam.beamforming.engine.columns import Columns
from tidebeam.beamforming.engine.cones import add_sandwiches, sandwiches
from tidebeam.beamforming.engine.hessian import Linearization, signed_trace, tier_hessian
from tidebeam.beamforming.engine.program import (
    COVARIANCE,
    LIMIT,
    RATE,
    Program,
    add_constraint_values,
    add_reduced_costs,
    stack,
)
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel

_REST_ERROR = 0.7  # relative change of Z, away from the beams, that a direction may leave unanswered
_MAX_CORRECTIONS = 25


class Factors(NamedTuple):
    """The Cholesky factor of the Newton matrix, [[L₁, 0], [−(UᵀG)ᵀ, L₂]]. Only the leakage joins the tiers."""

    shore_columns: Columns
    satellite_columns: Columns
    shore: Reals  # L₁
    satellite: Reals  # L₂
    coupling: Reals  # U, [K1, n₁]
    leak_gradients: Reals  # G, [K1, n₂]


class NewtonSystem:
    """The factored system at one iterate. Raises LinAlgError when rounding has made it indefinite."""

    def __init__(self, program: Program, variable: Complexes, inverse: Complexes, covariance_layout: Indices) -> None:
        self._program, self._layout = program, covariance_layout
        self._point = Linearization(variable, inverse, variable.copy(), inverse.copy(), np.zeros(len(variable), complex))
        shore, satellite = tier_hessian(program.shore, self._point), tier_hessian(program.satellite, self._point)
        shore_factor, coupling = _cholesky(shore.matrix), shore.need_coupling
        if len(coupling):
            coupling = dtrtrs(shore_factor.T, coupling.T, trans=1)[0].T
        heard = program.leakage @ satellite.columns.beams.T
        gradients = 2 * heard[:, :, None] * program.leakage.conj()[:, None, :]
        gradients = gradients.reshape(len(heard), len(satellite.matrix) // 2).view(np.float64)
        matrix = satellite.matrix
        matrix += gradients.T @ ((np.diag(shore.need_curvature) - coupling @ coupling.T) @ gradients)
        self._factors = Factors(shore.columns, satellite.columns, shore_factor, _cholesky(matrix), coupling, gradients)

    def solve(self, target: Complexes, offset: Complexes) -> Complexes:
        """[2, N]: Δvariable and Δslack.

        The factors leave out how the rest of W answers the rest of Z. That part is of the size of the duality gap;
        while it matters, conjugate gradients put it back.
        """
        step, error = _solve_for_beams(self._program, self._point, self._factors, target, offset)
        if error <= _REST_ERROR:
            return step
        residual, nothing = step[1].copy(), np.zeros(len(offset), complex)
        search, search_image = self._rest_response(residual), residual.copy()
        energy = np.vdot(residual, search).real
        for _ in range(_MAX_CORRECTIONS):
            response = _solve_for_beams(self._program, self._point, self._factors, -search, nothing)[0]
            image = search_image - response[1]
            length = energy / np.vdot(search, image).real
            step += length * response
            residual -= length * image
            if not _rest_error(residual, self._point.inverse_rest, self._layout) > _REST_ERROR:
                break
            preconditioned = self._rest_response(residual)
            previous, energy = energy, np.vdot(residual, preconditioned).real
            search = preconditioned + energy / previous * search
            search_image = residual + energy / previous * search_image
        return step

    def _rest_response(self, change: Complexes) -> Complexes:
        return sandwiches(self._point.rest, change, self._point.inverse_rest, self._layout)


def _cholesky(matrix: Reals) -> Reals:
    if not len(matrix):
        return matrix
    factor, failed_pivot = dpotrf(matrix.T, clean=False, overwrite_a=True)
    if failed_pivot:
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")
    return factor.T


@entry_point
def _solve_for_beams(
    program: Program, point: Linearization, factors: Factors, target: Complexes, offset: Complexes
) -> tuple[Complexes, float]:
    """The direction in which only the beams answer ΔZ, and the size of what the rest should have answered."""
    layouts = program.shore.layout, program.satellite.layout
    columns = factors.shore_columns, factors.satellite_columns
    step = np.empty((2, len(target)), np.complex128)
    base = target.copy()
    changes = _lengthen_beams(base, layouts[0], columns[0]), _lengthen_beams(base, layouts[1], columns[1])
    for answered in (False, True):
        for k in range(len(base)):
            step[0, k], step[1, k] = base[k], offset[k]
        add_constraint_values(program, step[0], step[1])
        for tier in range(2):
            _answer_with_prices(layouts[tier], point, step[0], step[1])
        add_reduced_costs(program, step[0], step[1])
        if not answered:
            for tier in range(2):
                _add_beam_forces(stack(step[1], layouts[tier], COVARIANCE), columns[tier], changes[tier])
            _substitute(factors, _as_reals(changes[0]), _as_reals(changes[1]))
            for tier in range(2):
                _move_beams(stack(base, layouts[tier], COVARIANCE), columns[tier], changes[tier])
    error = 0.0
    for layout in layouts:
        error = max(error, _largest_relative_change(step[1], point.inverse_rest, layout[:1]))
    return step, error


@kernel
def _as_reals(values: Complexes) -> Reals:
    return values.reshape(values.size).view(np.float64)


@kernel
def _lengthen_beams(base: Complexes, layout: Indices, columns: Columns) -> Complexes:
    """Move the part of the target that lies along the beams into the unknowns, and return the force this makes.

    Left in the target it would be multiplied by 1/gap and then cancel, which costs the last digits.
    """
    targets = stack(base, layout, COVARIANCE)
    forces = np.empty(columns.beams.shape, np.complex128)
    for column in range(len(forces)):
        beam, target, force = columns.beams[column], targets[columns.owners[column]], forces[column]
        multiply(target, beam, force)
        share = inner(beam, force).real / norm2(beam) ** 2
        add_outer(target, -share, beam)
        multiply(columns.metrics[column], beam, force)
        for m in range(len(force)):
            force[m] = times(force[m], share)
    return forces


@kernel
def _answer_with_prices(layout: Indices, point: Linearization, variable: Complexes, slack: Complexes) -> None:
    """ΔY −= 𝒦(ΔX), with each ball's Δμ chosen so that Y stays a measure on the ball."""
    for which in range(RATE, LIMIT + 1):
        add_sandwiches(
            stack(variable, layout, which),
            -1.0,
            stack(point.variable, layout, which),
            stack(slack, layout, which),
            stack(point.inverse, layout, which),
        )
    prices, slacks = stack(variable, layout, RATE), stack(slack, layout, RATE)
    responses, size = stack(point.shift_response, layout, RATE), prices.shape[1] - 1
    for block in range(len(prices) if size else 0):
        shift = signed_trace(prices[block]) / signed_trace(responses[block])
        add_scaled(prices[block], -shift, responses[block])
        for m in range(size + 1):
            slacks[block, m, m] += shift if m < size else -shift


@in_place_kernel
def _add_beam_forces(cost_changes: Complexes, columns: Columns, forces: Complexes) -> None:
    for column in range(len(forces)):
        for m in range(forces.shape[1]):
            total = 0j
            for n in range(forces.shape[1]):
                total += cost_changes[columns.owners[column], m, n] * columns.beams[column, n]
            forces[column, m] -= times(total, 2.0)


@in_place_kernel
def _move_beams(covariance_changes: Complexes, columns: Columns, moves: Complexes) -> None:
    """ΔW += δ vᴴ + v δᴴ"""
    for column in range(len(moves)):
        change, beam, move = covariance_changes[columns.owners[column]], columns.beams[column], moves[column]
        for m in range(len(beam)):
            for n in range(len(beam)):
                change[m, n] += move[m] * beam[n].conjugate() + beam[m] * move[n].conjugate()


@in_place_kernel
def _substitute(factors: Factors, shore: Reals, satellite: Reals) -> None:
    _forward(factors.shore, shore)
    _transfer(factors.coupling, shore, factors.leak_gradients, satellite)
    _forward(factors.satellite, satellite)
    _backward(factors.satellite, satellite)
    _transfer(factors.leak_gradients, satellite, factors.coupling, shore)
    _backward(factors.shore, shore)


@in_place_kernel
def _transfer(source_rows: Reals, source: Reals, target_rows: Reals, target: Reals) -> None:
    for row in range(len(source_rows)):
        total = 0.0
        for k in range(len(source)):
            total += source_rows[row, k] * source[k]
        for k in range(len(target)):
            target[k] += total * target_rows[row, k]


@in_place_kernel
def _forward(factor: Reals, vector: Reals) -> None:
    for row in range(len(vector)):
        value = vector[row]
        for k in range(row):
            value -= factor[row, k] * vector[k]
        vector[row] = value / factor[row, row]


@in_place_kernel
def _backward(factor: Reals, vector: Reals) -> None:
    for row in range(len(vector) - 1, -1, -1):
        value = vector[row] / factor[row, row]
        vector[row] = value
        for k in range(row):
            vector[k] -= factor[row, k] * value


@kernel
def _largest_relative_change(change: Complexes, inverse_rest: Complexes, layout: Indices) -> float:
    """The largest ‖Z^(−1/2)·ΔZ·Z^(−1/2)‖_F away from the beams."""
    largest = 0.0
    for which in range(len(layout)):
        changes, inverses = stack(change, layout, which), stack(inverse_rest, layout, which)
        product = np.empty(changes.shape[1:], np.complex128)
        for user in range(len(changes)):
            np.dot(changes[user], inverses[user], product)
            total = 0.0
            for m in range(len(product)):
                for n in range(len(product)):
                    total += (product[m, n] * product[n, m]).real
            largest = max(largest, total)
    return np.sqrt(largest)


_rest_error = entry_point(_largest_relative_change)
