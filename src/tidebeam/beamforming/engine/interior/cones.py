"""Operations on every block of a flat vector, in the frames of Nesterov and Todd.

A block's frame F makes its variable and its slack the same diagonal matrix: variable = FᴴΛF, and F·slack·Fᴴ = Λ.
The `point` holds each Λ, and after them the free variables. `idle` is 1 in the lanes that have no user.
"""

import numpy as np

from tidebeam.array_types import Index, Indices, Reals
from tidebeam.beamforming.engine.interior.lanes import WIDTH, Stack, conj, get, new_stack, put, real, root
from tidebeam.beamforming.engine.interior.stacks import (
    add,
    adjoint,
    factor_step,
    orthogonalize,
    outward,
    product,
    row_products,
)
from tidebeam.beamforming.jit import entry_point, kernel

_BISECTIONS = 5
_DIAGONAL = 0.02  # what this leaves of Λ off its diagonal is taken up with the residual


@kernel
def stack(flat: Reals, layout: Indices, which: Index) -> Stack:
    """A view of one stack. A row of `layout` holds its start, its groups and the size of its blocks."""
    start, groups, size = layout[which, 0], layout[which, 1], layout[which, 2]
    return flat[start : start + groups * size * size * 2 * WIDTH].reshape((groups, size, size, 2 * WIDTH))


@entry_point
def through_frames(frames: Reals, flat: Reals, layout: Indices, is_slack: bool) -> Reals:
    """A slack into the frames, or a variable out of them. The free entries are left at zero."""
    result = np.zeros(len(flat))
    for which in range(len(layout)):
        frame = stack(frames, layout, which)
        add(
            stack(result, layout, which),
            1.0,
            outward(frame if is_slack else adjoint(frame), stack(flat, layout, which)),
        )
    return result


@entry_point
def longest_step(point: Reals, variable: Reals, slack: Reals, idle: Reals, layout: Indices, step: float) -> float:
    """The longest step up to `step` that keeps every block of both positive definite, to 2%."""
    for which in range(len(layout)):
        blocks, padding = stack(point, layout, which), stack(idle, layout, which)
        scratch = new_stack(len(blocks), blocks.shape[1], blocks.shape[1])
        for direction in (variable, slack):
            changes, too_long = stack(direction, layout, which), step
            while not factor_step(blocks, step, changes, padding, scratch):
                too_long, step = step, step * 0.6
                if not step > 1e-6:
                    return 0.0
            for _ in range(_BISECTIONS if step < too_long else 0):
                middle = (step + too_long) / 2
                if factor_step(blocks, middle, changes, padding, scratch):
                    step = middle
                else:
                    too_long = middle
    return step


@entry_point
def corrected_target(point: Reals, variable: Reals, slack: Reals, center: Reals, idle: Reals, layout: Indices) -> Reals:
    """What a change of variable and slack must add up to, to bring Λ² to `center` after this predicted change."""
    target = np.zeros(len(point))
    for which in range(len(layout)):
        blocks, aims, padding = stack(point, layout, which), stack(center, layout, which), stack(idle, layout, which)
        result = stack(target, layout, which)
        second_order = product(stack(variable, layout, which), stack(slack, layout, which))
        for g in range(len(blocks)):
            for m in range(blocks.shape[1]):
                for n in range(blocks.shape[1]):
                    wanted = 2.0 * get(aims, g, m, n) - get(second_order, g, m, n) - conj(get(second_order, g, n, m))
                    both = real(get(blocks, g, m, m) + get(blocks, g, n, n) + get(padding, g, 0, 0))
                    put(result, g, m, n, wanted * (1.0 / both) - get(blocks, g, m, n))
    return target


@entry_point
def take_step(
    frames: Reals, point: Reals, variable: Reals, slack: Reals, step: float, idle: Reals, layout: Indices
) -> tuple[Reals, Reals, bool]:
    """The new frames and diagonals, and whether every block is still positive definite."""
    new_frames, diagonals, definite = np.zeros(len(point)), np.zeros(len(point)), True
    for which in range(len(layout)):
        blocks, padding = stack(point, layout, which), stack(idle, layout, which)
        groups, size = len(blocks), blocks.shape[1]
        first, second = new_stack(groups, size, size), new_stack(groups, size, size)
        definite &= factor_step(blocks, step, stack(variable, layout, which), padding, first)
        definite &= factor_step(blocks, step, stack(slack, layout, which), padding, second)
        first = adjoint(first)
        rows, turned = product(first, second), product(first, stack(frames, layout, which))
        orthogonalize(rows, turned, _DIAGONAL)
        lengths = row_products(rows, rows)
        frame, diagonal = stack(new_frames, layout, which), stack(diagonals, layout, which)
        for g in range(groups):
            for m in range(size):
                value = root(real(get(lengths, g, m, 0)))
                put(diagonal, g, m, m, value * (1.0 - real(get(padding, g, 0, 0))))
                scale = 1.0 / root(value)
                for n in range(size):
                    put(frame, g, m, n, scale * get(turned, g, m, n))
    return new_frames, diagonals, definite
