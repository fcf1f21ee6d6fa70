"""The reverse questions: how much can all users have, and how many can have what they ask for?"""

from dataclasses import replace
from math import inf, nan

import numpy as np
from numpy.typing import NDArray

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.calls import Call, Solver
from tidebeam.beamforming.evaluate import worst_case_rates
from tidebeam.beamforming.problem import MAX_RATE, Problem, Users
from tidebeam.beamforming.rate_search import LEAST_RATE, RateSearch
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.solve import solve
from tidebeam.beamforming.variants import at_rate, estimate, only
from tidebeam.errors import InputError

_UNBOUNDED = 30.0  # bit/s/Hz; without limits, a problem that allows this SINR of 90 dB is taken to allow any
_LOUD = 1e12  # signal over noise
_TIME_SHARE = 0.5  # of the time left, for one solve: a hard one must leave some to the rest of the search


def max_rate(
    problem: Problem, method: str = "auto", *, time_limit: float = inf, solver: Solver = solve
) -> tuple[float, Solution]:
    """The largest rate, to 0.1%, that all users can have at once within the limits, and the solution at that rate.

    The problem's own rates play no part. `solver` is `solve`, a baseline, or a function that is called like them.
    Where no rate is possible the answer is 0 and `infeasible`; where no solve found beams, NaN and `failed`.
    If open solves or `time_limit` leave a larger rate possible, the status is `feasible` and `message` has the range.
    Raises a ValueError if nothing bounds the rate.
    """
    call = Call(problem, method, time_limit)

    def solve_at(rate: float) -> Solution:
        return call.run(solver, at_rate(problem, rate), _TIME_SHARE)

    ceiling = MAX_RATE if _limited(problem) else _UNBOUNDED
    unbounded = InputError(
        f"nothing bounds the rate: every user can have {ceiling:g} bit/s/Hz; "
        "set a power limit, or a lower one, or give the channels an error"
    )
    if solver is solve and not _limited(problem) and _nulling_rate(problem) >= ceiling:
        raise unbounded  # a search would end earlier, where the solves run out of precision
    search = RateSearch(solve_at, ceiling)
    while not call.expired and search.step():
        pass
    if search.low == ceiling:
        raise unbounded
    cause = search.open[min(search.open)] if search.open and not call.expired else Solution.out_of_time()
    if search.best is not None:
        rate, solution = search.low, search.best
        if not search.settled:
            solution = _unproved(solution, cause, f"the largest rate is between {rate:.6g} and {search.high:.6g}")
    elif search.settled and search.refusal is not None:
        message = f"not even {LEAST_RATE:g} bit/s/Hz is possible: {search.refusal.message}"
        rate, solution = 0.0, replace(search.refusal, message=message)
    else:
        rate, solution = nan, replace(cause, lower_bound=0.0)
    return rate, replace(solution, fell_back=call.fell_back)


def admit(
    problem: Problem, method: str = "auto", *, time_limit: float = inf, solver: Solver = solve
) -> tuple[NDArray[np.bool_], Solution]:
    """Serve as many users as can keep their rates, and of equally many the cheaper.

    Returns who is served, [K1 + K2] with the near-shore users first, and the solution for them, in which the others
    have zero beams. `solver` is `solve`, a baseline, or a function that is called like them.
    If open solves or `time_limit` leave more users possible, the status is `feasible` and `message` says so;
    if they leave nobody served, it is `failed`.
    """
    from tidebeam.beamforming.admission.search import Admission

    call = Call(problem, method, time_limit)
    search = Admission(problem, lambda served: call.run(solver, only(problem, served), _TIME_SHARE), call)
    served, solution, cause = search.run()
    if cause is not None and not served.any():
        return served, replace(cause, lower_bound=0.0, fell_back=call.fell_back)
    if cause is not None:
        solution = _unproved(solution, cause, f"more than {served.sum()} users may be possible")
    near_shore, off_shore = np.split(served, [len(problem.leakage)])
    return served, replace(
        solution,
        shore_beams=_spread(solution.shore_beams, near_shore, problem.near_shore.channels.shape),
        satellite_beams=_spread(solution.satellite_beams, off_shore, problem.off_shore.channels.shape),
        fell_back=call.fell_back,
    )


def _limited(problem: Problem) -> bool:
    """Whether a limit applies to a tier that has users."""
    satellite_limited = problem.antenna_power_limit < inf or problem.flux_limit is not None
    return bool(
        (len(problem.near_shore.rate) and problem.shore_power_limit < inf)
        or (len(problem.off_shore.rate) and satellite_limited)
    )


def _nulling_rate(problem: Problem) -> float:
    """The least rate under zero forcing, with so much power that noise and leakage hardly count."""

    def nulling(users: Users, disturbance: Reals) -> Complexes:
        return np.linalg.pinv(estimate(users.channels)).T * np.sqrt(_LOUD * disturbance)[:, None]

    satellite = nulling(problem.off_shore, problem.off_shore.noise)
    leak = np.sum(np.abs(problem.leakage @ satellite.T) ** 2, axis=1)
    shore = nulling(problem.near_shore, problem.near_shore.noise + leak)
    return float(worst_case_rates(problem, shore, satellite).min(initial=inf))


def _unproved(solution: Solution, cause: Solution, doubt: str) -> Solution:
    return replace(solution, status=Status.FEASIBLE, reason=cause.reason, message=f"{doubt}: {cause.message}")


def _spread(beams: Complexes | None, served: NDArray[np.bool_], shape: tuple[int, int]) -> Complexes:
    everyone = np.zeros(shape, np.complex128)
    if served.any():
        everyone[served] = beams
    return everyone
