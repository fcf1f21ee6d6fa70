"""One figure per result, chosen by what the result holds."""

from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tidebeam.errors import InputError
from tidebeam.report import results, style
from tidebeam.report.convergence_figure import draw_convergence
from tidebeam.report.site_figure import draw_site, site_title
from tidebeam.report.summary import levels
from tidebeam.report.sweep_figure import View, draw_sweep
from tidebeam.results.store import write_atomically


def plot(
    dataset: xr.Dataset, *, variable: str = "total_power", statistic: Literal["median", "mean"] | None = None
) -> Figure:
    """Draw the figure of a result, or of a subset made with `.sel` or `.isel`. Save it with `.savefig(path)`.

    `variable` is total_power, shore_power or satellite_power. `statistic` is "median", with infeasible draws as
    infinite, or "mean", over the draws feasible along each whole curve. By default it is the median, unless that
    is infinite everywhere. Iteration histories are always drawn as medians of the objective.
    """
    if statistic not in (None, "median", "mean"):
        raise InputError(f"statistic: {statistic!r} is not 'median' or 'mean'")
    grid = results.as_grid(dataset).assign_attrs(title=site_title(dataset))
    if statistic is None:
        summary = levels(results.shared_draws(grid), variable)
        only_means = np.isfinite(summary["mean_power"]).any() and not np.isfinite(summary["median_power"]).any()
        statistic = "mean" if only_means else "median"
    with style.house_style():
        sheet = style.Sheet()
        kind = figure_kind(grid)
        if kind == "convergence":
            draw_convergence(sheet, grid)
        elif kind == "site":
            draw_site(sheet, dataset, grid, View(variable, statistic))
        else:
            draw_sweep(sheet, grid, View(variable, statistic))
    return sheet


def figure_kind(grid: xr.Dataset) -> Literal["convergence", "site", "sweep"]:
    """Other experiments run on a site's draws keep their usual figure."""
    if "power_history" in grid and "iteration" in grid.dims:
        return "convergence"
    about_site = grid.attrs.get("experiment") == "site" and results.is_site(grid)
    return "site" if about_site and len(results.varying_axes(grid)) <= 1 else "sweep"


def write_figures(dataset: xr.Dataset, pdf_path: Path, png_path: Path) -> None:
    """The same result always gives the same bytes."""
    figure = plot(dataset)
    with write_atomically(Path(pdf_path)) as temporary:
        figure.savefig(temporary, format="pdf", metadata={"CreationDate": None, "Title": results.title_of(dataset)})
    with write_atomically(Path(png_path)) as temporary:
        figure.savefig(temporary, format="png")
