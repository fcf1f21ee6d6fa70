"""A result's two CSV files: the summary of every point, and exactly the points that its figures plot."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.contents import Block
from tidebeam.report.summary import ARC_RIVALS, POWER_NOTES, levels, paired_difference, reference_design
from tidebeam.report.words import joined, value_text

_LIMITS = ("", "_low", "_high")
_UNIT_SUFFIXES = {"1": "", "dB": "_db", "dBm": "_dbm", "bit/s/Hz": ""}


def summary_csv(grid: xr.Dataset) -> str:
    """One row per design and grid point, on the draws that the figure uses. Names say where they are in dB or dBm."""
    shared = results.shared_draws(grid)
    columns = dict(levels(shared).data_vars)
    for tier in ("shore", "satellite"):
        columns[f"median_{tier}_power"] = levels(shared, f"{tier}_power")["median_power"]
    designs, goal = grid["design"].values.tolist(), results.goal_of(grid)
    if len(designs) > 1 and goal == "least_power":
        with_arc = "robust_arc" in designs and set(ARC_RIVALS) & set(designs)
        for reference in dict.fromkeys([reference_design(grid), *(["robust_arc"] if with_arc else [])]):
            paired = paired_difference(grid, grid.sel(design=[reference]))
            columns[f"pairs_with_{reference}"] = paired["pairs"]
            columns |= {f"median_over_{reference}{limit}": paired[f"median_difference{limit}"] for limit in _LIMITS}

    shape = columns["draws"]
    table: list[tuple[str, Iterable[Any]]] = [
        (name, grid[name].broadcast_like(shape).transpose(*shape.dims).values.ravel())
        for name in ("design", "design_label", *results.axes_of(grid))
    ]
    for name, values in columns.items():
        flat = values.values.ravel()
        # Rounded here, so that axis values keep all their digits.
        table.append(
            (f"{name}{_UNIT_SUFFIXES[values.attrs['units']]}", _rounded(flat) if flat.dtype.kind == "f" else flat)
        )
    table.append(("draws_run", (grid["status"].values != results.NOT_RUN).sum(-1).ravel()))
    if goal in POWER_NOTES:
        table.append(("note", [POWER_NOTES[goal]] * shape.size))
    return _csv([[name for name, _ in table], *zip(*(values for _, values in table), strict=True)])


def points_csv(blocks: Sequence[Block], axes: Sequence[str]) -> str:
    """One row per plotted point. `panel` is the name of the panel's file, and each axis has a column."""
    header = ["panel", "design", "design_label", "series", *axes, "x_name", "x", "y_name", "y", "low", "high", "draws"]
    return _csv([header, *_points(blocks, axes)])


def _points(blocks: Sequence[Block], axes: Sequence[str]) -> Iterator[list[Any]]:
    for block in blocks:
        for panel in block.panels:
            for y_name, curves in ((panel.y_label, panel.curves), ("Failed draws (%)", panel.failures)):
                for curve in curves:
                    names = [panel.name + block.suffix, curve.design, curve.design_label]
                    parts = (curve.x, curve.value, curve.low, curve.high, curve.draws)
                    for x, *numbers in zip(*(part[curve.drawn] for part in parts), strict=True):
                        at = {panel.x.name: x, **curve.series.at}
                        where = [joined(block.setting, curve.series.text), *(at.get(name, "") for name in axes)]
                        yield [*names, *where, panel.x.name, x, y_name, *numbers]


def _rounded(values: np.ndarray) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def _csv(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe leads."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value))
    return value_text(value)
