"""Solve first without the power limits, which seldom bind, and again with them if they do."""

from math import inf
from time import perf_counter

from tidebeam.beamforming.certificate import Certificate, Prices, certified_bound
from tidebeam.beamforming.check.verdict import judge, repair
from tidebeam.beamforming.engine.lifted_solver import TARGET_GAP, LiftedSolver
from tidebeam.beamforming.engine.saddle import Estimate, saddle_point
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.system import Beams, System

import numpy as np

_NAME = "engine"
_PROOF = "a dual certificate shows that no beams keep every rate"


def solve_by_engine(system: System, deadline: float) -> Solution:
    unlimited = Subspace(system._replace(shore_limit=inf, antenna_limit=inf))
    shore, satellite, closed = saddle_point(unlimited.system, TARGET_GAP)
    solution = Solution.failure("", _NAME)
    if closed:
        certificate = Certificate(_prices(shore), _prices(satellite), 0.0, np.zeros(satellite.beams.shape[1]))
        repaired = repair(system, unlimited.expand(Beams(shore.beams, satellite.beams)), 0.0)
        solution = judge(repaired, certified_bound(unlimited.system, certificate), _NAME)
        closed = solution.status == Status.OPTIMAL or repaired.overload > 1
    if not closed:
        solution = _solve_lifted(system, unlimited, (shore, satellite), deadline)
    if solution.status == Status.FAILED and min(system.shore_limit, system.antenna_limit) < inf:
        limited = Subspace(system)
        solution = _solve_lifted(system, limited, saddle_point(limited.system, TARGET_GAP)[:2], deadline)
    if perf_counter() >= deadline:
        return Solution.failure("the time limit was reached", _NAME)
    return solution


def _solve_lifted(system: System, subspace: Subspace, estimates: tuple[Estimate, Estimate], deadline: float) -> Solution:
    solver = LiftedSolver(subspace.system, estimates, deadline)
    with np.errstate(all="ignore"):  # a path that diverges ends in the checks, not in warnings
        solver.run()
    if solver.bound == inf:
        return Solution.infeasible(_PROOF, _NAME)
    if solver.best is None:
        return Solution.failure("the interior-point method found neither beams nor a certificate", _NAME)
    return judge(repair(system, subspace.expand(solver.best.beams), 0.0), solver.bound, _NAME)


def _prices(estimate: Estimate) -> Prices:
    weighted = estimate.prices[:, None] * estimate.channels.conj()
    return Prices(estimate.prices, weighted[:, :, None] * estimate.channels[:, None, :])
