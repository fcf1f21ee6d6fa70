"""The distribution of the achieved rate over users, error samples and draws, against the target."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.panels import Curve, Panel, Places, XAxis
from tidebeam.report.stored_settings import target_rates

SHARES = np.array([0, 0.01, 0.02, *np.arange(1, 20) / 20, 0.99, 1])
# A robust design's luckiest users lie so far above the target that they would flatten the rest.
_REACH = 1.5
_SAMPLES = 400
_BLOCK = 2000


def distribution_panel(grid: xr.Dataset, x: str, places: Places) -> Panel:
    """At the middle value of the axis `x`."""
    middle = {x: grid.sizes[x] // 2}
    rates, status, axes = grid["achieved_rate"].values, grid["status"].values, results.axes_of(grid)
    targets = sorted({rate for position, _ in places for rate in target_rates(grid, {**position, **middle})})
    reach = _REACH * max(targets) if any(targets) else np.inf
    curves = []
    for row, (design, label) in enumerate(zip(grid["design"].values, grid["design_label"].values, strict=True)):
        for position, series in places:
            point = {**position, **middle}
            index = (row, *(point[name] for name in axes))
            used = rates[index][(status[index] <= results.FEASIBLE) & np.isfinite(rates[index]).all(-1)]
            blank = np.full(SHARES.size, np.nan)
            pooled, shares = (pool(used, grid["quantile"].values), 100 * SHARES) if len(used) else (blank, blank)
            shares = np.where((pooled <= reach) | (SHARES == 0), shares, np.nan)
            at = replace(series, at={**series.at, x: grid[x].values[middle[x]]})
            curves.append(Curve(design, label, at, pooled, shares, blank, blank, np.full(SHARES.size, len(used))))
    cut = f", and is drawn up to {_REACH} times the target" if any(targets) else ""
    return Panel(
        "rate_cdf",
        "distribution",
        "Achieved rate",
        "Share at or below (%)",
        "Distribution of the rate that a user achieves, over users, error samples and feasible draws",
        XAxis("achieved_rate", "achieved rate", "bit/s/Hz"),
        curves,
        setting=results.point_text(grid, middle),
        notes=[f"A distribution starts at the least rate seen{cut}."],
        marks={f"target, {target:g}" if len(targets) > 1 else "target": target for target in targets},
    )


def pool(rates: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The rates at SHARES of the mixture of the draws' distributions, each given by its `quantiles`, [draw, Q]."""
    levels = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    weights = np.array([np.interp(levels, quantiles, unit) for unit in np.eye(quantiles.size)])
    # Blocks of draws are pooled first, which bounds the memory.
    blocks = np.array_split(rates, -(-len(rates) // _BLOCK))
    samples = rates @ weights if len(blocks) == 1 else [np.quantile(block @ weights, levels) for block in blocks]
    return np.concatenate([[rates.min()], np.quantile(samples, SHARES[1:-1]), [rates.max()]])
