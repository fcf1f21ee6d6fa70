"""The stages of a solve. Each is tried only if the cheaper ones before it leave the answer open."""

from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from tidebeam.beamforming.certificate import Certificate, certified_bound
from tidebeam.beamforming.check.verdict import Repair, judge, repair, satellite_overload
from tidebeam.beamforming.crowding import refuse_crowded
from tidebeam.beamforming.engine.duality import Mixture
from tidebeam.beamforming.engine.recovery import ACCEPTED_GAP, TARGET_GAP, BeamSearch
from tidebeam.beamforming.engine.relaxation import Relaxation
from tidebeam.beamforming.engine.saddle import saddle_point
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.solution import Reason, Solution, Status, relative_gap
from tidebeam.beamforming.system import Beams, System

_NAME = "engine"
_NEAR_LIMIT = 0.5  # an estimate that takes this share of a satellite limit will probably pass it
_MESSAGES = {
    Reason.TIME_LIMIT: "the time limit was reached",
    Reason.HIGHER_RANK: "the relaxation is feasible but not rank one, and a search found no beams; there may be none",
    Reason.BREAKDOWN: "the interior-point method found neither beams nor a certificate",
}


def solve_by_engine(system: System, deadline: float) -> Solution:
    if perf_counter() >= deadline:
        return Solution.out_of_time(_NAME)
    return _Stages(system, deadline).run()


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
        estimates, feasible = self._try_saddle_point()
        if self._is_settled():
            return self._solution()
        if crowded := refuse_crowded(self._system, _NAME):
            return crowded
        if not self._nears_satellite_limit(estimates[1].beams):
            search = self._search(Relaxation(self._narrow, estimates, feasible, self._deadline, pooled=True))
            if search.best is not None:
                self._offer(self._subspace.expand(search.best.beams))
            if self._best is not None or self._is_settled() or not self._nears_satellite_limit(search.satellite_beams):
                return self._solution()
        subspace = Subspace(self._system)
        search = self._search(
            Relaxation(subspace.system, saddle_point(subspace.system, TARGET_GAP)[:2], False, self._deadline)
        )
        if search.best is not None:
            self._offer(subspace.expand(search.best.beams))
        return self._solution()

    def _try_saddle_point(self) -> tuple[tuple[Mixture, Mixture], bool]:
        """Its estimates, and whether the problem is surely feasible."""
        shore, satellite, shore_prices, satellite_prices, gap = saddle_point(self._narrow, TARGET_GAP)
        if gap < inf:
            certificate = Certificate(shore_prices, satellite_prices, 0.0, np.zeros(satellite.beams.shape[1]))
            self._bound = certified_bound(self._narrow, certificate)
            if self._bound < inf:
                self._offer(self._subspace.expand(Beams(shore.beams, satellite.beams)))
        return (shore, satellite), self._best is not None

    def _search(self, relaxation: Relaxation) -> BeamSearch:
        relaxation.bound = self._bound
        search = BeamSearch(relaxation)
        with np.errstate(all="ignore"):  # a path that diverges ends in the checks, not in warnings
            search.run()
        self._bound, self._reason = relaxation.bound, search.reason
        return search

    def _offer(self, beams: Beams) -> None:
        repaired = repair(self._system, beams, 0.0)
        if repaired.overload <= 1 and repaired.objective < (self._best.objective if self._best else inf):
            self._best = repaired

    def _is_settled(self) -> bool:
        return self._bound == inf or bool(
            self._best and relative_gap(self._best.objective, self._bound) <= ACCEPTED_GAP
        )

    def _nears_satellite_limit(self, narrow_beams: np.ndarray) -> bool:
        beams = self._subspace.expand_satellite(narrow_beams)
        return satellite_overload(self._system, beams) > _NEAR_LIMIT

    def _solution(self) -> Solution:
        if self._best is not None:
            solution = judge(self._best, min(self._bound, self._best.objective), _NAME)
            return replace(solution, reason=self._reason) if solution.status == Status.FEASIBLE else solution
        if self._bound == inf:
            return Solution.infeasible(_NAME)
        return replace(Solution.failure(_MESSAGES[self._reason], _NAME, self._reason), lower_bound=self._bound)
