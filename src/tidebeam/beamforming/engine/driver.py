"""Solve first without the power limits, which seldom bind, and again with them if they do."""

from dataclasses import replace
from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from tidebeam.beamforming.certificate import Certificate, certified_bound
from tidebeam.beamforming.check.verdict import Repair, judge, repair
from tidebeam.beamforming.engine.recovery import ACCEPTED_GAP, TARGET_GAP, BeamSearch
from tidebeam.beamforming.engine.relaxation import Relaxation
from tidebeam.beamforming.engine.saddle import saddle_point
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.solution import Reason, Solution, relative_gap
from tidebeam.beamforming.system import Beams, System

_NAME = "engine"


class _Outcome(NamedTuple):
    repaired: Repair | None
    bound: float
    stuck_at_higher_rank: bool = False


def solve_by_engine(system: System, deadline: float) -> Solution:
    """A failure has a lower bound only if the relaxation was solved, so that another solver could add nothing."""
    repaired, bound, stuck = _solve_within(system, system._replace(shore_limit=inf, antenna_limit=inf), deadline)
    limited = min(system.shore_limit, system.antenna_limit) < inf
    if limited and bound < inf and (not stuck if repaired is None else repaired.overload > 1):
        repaired, bound, stuck = _solve_within(system, system, deadline)
    if perf_counter() >= deadline:
        return Solution.failure("the time limit was reached", _NAME, Reason.TIME_LIMIT)
    if bound == inf:
        return Solution.infeasible(_NAME)
    if repaired is not None:
        return judge(repaired, bound, _NAME)
    if stuck:
        message = "the relaxation is feasible but not rank one, and the penalty found no beams; there may be none"
        return replace(Solution.failure(message, _NAME, Reason.HIGHER_RANK), lower_bound=bound)
    return Solution.failure("the interior-point method found neither beams nor a certificate", _NAME)


def _solve_within(system: System, relaxed: System, deadline: float) -> _Outcome:
    """Beams for `relaxed`, checked on `system`, and a bound for both."""
    subspace = Subspace(relaxed)
    shore, satellite, shore_prices, satellite_prices, gap = saddle_point(subspace.system, TARGET_GAP)
    if relaxed is system:
        gap = inf  # the saddle point knows no limits
    if gap <= TARGET_GAP:
        certificate = Certificate(shore_prices, satellite_prices, 0.0, np.zeros(satellite.beams.shape[1]))
        bound = certified_bound(subspace.system, certificate)
        repaired = repair(system, subspace.expand(Beams(shore.beams, satellite.beams)), 0.0)
        if relative_gap(repaired.objective, bound) <= ACCEPTED_GAP:
            return _Outcome(repaired, bound)
    relaxation = Relaxation(subspace.system, (shore, satellite), gap < inf, deadline)
    search = BeamSearch(relaxation)
    with np.errstate(all="ignore"):  # a path that diverges ends in the checks, not in warnings
        best = search.run()
    expanded = None if best is None else repair(system, subspace.expand(best.beams), 0.0)
    return _Outcome(expanded, relaxation.bound, search.stuck_at_higher_rank)
