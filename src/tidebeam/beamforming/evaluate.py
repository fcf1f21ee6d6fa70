"""Anyone's beams: the rates that they keep, and the verdict that they earn."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.arguments import matrix
from tidebeam.beamforming.calls import Call, require_problem
from tidebeam.beamforming.problem import Problem, Users
from tidebeam.beamforming.solution import OPTIMALITY_GAP, Reason, Solution, Status, relative_gap
from tidebeam.beamforming.solve import solve
from tidebeam.errors import InputError

if TYPE_CHECKING:  # Numba is imported by the first call, not by `import tidebeam`
    from tidebeam.beamforming.system import Beams, System

_ROUNDING = 1e-9  # share of their power by which beams may miss a rate or a limit; they are then moved inside
_WIDE = 16  # satellite antennas; beyond this its limits are left out of a design's bound, as they may take minutes


def worst_case_rates(
    problem: Problem,
    shore_beams: ArrayLike | None,
    satellite_beams: ArrayLike | None = None,
    *,
    time_shared: bool = False,
) -> Reals:
    """[K1 + K2]: each user's least rate on its set of channels, bit/s/Hz, near-shore users first.

    shore_beams [K1, M1], satellite_beams [K2, M2]: a beam per row, received as h @ w; None for a tier without users.
    time_shared: each tier sends its nonzero beams in turn, as in a `Solution` that says so.
    The problem's rates, weights and limits play no part.
    """
    from tidebeam.beamforming.system import to_system
    from tidebeam.beamforming.worst_sinr import worst_sinr

    beams, system = _checked(problem, shore_beams, satellite_beams), to_system(problem)
    leaks = np.abs(system.leakage @ beams.satellite.T) ** 2
    leak = leaks.max(axis=1, initial=0) if time_shared else leaks.sum(axis=1)
    rates = []
    for tier, rows, extra in zip((system.shore, system.satellite), beams, (leak, 0.0), strict=True):
        turns = max(int(rows.any(axis=1).sum()), 1) if time_shared else 1
        for user, disturbance in enumerate(tier.noise + extra):
            heard, own = (rows[user, None], 0) if time_shared else (rows, user)
            rates.append(np.log1p(worst_sinr(tier, user, heard, own, disturbance)) / np.log(2) / turns)
    return np.array(rates, np.float64)


def judge_beams(
    problem: Problem,
    shore_beams: ArrayLike | None,
    satellite_beams: ArrayLike | None = None,
    *,
    scale: bool = True,
    time_limit: float = inf,
) -> Solution:
    """The `Solution` that these beams amount to under the exact check.

    scale: give each tier the least power that keeps all its rates; otherwise take the beams as they are.
    Beams that pass get the problem's own lower bound, found within `time_limit`, so the gap is the power they waste.
    Beams that cannot pass are `infeasible`. That proves nothing about the problem, so their bound is 0.
    """
    from tidebeam.beamforming.system import Beams, to_system

    call = Call(problem, "auto", time_limit)
    beams, system = _checked(problem, shore_beams, satellite_beams), to_system(problem)
    if scale:  # their own size plays no part, and might overflow
        solution = verdict_on(system, Beams(*(rows / (np.abs(rows).max(initial=0) or 1.0) for rows in beams)), 0.0)
    else:
        solution = _verdict_as_given(system, beams)
    return with_problem_bound(solution, problem, call)


def verdict_on(system: System, beams: Beams, least_scale: float) -> Solution:
    """Scale each tier's power by the least factor, not below `least_scale`, that keeps its rates. Gives no bound."""
    from tidebeam.beamforming.check.verdict import judge, repair

    repaired = repair(system, beams, least_scale)
    if least_scale and 1 < repaired.overload < 1 + _ROUNDING:  # beams that were made to use a limit in full
        repaired = repair(system, beams, least_scale * (1 - 2 * _ROUNDING))
    if not repaired.objective < inf:
        return _rejected("the beams miss a rate in the worst case, at any power")
    if not repaired.overload <= 1:
        return _rejected(f"the beams keep every rate only at {repaired.overload:.10g} times what a limit allows")
    return judge(repaired, 0.0, "none")


def _verdict_as_given(system: System, beams: Beams) -> Solution:
    solution = verdict_on(system, beams, 1.0)
    for name, rows, power in zip(beams._fields, beams, (solution.shore_power, solution.satellite_power), strict=True):
        if (shortfall := relative_gap(power, float(np.vdot(rows, rows).real))) > _ROUNDING:
            return _rejected(f"the {name} beams need {1 + shortfall:.10g} times their power to keep every rate")
    return solution


def with_problem_bound(solution: Solution, problem: Problem, call: Call) -> Solution:
    """Measure a design's beams against the problem's optimum. Without beams, that solve is saved."""
    if not solution.objective > 0:
        return solution
    best = call.run(_relaxation if call.method == "auto" else solve, problem)
    bounded = with_bound(solution, best.lower_bound)
    return replace(bounded, reason=best.reason) if best.reason == Reason.TIME_LIMIT else bounded


def with_bound(solution: Solution, lower_bound: float) -> Solution:
    """Checked beams, with the status that this bound gives them."""
    # Beams outrank a certificate of infeasibility, which holds only up to rounding.
    lower_bound = min(lower_bound, solution.objective) if lower_bound < inf else 0.0
    if relative_gap(solution.objective, lower_bound) <= OPTIMALITY_GAP:
        return replace(solution, status=Status.OPTIMAL, lower_bound=lower_bound, reason=Reason.NONE)
    return replace(solution, status=Status.FEASIBLE, lower_bound=lower_bound)


def _relaxation(problem: Problem, method: str, *, time_limit: float) -> Solution:
    """The engine alone: a bound is not worth the seconds that the reference would take."""
    from tidebeam.beamforming.engine.driver import solve_by_engine
    from tidebeam.beamforming.system import to_system

    if problem.leakage.shape[1] > _WIDE:
        problem = replace(problem, antenna_power_limit=inf, flux_limit=None)
    return solve_by_engine(to_system(problem), perf_counter() + time_limit)


def _rejected(message: str) -> Solution:
    return Solution(status=Status.INFEASIBLE, message=message)


def _checked(problem: Problem, shore_beams: ArrayLike | None, satellite_beams: ArrayLike | None) -> Beams:
    from tidebeam.beamforming.system import Beams

    require_problem(problem)
    return Beams(
        _rows("shore_beams", shore_beams, problem.near_shore),
        _rows("satellite_beams", satellite_beams, problem.off_shore),
    )


def _rows(name: str, beams: ArrayLike | None, users: Users) -> Complexes:
    shape = users.channels.shape
    if shape[0] == 0 and (beams is None or np.size(beams) == 0):
        return np.zeros(shape, np.complex128)
    layout = "a row for each user and a column for each antenna"
    if beams is None:
        raise InputError(f"{name} must have shape {shape}, {layout}, but is missing")
    try:
        return matrix(name, beams, shape).copy()
    except InputError as error:
        raise InputError(f"{error}; expected finite complex numbers, {layout}") from None
