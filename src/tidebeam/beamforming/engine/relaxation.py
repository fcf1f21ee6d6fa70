"""Solve the relaxation on the central path, adding cuts until the flux limit is met everywhere."""

from collections.abc import Iterator, Sequence
from time import perf_counter

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.certificate import Certificate, certified_bound
from tidebeam.beamforming.engine.interior.path import CentralPath
from tidebeam.beamforming.engine.interior.program import Point, Program
from tidebeam.beamforming.engine.interior.tier import Loads
from tidebeam.beamforming.engine.saddle import Estimate, saddle_point
from tidebeam.beamforming.flux_cuts import FluxCuts
from tidebeam.beamforming.system import System, Tier

_ROUGH_GAP = 3e-4  # close enough to see where the flux limit is missed
_ANCHOR_GAP = 3e-2  # the next solve starts from here: nearer the boundary it could not take up a change
# A path that jams is begun again from plain estimates, further from the boundary, and with arcs followed more exactly.
_ATTEMPTS = ((0.2, 1e-9), (0.5, 1e-11), (3.0, 1e-13), (100.0, 1e-15))
_RUNAWAY = 10.0  # the prices' value over the power, which duality would make 1
_MAX_STEPS = 100
_MAX_STARTS = 12
_SLOW_FLOPS = 1.5e10  # what a step is taken to achieve until one has been timed
_OVERRUN_S = 0.4  # a step cannot be interrupted, so it is begun only if it should end this soon after the deadline


class Relaxation:
    """`bound` is certified, and infinite once infeasibility is shown.

    With `pooled`, only the sum of the satellite's antenna limits is imposed, which holds in any subspace too.
    """

    def __init__(
        self, system: System, estimates: Sequence[Estimate], known_feasible: bool, deadline: float, pooled: bool = False
    ) -> None:
        self.system, self.bound = system, 0.0
        self._estimates, self._known_feasible, self.deadline = estimates, known_feasible, deadline
        self.pooled, self._flux = pooled, FluxCuts(system)
        self._attempt = 0
        self._anchor: tuple[Program, Point] | None = None
        self._step_s = step_seconds(system)

    @property
    def out_of_time(self) -> bool:
        return perf_counter() + max(0.0, self._step_s - _OVERRUN_S) >= self.deadline

    def certify(self, path: CentralPath) -> None:
        rates, (shore, satellite) = path.program.prices(path.variable)
        flux = satellite[len(satellite) - len(self._flux.phases) :]
        antennas = np.zeros(self.system.leakage.shape[1])
        if len(satellite) > len(flux):
            antennas += satellite[: len(satellite) - len(flux)]
        certificate = Certificate(rates[0], rates[1], float(shore.sum()), antennas, self._flux.phases, flux)
        self.bound = max(self.bound, certified_bound(self.system, certificate))

    def iterates(self, costs: Sequence[Complexes], gap: float, caution: float = 0.0) -> Iterator[CentralPath]:
        """Minimise Σ tr(C W): the iterates from `gap` on, or the last if rounding ends the path before it.

        With `caution`, the noise is higher and the limits are lower by that share.
        """
        for starts_left in reversed(range(_MAX_STARTS)):
            if self.out_of_time:
                return
            warm, self._anchor = self._anchor, None
            program, point = warm or self._start()
            path = CentralPath(program, program.flat_costs(costs), point, self._known_feasible or bool(warm), caution)
            checks = [_ROUGH_GAP, gap] if starts_left and len(self._flux.phases) else []
            for steps_left in reversed(range(_MAX_STEPS)):
                if self.bound == np.inf or self.out_of_time:
                    return
                began = perf_counter()
                ended = not (path.advance() and steps_left)
                self._step_s = perf_counter() - began
                if ended or path.dual > path.primal * (1 + _ROUGH_GAP):
                    self.certify(path)
                    if self.bound == np.inf:
                        return
                if self._anchor is None and path.gap <= _ANCHOR_GAP:
                    self._anchor = program, path.point
                if ended and path.gap > _ROUGH_GAP and (warm or self.start_afresh()):
                    self._anchor = None
                    break
                if checks and path.gap <= checks[0]:
                    checks = [check for check in checks if check < path.gap]
                    if self._flux.refine(path.covariances()[1], max(gap, path.gap) / 30):
                        self._anchor = None
                        break
                if ended or path.gap <= gap:
                    yield path
                if ended:
                    return

    def start_afresh(self) -> bool:
        """Go on to the next of the attempts, if there is one."""
        if self._attempt + 1 == len(_ATTEMPTS):
            return False
        self._attempt, self._anchor = self._attempt + 1, None
        return True

    def _start(self) -> tuple[Program, Point]:
        system, (first_gap, accuracy) = self.system, _ATTEMPTS[self._attempt]
        size = system.leakage.shape[1]
        if self.pooled:
            satellite = _total(size, size * system.antenna_limit)
        else:
            antennas = size if system.antenna_limit < np.inf else 0
            rows = np.concatenate([np.eye(antennas, size, dtype=complex), self._flux.rows])
            limits = np.concatenate([np.full(antennas, system.antenna_limit), self._flux.limits])
            satellite = Loads(rows, np.arange(len(rows)), limits)
        program = Program(system, (_total(system.shore.fixed.shape[1], system.shore_limit), satellite), accuracy)
        # The saddle point's last prices may have run away; those of its first mixture know no limits.
        estimates = saddle_point(system, self.pooled, 1.0, 0, False).estimates if self._attempt else self._estimates
        return program, program.start(_matched(system, estimates), first_gap)


def _matched(system: System, estimates: Sequence[Estimate]) -> Sequence[Estimate]:
    """Where no mixture was served, the prices have run away from the powers. Each is then set by its own beam."""
    pairs = list(zip(system[:2], estimates, strict=True))
    costs = [tier.weight * np.vecdot(each.beams, each.beams).real for tier, each in pairs]
    if sum(each.prices @ tier.noise for tier, each in pairs) < _RUNAWAY * sum(map(np.sum, costs)):
        return estimates
    shore, satellite = estimates
    # A satellite beam also costs what the shore station spends to overcome its leakage.
    costs[1] += costs[0] / shore.signals @ abs(system.leakage @ satellite.beams.T) ** 2
    return [each._replace(prices=cost / each.signals) for each, cost in zip(estimates, costs, strict=True)]


def step_seconds(system: System) -> float:
    """A cautious guess for one step of the central path."""
    return sum(map(_step_flops, system[:2])) / _SLOW_FLOPS


def _step_flops(tier: Tier) -> float:
    """Newton's system has two blocks of M² unknowns for balls, and one unknown for each node of an arc."""
    users, size = tier.fixed.shape
    if tier.radius.any():
        return 3.0 * size**6 + 12.0 * users * size**5
    sweep = min(np.ptp(tier.phases, axis=1).max(initial=0), 2 * np.pi) * size
    nodes = users * (12 + sweep)
    return nodes**3 + 10.0 * users * size * nodes**2  # to factor it, and to form it


def _total(size: int, limit: float) -> Loads:
    count = int(limit < np.inf)
    return Loads(np.eye(count * size, size, dtype=complex), np.zeros(count * size, np.int64), np.full(count, limit))
