"""The figure of any sweep: power, paired effects, feasible share and outage."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from tidebeam.report import layout, results, style
from tidebeam.report.curves import Panel, draw_panel, estimate_of, legend_rows
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.summary import levels, paired_difference, reference_design

_VISIBLE_OUTAGE = 0.01  # less is stated in the note and gets no panel
_MOST_CURVES = 12
_MOST_BLOCKS = 6


@dataclass(frozen=True)
class View:
    """Which power a figure shows, and whether as `median` or as paired `mean`."""

    variable: str
    statistic: str

    @property
    def power_name(self) -> str:
        return self.variable.replace("_", " ").capitalize()


def level_panels(grid: xr.Dataset, view: View, x: str, series: str | None = None) -> dict[str, Panel]:
    """Power and feasible share on the draws that every design ran, and outage on all."""
    summary = levels(results.shared_draws(grid), view.variable)
    power, feasible = estimate_of(summary, f"{view.statistic}_power"), estimate_of(summary, "feasible_share", 100)
    panels = {
        "power": Panel("power", f"{view.statistic.capitalize()} power", f"{view.power_name} (dBm)", power, x, series),
        "feasible": Panel("feasible", "Feasible share", "Feasible draws (%)", feasible, x, series),
    }
    if "outage" in summary:
        outage = estimate_of(levels(grid), "outage", 100)
        panels["outage"] = Panel("outage", "Outage of any user", "Outage probability (%)", outage, x, series)
    return panels


def difference_panel(grid: xr.Dataset, view: View, along: str, x: str, series: str | None = None) -> Panel:
    """The draw-by-draw change from the reference design, or from the first value of an axis."""
    if along == "design":
        index = grid["design"].values.tolist().index(_figure_reference(grid))
        title = f"Paired against “{grid['design_label'].values[index]}”"
    else:
        index, title = 0, f"Paired against {results.setting_text(grid[along], 0)}"
    paired = paired_difference(grid, grid.isel({along: [index]}), view.variable)
    data = estimate_of(paired, f"{view.statistic}_difference")
    if along != x:
        data = data.where(xr.DataArray(np.arange(grid.sizes[along]) != index, dims=along))
    return Panel("difference", title, f"{view.power_name} change (dB)", data, x, series)


def _figure_reference(grid: xr.Dataset) -> str:
    """Without the paper's baselines, the question is what robustness costs over taking the estimate as exact."""
    designs = set(grid["design"].values.tolist())
    return (
        "non_robust" if {"non_robust"} <= designs <= {"non_robust", "robust", "robust_arc"} else reference_design(grid)
    )


def method_note(grid: xr.Dataset, view: View) -> str:
    """What the points and bars are, with the counts behind them."""
    own, shared = levels(grid), levels(results.shared_draws(grid))
    draws = f"{count_range(shared['draws'])} {'draw' if shared['draws'].max() == 1 else 'draws'}"
    if view.statistic == "median":
        sentences = [f"Medians of {draws} per point; an infeasible draw counts as infinite power."]
        if (shared["median_power"] == np.inf).any():
            sentences.append("A curve stops where its median is infinite.")
    else:
        sentences = [
            f"Means in dB over the {count_range(shared['curve_draws'])} of {draws} feasible along each whole curve."
        ]
    if not own["draws"].equals(shared["draws"]):
        sentences.append(
            "Power and feasible share use the draws that all designs ran; outage and each paired difference use all"
            f" that they can ({count_range(own['draws'])})."
        )
    sentences.append("Bars: 95% intervals over draws, unbounded where they reach the frame.")
    if view.statistic == "median" and shared["draws"].min() < MIN_DRAWS:
        sentences.append(f"A median of under {MIN_DRAWS} draws has no interval.")
    if "outage" in own:
        sentences += _outage_sentences(own)
    failures = own["failed"].values.reshape(own.sizes["design"], -1).sum(-1)
    failed, failing = int(failures.sum()), _quoted(own["design_label"].values[failures > 0])
    effect = "widen the intervals" if view.statistic == "median" else "leave their draws out of the means"
    detail = f", in {failing}; they {effect}" if failed else ""
    sentences.append(f"Failed solves: {failed:,} of {int(own['draws'].sum()):,}{detail}.")
    return " ".join(sentences)


