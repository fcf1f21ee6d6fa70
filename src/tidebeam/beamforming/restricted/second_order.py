"""Second-order cones, ‖u₁‖ ≤ u₀, for the central path.

A cone's scaling is W = η·B(w). B(w) is the hyperbolic rotation that takes the axis to w, with w₀² − ‖w₁‖² = 1.
"""

import numpy as np

from tidebeam.array_types import Indices, Reals
from tidebeam.beamforming.jit import entry_point, in_place_kernel


class SecondOrderCones:
    """Cones of the given sizes, end to end. One of size 1 is a non-negative number."""

    def __init__(self, sizes: Indices) -> None:
        self.starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        self.identity = np.zeros(self.starts[-1])
        self.identity[self.starts[:-1]] = 1
        self._axes, self._stretches, self._point = self.identity.copy(), np.ones(len(sizes)), self.identity

    def scale_at(self, slack: Reals, multiplier: Reals) -> Reals:
        _find_scaling(self.starts, slack, multiplier, self._axes, self._stretches)
        self._point = self.shrink(slack)
        return self._point

    def shrink(self, vector: Reals) -> Reals:
        result = np.empty(len(vector))
        _unrotate(self.starts, self._axes, self._stretches, vector, result)
        return result

    restore = shrink  # W is symmetric

    def quotient(self, left: Reals, right: Reals) -> Reals:
        result = np.empty(len(left))
        _divide_product(self.starts, self._point, left, right, result)
        return result

    def reach(self, step: Reals) -> float:
        return _reach(self.starts, self._point, step)

    def hessian(self, cone: int) -> Reals:
        """W⁻² of one cone."""
        axis = -self._axes[self.starts[cone] : self.starts[cone + 1]]
        axis[0] *= -1
        matrix = 2 * np.outer(axis, axis) + np.eye(len(axis))
        matrix[0, 0] -= 2
        return matrix / self._stretches[cone] ** 2

    def normal_matrix(self, row_starts: Indices, columns: Indices, values: Reals, size: int) -> Reals:
        """The lower triangle of GᵀW⁻²G, for G in compressed rows with sorted columns."""
        matrix, scratch = np.zeros((size, size)), np.zeros(size)
        _add_normal(self.starts, self._axes, self._stretches, row_starts, columns, values, scratch, matrix)
        return matrix

    def moved_inside(self, vector: Reals) -> Reals:
        """The vector, with the head of each cone raised as far as is needed."""
        heads, inside = self.starts[:-1], vector.copy()
        tails = np.sqrt(np.add.reduceat((vector * (1 - self.identity)) ** 2, heads))
        inside[heads] = np.maximum(vector[heads], tails)
        return inside


@in_place_kernel
def _tail_product(left: Reals, right: Reals, head: int, end: int) -> float:
    total = 0.0
    for k in range(head + 1, end):
        total += left[k] * right[k]
    return total


@in_place_kernel
def _size(vector: Reals, head: int, end: int) -> float:
    """√(u₀² − ‖u₁‖²)"""
    tail = np.sqrt(_tail_product(vector, vector, head, end))
    return np.sqrt((vector[head] - tail) * (vector[head] + tail))


@entry_point
def _find_scaling(starts: Indices, slack: Reals, multiplier: Reals, axes: Reals, stretches: Reals) -> None:
    for cone in range(len(stretches)):
        head, end = starts[cone], starts[cone + 1]
        slack_size, multiplier_size = _size(slack, head, end), _size(multiplier, head, end)
        overlap = slack[head] * multiplier[head] + _tail_product(slack, multiplier, head, end)
        length = np.sqrt(2 + 2 * overlap / (slack_size * multiplier_size))
        for k in range(head + 1, end):
            axes[k] = (slack[k] / slack_size - multiplier[k] / multiplier_size) / length
        axes[head] = np.sqrt(1 + _tail_product(axes, axes, head, end))
        stretches[cone] = np.sqrt(slack_size / multiplier_size)


@entry_point
def _unrotate(starts: Indices, axes: Reals, stretches: Reals, vector: Reals, result: Reals) -> None:
    for cone in range(len(stretches)):
        head, end = starts[cone], starts[cone + 1]
        overlap = _tail_product(axes, vector, head, end)
        along = overlap / (1 + axes[head]) - vector[head]
        result[head] = (axes[head] * vector[head] - overlap) / stretches[cone]
        for k in range(head + 1, end):
            result[k] = (vector[k] + along * axes[k]) / stretches[cone]


@entry_point
def _divide_product(starts: Indices, point: Reals, left: Reals, right: Reals, result: Reals) -> None:
    for cone in range(len(starts) - 1):
        head, end = starts[cone], starts[cone + 1]
        for k in range(head + 1, end):
            result[k] = left[head] * right[k] + right[head] * left[k]
        first = left[head] * right[head] + _tail_product(left, right, head, end)
        size = _size(point, head, end)
        result[head] = (point[head] * first - _tail_product(point, result, head, end)) / (size * size)
        for k in range(head + 1, end):
            result[k] = (result[k] - result[head] * point[k]) / point[head]


@entry_point
def _reach(starts: Indices, point: Reals, step: Reals) -> float:
    """In the rotation that takes λ to the axis, this is ‖step₁‖ − step₀ over the size of λ."""
    reach = 0.0
    for cone in range(len(starts) - 1):
        head, end = starts[cone], starts[cone + 1]
        size = _size(point, head, end)
        first = (point[head] * step[head] - _tail_product(point, step, head, end)) / size
        along, tail = (first + step[head]) / (point[head] + size), 0.0
        for k in range(head + 1, end):
            entry = step[k] - along * point[k]
            tail += entry * entry
        reach = max(reach, (np.sqrt(tail) - first) / size)
    return reach


@entry_point
def _add_normal(
    starts: Indices,
    axes: Reals,
    stretches: Reals,
    row_starts: Indices,
    columns: Indices,
    values: Reals,
    scratch: Reals,
    matrix: Reals,
) -> None:
    """η²W⁻² = 2(Jw)(Jw)ᵀ − J, with J = diag(1, −I). `scratch` comes and goes as zeros."""
    for cone in range(len(stretches)):
        weight, lowest = 1 / (stretches[cone] * stretches[cone]), len(scratch)
        for row in range(starts[cone], starts[cone + 1]):
            sign = 1.0 if row == starts[cone] else -1.0
            for entry in range(row_starts[row], row_starts[row + 1]):
                column = columns[entry]
                lowest = min(lowest, column)
                scratch[column] += sign * axes[row] * values[entry]
                factor = sign * weight * values[entry]
                for earlier in range(row_starts[row], entry + 1):
                    matrix[column, columns[earlier]] -= factor * values[earlier]
        for column in range(len(scratch) - 1, lowest - 1, -1):
            if scratch[column] != 0:
                factor = 2 * weight * scratch[column]
                for earlier in range(lowest, column + 1):
                    matrix[column, earlier] += factor * scratch[earlier]
                scratch[column] = 0
