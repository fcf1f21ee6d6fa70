"""Repair beams that miss by a solver's tolerance, and give the status they have earned."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.flux import flux_overloads
from tidebeam.beamforming.check.rates import EXACT, WorstCase, covariances_of, disturbances, rate_margin, worst_case
from tidebeam.beamforming.dense import abs2, norm2, times
from tidebeam.beamforming.jit import entry_point, kernel
from tidebeam.beamforming.solution import OPTIMALITY_GAP, Solution, Status, relative_gap
from tidebeam.beamforming.system import Beams, System, Tier

_HEADROOM = 1 + 1e-10  # so that rounding in anyone's own SINR formula does not show as an outage


class Repair(NamedTuple):
    """Beams scaled to keep every rate. They are feasible if `objective` is finite and `overload` is at most 1."""

    beams: Beams
    objective: float  # infinite if no scaling keeps the rates
    overload: float  # largest power over its limit
    rate_margin: float


def judge(repaired: Repair, lower_bound: float, solver: str) -> Solution:
    """The solution that repaired beams and a certified bound amount to."""
    if not repaired.objective < np.inf:
        return Solution.failure("the beams miss a rate in the worst case, at any power", solver)
    if not repaired.overload <= 1:
        return Solution.failure(
            f"beams that keep the rates exceed a power limit by {repaired.overload - 1:.1e}", solver
        )
    tight = relative_gap(repaired.objective, lower_bound) <= OPTIMALITY_GAP
    return Solution(
        status=Status.OPTIMAL if tight else Status.FEASIBLE,
        shore_beams=repaired.beams.shore,
        satellite_beams=repaired.beams.satellite,
        objective=repaired.objective,
        lower_bound=lower_bound,
        rate_margin=repaired.rate_margin,
        solver=solver,
    )


def repair_within_limits(
    system: System, beams: Beams, solve_again: Callable[[float], Beams | None], least_scale: float
) -> Repair:
    """Repair adds power, so where a limit binds the problem is solved again with a small share of it given up."""
    repaired = repair(system, beams, least_scale)
    for caution in (1e-6, 1e-5, 1e-4):
        if not 1 < repaired.overload < 1.01 or (cautious := solve_again(caution)) is None:
            break
        repaired = repair(system, cautious, least_scale)
    return repaired


@entry_point
def repair(system: System, beams: Beams, least_scale: float) -> Repair:
    """Scale each tier's power by the least factor, not below `least_scale`, that keeps all its rates."""
    satellite, shore = beams.satellite.copy(), beams.shore.copy()
    satellite_cost, satellite_margin = _repair_tier(system.satellite, satellite, system.satellite.noise, least_scale)
    shore_cost, shore_margin = _repair_tier(
        system.shore, shore, disturbances(system.shore.noise, system.leakage, satellite), least_scale
    )
    overload = max(_satellite_overload(system, satellite), norm2(shore.reshape(shore.size)) / system.shore_limit)
    return Repair(Beams(shore, satellite), shore_cost + satellite_cost, overload, min(shore_margin, satellite_margin))


@entry_point
def inspect(tier: Tier, covariances: Complexes, disturbance: Reals) -> WorstCase:
    """Each user's exact worst case."""
    return worst_case(tier, covariances, disturbance, EXACT)


@entry_point
def inspect_flux(covariances: Complexes, phases: Reals, limits: Reals) -> tuple[Reals, Reals]:
    """The exact worst case between each two neighbouring phases."""
    return flux_overloads(covariances, phases, limits)


@entry_point
def satellite_overload(system: System, beams: Complexes) -> float:
    """The largest share that the beams take of an antenna's limit or of the flux limit."""
    return _satellite_overload(system, beams)


@kernel
def _satellite_overload(system: System, beams: Complexes) -> float:
    overload = 0.0
    for antenna in range(beams.shape[1]):
        power = 0.0
        for beam in range(len(beams)):
            power += abs2(beams[beam, antenna])
        overload = max(overload, power / system.antenna_limit)
    if len(system.flux_phases):
        for share in flux_overloads(covariances_of(beams), system.flux_phases, system.flux_limits)[0]:
            overload = max(overload, share)
    return overload


@kernel
def needed_scale(surplus: Reals, disturbance: Reals) -> float:
    """The factor on a tier's power at which its last user reaches its rate; infinite if one never does."""
    scale = 0.0
    for user in range(len(surplus)):
        if not 0 < surplus[user] < np.inf:
            return np.inf
        scale = max(scale, disturbance[user] / surplus[user])
    return scale


@kernel
def _repair_tier(tier: Tier, beams: Complexes, disturbance: Reals, least_scale: float) -> tuple[float, float]:
    surplus = worst_case(tier, covariances_of(beams), disturbance, EXACT).surplus
    scale = max(least_scale, needed_scale(surplus, disturbance) * _HEADROOM)
    if not scale < np.inf:
        return np.inf, np.nan
    cost = 0.0
    for user in range(len(beams)):
        for m in range(beams.shape[1]):
            beams[user, m] = times(beams[user, m], np.sqrt(scale))
        cost += tier.weight[user] * norm2(beams[user])
        surplus[user] *= scale
    return cost, 0.0 if scale > least_scale else rate_margin(tier, covariances_of(beams), disturbance, surplus)
