"""Estimates with 95% intervals. Draws lie along the last axis, and NaN marks a draw that takes no part."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

TAIL = 0.025
# With fewer draws, even the smallest and the largest enclose the median less than 95% of the time.
MIN_DRAWS = 6


class Estimate(NamedTuple):
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


def mean_interval(values: np.ndarray) -> Estimate:
    """Mean ± t·s/√n. One draw gives an unbounded interval, none gives NaN."""
    used = ~np.isnan(values)
    count = used.sum(-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(used, values, 0).sum(-1) / count
        variance = (np.where(used, values - mean[..., None], 0) ** 2).sum(-1) / (count - 1)
        half_width = special.stdtrit(count - 1, 1 - TAIL) * np.sqrt(variance / count)
        half_width = np.where(count == 1, np.inf, half_width)
        return Estimate(mean, mean - half_width, mean + half_width)


def median_interval(values: np.ndarray, unknown: ArrayLike = 0) -> Estimate:
    """Median between two order statistics: no distribution is assumed, and values may be infinite.

    `unknown` counts further draws whose value could be anything. Each limit puts all of them on its own side.
    """
    count = (~np.isnan(values)).sum(-1)
    total = count + np.asarray(unknown)
    ordered = np.sort(values, axis=-1)  # NaN sorts last

    def order_statistic(index: np.ndarray) -> np.ndarray:
        inside = np.take_along_axis(ordered, np.clip(index, 0, values.shape[-1] - 1)[..., None], -1)[..., 0]
        return np.where(index < 0, -np.inf, np.where(index >= count, np.inf, inside))

    rank = _limit_rank(total)
    with np.errstate(invalid="ignore"):
        median = (order_statistic((count - 1) // 2) + order_statistic(count // 2)) / 2
    limits = order_statistic(rank - 1 - (total - count)), order_statistic(total - rank)
    return Estimate(*(np.where(count > 0, part, np.nan) for part in (median, *limits)))


def _limit_rank(count: np.ndarray) -> np.ndarray:
    """The largest k with P(Binomial(count, ½) < k) ≤ TAIL, sought around its normal approximation."""
    count = np.asarray(count)[..., None]
    guess = np.floor((count + special.ndtri(TAIL) * np.sqrt(count)) / 2).astype(np.int64)
    ranks = np.maximum(guess + np.arange(-2, 4), 1)
    return np.where(special.bdtr(ranks - 1, count, 0.5) <= TAIL, ranks, 0).max(-1)


def share_interval(shares: np.ndarray, unknown: ArrayLike = 0) -> Estimate:
    """Mean of per-draw shares in [0, 1], with the draw as the independent unit.

    A limit is a quantile of the mean under flat Dirichlet weights, after adding one draw at 0 (lower) or 1 (upper),
    taken from the beta distribution with the same two moments. For shares that are all 0 or 1 that is exactly the
    Clopper–Pearson interval, so n draws without outage give the upper limit 1 − 0.025^(1/n).
    `unknown` further draws count as 0 for the lower limit and as 1 for the upper.
    """
    count = (~np.isnan(shares)).sum(-1)
    known = np.nan_to_num(shares.astype(float))
    first, second = known.sum(-1), (known**2).sum(-1)
    added = np.asarray(unknown) + 1
    size = count + added

    def limit(first: np.ndarray, second: np.ndarray, level: float) -> np.ndarray:
        mean = first / size
        variance = (second / size - mean**2) / (size + 1)
        strength = mean * (1 - mean) / variance - 1
        return np.where(variance > 0, special.betaincinv(mean * strength, (1 - mean) * strength, level), mean)

    with np.errstate(invalid="ignore", divide="ignore"):
        mean = first / count
        low = np.minimum(limit(first, second, TAIL), mean)
        high = np.maximum(limit(first + added, second + added, 1 - TAIL), mean)
    return Estimate(mean, low, high)
