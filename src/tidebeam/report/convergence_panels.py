"""The panels of Algorithm 1's progress."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.flat_panels import or_sentence
from tidebeam.report.intervals import median_interval
from tidebeam.report.panels import Curve, Panel, Series, XAxis

CLAIMED_ITERATIONS = 15
_RANK_GAP_FLOOR = 1e-12
_RANK_NOISE = 1e-5  # Algorithm 1 takes less than this for rank one
_ITERATION = XAxis("iteration", "iteration")
_NOTE = "Iteration 0 is the random feasible start, and a run that has stopped keeps its last value."


def convergence_panels(grid: xr.Dataset, points: list[dict[str, int]]) -> list[Panel]:
    """A curve for each design and each of `points`, which are positions along all axes."""
    history = grid["power_history"].values
    reached = np.isfinite(history).reshape(-1, history.shape[-1]).any(0)
    grid = grid.isel(iteration=slice(int(np.flatnonzero(reached).max(initial=0)) + 1))
    iterations, varying = grid["iteration"].values, results.varying_axes(grid)

    curves: dict[str, list[Curve]] = {"power": [], "excess": [], "rank_gap": []}
    for row, (design, label) in enumerate(zip(grid["design"].values, grid["design_label"].values, strict=True)):
        for index, point in enumerate(points):
            runs = grid.isel(design=row).isel(point)
            text = results.point_text(grid, {name: point[name] for name in varying})
            series = Series({name: runs[name].item() for name in point}, text, index if varying else None)
            feasible = runs["status"].values[:, None] <= results.FEASIBLE
            power = np.where(feasible, 10 * np.log10(_hold_last(runs["power_history"].values)) + 30, np.nan)
            rank_gap = np.where(
                feasible, np.maximum(_hold_last(runs["rank_gap_history"].values), _RANK_GAP_FLOOR), np.nan
            )
            draws, failed = np.full(iterations.size, feasible.sum()), (runs["status"].values == results.FAILED).sum()
            for each, values in zip(curves.values(), (power, power - power[:, -1:], rank_gap), strict=True):
                each.append(Curve(design, label, series, iterations, *median_interval(values.T, failed), draws))

    marks = {"the paper's claim": float(CLAIMED_ITERATIONS)} if iterations.max() >= CLAIMED_ITERATIONS else {}
    meaning = "Median weighted power of Algorithm 1 over the feasible draws"
    level = Panel("power", "level", "Power", "Weighted power (dBm)", meaning, _ITERATION, curves["power"])
    level = replace(level, notes=[_NOTE], marks=marks)
    excess = replace(
        level,
        name="excess",
        kind="difference",
        title="Paired excess power",
        y_label="Over the final power (dB)",
        meaning="Median excess of Algorithm 1's power over the same run's last value",
        curves=curves["excess"],
    )
    rank = replace(
        level,
        name="rank_gap",
        kind="log",
        title="Distance from rank one",
        y_label="Rank gap",
        meaning="Median of the largest share of a lifted beam's trace outside its top eigenvalue",
        curves=curves["rank_gap"],
    )
    if rank.values.size and rank.values.max() < _RANK_NOISE:
        rank = rank.as_sentence(f"The median run is of rank one, to within {_RANK_NOISE:.5f}, at every iteration.")
    return [level, or_sentence(excess), or_sentence(rank)]


def _hold_last(histories: np.ndarray) -> np.ndarray:
    """[draw, iteration], with the NaN after a run's end replaced by its last value."""
    last_known = np.maximum.accumulate(np.where(np.isnan(histories), 0, np.arange(histories.shape[-1])), axis=-1)
    return np.take_along_axis(histories, last_known, -1)
