"""Split each covariance into its few strong beams and a small rest.

The Newton system is written for changes of these beams alone: 2M unknowns for each, in place of M² for a user.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Indices
from tidebeam.beamforming.dense import add_outer, add_scaled, inner, invert, multiply, norm2, rescale, times, trace
from tidebeam.beamforming.engine.program import COVARIANCE, Side, stack
from tidebeam.beamforming.jit import in_place_kernel, kernel

_CHEAP = 0.3  # a further beam is kept where an eigenvalue of Z is below this share of the user's weight


class Columns(NamedTuple):
    beams: Complexes  # [C, M]
    owners: Indices  # [C]
    metrics: Complexes  # [C, M, M]: a change ΔZ moves the beam by −metric⁻¹·ΔZ·beam


@kernel
def split_columns(side: Side, variable: Complexes, rest: Complexes, inverse_rest: Complexes) -> Columns:
    """`rest` and `inverse_rest` come in as copies of W and Z⁻¹, and the beams' parts are taken out of them."""
    covariances = stack(variable, side.layout, COVARIANCE)
    rests, inverse_rests = stack(rest, side.layout, COVARIANCE), stack(inverse_rest, side.layout, COVARIANCE)
    users, size = covariances.shape[:2]
    beams, owners = np.empty((users * size, size), np.complex128), np.empty(users * size, np.int64)
    products, probe, image = np.empty(users * size), np.empty(size, np.complex128), np.empty(size, np.complex128)
    count = 0
    for user in range(users):
        threshold = 1 / (_CHEAP * side.weight[user])
        for rank in range(size):
            if rank and trace(inverse_rests[user]) < threshold:
                break
            strength = _top_direction(inverse_rests[user], probe, beams[count])
            multiply(rests[user], probe, image)
            power = inner(probe, image).real
            if rank and not (strength > threshold and power > 0):
                break
            add_outer(rests[user], -1 / power, image)
            add_outer(inverse_rests[user], -1 / strength, beams[count])
            # The beam points where Z⁻¹ is large, not W: only then can a step pull Z back from its boundary.
            rescale(beams[count], power / strength**2)
            owners[count], products[count] = user, power / strength
            count += 1
    metrics, scratch = np.zeros((count, size, size), np.complex128), np.empty((size, size), np.complex128)
    for column in range(count):
        add_scaled(metrics[column], 0.5, inverse_rests[owners[column]])
        add_scaled(metrics[column], 0.5 / products[column], covariances[owners[column]])
        invert(metrics[column], scratch, metrics[column])
    return Columns(beams[:count], owners[:count], metrics)


@in_place_kernel
def _top_direction(matrix: Complexes, probe: Complexes, image: Complexes) -> float:
    """A few power steps towards the top eigenvector u. Leaves u and matrix·u, and returns uᴴ·matrix·u."""
    top = 0
    for m in range(len(probe)):
        if matrix[m, m].real > matrix[top, top].real:
            top = m
    for m in range(len(probe)):
        image[m] = matrix[m, top]
    for _ in range(3):
        scale = 1 / np.sqrt(norm2(image))
        for m in range(len(probe)):
            probe[m] = times(image[m], scale)
        multiply(matrix, probe, image)
    return inner(probe, image).real
