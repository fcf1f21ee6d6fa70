"""Linear algebra on the small matrices of one user, where a call into LAPACK costs more than the arithmetic."""

import numpy as np

from tidebeam.beamforming.arguments import Complexes
from tidebeam.beamforming.jit import kernel

ROUNDING = 2.0**-52


@kernel
def abs2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def times(value: complex, factor: float) -> complex:
    """value · factor, without promoting the factor to complex."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def norm2(vector: Complexes) -> float:
    total = 0.0
    for m in range(len(vector)):
        total += abs2(vector[m])
    return total


@kernel
def amplitude(channel: Complexes, beam: Complexes) -> complex:
    """h @ w"""
    total = 0j
    for m in range(len(channel)):
        total += channel[m] * beam[m]
    return total


@kernel
def inner(left: Complexes, right: Complexes) -> complex:
    """leftᴴ right"""
    total = 0j
    for m in range(len(left)):
        total += left[m].conjugate() * right[m]
    return total


@kernel
def add_gram(target: Complexes, factor: float, channel: Complexes) -> None:
    """target += factor · hᴴh"""
    for m in range(len(channel)):
        left = times(channel[m].conjugate(), factor)
        for n in range(len(channel)):
            target[m, n] += left * channel[n]


@kernel
def cholesky(matrix: Complexes, shift: float, factor: Complexes) -> bool:
    """Factor matrix + shift·I = L Lᴴ; False if it is not positive definite.

    Only lower triangles are touched. The diagonal of `factor` holds 1/Lₘₘ.
    """
    for m in range(len(matrix)):
        pivot = matrix[m, m].real + shift
        for n in range(m):
            value = matrix[m, n]
            for k in range(n):
                value -= factor[m, k] * factor[n, k].conjugate()
            value = times(value, factor[n, n].real)
            factor[m, n] = value
            pivot -= abs2(value)
        if not pivot > 0:
            return False
        factor[m, m] = 1 / np.sqrt(pivot)
    return True


@kernel
def solve_lower(factor: Complexes, vector: Complexes) -> None:
    """vector ← L⁻¹ vector"""
    for m in range(len(vector)):
        value = vector[m]
        for k in range(m):
            value -= factor[m, k] * vector[k]
        vector[m] = times(value, factor[m, m].real)


@kernel
def solve_upper(factor: Complexes, vector: Complexes) -> None:
    """vector ← L⁻ᴴ vector"""
    for m in range(len(vector) - 1, -1, -1):
        value = times(vector[m], factor[m, m].real)
        vector[m] = value
        for k in range(m):
            vector[k] -= factor[m, k].conjugate() * value
