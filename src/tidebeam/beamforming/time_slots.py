"""Each tier serves its users in turn, as systems without beamforming between users do."""

from dataclasses import replace
from math import inf

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.calls import Call
from tidebeam.beamforming.evaluate import with_bound
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.solve import solve
from tidebeam.beamforming.variants import only


def solve_in_turn(problem: Problem, call: Call) -> Solution:
    """The satellite's slots first, each at its least power; then the shore's, against the worst of their leakage."""
    near_shore, off_shore = problem.near_shore, problem.off_shore
    satellite = _slots(problem, "off_shore", off_shore.noise, call)
    if isinstance(satellite, Solution):
        return satellite
    satellite_beams = _stacked([slot.satellite_beams for slot in satellite], off_shore.channels.shape)
    disturbance = near_shore.noise + (np.abs(problem.leakage @ satellite_beams.T) ** 2).max(axis=1, initial=0)
    shore = _slots(problem, "near_shore", disturbance, call)
    if isinstance(shore, Solution):
        return shore
    slots = shore + satellite
    time_shares = np.concatenate([np.ones(len(tier)) / max(len(tier), 1) for tier in (shore, satellite)])
    # Other satellite beams might leak less, so the bound is that of a shore station without leakage.
    unleaked = np.concatenate([near_shore.noise / disturbance, np.ones(len(satellite))])
    last = max(slots, key=lambda slot: slot.gap, default=Solution(status=Status.OPTIMAL))
    solution = Solution(
        status=Status.FEASIBLE,
        shore_beams=_stacked([slot.shore_beams for slot in shore], near_shore.channels.shape),
        satellite_beams=satellite_beams,
        objective=float(time_shares @ [slot.objective for slot in slots]),
        rate_margin=0.0 if slots else inf,
        solver=last.solver,
        reason=last.reason,
        time_shared=True,
    )
    return with_bound(solution, float((time_shares * unleaked) @ [slot.lower_bound for slot in slots]))


def _slots(problem: Problem, tier: str, disturbance: Reals, call: Call) -> list[Solution] | Solution:
    """Each user's solution alone, or the first that has no beams."""
    users, slots = getattr(problem, tier), []
    count, first = len(users.rate), 0 if tier == "near_shore" else len(problem.leakage)
    everyone = np.arange(len(problem.near_shore.rate) + len(problem.off_shore.rate))
    with np.errstate(over="ignore"):
        signals = np.expm1(np.log(2) * count * users.rate) * disturbance
    for user, signal in enumerate(signals):
        name = f"the slot of {tier.replace('_', '-')} user {user}"
        if signal == inf:
            return Solution.infeasible("none", f"{name} needs more power than a number can hold")
        alone = only(problem, everyone == first + user)
        # Alone, a user needs only a signal power. At rate 1 that is its noise, however high its real rate.
        slot = call.run(solve, replace(alone, **{tier: replace(getattr(alone, tier), rate=1.0, noise=signal)}))
        if slot.shore_beams is None:
            bound = inf if slot.status == Status.INFEASIBLE else 0.0
            return replace(slot, lower_bound=bound, message=f"{name}, solved alone: {slot.message}")
        slots.append(slot)
    return slots


def _stacked(beams: list[Complexes | None], shape: tuple[int, int]) -> Complexes:
    return np.array(beams, np.complex128).reshape(shape)
