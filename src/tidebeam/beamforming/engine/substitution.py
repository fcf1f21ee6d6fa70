"""One solve with the factored Newton matrix."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.dense import add_outer, add_scaled, inner, multiply, norm2, times
from tidebeam.beamforming.engine.columns import Columns
from tidebeam.beamforming.engine.cones import add_sandwiches
from tidebeam.beamforming.engine.hessian import Linearization
from tidebeam.beamforming.engine.program import (
    COVARIANCE,
    LIMIT,
    RATE,
    Program,
    add_constraint_values,
    add_reduced_costs,
    signed_trace,
    stack,
)
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel


class Factors(NamedTuple):
    """The Cholesky factor of the Newton matrix, [[L₁, 0], [−(UᵀG)ᵀ, L₂]]. Only the leakage joins the tiers."""

    shore_columns: Columns
    satellite_columns: Columns
    shore: Reals  # L₁
    satellite: Reals  # L₂
    coupling: Reals  # U, [K1, n₁]
    leak_gradients: Reals  # G, [K1, n₂]


@entry_point
def solve_for_beams(
    program: Program, point: Linearization, factors: Factors, target: Complexes, offset: Complexes
) -> Complexes:
    """The direction in which only the beams answer ΔZ."""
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
    return step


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
