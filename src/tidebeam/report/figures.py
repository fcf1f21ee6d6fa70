"""Figures: the overview of a result, one panel for a journal's column, or one panel on the caller's axes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, overload

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tidebeam.errors import InputError
from tidebeam.report import layout, results, style
from tidebeam.report.captions import letter, overview_note
from tidebeam.report.contents import Block, Contents
from tidebeam.report.drawing import draw_panel
from tidebeam.report.legends import Key, curve_keys, heading_key, keys_of, mark_keys
from tidebeam.report.lettering import fonts_for, plain
from tidebeam.report.panels import Panel
from tidebeam.report.stored_settings import stored
from tidebeam.report.words import capital, count_range, joined

Statistic = Literal["median", "mean"] | None
_OVERVIEW_HEIGHT, _COLUMN_HEIGHT = 1.65, 1.9  # of the axes, in inches


@overload
def plot(
    dataset: xr.Dataset, *, variable: str = ..., statistic: Statistic = ..., panel: str | None = ..., ax: None = ...
) -> Figure: ...
@overload
def plot(
    dataset: xr.Dataset, *, variable: str = ..., statistic: Statistic = ..., panel: str | None = ..., ax: Axes
) -> Axes: ...
def plot(
    dataset: xr.Dataset,
    *,
    variable: str = "total_power",
    statistic: Statistic = None,
    panel: str | None = None,
    ax: Axes | None = None,
) -> Figure | Axes:
    """Draw a result, or a subset made with `.sel` or `.isel`.

    By default this returns the overview, as a Figure. `panel` names one panel: "power", "feasible", "outage",
    "rate_cdf" and others, which a wrong name lists. It comes as a Figure 3.5 inches wide or, given `ax`, is drawn on
    those axes in the current style, and they are returned. `ax` alone draws "power".

    `variable` is total_power, shore_power or satellite_power. `statistic` is "median", with infeasible draws as
    infinite, or "mean", over the draws feasible along each whole curve. By default it is the median, unless that
    is infinite everywhere. Iteration histories are always drawn as medians of the objective.
    """
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax: expected one matplotlib Axes, not {type(ax).__name__}")
    contents = Contents(dataset, variable, statistic)
    if ax is not None:
        return _draw_on(ax, contents.panel(panel or "power"))
    chosen = None if panel is None else contents.panel(panel)
    with lettered_for(contents) as fonts:
        return column_figure(chosen, fonts) if chosen else overview_figure(contents, contents.blocks(), fonts)


@contextmanager
def lettered_for(contents: Contents) -> Iterator[list[str]]:
    """The house style, with fonts that can write all of the user's words in this result."""
    grid = contents.grid
    words = [results.title_of(grid), *grid["design_label"].values]
    for name in results.axes_of(grid):
        words += [name, results.long_name(grid[name]), results.units_of(grid[name]), *map(str, grid[name].values)]
    fonts = fonts_for("".join([*words, "−–“”°"]), stored(grid, "font"))
    with style.house_style(fonts):
        yield fonts


def overview_figure(contents: Contents, blocks: Sequence[Block], fonts: Sequence[str]) -> Figure:
    sheet, stack = _new_sheet(layout.TWO_COLUMNS, fonts)
    stack.title(results.title_of(contents.grid))
    keyed: list[str] = []
    for block in blocks:
        panels, first = block.panels, len(sheet.axes)
        drawn = [sheet.add_panel() for _ in panels]
        for axes, panel in zip(drawn, panels, strict=True):
            draw_panel(axes, panel)
        is_chart = panels[0].kind == "chart"
        keys = keys_of(drawn[0], panels[0]) if is_chart else _block_keys(block, first)
        if heading := joined(block.scope, block.setting):
            stack.text(capital(heading), weight="bold")
        if (labels := [key.label for key in keys]) != keyed:
            stack.legend(keys)
            keyed = labels
        titles = [
            f"({letter(first + index)}) {_title(panel, block, contents.draws)}" for index, panel in enumerate(panels)
        ]
        columns = 2 if len(panels) in (1, 2, 4) else 3
        for start in range(0, len(panels), columns):
            row = slice(start, start + columns)
            stack.row(drawn[row], titles[row], columns, None if is_chart else _OVERVIEW_HEIGHT)
    stack.text(overview_note(contents, blocks), 8, color="0.25")
    stack.finish()
    return sheet


def column_figure(panel: Panel, fonts: Sequence[str]) -> Figure:
    """No title and no note: those belong in the caption."""
    sheet, stack = _new_sheet(layout.ONE_COLUMN, fonts)
    axes = sheet.add_panel()
    draw_panel(axes, panel)
    stack.legend(keys_of(axes, panel))
    stack.row([axes], [], 1, None if panel.kind == "chart" else _COLUMN_HEIGHT)
    stack.finish()
    return sheet


def _new_sheet(width: float, fonts: Sequence[str]) -> tuple[style.Sheet, layout.Stack]:
    sheet = style.Sheet()
    sheet.fonts = fonts
    return sheet, layout.Stack(sheet, width)


def _draw_on(axes: Axes, panel: Panel) -> Axes:
    """With no caption beside it, the legend's title says what a caption would."""
    handles, labels = axes.get_legend_handles_labels()
    draw_panel(axes, panel)
    if panel.kind == "chart":
        axes.legend()
        return axes
    counts = {curve.count for curve in panel.shown}
    title = joined(panel.setting, f"n = {counts.pop()}" if len(counts) == 1 else "")
    keys = keys_of(axes, panel)
    if handles and title:  # what was there keeps its keys, and the title is not true of it
        keys, title = [heading_key(title), *keys], ""
    if keys:
        handles += [key.handle for key in keys]
        labels += [plain(key.label) for key in keys]
        axes.legend(handles, labels, title=plain(title) or None)
    return axes


def _block_keys(block: Block, first: int) -> list[Key]:
    """The counts are those of the power panel."""
    drawn = {curve.label for panel in block.panels for curve in (*panel.shown, *panel.failures)}
    curves = [curve for curve in block.power.curves if curve.label in drawn]
    place = letter(first + [panel.name for panel in block.panels].index(block.power.name))
    return [*curve_keys(curves, f"none in panel {place}"), *mark_keys(block.panels)]


def _title(panel: Panel, block: Block, drawn_from: str) -> str:
    """With the panel's counts, where the legend and the note do not give them."""
    if panel.kind == "chart":
        return panel.title
    counts = {curve.label: curve.count for curve in block.power.shown}
    if panel is block.power:
        untold = len(set(counts.values())) == 1 and drawn_from not in counts.values()
    else:
        untold = any(curve.count != counts.get(curve.label) for curve in panel.shown)
    if not untold:
        return joined(panel.title, panel.setting)
    draws = count_range(np.concatenate([curve.draws[curve.drawn] for curve in panel.shown]))
    return joined(panel.title, panel.setting, f"n\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{draws}")
