"""The stages of a solve. Each is tried only if the cheaper ones before it leave the answer open."""

from dataclasses import replace
from functools import cached_property
from math import inf
from time import perf_counter

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.certificate import certified_bound
from tidebeam.beamforming.check.verdict import Repair, judge, repair, satellite_overload
from tidebeam.beamforming.crowding import refuse_crowded
from tidebeam.beamforming.engine.recovery import ACCEPTED_GAP, TARGET_GAP, BeamSearch
from tidebeam.beamforming.engine.relaxation import Relaxation, step_seconds
from tidebeam.beamforming.engine.saddle import Saddle, saddle_point
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.solution import Reason, Solution, Status, relative_gap
from tidebeam.beamforming.system import Beams, System

_NAME = "engine"
_NEAR_LIMIT = 0.5  # an estimate that takes this share of a satellite limit will probably pass it
_MAX_ROUNDS = 50
_LEAST_STUBBORN_ROUNDS, _MAX_STUBBORN_ROUNDS = 20, 90
_COSTLY_STEP_S = 0.05  # of the central path, from which a stubborn saddle point is the cheaper hope
_SLOW_FLOPS = 2e9  # what a round of the saddle point is taken to achieve until it has been timed
_MESSAGES = {
    Reason.TIME_LIMIT: "the time limit was reached",
    Reason.HIGHER_RANK: "the relaxation is feasible but not rank one, and a search found no beams; there may be none",
    Reason.BREAKDOWN: "the interior-point method found neither beams nor a certificate",
}


def solve_by_engine(system: System, deadline: float) -> Solution:
    if perf_counter() >= deadline:
        return Solution.out_of_time(_NAME)
    return _Stages(system, deadline).run()


def _timely_rounds(system: System, deadline: float, most: int) -> int:
    users = len(system.shore.sinr) + len(system.satellite.sinr)
    size = max(system.shore.fixed.shape[1], system.leakage.shape[1])
    return int(
        min(most, max(1, (deadline - perf_counter()) * _SLOW_FLOPS / (100 * users * size * (users + size) ** 2)))
    )


def _timely_saddle(system: System, pooled: bool, deadline: float) -> Saddle:
    """The saddle point cannot watch the clock. So a large one is played briefly first, to learn its pace."""
    rounds, began = _timely_rounds(system, deadline, _MAX_ROUNDS), perf_counter()
    while True:
        saddle = saddle_point(system, pooled, TARGET_GAP, rounds, False)
        if rounds == _MAX_ROUNDS or saddle.gap <= TARGET_GAP:
            return saddle
        # Later rounds mix more channels: three times the rounds may take nine times as long.
        if (now := perf_counter()) + 9 * (now - began) > deadline:
            return saddle
        rounds, began = min(_MAX_ROUNDS, 3 * rounds), now


class _Stages:
    """Keeps the best checked beams and the best certified bound.

    The satellite's antenna and flux limits seldom bind, and they forbid a subspace. So the first two stages work on
    `_narrow`, which limits only the satellite's total power.
    """

    def __init__(self, system: System, deadline: float) -> None:
        self._system, self._deadline = system, deadline
        none = system.flux_phases[:0]
        self._subspace = Subspace(system._replace(antenna_limit=inf, flux_phases=none, flux_limits=none))
        self._narrow = self._subspace.system._replace(
            antenna_limit=system.antenna_limit * system.leakage.shape[1] / self._subspace.system.leakage.shape[1]
        )
        self._best: Repair | None = None
        self._bound, self._reason = 0.0, Reason.BREAKDOWN

    def run(self) -> Solution:
        saddle = self._play(self._narrow, self._subspace, pooled=True)
        if self._is_settled():
            return self._solution()
        if self._crowded:
            return self._crowded
        if not self._nears_satellite_limit(saddle.beams.satellite):
            satellite_beams = self._search(self._narrow, self._subspace, saddle, pooled=True)
            if self._best is not None or self._is_settled() or not self._nears_satellite_limit(satellite_beams):
                return self._solution()
        subspace = Subspace(self._system)
        saddle = self._play(subspace.system, subspace, pooled=False)
        if not self._is_settled():
            self._search(subspace.system, subspace, saddle, pooled=False)
        return self._solution()

    @cached_property
    def _crowded(self) -> Solution | None:
        return refuse_crowded(self._system, _NAME)

    def _play(self, system: System, subspace: Subspace, pooled: bool) -> Saddle:
        saddle = _timely_saddle(system, pooled, self._deadline)
        self._learn(saddle, system, subspace)
        if saddle.gap > TARGET_GAP and not self._is_settled() and step_seconds(system) > _COSTLY_STEP_S:
            rounds = _timely_rounds(system, self._deadline, _MAX_STUBBORN_ROUNDS)
            if rounds >= _LEAST_STUBBORN_ROUNDS and not self._crowded:
                saddle = saddle_point(system, pooled, TARGET_GAP, rounds, True)
                self._learn(saddle, system, subspace)
        return saddle

    def _learn(self, saddle: Saddle, system: System, subspace: Subspace) -> None:
        self._bound = max(self._bound, certified_bound(system, saddle.certificate))
        if saddle.gap < inf and self._bound < inf:
            self._offer(subspace.expand(saddle.beams))

    def _search(self, system: System, subspace: Subspace, saddle: Saddle, pooled: bool) -> Complexes:
        """Returns the satellite's best beams, or else those that were tried last."""
        relaxation = Relaxation(system, saddle.estimates, self._best is not None, self._deadline, pooled)
        relaxation.bound = self._bound
        search = BeamSearch(relaxation)
        with np.errstate(all="ignore"):  # a path that diverges ends in the checks, not in warnings
            search.run()
        self._bound, self._reason = relaxation.bound, search.reason
        if search.best is None:
            return search.satellite_beams
        self._offer(subspace.expand(search.best.beams))
        return search.best.beams.satellite

    def _offer(self, beams: Beams) -> None:
        repaired = repair(self._system, beams, 0.0)
        if repaired.overload <= 1 and repaired.objective < (self._best.objective if self._best else inf):
            self._best = repaired

    def _is_settled(self) -> bool:
        return self._bound == inf or bool(
            self._best and relative_gap(self._best.objective, self._bound) <= ACCEPTED_GAP
        )

    def _nears_satellite_limit(self, narrow_beams: Complexes) -> bool:
        beams = self._subspace.expand_satellite(narrow_beams)
        return satellite_overload(self._system, beams) > _NEAR_LIMIT

    def _solution(self) -> Solution:
        if self._best is not None:
            solution = judge(self._best, min(self._bound, self._best.objective), _NAME)
            return replace(solution, reason=self._reason) if solution.status == Status.FEASIBLE else solution
        if self._bound == inf:
            return Solution.infeasible(_NAME)
        return replace(Solution.failure(_MESSAGES[self._reason], _NAME, self._reason), lower_bound=self._bound)
