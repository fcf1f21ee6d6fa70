"""The report's tables of counts, of the arc's saving, and of what the reverse questions found."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.bins import spans
from tidebeam.report.claims.cases import Numbers, Study, each_point, preferred, sweeps_with
from tidebeam.report.claims.designs import saving_curve
from tidebeam.report.claims.verdicts import Effect
from tidebeam.report.summary import ARC_RIVALS, POWER_NOTES, levels
from tidebeam.report.words import capital, joined, value_text

_MOST_ROWS = 300
_REASONS = {
    "higher_rank": "open",
    "time_limit": "out of time",
    "breakdown": "broke down",
    "error": "raised an error",
}
# The estimates of `summary.levels` that a table shows, if they are there: heading, units and factor.
_COLUMNS = {
    "served_share": ("ships served", "%", 100),
    "off_shore_served": ("off-shore served", "ships", 1),
    "median_max_rate": ("median largest rate", "bit/s/Hz", 1),
    "median_power": ("median power", "dBm", 1),
    "feasible_share": ("feasible", "%", 100),
    "user_outage": ("outage per ship", "%", 100),
    "median_flux_margin": ("median flux margin", "dB", 1),
}


class Table(NamedTuple):
    """Each row is some texts and then some estimates."""

    title: str
    headings: list[str]
    rows: list[tuple[list[str], list[Effect]]]
    note: str = ""


def solve_counts(grid: xr.Dataset) -> dict[str, Any]:
    """Counts by status, of the open solves among the failed, and of those that the engine handed to CVXPY."""
    ran = grid["status"].values != results.NOT_RUN
    used = _flag_counts(grid["solver"], ran)
    return {
        "solves": int(ran.sum()),
        **results.status_counts(grid),
        "of_which_open": int(results.is_open(grid).sum()),
        "fell_back": int((grid["fell_back"].values[ran] == 1).sum()),
        "solvers": ", ".join(f"{name} {count:,}" for name, count in used.items()),
    }


def failure_reasons(study: Study) -> Counter[str]:
    """Results of the first release give no reason."""
    reasons: Counter[str] = Counter()
    for grid in study.values():
        failed = grid["status"].values == results.FAILED
        counts = _flag_counts(grid["reason"], failed) if "reason" in grid.data_vars else {"none": int(failed.sum())}
        for name, count in counts.items():
            reasons[_REASONS.get(name, "with no stored reason")] += count
    return +reasons


def _flag_counts(flags: xr.DataArray, chosen: np.ndarray) -> dict[str, int]:
    meanings = zip(flags.attrs["flag_values"], flags.attrs["flag_meanings"].split(), strict=True)
    return {name: count for code, name in meanings if (count := int((flags.values[chosen] == code).sum()))}


def saving_table(study: Study) -> Table | None:
    """From the experiment that has the most of the arc's rivals."""
    rivals = {
        name: [rival for rival in ARC_RIVALS if rival in grid["design"].values]
        for name, grid in sweeps_with(study, "robust_arc").items()
    }
    most = max(map(len, rivals.values()), default=0)
    if not most:
        return None
    name = preferred(
        {name: each for name, each in rivals.items() if len(each) == most}, "storm", "outage", "comparison"
    )
    curves = [saving_curve(name, study[name], rival) for rival in rivals[name]]
    first = curves[0][0]
    return Table(
        f"The arc's saving in total power ({first.group})",
        [joined(first.axis.replace("_", " "), first.units), *(f"over {ARC_RIVALS[rival]}" for rival in rivals[name])],
        [([cases[0].end], [case.effect for case in cases]) for cases in zip(*curves, strict=True)][:_MOST_ROWS],
        "Medians of draw-by-draw differences, with 95% intervals. ∞: the other design is infeasible in half of the"
        " pairs or more.",
    )


def level_table(title: str, grid: xr.Dataset) -> Table:
    """The summary's main estimates for each design and point. The first axis may be one of bins."""
    summary, along = levels(results.shared_draws(grid)), results.axes_of(grid)[0]
    admits = results.goal_of(grid) == "admit"
    columns = {name: each for name, each in _COLUMNS.items() if name in summary and not (admits and "feasible" in name)}
    places = spans(grid, along) or list(map(value_text, grid[along].values))

    def effect(name: str, at: Numbers) -> Effect:
        value, low, high = (columns[name][2] * at[name + suffix] for suffix in ("", "_low", "_high"))
        return Effect("", value, low, high, columns[name][1], int(at["feasible"]), of_events="outage" in name)

    others = len(results.axes_of(grid)) > 1
    rows = [
        ([label, *[setting][:others], places[index], f"{at['draws']:,}"], [effect(name, at) for name in columns])
        for position, label in enumerate(grid["design_label"].values)
        for setting, index, at in each_point(summary.isel(design=[position]), along)
    ]
    axis = joined(results.long_name(grid[along]), results.units_of(grid[along]))
    headings = ["design", *["setting"][:others], axis, "draws", *(heading for heading, _, _ in columns.values())]
    cut = f"The first {_MOST_ROWS} rows." if len(rows) > _MOST_ROWS else ""
    return Table(
        capital(title), headings, rows[:_MOST_ROWS], joined(POWER_NOTES.get(results.goal_of(grid), ""), cut, by=" ")
    )
