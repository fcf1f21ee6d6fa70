"""LD: the fast method, the safe one where that stalls, and a penalty where the relaxation is not rank one."""

from collections.abc import Callable
from functools import partial
from math import inf
from time import perf_counter

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.beamforming.restricted.covariance_program import MAX_UNKNOWNS, follow_dual_path, unknowns_of
from tidebeam.beamforming.restricted.covariance_saddle import Saddle
from tidebeam.beamforming.restricted.covariance_sets import CovarianceSets
from tidebeam.beamforming.restricted.limits import Limits
from tidebeam.beamforming.restricted.progress import TARGET_GAP, Progress
from tidebeam.beamforming.system import Beams

_SADDLE_PENALTY = 0.5
_PENALTY_ROUNDS = 20
_QUICK_UNKNOWNS = 2000  # up to here the safe method takes about a second
_PRICE_STEPS, _PRICE_BOXES = 100, 10
_PRICE_CAUTION = 1e-5  # share of each limit that the search for prices gives up


def solve_covariance_error(limits: Limits, deadline: float) -> Progress:
    sets, progress = CovarianceSets(limits), Progress(limits)
    if any((each.errors >= 1).any() for each in sets.tiers):  # a set holds the zero moment
        progress.offer_bound(inf)
        return progress
    saddle, unknowns = Saddle(sets), unknowns_of(sets)
    _seek(saddle, limits, progress, deadline)
    if not progress.done and (not len(limits.caps) or unknowns > _QUICK_UNKNOWNS):
        _push_to_rank_one(sets, progress.beams or saddle.directions, progress, deadline)
    if not progress.done and unknowns <= MAX_UNKNOWNS and (top_beams := follow_dual_path(sets, progress, deadline)):
        progress.higher_rank = True
        if len(limits.caps) or not _push_to_rank_one(sets, top_beams, progress, deadline):
            _algorithm_1(partial(follow_dual_path, sets, progress, deadline), top_beams, progress)
    return progress


def _push_to_rank_one(sets: CovarianceSets, start: Beams, progress: Progress, deadline: float) -> bool:
    """The fast method under a penalty. Returns whether that settled."""
    if not len(sets.limits.caps):
        return Saddle(sets, _SADDLE_PENALTY, start).seek(np.zeros(0), progress, deadline) is not None or progress.done

    def step(penalty: float, anchors: Beams) -> Beams | None:
        saddle = Saddle(sets, penalty, anchors)
        _seek(saddle, sets.limits, progress, deadline)
        return saddle.directions if perf_counter() < deadline else None

    _algorithm_1(step, start, progress)
    return progress.beams is not None


def _algorithm_1(step: Callable[[float, Beams], Beams | None], start: Beams, progress: Progress) -> None:
    """`step` solves with a penalty on power across the given beams. The penalty grows until it finds some."""
    penalty = 1.0
    for _ in range(_PENALTY_ROUNDS):
        before, beams = progress.objective, step(penalty, start)
        if beams is None or progress.done or before <= progress.objective * (1 + TARGET_GAP) < inf:
            return
        start, penalty = beams, penalty * (1 if progress.beams else 2)


def _seek(saddle: Saddle, limits: Limits, progress: Progress, deadline: float) -> None:
    """The dual is concave in the limits' prices, and its slope is the power by which each limit is exceeded."""
    free = saddle.seek(np.zeros(len(limits.caps)), progress, deadline)
    if free is None or not len(limits.caps):
        return
    from scipy.optimize import Bounds, minimize

    shore, satellite = (tier.weight.sum() / max(len(tier.weight), 1) for tier in limits.system[:2])
    units = np.concatenate([[shore] * limits.on_shore, satellite / np.sum(np.abs(limits.rows) ** 2, axis=1)])
    power, caps = saddle.value, limits.caps * (1 - _PRICE_CAUTION)
    stretches = np.sqrt(units * limits.caps / power)  # which give every variable a curvature near one

    best, least = np.zeros(len(units)), inf

    def loss(point: Reals) -> tuple[float, Reals]:
        nonlocal best, least
        prices = units * np.expm1(point / stretches)
        if (beams := saddle.seek(prices, progress, deadline)) is None or progress.done:
            raise StopIteration
        value, excess = saddle.value - prices @ caps, limits.caps * limits.loads(beams) - caps
        if -value < least:
            best, least = point.copy(), -value
        return -np.arcsinh(value / power), -excess * (prices + units) / stretches / np.hypot(value, power)

    # A long step may land where the iteration does not settle, so the prices move within a box around the best.
    options, reach = {"maxfun": _PRICE_STEPS, "maxcor": 40, "ftol": 0, "gtol": 0}, 2.0
    for _ in range(_PRICE_BOXES):
        low, high = np.maximum(best - reach * stretches, 0), best + reach * stretches
        try:
            minimize(loss, best, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options)
        except StopIteration:
            if progress.done or reach < 1 or perf_counter() >= deadline:
                return
            reach /= 3
        else:
            if not ((best >= high) | ((best <= low) & (low > 0))).any():
                return
