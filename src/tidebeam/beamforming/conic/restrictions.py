"""The two conic baselines. Each replaces the ball constraint by a stricter one that is easier to state."""

from typing import Any

import cvxpy as cp
import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.verdict import judge, repair_within_limits
from tidebeam.beamforming.conic.farkas import has_no_solution
from tidebeam.beamforming.conic.reference import convex_step
from tidebeam.beamforming.conic.relaxation import FAR_LIMIT, ConicProgram, LiftedTier, hermitian
from tidebeam.beamforming.conic.solvers import run
from tidebeam.beamforming.flux_cuts import FluxCuts
from tidebeam.beamforming.lifted import power_costs
from tidebeam.beamforming.penalty import iterate
from tidebeam.beamforming.restricted.driver import KEEP_POWER, NO_SOLUTION
from tidebeam.beamforming.solution import Solution
from tidebeam.beamforming.system import Beams, System, Tier, solitary_powers

_FLUX_VIOLATION = 3e-7  # the flux limit gets another cut where it is passed by this share
_CUT_ROUNDS = 10


def _solve_covariance_error(system: System, solver: str, deadline: float) -> Solution:
    """The LD reconstruction on one solver."""
    relaxation = ConicProgram(system, _CovarianceErrorTier)
    step, costs = convex_step(relaxation, solver, deadline), power_costs(system)
    if covariances := step(costs, 0.0):
        return iterate(system, step, covariances, bound=0.0, solver=solver, from_optimum=True, least_scale=KEEP_POWER)
    return _unsolved(cp.Problem(relaxation.objective(costs), relaxation.constraints()), solver, deadline)


def _solve_separate_bounds(system: System, solver: str, deadline: float) -> Solution:
    """The WCPO reconstruction on one solver."""
    shore, satellite = _BeamTier(system.shore), _BeamTier(system.satellite)
    unit, flux = sum(each.tier.weight @ each.units**2 for each in (shore, satellite)), FluxCuts(system)

    def problem(share: float) -> cp.Problem:
        leaks = system.leakage / np.sqrt(system.shore.noise)[:, None]
        constraints = shore.rate_constraints([satellite.amplitudes(row) for row in leaks])
        constraints += satellite.rate_constraints([[]] * len(satellite.beams))
        constraints += shore.limit_constraints(share * system.shore_limit, None)
        constraints += satellite.limit_constraints(share * system.antenna_limit, 0)
        constraints += satellite.flux_constraints(flux.rows, share * flux.limits)
        return cp.Problem(cp.Minimize((shore.cost() + satellite.cost()) / unit), constraints)

    def beams(caution: float) -> Beams | None:
        for _ in range(_CUT_ROUNDS):
            if not run(problem(1 - caution), solver, deadline):
                return None
            rows = satellite.values()
            if not flux.refine(rows[:, :, None] * rows.conj()[:, None], _FLUX_VIOLATION):
                break
        return Beams(shore.values(), rows)

    if first := beams(0.0):
        return judge(repair_within_limits(system, first, beams, KEEP_POWER), 0.0, solver)
    return _unsolved(problem(1.0), solver, deadline)


ATTEMPTS = {"lagrange_duality": _solve_covariance_error, "wcpo": _solve_separate_bounds}


def _unsolved(problem: cp.Problem, solver: str, deadline: float) -> Solution:
    if has_no_solution(problem, deadline):
        return Solution.infeasible("scs", NO_SOLUTION)
    return Solution.failure("the baseline was not solved", solver)


class _CovarianceErrorTier(LiftedTier):
    """tr(R(N − Z)) − a‖N − Z‖_F ≥ need for some Z ⪰ 0, with R = h̄ᴴh̄ and a = 2r‖h̄‖ + r²."""

    def rate_constraints(self, needs: Any) -> list[Any]:
        constraints = [w >> 0 for w in self.variables]
        for user, need in enumerate(needs):
            norm = np.linalg.norm(self.centers[user])
            row, radius = self.centers[user] / norm, self.tier.radius[user] / norm
            rest = hermitian(self.antennas)  # N − Z
            parts = cp.vstack([cp.real(rest), cp.imag(rest)]) if rest.is_complex() else rest
            surplus = cp.real(row @ rest @ row.conj()) - (2 * radius + radius**2) * cp.norm(parts, "fro")
            constraints += [surplus >= need, self.form(user) - rest >> 0]
        return constraints


class _BeamTier:
    """One tier's beams, each in units of the amplitude its user would need alone."""

    def __init__(self, tier: Tier) -> None:
        self.tier = tier
        self.units: Reals = np.sqrt(solitary_powers(tier))
        self.beams = [cp.Variable(tier.fixed.shape[1], complex=True) for _ in self.units]

    def amplitudes(self, channel: Complexes) -> list[Any]:
        return [cp.abs((unit * channel) @ beam) for unit, beam in zip(self.units, self.beams, strict=True)]

    def rate_constraints(self, leaks: list[list[Any]]) -> list[Any]:
        """Re(h̄wᵢ) − r‖wᵢ‖ ≥ √Γ·‖[(|h̄wⱼ| + r‖wⱼ‖)_{j≠i}, leakage, σ]‖, divided by σ."""
        norms = [cp.norm(beam) for beam in self.beams]
        constraints = []
        for user, leak in enumerate(leaks):
            deviation = np.sqrt(self.tier.noise[user])
            row, radii = self.tier.fixed[user] / deviation, self.units * self.tier.radius[user] / deviation
            others = [
                heard + radii[other] * norms[other] for other, heard in enumerate(self.amplitudes(row)) if other != user
            ]
            signal = cp.real((self.units[user] * row) @ self.beams[user]) - radii[user] * norms[user]
            constraints.append(cp.norm(cp.hstack([*others, *leak, 1.0])) <= signal / np.sqrt(self.tier.sinr[user]))
        return constraints

    def limit_constraints(self, limit: float, axis: int | None) -> list[Any]:
        """The limit holds for each antenna (axis 0), or for all together (None)."""
        if not limit < FAR_LIMIT * (self.units @ self.units):
            return []
        rows = cp.vstack([unit / np.sqrt(limit) * beam for unit, beam in zip(self.units, self.beams, strict=True)])
        return [cp.norm(cp.vec(rows, order="C")) <= 1 if axis is None else cp.norm(rows, 2, axis=axis) <= 1]

    def flux_constraints(self, rows: Complexes, limits: Reals) -> list[Any]:
        if not len(rows):
            return []
        steering = rows / np.sqrt(limits)[:, None]
        heard = cp.vstack([(unit * steering) @ beam for unit, beam in zip(self.units, self.beams, strict=True)])
        return [cp.norm(cp.vstack([cp.real(heard), cp.imag(heard)]), 2, axis=0) <= 1]

    def cost(self) -> Any:
        terms = zip(self.tier.weight * self.units**2, self.beams, strict=True)
        return sum(weight * cp.square(cp.norm(beam)) for weight, beam in terms)

    def values(self) -> Complexes:
        rows = [unit * np.asarray(beam.value) for unit, beam in zip(self.units, self.beams, strict=True)]
        return np.array(rows, np.complex128).reshape(self.tier.fixed.shape)
