"""The figure of Algorithm 1's progress."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from tidebeam.report import layout, results, style
from tidebeam.report.intervals import MIN_DRAWS, median_interval
from tidebeam.report.sweep_figure import fixed_settings, spread

CLAIMED_ITERATIONS = 15
_MOST_THIN_LINES = 12
_RANK_GAP_FLOOR = 1e-12
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw_convergence(sheet: style.Sheet, grid: xr.Dataset) -> None:
    varying = results.varying_axes(grid)
    every_point = list(results.points(grid, ["design", *results.axes_of(grid)]))
    shown = [every_point[index] for index in spread(len(every_point), len(style.COLOURS))]
    level_axes, excess_axes, rank_axes = panels = [sheet.add_panel() for _ in range(3)]
    reached = grid["power_history"].notnull().any([name for name in grid["power_history"].dims if name != "iteration"])
    grid = grid.isel(iteration=slice(int(np.flatnonzero(reached.values).max(initial=0)) + 1))
    iterations = grid["iteration"].values

    handles = []
    for slot, point in enumerate(shown):
        runs = grid.isel(point)
        feasible = runs["status"].values <= results.FEASIBLE
        power = 10 * np.log10(_hold_last(runs["power_history"].values[feasible])) + 30
        rank_gap = np.maximum(_hold_last(runs["rank_gap_history"].values[feasible]), _RANK_GAP_FLOOR)
        dashes = style.DASHES[slot]
        look: dict[str, Any] = {
            "color": style.COLOURS[slot],
            "marker": style.MARKERS[slot],
            "linestyle": (0, dashes) if dashes else "-",
        }
        if feasible.any():
            for axes, values in zip(panels, (power, power - power[:, -1:], rank_gap), strict=True):
                _draw_runs(axes, iterations, values, look)
        names = [str(runs["design_label"].values)] if grid.sizes["design"] > 1 or not varying else []
        names += [results.setting_text(grid[name], point[name]) for name in varying]
        ran = int((runs["status"] != results.NOT_RUN).sum())
        handles.append(Line2D([], [], label=f"{', '.join(names)}: {feasible.sum()} of {ran} feasible", **look))

    level_axes.set_ylabel("Weighted total power (dBm)")
    excess_axes.set_ylabel("Power over the final value (dB)")
    rank_axes.set(ylabel="Rank gap, 1 − λ₁/trace", yscale="log")
    rank_axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"10{f'{np.log10(value):.0f}'.translate(_SUPERSCRIPTS)}")
    )
    rank_axes.yaxis.set_minor_locator(NullLocator())
    # The whole range, so that solver noise does not look like progress.
    rank_axes.set(ylim=(_RANK_GAP_FLOOR / 3, 1), yticks=np.geomspace(_RANK_GAP_FLOOR, 1, 5))
    for axes, title in zip(panels, ("Power", "Paired excess power", "Distance from rank one"), strict=True):
        axes.set(title=title, xlabel="Iteration")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        if iterations.max() >= CLAIMED_ITERATIONS:
            axes.axvline(CLAIMED_ITERATIONS, color=style.GUIDE_COLOUR, linewidth=0.7)

    counts = results.status_counts(grid)
    notes = [f"At {fixed}."] if (fixed := fixed_settings(grid, varying)) else []
    if len(shown) < len(every_point):
        notes.append(f"Showing {len(shown)} of {len(every_point)} settings.")
    notes.append(
        f"Marked lines: medians over the feasible draws, with 95% bands from {MIN_DRAWS} draws up. Thin lines: single"
        f" draws (at most {_MOST_THIN_LINES}). Iteration 0 is the random feasible start, and a run that has stopped"
        f" keeps its last value. Failed solves: {counts['failed']:,} of {sum(counts.values()) - counts['not_run']:,}."
    )
    layout.arrange(sheet, [panels], 1.8, results.title_of(grid), [handles], " ".join(notes))


def _draw_runs(axes: Axes, iterations: np.ndarray, values: np.ndarray, look: dict) -> None:
    axes.plot(
        iterations,
        values[:_MOST_THIN_LINES].T,
        color=look["color"],
        linestyle=look["linestyle"],
        linewidth=0.45,
        alpha=0.45,
    )
    median, low, high = median_interval(values.T)
    bounded = np.isfinite(low) & np.isfinite(high)
    if bounded.any():
        axes.fill_between(iterations, low, high, where=bounded.tolist(), color=look["color"], alpha=0.1, linewidth=0)
    axes.plot(iterations, median, markevery=max(1, len(iterations) // 10), zorder=3, **look)


def _hold_last(histories: np.ndarray) -> np.ndarray:
    """[draw, iteration], with the NaN after a run's end replaced by its last value."""
    last_known = np.maximum.accumulate(np.where(np.isnan(histories), 0, np.arange(histories.shape[-1])), axis=-1)
    return np.take_along_axis(histories, last_known, -1)
