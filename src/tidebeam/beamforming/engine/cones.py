"""Block-by-block operations on flat points. `layout` lists the stacks to work on."""

import numpy as np

from tidebeam.array_types import Complexes, Indices
from tidebeam.beamforming.dense import cholesky, invert, times
from tidebeam.beamforming.engine.program import stack
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel

_BISECTIONS = 5


@entry_point
def inverse_of(point: Complexes, layout: Indices) -> tuple[Complexes, bool]:
    """Each block's inverse, and whether all are positive definite."""
    inverse, definite = np.empty(len(point), np.complex128), True
    for which in range(len(layout)):
        blocks, inverses = stack(point, layout, which), stack(inverse, layout, which)
        scratch = np.empty(blocks.shape[1:], np.complex128)
        for block in range(len(blocks)):
            definite &= invert(blocks[block], scratch, inverses[block])
    return inverse, definite


@entry_point
def longest_step(point: Complexes, direction: Complexes, layout: Indices, step: float) -> float:
    """The longest step up to `step` that keeps every block positive definite, to 2%."""
    for which in range(len(layout)):
        blocks, changes = stack(point, layout, which), stack(direction, layout, which)
        scratch = np.empty(blocks.shape[1:], np.complex128)
        for block in range(len(blocks)):
            too_long = step
            while not _definite(blocks[block], changes[block], step, scratch):
                too_long, step = step, step * 0.6
                if not step > 1e-6:
                    return 0.0
            for _ in range(_BISECTIONS if step < too_long else 0):
                middle = (step + too_long) / 2
                if _definite(blocks[block], changes[block], middle, scratch):
                    step = middle
                else:
                    too_long = middle
    return step


@entry_point
def sandwiches(left: Complexes, middle: Complexes, right: Complexes, layout: Indices) -> Complexes:
    """The Hermitian part of left · middle · right in each block; zero outside the stacks of `layout`."""
    result = np.zeros(len(left), np.complex128)
    for which in range(len(layout)):
        add_sandwiches(
            stack(result, layout, which),
            1.0,
            stack(left, layout, which),
            stack(middle, layout, which),
            stack(right, layout, which),
        )
    return result


@entry_point
def largest_relative_change(change: Complexes, inverse: Complexes, layout: Indices) -> float:
    """The largest ‖Z^(−1/2)·ΔZ·Z^(−1/2)‖_F over the blocks, given Z⁻¹."""
    largest = 0.0
    for which in range(len(layout)):
        changes, inverses = stack(change, layout, which), stack(inverse, layout, which)
        product = np.empty(changes.shape[1:], np.complex128)
        for block in range(len(changes)):
            np.dot(changes[block], inverses[block], product)
            total = 0.0
            for m in range(len(product)):
                for n in range(len(product)):
                    total += (product[m, n] * product[n, m]).real
            largest = max(largest, total)
    return np.sqrt(largest)


@kernel
def add_sandwiches(target: Complexes, factor: float, left: Complexes, middle: Complexes, right: Complexes) -> None:
    """target += factor · the Hermitian part of left · middle · right, for stacks."""
    size = target.shape[1]
    half, whole = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    for block in range(len(target)):
        if size == 1:
            target[block, 0, 0] += factor * left[block, 0, 0].real * middle[block, 0, 0].real * right[block, 0, 0].real
            continue
        np.dot(left[block], middle[block], half)
        np.dot(half, right[block], whole)
        for m in range(size):
            for n in range(size):
                target[block, m, n] += times(whole[m, n] + whole[n, m].conjugate(), factor / 2)


@in_place_kernel
def _definite(block: Complexes, change: Complexes, step: float, scratch: Complexes) -> bool:
    for m in range(len(block)):
        for n in range(m + 1):
            scratch[m, n] = block[m, n] + times(change[m, n], step)
    return cholesky(scratch, 0.0, scratch)
