"""The central path of  min cᵀx  such that  Gx + s = h,  s in a cone,  in the homogeneous self-dual embedding.

Mehrotra's predictor and corrector, in the Nesterov–Todd scaling W. The path gives no verdict: its caller checks.
"""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import blas, lapack

from tidebeam.array_types import Reals

_MAX_STEPS = 60
_TO_BOUNDARY = 0.98
_JAMMED = 1e-3  # a step this short ends the path
_REFINE_BELOW = 1e-4  # gap, as a share of the first, below which the normal equations have lost digits
_PANEL = 768  # columns that are factored between two looks at the clock


class Cones(Protocol):
    """A product of cones, on flat vectors. All but `scale_at` work in the scaling that it last set."""

    identity: Reals

    def scale_at(self, slack: Reals, multiplier: Reals) -> Reals:
        """Choose W so that W⁻ᵀs = Wz, and return this point λ."""

    def shrink(self, vector: Reals) -> Reals:
        """W⁻ᵀv"""

    def restore(self, vector: Reals) -> Reals:
        """W⁻¹v"""

    def quotient(self, left: Reals, right: Reals) -> Reals:
        """u with λ∘u = left∘right, in the cones' Jordan product."""

    def reach(self, step: Reals) -> float:
        """The least t ≥ 0 for which tλ + step is in the cones."""


class Program(Protocol):
    cost: Reals  # c
    offset: Reals  # h
    centre: Reals  # the path keeps s∘z near a multiple of this, so that cheap users are solved as well as dear ones

    @property
    def cones(self) -> Cones: ...

    def times(self, unknowns: Reals) -> Reals:
        """Gx"""

    def transposed(self, multiplier: Reals) -> Reals:
        """Gᵀz"""

    def normal_matrix(self) -> Reals:
        """The lower triangle of GᵀW⁻¹W⁻ᵀG."""


class Iterate(NamedTuple):
    """x/τ and z/τ. If there is no solution they grow without end, along the certificate."""

    unknowns: Reals
    multiplier: Reals
    gap: float  # sᵀz/τ², relative to the objective
    shrinkage: float  # τ/κ, which falls to zero if there is no solution


def follow(program: Program, deadline: float) -> Iterator[Iterate]:
    """Iterates, until precision or time runs out."""
    path = _Path(program)
    for _ in range(_MAX_STEPS):
        try:
            if perf_counter() >= deadline or not path.step(deadline):
                return
        except np.linalg.LinAlgError:
            return
        gap = float(path.s @ path.z / path.tau / abs(program.cost @ path.x))
        yield Iterate(path.x / path.tau, path.z / path.tau, gap, path.tau / path.kappa)


class _Direction(NamedTuple):
    x: Reals
    s: Reals
    scaled_s: Reals
    scaled_z: Reals
    tau: float
    kappa: float
    reach: float  # one over the step to the boundary


class _Path:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.x, self.s, self.z = np.zeros(len(program.cost)), program.cones.identity.copy(), program.centre.copy()
        self.tau = self.kappa = 1.0
        self._first_gap = self.s @ self.z + 1

    def step(self, deadline: float) -> bool:
        program, cones, tau, kappa = self._program, self._program.cones, self.tau, self.kappa
        point = cones.scale_at(self.s, self.z)
        gap = float((self.s @ self.z + tau * kappa) / self._first_gap)
        solve = self._newton_solver(gap < _REFINE_BELOW, deadline)
        if solve is None:
            return False
        dual_error = program.transposed(self.z) + program.cost * tau
        primal_error = program.times(self.x) + self.s - program.offset * tau
        gap_error = kappa + program.cost @ self.x + program.offset @ self.z
        scaled_offset, scaled_error = cones.shrink(program.offset), cones.shrink(primal_error)
        x_per_tau, z_per_tau = solve(-program.cost, scaled_offset)

        def direction(share: float, target: Reals, tau_target: float) -> _Direction:
            """Remove `share` of each error, with W⁻ᵀΔs + WΔz = target and κΔτ + τΔκ = tau_target."""
            x, z = solve(-share * dual_error, -share * scaled_error - target)
            excess = share * gap_error + tau_target / tau + program.cost @ x + scaled_offset @ z
            d_tau = float(excess / (kappa / tau + z_per_tau @ z_per_tau))
            x, z, d_kappa = x + d_tau * x_per_tau, z + d_tau * z_per_tau, (tau_target - kappa * d_tau) / tau
            s = program.offset * d_tau - share * primal_error - program.times(x)
            scaled_s = cones.shrink(s)
            reach = max(cones.reach(scaled_s), cones.reach(z), -d_tau / tau, -d_kappa / kappa)
            return _Direction(x, s, scaled_s, z, d_tau, d_kappa, reach)

        predictor = direction(1.0, -point, -tau * kappa)
        centring = (1 - 1 / max(predictor.reach, 1)) ** 3
        pull = cones.quotient(cones.identity, centring * gap * program.centre)
        move = direction(
            1 - centring,
            pull - point - cones.quotient(predictor.scaled_s, predictor.scaled_z),
            centring * gap - tau * kappa - predictor.tau * predictor.kappa,
        )
        length = _TO_BOUNDARY / max(move.reach, _TO_BOUNDARY)
        self.x, self.s = self.x + length * move.x, self.s + length * move.s
        self.z = self.z + length * cones.restore(move.scaled_z)
        self.tau, self.kappa = tau + length * move.tau, kappa + length * move.kappa
        return bool(length > _JAMMED and np.isfinite(self.x.sum() + self.z.sum()))

    def _newton_solver(self, refine: bool, deadline: float) -> Callable[[Reals, Reals], tuple[Reals, Reals]] | None:
        """Takes (a, b) to the (x, z) with GᵀW⁻¹z = a and W⁻ᵀGx − z = b."""
        program, cones = self._program, self._program.cones
        for shift in (1e-15, 1e-13, 1e-10):
            matrix = program.normal_matrix()
            matrix.flat[:: len(matrix) + 1] *= 1 + shift
            if _factor(matrix, deadline):
                break
            if perf_counter() >= deadline:
                return None
        else:
            return None

        def solve(first: Reals, second: Reals) -> tuple[Reals, Reals]:
            x, z = np.zeros(len(first)), -second
            for _ in range(3 if refine else 1):
                change = lapack.dpotrs(matrix.T, first - program.transposed(cones.restore(z)))[0]
                x, z = x + change, z + cones.shrink(program.times(change))
            return x, z

        return solve


def _factor(matrix: Reals, deadline: float) -> bool:
    """Cholesky's factor, in place in the lower triangle; False if there is none, or no time for it."""
    starts = range(0, len(matrix), _PANEL)
    for row in starts:
        rows = slice(row, row + _PANEL)
        for column in starts[: row // _PANEL + 1]:
            columns = slice(column, column + _PANEL)
            block = matrix[rows, columns]
            if column:
                block -= matrix[rows, :column] @ matrix[columns, :column].T
            if column < row:
                block[:] = blas.dtrsm(1.0, matrix[columns, columns].T, block.T, trans_a=1).T
            else:
                block.T[:], fault = lapack.dpotrf(block.T, clean=0, overwrite_a=1)
                if fault:
                    return False
            if perf_counter() >= deadline:
                return False
    return True
