"""Designs to compare with. They are our reconstructions from the paper's one-line descriptions, not its own code.

Each takes the ball problem. The three robust ones are checked on that ball and report its lower bound,
so their gap is the power they waste; `infeasible` means that the baseline has no solution.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from tidebeam.beamforming.check.verdict import judge, repair
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.problem import Ball, Problem, Users
from tidebeam.beamforming.solution import Solution
from tidebeam.beamforming.solve import solve
from tidebeam.beamforming.system import Beams, System, to_system
from tidebeam.errors import InputError


def non_robust(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """Take the estimate as exact. The status is that of the exact-CSI problem."""
    near_shore, off_shore = (
        replace(users, channels=Ball(_ball(users).center, 0.0)) for users in (problem.near_shore, problem.off_shore)
    )
    return solve(replace(problem, near_shore=near_shore, off_shore=off_shore), method, time_limit=time_limit)


def lagrange_duality(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """LD (reconstruction): bound the error of the channel's covariance, and dualise."""
    from tidebeam.beamforming.conic.restrictions import solve_covariance_error

    return _restricted(solve_covariance_error, problem, method, time_limit)


def wcpo(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """WCPO (reconstruction): bound the signal and each interference term apart."""
    from tidebeam.beamforming.conic.restrictions import solve_separate_bounds

    return _restricted(solve_separate_bounds, problem, method, time_limit)


def uncoordinated(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """Reconstruction: design the satellite alone, then the shore station with the leakage as noise."""
    joint = solve(problem, method, time_limit=time_limit)
    if joint.shore_beams is None:
        return joint
    alone = replace(problem, near_shore=_nobody(problem.near_shore), leakage=problem.leakage[:0])
    satellite = solve(alone, method, time_limit=time_limit)
    if satellite.satellite_beams is None:
        return satellite
    leak = np.sum(np.abs(problem.leakage @ satellite.satellite_beams.T) ** 2, axis=1)
    disturbed = replace(problem.near_shore, noise=problem.near_shore.noise + leak)
    shore = solve(
        replace(problem, near_shore=disturbed, off_shore=_nobody(problem.off_shore)), method, time_limit=time_limit
    )
    if shore.shore_beams is None:
        return shore
    repaired = repair(to_system(problem), Beams(shore.shore_beams, satellite.satellite_beams), 0.0)
    solution = judge(repaired, joint.lower_bound, shore.solver if len(leak) else satellite.solver)
    return replace(solution, fell_back=joint.fell_back or satellite.fell_back or shore.fell_back)


def _restricted(
    attempt: Callable[[System, float, str, float], Solution], problem: Problem, method: str, time_limit: float
) -> Solution:
    from tidebeam.beamforming.conic.restrictions import KEEP_POWER
    from tidebeam.beamforming.conic.solvers import first_verdict

    for users in (problem.near_shore, problem.off_shore):
        _ball(users)
    deadline = perf_counter() + time_limit
    robust = solve(problem, method, time_limit=time_limit)
    if not robust.objective > 0:  # no beams, or nobody to serve
        return robust
    system = to_system(problem)
    subspace = Subspace(system)
    # SCS needs thousands of iterations on these, so Clarabel goes before it.
    solution = first_verdict(
        lambda solver: attempt(subspace.system, robust.lower_bound, solver, deadline), deadline, last="scs"
    )
    if solution.shore_beams is None or solution.satellite_beams is None:
        return solution
    beams = subspace.expand(Beams(solution.shore_beams, solution.satellite_beams))
    return judge(repair(system, beams, KEEP_POWER), robust.lower_bound, solution.solver)


def _ball(users: Users) -> Ball:
    if not isinstance(users.channels, Ball):
        raise InputError("this baseline needs Ball channels in both tiers, not Arc")
    return users.channels


def _nobody(users: Users) -> Users:
    return Users(Ball(np.empty((0, users.channels.shape[1])), 0.0), rate=1.0, noise=1.0)