def _outage_sentences(summary: xr.Dataset) -> list[str]:
    """States the outages that are too small to see."""
    worst = summary["outage"].fillna(-1).values.reshape(summary.sizes["design"], -1).max(-1)
    sentences = ["Outage is the mean over feasible draws."] if worst.max() > 0 else []
    labels = summary["design_label"].values
    if (worst == 0).any():
        names = _quoted(labels[worst == 0])
        sentences.append("No outage was observed" + (f" for {names}." if worst.max() > 0 else "."))
    small = (worst > 0) & (worst < _VISIBLE_OUTAGE)
    pairs = zip(labels[small], worst[small], strict=True)
    return sentences + [f"“{label}” has an outage of up to {100 * outage:.2g}%." for label, outage in pairs]


def _quoted(labels: np.ndarray) -> str:
    return ", ".join(f"“{label}”" for label in labels)


def count_range(counts: xr.DataArray) -> str:
    least, most = int(counts.min()), int(counts.max())
    return f"{least:,}" if least == most else f"{least:,}–{most:,}"


def draw_sweep(sheet: style.Sheet, grid: xr.Dataset, view: View) -> None:
    """The first axis runs along x and the second picks the colour. Each further setting gets a block of panels."""
    if not results.axes_of(grid):
        grid = grid.expand_dims(setting=["as configured"], axis=1)
    x, *others = results.varying_axes(grid) or results.axes_of(grid)[:1]
    notes = [f"At {fixed}."] if (fixed := fixed_settings(grid, [x, *others])) else []
    series = None
    if others and grid.sizes["design"] <= 3:
        series = others.pop(0)
        kept = spread(grid.sizes[series], min(len(style.COLOURS), _MOST_CURVES // grid.sizes["design"]))
        if len(kept) < grid.sizes[series]:
            notes.append(f"Showing {len(kept)} of {grid.sizes[series]} values of {series}.")
            grid = grid.isel({series: kept})
    blocks = list(results.points(grid, others))
    if len(blocks) > _MOST_BLOCKS:
        notes.append(f"Showing {_MOST_BLOCKS} of {len(blocks)} settings of {', '.join(others)}.")
        blocks = [blocks[index] for index in spread(len(blocks), _MOST_BLOCKS)]

    panels = _choose_panels(grid, view, x, series)
    rows = []
    for block in blocks:
        position = {name: 0 for name in results.axes_of(grid) if name not in (x, series)} | block
        drawn = [sheet.add_panel() for _ in panels]
        for axes, panel in zip(drawn, panels, strict=True):
            title = f"{panel.title}, {results.point_text(grid, block)}" if block else panel.title
            draw_panel(axes, replace(panel, title=title, data=panel.data.isel(position)))
        rows += [drawn] if len(drawn) <= 3 else [drawn[:2], drawn[2:]]
    note = " ".join([*notes, method_note(grid, view)])
    title, legends = results.title_of(grid), legend_rows(panels[0])
    if series and grid.sizes["design"] == 1:
        title, legends = f"{title}: {grid['design_label'].values[0]}", legends[1:]
    layout.arrange(sheet, rows, 1.7, title, legends, note)


def _choose_panels(grid: xr.Dataset, view: View, x: str, series: str | None) -> list[Panel]:
    by_kind = level_panels(grid, view, x, series)
    # That power follows the rate is plain from the levels; the other axis is the effect to bring out.
    effects = [name for name in (x, series) if name and name != "rate" and grid.sizes[name] > 1][:1]
    if grid.sizes["design"] > 1:
        # The non-robust design ignores errors, so the difference from it already shows what they cost.
        covered = ("tidal_factor", "heave") if _figure_reference(grid) == "non_robust" else ()
        effects = [*(name for name in effects if name not in covered), "design"]
    elif not effects and grid.sizes[x] > 1:
        effects = [x]
    differences = [difference_panel(grid, view, along, x, series) for along in effects]
    panels = [by_kind["power"], *differences, by_kind["feasible"]]
    if "outage" not in by_kind:
        return panels
    if grid.attrs.get("experiment") == "outage":
        return [by_kind["outage"], *panels]
    visible = (by_kind["outage"].data["value"] >= 100 * _VISIBLE_OUTAGE).any()
    return [*panels, by_kind["outage"]] if visible else panels


def fixed_settings(grid: xr.Dataset, shown: list[str]) -> str:
    return results.point_text(grid, {name: 0 for name in results.axes_of(grid) if name not in shown})


def spread(size: int, most: int) -> list[int]:
    """At most `most` evenly spread positions, both ends included."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int).tolist()
