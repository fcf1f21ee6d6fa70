"""Designs to compare with, each called like `solve`. docs/designs.md defines them.

Those marked as reconstructions follow the paper's one-line descriptions, and are not the methods that it cites.
`infeasible` means that the design has no beams here; `solve` may still find some.
"""

from dataclasses import replace
from math import inf

import numpy as np

from tidebeam.beamforming.calls import Call
from tidebeam.beamforming.evaluate import verdict_on, with_bound, with_problem_bound
from tidebeam.beamforming.problem import Arc, Ball, Problem, nobody
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.solve import solve
from tidebeam.beamforming.time_slots import solve_in_turn
from tidebeam.beamforming.variants import estimate, first_order_ball, with_channels
from tidebeam.errors import InputError

__all__ = ["lagrange_duality", "margin", "non_robust", "robust_centered", "time_sharing", "uncoordinated", "wcpo"]


def non_robust(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """Take the estimate as exact. The status is that of the exact-CSI problem."""
    call = Call(problem, method, time_limit)
    exact = (Ball(estimate(users.channels), 0.0) for users in (problem.near_shore, problem.off_shore))
    return call.run(solve, with_channels(problem, *exact))


def margin(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """The exact-CSI beams, with each tier's power raised until it passes. The gap is the margin that this took."""
    exact = non_robust(problem, method, time_limit=time_limit)
    scaled = _checked_on(problem, exact, 0.0)
    return scaled if scaled.shore_beams is None else with_bound(scaled, exact.lower_bound)


def robust_centered(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """The paper's design for a problem of arcs, with the shore's balls measured from the middle of its array."""
    call = Call(problem, method, time_limit)
    shore, satellite = problem.near_shore.channels, problem.off_shore.channels
    if shore.shape[0] and (not isinstance(shore, Arc) or shore.scatter.any()):
        raise InputError(
            "robust_centered needs near-shore channels that are an Arc without scatter, whose common phase it can "
            "take out; a Ball that is centred already goes to solve"
        )
    balls = with_channels(
        problem,
        first_order_ball(shore, (shore.shape[1] - 1) / 2) if isinstance(shore, Arc) else shore,
        first_order_ball(satellite, 0.0) if isinstance(satellite, Arc) else satellite,
    )
    solution = _checked_on(problem, call.run(solve, balls), 1.0)
    return _against_optimum(solution, problem, call)


def lagrange_duality(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """LD (reconstruction): bound the error of the channel's covariance, and dualise. Needs balls."""
    return _restricted("lagrange_duality", problem, Call(problem, method, time_limit))


def wcpo(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """WCPO (reconstruction): bound the signal and each interference term apart. Needs balls."""
    return _restricted("wcpo", problem, Call(problem, method, time_limit))


def uncoordinated(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """Reconstruction: design the satellite alone, then the shore station with the leakage as noise."""
    call = Call(problem, method, time_limit)
    near_shore = problem.near_shore
    alone = replace(problem, near_shore=nobody(near_shore.channels.shape[1]), leakage=problem.leakage[:0])
    solution = satellite = call.run(solve, alone)
    if satellite.satellite_beams is not None and len(near_shore.rate):
        leak = np.sum(np.abs(problem.leakage @ satellite.satellite_beams.T) ** 2, axis=1)
        disturbed = replace(near_shore, noise=near_shore.noise + leak)
        solution = call.run(solve, Problem(disturbed, shore_power_limit=problem.shore_power_limit))
        if solution.shore_beams is not None:
            solution = _checked_on(problem, replace(solution, satellite_beams=satellite.satellite_beams), 0.0)
    return _against_optimum(solution, problem, call)


def time_sharing(problem: Problem, method: str = "auto", *, time_limit: float = inf) -> Solution:
    """Each tier serves its K users in turn, so a user needs K times its rate in its slot. Powers are time averages."""
    call = Call(problem, method, time_limit)
    return replace(solve_in_turn(problem, call), fell_back=call.fell_back)


def _restricted(name: str, problem: Problem, call: Call) -> Solution:
    from tidebeam.beamforming.restricted.driver import solve_restricted

    for users in (problem.near_shore, problem.off_shore):
        if len(users.rate) and not isinstance(users.channels, Ball):
            raise InputError(f"{name} needs Ball channels in both tiers, not Arc")
    return _against_optimum(solve_restricted(name, problem, call), problem, call)


def _checked_on(problem: Problem, solution: Solution, least_scale: float) -> Solution:
    """The verdict on another problem's beams, after each tier's power is scaled, by at least `least_scale`."""
    from tidebeam.beamforming.system import Beams, to_system

    if solution.shore_beams is None or solution.satellite_beams is None:
        return solution
    beams = Beams(solution.shore_beams, solution.satellite_beams)
    verdict = verdict_on(to_system(problem), beams, least_scale)
    return replace(verdict, solver=solution.solver, fell_back=solution.fell_back, reason=solution.reason)


def _against_optimum(solution: Solution, problem: Problem, call: Call) -> Solution:
    """Give a design's solution the problem's bound. An infeasible problem also decides a design that stayed open."""
    if solution.status == Status.FAILED:
        best = call.run(solve, problem)
        solution = best if best.status == Status.INFEASIBLE else replace(solution, lower_bound=best.lower_bound)
    solution = with_problem_bound(solution, problem, call)
    return replace(solution, fell_back=solution.fell_back or call.fell_back)
