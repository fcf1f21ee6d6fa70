"""Linear algebra on the small matrices of one user, where a call into LAPACK costs more than the arithmetic."""

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.jit import in_place_kernel

ROUNDING = 2.0**-52


@in_place_kernel
def abs2(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@in_place_kernel
def times(value: complex, factor: float) -> complex:
    """value · factor, without promoting the factor to complex."""
    return complex(value.real * factor, value.imag * factor)


@in_place_kernel
def norm2(vector: Complexes) -> float:
    total = 0.0
    for m in range(len(vector)):
        total += abs2(vector[m])
    return total


@in_place_kernel
def amplitude(channel: Complexes, beam: Complexes) -> complex:
    """h @ w"""
    total = 0j
    for m in range(len(channel)):
        total += channel[m] * beam[m]
    return total


@in_place_kernel
def inner(left: Complexes, right: Complexes) -> complex:
    """leftᴴ right"""
    total = 0j
    for m in range(len(left)):
        total += left[m].conjugate() * right[m]
    return total


@in_place_kernel
def add_gram(target: Complexes, factor: float, channel: Complexes) -> None:
    """target += factor · hᴴh"""
    for m in range(len(channel)):
        left = times(channel[m].conjugate(), factor)
        for n in range(len(channel)):
            target[m, n] += left * channel[n]


@in_place_kernel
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


@in_place_kernel
def solve_lower(factor: Complexes, vector: Complexes) -> None:
    """vector ← L⁻¹ vector"""
    for m in range(len(vector)):
        value = vector[m]
        for k in range(m):
            value -= factor[m, k] * vector[k]
        vector[m] = times(value, factor[m, m].real)


@in_place_kernel
def solve_upper(factor: Complexes, vector: Complexes) -> None:
    """vector ← L⁻ᴴ vector"""
    for m in range(len(vector) - 1, -1, -1):
        value = times(vector[m], factor[m, m].real)
        vector[m] = value
        for k in range(m):
            vector[k] -= factor[m, k].conjugate() * value


@in_place_kernel
def multiply(matrix: Complexes, vector: Complexes, product: Complexes) -> None:
    """product ← matrix @ vector"""
    for m in range(len(product)):
        value = 0j
        for n in range(len(vector)):
            value += matrix[m, n] * vector[n]
        product[m] = value


@in_place_kernel
def add_outer(target: Complexes, factor: float, vector: Complexes) -> None:
    """target += factor · v vᴴ"""
    for m in range(len(vector)):
        left = times(vector[m], factor)
        for n in range(len(vector)):
            target[m, n] += left * vector[n].conjugate()


@in_place_kernel
def add_scaled(target: Complexes, factor: float, source: Complexes) -> None:
    """target += factor · source, for contiguous arrays"""
    for k in range(target.size):
        target.flat[k] += times(source.flat[k], factor)


@in_place_kernel
def trace(matrix: Complexes) -> float:
    total = 0.0
    for m in range(len(matrix)):
        total += matrix[m, m].real
    return total


@in_place_kernel
def rescale(beam: Complexes, power_factor: float) -> None:
    """beam ← √power_factor · beam"""
    factor = np.sqrt(power_factor)
    for m in range(len(beam)):
        beam[m] = times(beam[m], factor)
