"""What the report says of a site: when a satellite is there, the flux and the interference, and a link budget."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.bins import bin_by
from tidebeam.report.tables import Table, level_table
from tidebeam.report.words import counted, number_text

if TYPE_CHECKING:
    from tidebeam.site.budget import Budget


def facts(dataset: xr.Dataset, grid: xr.Dataset) -> Iterator[str]:
    if "site_visible_share" in dataset:
        share, passes, gap, least = (
            float(dataset[f"site_{name}"])
            for name in ("visible_share", "passes_per_day", "longest_gap", "min_elevation")
        )
        yield (
            f"A satellite is above {least:g}° for {number_text(100 * share)}% of the time, in {number_text(passes, 2)}"
            f" passes a day, with gaps of up to {number_text(gap)} hours. Draws are from that time only."
        )
    if (margins := _finite(grid, "flux_margin")).size:
        over = int((margins < 0).sum())
        yield (
            f"The flux on the ground stays a median of {number_text(np.median(margins))} dB under its assumed limit,"
            f" and {number_text(margins.min(), 2)} dB at the least; it is over the limit in {over:,} of"
            f" {counted(margins.size, 'solve')} with a satellite beam."
        )
    if (levels := _finite(grid, "shore_interference")).size:
        yield (
            "The model leaves out the shore station's interference at off-shore ships. At the worst ship it is a"
            f" median of {number_text(np.median(levels))} dB against the noise, and {number_text(levels.max())} dB"
            f" at the most; it is over the noise in {(levels > 0).sum():,} of {counted(levels.size, 'solve')}."
        )
    if "site_ships_on_land" in dataset:
        on_land, behind = (int(dataset[f"site_ships_{name}_land"]) for name in ("on", "behind"))
        yield f"Left out: {counted(on_land, 'ship')} in port or on a river, and {behind:,} with land on the shore path."


def _finite(grid: xr.Dataset, name: str) -> np.ndarray:
    values = grid[name].values if name in grid.data_vars else np.empty(0)
    return values[np.isfinite(values)]


def binned_table(grid: xr.Dataset) -> Table:
    if results.goal_of(grid) == "admit" and "satellite_elevation" in grid.data_vars:
        return level_table("by the satellite's elevation", bin_by(grid, "satellite_elevation"))
    return level_table("by wave height", bin_by(grid, "wave_height"))


def link_budgets(dataset: xr.Dataset, grid: xr.Dataset) -> tuple[str, "list[Budget]"]:
    """The middle point of the grid in words, and its budgets."""
    from tidebeam.config.schema import Experiment
    from tidebeam.site.budget import median_budget

    middle = {name: grid.sizes[name] // 2 for name in results.axes_of(grid)}
    experiment = Experiment.model_validate_json(dataset.attrs["config"])
    scenario = experiment.scenario_at(**{name: grid[name].values[index] for name, index in middle.items()})
    return results.point_text(grid, middle), median_budget(scenario, dataset, experiment.seed, grid.sizes["draw"])
