"""The figure of any sweep: power, paired effects, feasible share and outage."""

import textwrap
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from tidebeam.report import results, style
from tidebeam.report.curves import Panel, draw_panel, estimate_of, legend_rows
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.summary import paired_difference, reference_design, summarize

ROW_INCHES = 2.15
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
    """Power, feasible share and outage, on the draws that every design ran."""
    summary = summarize(results.shared_draws(grid), variable=view.variable)
    power, feasible = estimate_of(summary, f"{view.statistic}_power"), estimate_of(summary, "feasible_share", 100)
    panels = {
        "power": Panel("power", f"{view.statistic.capitalize()} power", f"{view.power_name} (dBm)", power, x, series),
        "feasible": Panel("feasible", "Feasible share", "Feasible draws (%)", feasible, x, series),
    }
    if "outage" in summary:
        outage = estimate_of(summary, "outage", 100)
        panels["outage"] = Panel("outage", "Outage of any user", "Outage probability (%)", outage, x, series)
    return panels


def difference_panel(grid: xr.Dataset, view: View, along: str, x: str, series: str | None = None) -> Panel:
    """The draw-by-draw change from the reference design, or from the first value of an axis."""
    if along == "design":
        index = grid["design"].values.tolist().index(reference_design(grid))
        title = f"Paired difference from {grid['design_label'].values[index]}"
    else:
        index, title = 0, f"Paired change from {results.setting_text(grid[along], 0)}"
    paired = paired_difference(grid, grid.isel({along: [index]}), view.variable)
    data = estimate_of(paired, f"{view.statistic}_difference")
    if along != x:
        data = data.where(xr.DataArray(np.arange(grid.sizes[along]) != index, dims=along))
    return Panel("difference", title, f"Change in {view.power_name.lower()} (dB)", data, x, series)


def method_note(grid: xr.Dataset, view: View, outage_shown: bool) -> str:
    """What the points and bars are, with the counts behind them."""
    own, shared = summarize(grid), summarize(results.shared_draws(grid))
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
            "Levels use the draws that all designs ran; a paired difference uses all that its two sides ran"
            f" ({count_range(own['draws'])})."
        )
    sentences.append("Bars: 95% intervals over draws, unbounded where they reach the frame.")
    if view.statistic == "median" and shared["draws"].min() < MIN_DRAWS:
        sentences.append(f"A median of under {MIN_DRAWS} draws has no interval.")
    if outage_shown:
        sentences.append("Outage: mean over feasible draws.")
    elif "outage" in own and (own["outage"] == 0).any():
        sentences.append("No outage was observed.")
    failed = int(own["failed"].sum())
    effect = "widen the intervals" if view.statistic == "median" else "leave their draws out of the means"
    sentences.append(f"Failed solves: {failed:,} of {int(own['draws'].sum()):,}{f'; they {effect}' if failed else ''}.")
    return " ".join(sentences)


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
    rows = [panels] if len(panels) <= 3 else [panels[:2], panels[2:]]
    cells = sheet.add_gridspec(len(blocks) * len(rows), 1)
    for block_index, block in enumerate(blocks):
        position = {name: 0 for name in results.axes_of(grid) if name not in (x, series)} | block
        for row_index, row in enumerate(rows):
            row_cells = cells[block_index * len(rows) + row_index].subgridspec(1, len(row))
            for column, panel in enumerate(row):
                axes = sheet.add_subplot(row_cells[column])
                draw_panel(axes, replace(panel, data=panel.data.isel(position)))
                title = f"{panel.title}, {results.point_text(grid, block)}" if block else panel.title
                style.name_panel(axes, len(sheet.axes) - 1, textwrap.shorten(title, 140), 102 // len(row))
    notes.append(method_note(grid, view, any(panel.kind == "outage" for panel in panels)))
    height = len(blocks) * len(rows) * ROW_INCHES
    style.frame(sheet, height, results.title_of(grid), legend_rows(panels[0]), " ".join(notes))


def _choose_panels(grid: xr.Dataset, view: View, x: str, series: str | None) -> list[Panel]:
    levels = level_panels(grid, view, x, series)
    has_outage = "outage" in levels and bool((grid["outage_probability"] > 0).any())
    about_outage = "outage" in levels and grid.attrs.get("experiment") == "outage"
    # That power follows the rate is plain from the levels; the other axis is the effect to bring out.
    effects = [name for name in (x, series) if name and name != "rate" and grid.sizes[name] > 1][:1]
    if grid.sizes["design"] > 1:
        effects = ["design"] if about_outage else [*effects, "design"]
    elif not effects and grid.sizes[x] > 1:
        effects = [x]
    panels = [
        levels["power"],
        *(difference_panel(grid, view, along, x, series) for along in effects),
        levels["feasible"],
    ]
    if about_outage:
        return [levels["outage"], *panels]
    return [*panels, levels["outage"]] if has_outage else panels


def fixed_settings(grid: xr.Dataset, shown: list[str]) -> str:
    return results.point_text(grid, {name: 0 for name in results.axes_of(grid) if name not in shown})


def spread(size: int, most: int) -> list[int]:
    """At most `most` evenly spread positions, both ends included."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int).tolist()
