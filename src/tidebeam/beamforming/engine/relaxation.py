"""Solve the relaxation on the central path, adding cuts until the whole arcs are met."""

from collections.abc import Iterator, Sequence
from time import perf_counter

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.certificate import certified_bound
from tidebeam.beamforming.engine.duality import Mixture
from tidebeam.beamforming.engine.path import CentralPath
from tidebeam.beamforming.engine.program import Program
from tidebeam.beamforming.engine.start import fresh_start, warm_start
from tidebeam.beamforming.lifted import missed_phases
from tidebeam.beamforming.system import System, Tier

_ROUGH_GAP = 3e-4  # close enough to see where an arc is missed
_ANCHOR_GAP = 6e-3  # the next solve starts from here: nearer the boundary it could not take up a change
_FIRST_GAPS = (0.2, 3.0, 100.0)  # a path that jams is begun again further from the boundary
_MAX_STEPS = 100
_MAX_STARTS = 16
_STEP_BUDGET = 800  # over all solves of one problem; only problems at the edge of double precision use it up
_CUTS_PER_RADIAN = 3.0  # of the phase that the last antenna sweeps
_MAX_FIRST_CUTS = 33
_REFINEMENT = np.array([-0.3, -0.15, -0.05, 0, 0.05, 0.15, 0.3])  # new cuts, in units of the old spacing


class Relaxation:
    """Each solve starts from the one before. `bound` is certified, and infinite once infeasibility is shown."""

    def __init__(self, system: System, estimates: Sequence[Mixture], known_feasible: bool, deadline: float) -> None:
        self.system, self.bound = system, 0.0
        self._estimates, self._known_feasible, self._deadline = estimates, known_feasible, deadline
        self._cuts = [_first_cuts(system.shore), _first_cuts(system.satellite)]
        self._anchor: tuple[Program, Complexes] | None = None
        self._budget = _STEP_BUDGET

    def certify(self, path: CentralPath) -> None:
        self.bound = max(self.bound, certified_bound(self.system, path.certificate()))

    def iterates(self, costs: Sequence[Complexes], gap: float, caution: float = 0.0) -> Iterator[CentralPath]:
        """Minimise Σ tr(C W): the iterates from `gap` on, or the last if rounding ends the path before it.

        With `caution`, SINR targets are higher and power limits lower by that share.
        """
        system, first_gaps = _cautious(self.system, caution), list(_FIRST_GAPS)
        for starts_left in reversed(range(_MAX_STARTS)):
            start = fresh_start(system, self._estimates, self._cuts, costs, first_gaps[0])
            earlier, self._anchor = self._anchor, None
            if earlier:
                start = warm_start(start, *earlier)
            path = CentralPath(start, self._known_feasible or earlier is not None)
            checks = [_ROUGH_GAP, gap] if starts_left else []
            for steps_left in reversed(range(_MAX_STEPS)):
                ended = not (path.advance() and steps_left)
                if ended or path.dual > path.primal * (1 + _ROUGH_GAP):
                    self.certify(path)
                self._budget -= 1
                if self.bound == np.inf or self._budget < 0 or perf_counter() >= self._deadline:
                    return
                if self._anchor is None and path.gap <= _ANCHOR_GAP:
                    self._anchor = path.program, path.point
                if ended and path.gap > _ROUGH_GAP and (earlier or len(first_gaps) > 1):
                    self._anchor = None
                    first_gaps = first_gaps[not earlier :]
                    break
                if checks and path.gap <= checks[0]:
                    checks = [check for check in checks if check < path.gap]
                    if self._add_cuts(path, max(gap, path.gap)):
                        break
                if ended or path.gap <= gap:
                    yield path
                if ended:
                    return

    def _add_cuts(self, path: CentralPath, share: float) -> bool:
        """Impose each missed arc at its worst phase, and close by on both sides, where the worst will move to."""
        misses = missed_phases(self.system, path.covariances(), self._cuts, share)
        for tier, user, phase in misses:
            cuts, (low, high) = self._cuts[tier][user], self.system[:2][tier].phases[user]
            spacing = cuts[cuts > phase].min(initial=high) - cuts[cuts <= phase].max(initial=low)
            self._cuts[tier][user] = np.append(cuts, np.clip(phase + spacing * _REFINEMENT, low, high))
        return bool(misses)


def _first_cuts(tier: Tier) -> list[Reals]:
    cuts = []
    for low, high in tier.phases.tolist():
        count = min(2 + int(_CUTS_PER_RADIAN * (high - low) * (tier.fixed.shape[1] - 1)), _MAX_FIRST_CUTS)
        cuts.append(low + (high - low) / (count - 1) * np.arange(count if high > low else 1))
    return cuts


def _cautious(system: System, caution: float) -> System:
    shore, satellite = (tier._replace(sinr=tier.sinr * (1 + caution)) for tier in system[:2])
    return System(shore, satellite, system.leakage, *(limit * (1 - caution) for limit in system[3:]))
