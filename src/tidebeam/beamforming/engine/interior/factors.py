"""The dense part of Newton's system: each tier's quasi-definite blocks, joined only by the leakage's t and λ."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dpotrf, dpotri

from tidebeam.array_types import Index, Reals
from tidebeam.beamforming.engine.interior.tier import NewtonBlocks
from tidebeam.beamforming.jit import entry_point, in_place_kernel

_SHIFTS = (1e-15, 1e-13, 1e-11, 1e-8)  # of the diagonal, where rounding has made a matrix indefinite


class Factors:
    """Only lower triangles count. Raises LinAlgError where no small shift makes a matrix definite."""

    def __init__(self, blocks: Sequence[NewtonBlocks], leaks: int) -> None:
        self.shifted, self._leaks = False, leaks
        tiers: list[tuple[Reals, Reals, Reals]] = []
        for prices, coupling, powers in blocks:
            if tiers:  # the shore's last unknowns are the t, and the satellite's last prices the λ
                prices[-leaks:, -leaks:] += dpotri(tiers[0][2][-leaks:, -leaks:].T)[0].T
            first = self._cholesky(prices)
            if len(powers):
                coupling = dtrsm(1.0, first.T, coupling.T, trans_a=True).T
                powers = self._cholesky(dsyrk(1.0, coupling.T, 1.0, powers.T, trans=True, overwrite_c=True).T)
            tiers.append((first, coupling, powers))
        nothing = np.zeros((0, 0))
        self._shore, self._last = tiers[0] if len(tiers) > 1 else (nothing, nothing, nothing), tiers[-1]

    def solve(self, unknowns: Reals) -> None:
        """From the right side to the solution, in place: the shore's prices and powers, then the satellite's."""
        _substitute(*self._shore, *self._last, self._leaks, unknowns)

    def _cholesky(self, matrix: Reals) -> Reals:
        factor, failed = dpotrf(matrix.T, clean=False)
        for shift in _SHIFTS if failed else ():
            self.shifted = True
            factor, failed = dpotrf(matrix.T + np.diag(shift * matrix.diagonal()), clean=False, overwrite_a=True)
            if not failed:
                break
        if failed:
            raise np.linalg.LinAlgError("Newton's matrix is not positive definite")
        return factor.T


@entry_point
def _substitute(
    shore_prices: Reals,
    shore_coupling: Reals,
    shore_powers: Reals,
    prices: Reals,
    coupling: Reals,
    powers: Reals,
    leaks: int,
    unknowns: Reals,
) -> None:
    split = len(shore_prices) + len(shore_powers)
    shore, satellite, first = unknowns[:split], unknowns[split:], len(shore_powers) - leaks
    borne, charged = shore[len(shore_prices) :], satellite[len(prices) - leaks : len(prices)]
    scratch = np.zeros(len(borne))
    _forward(shore_prices, shore_coupling, shore_powers, shore)
    for leak in range(leaks):
        scratch[first + leak] = borne[first + leak]
    _solve_upper(shore_powers, scratch, first)
    for leak in range(leaks):
        charged[leak] -= scratch[first + leak]
    _forward(prices, coupling, powers, satellite)
    _backward(prices, coupling, powers, satellite)
    scratch = np.zeros(len(borne))
    for leak in range(leaks):
        scratch[first + leak] = charged[leak]
    _solve_lower(shore_powers, scratch, first)
    for leak in range(leaks):
        borne[first + leak] += scratch[first + leak]
    _backward(shore_prices, shore_coupling, shore_powers, shore)


@in_place_kernel
def _forward(prices: Reals, coupling: Reals, powers: Reals, unknowns: Reals) -> None:
    first, second = unknowns[: len(prices)], unknowns[len(prices) :]
    _solve_lower(prices, first, np.int64(0))
    for row in range(len(second)):
        value = -second[row]
        for k in range(len(first)):
            value += coupling[row, k] * first[k]
        second[row] = value
    _solve_lower(powers, second, np.int64(0))


@in_place_kernel
def _backward(prices: Reals, coupling: Reals, powers: Reals, unknowns: Reals) -> None:
    first, second = unknowns[: len(prices)], unknowns[len(prices) :]
    _solve_upper(powers, second, np.int64(0))
    for row in range(len(second)):
        value = second[row]
        for k in range(len(first)):
            first[k] -= coupling[row, k] * value
    _solve_upper(prices, first, np.int64(0))


@in_place_kernel
def _solve_lower(factor: Reals, vector: Reals, first_row: Index) -> None:
    for row in range(first_row, len(vector)):
        value = vector[row]
        for k in range(row):
            value -= factor[row, k] * vector[k]
        vector[row] = value / factor[row, row]


@in_place_kernel
def _solve_upper(factor: Reals, vector: Reals, first_row: Index) -> None:
    for row in range(len(vector) - 1, first_row - 1, -1):
        value = vector[row] / factor[row, row]
        vector[row] = value
        for k in range(row):
            vector[k] -= factor[row, k] * value
