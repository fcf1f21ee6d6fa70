"""Reading a result, or any subset of one, as a grid of (design, *axes, draw)."""

import json
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.results.variables import STATUSES

OPTIMAL, FEASIBLE, INFEASIBLE, FAILED, NOT_RUN = map(
    STATUSES.index, ("optimal", "feasible", "infeasible", "failed", "not_run")
)
POWERS = ("total_power", "shore_power", "satellite_power")
# All that summaries, figures and findings read per draw. The rest, such as beams, is let go.
PER_DRAW = (
    *("status", *POWERS, "outage_probability", "solver", "fell_back", "wave_height"),
    *("power_history", "rank_gap_history", "iterations", "converged"),
)


def as_grid(dataset: xr.Dataset) -> xr.Dataset:
    """The per-draw variables on (design, *axes, draw), with any dimension that `.sel` made a scalar restored."""
    if not isinstance(dataset, xr.Dataset) or not {"status", "total_power"} <= set(dataset.data_vars):
        raise InputError("dataset: expected a tidebeam result, an xarray Dataset with `status` and `total_power`")
    if empty := [str(name) for name, size in dataset["status"].sizes.items() if size == 0]:
        raise InputError(f"dataset: the selection leaves nothing along {', '.join(empty)}")
    grid = dataset[[name for name in PER_DRAW if name in dataset.data_vars]]
    axes = [name for name in str(dataset.attrs.get("axes", "")).split() if name in grid.coords or name in grid.dims]
    axes += [str(name) for name in grid["status"].dims if name not in ("design", "draw", *axes)]
    for name in ("design", *axes, "draw"):
        attributes = grid[name].attrs if name in grid.coords else {}
        if name not in grid.dims:
            grid = grid.expand_dims(name)
        grid = grid.assign_coords({name: (name, grid[name].values, attributes)})
    labels = grid.coords.get("design_label", grid["design"]).values
    grid = grid.assign_coords(design_label=("design", np.atleast_1d(labels).astype(str)))
    # `.where` leaves NaN in the draws that it masks.
    grid["status"] = grid["status"].fillna(NOT_RUN).astype(np.int8)
    return grid.transpose("design", *axes, "draw", ...)


def axes_of(grid: xr.Dataset) -> list[str]:
    return [str(name) for name in grid["status"].dims[1:-1]]


def varying_axes(grid: xr.Dataset) -> list[str]:
    """The axes with more than one value. Curves run along the first."""
    return [name for name in axes_of(grid) if grid.sizes[name] > 1]


def points(data: xr.Dataset, names: list[str]) -> Iterator[dict[str, int]]:
    """Positions along `names`, ready for `.isel`, in C order."""
    for index in np.ndindex(*(data.sizes[name] for name in names)):
        yield dict(zip(names, index, strict=True))


def power_dbm(grid: xr.Dataset, variable: str = "total_power") -> xr.DataArray:
    """Power per draw: +inf where infeasible, NaN where the solve failed or was not run."""
    if variable not in POWERS or variable not in grid:
        raise InputError(f"variable: {variable!r} is not one of {', '.join(name for name in POWERS if name in grid)}")
    status = grid["status"].values
    with np.errstate(divide="ignore", invalid="ignore"):
        level = 10 * np.log10(grid[variable].values.astype(float)) + 30
    level = np.where(status <= FEASIBLE, level, np.where(status == INFEASIBLE, np.inf, np.nan))
    return xr.DataArray(level, coords=grid["status"].coords, dims=grid["status"].dims)


def shared_draws(grid: xr.Dataset) -> xr.Dataset:
    """The grid with a draw marked not run wherever any design skipped it."""
    ran = grid["status"] != NOT_RUN
    return grid.assign(status=grid["status"].where((ran | ~ran.any("draw")).all("design"), NOT_RUN))


def status_counts(grid: xr.Dataset) -> dict[str, int]:
    return {name: int((grid["status"].values == code).sum()) for code, name in enumerate(STATUSES)}


def configuration(dataset: xr.Dataset) -> dict[str, Any]:
    return json.loads(dataset.attrs.get("config", "{}"))


def is_site(dataset: xr.Dataset) -> bool:
    """Whether the draws came from ship and buoy files."""
    return "wave_height" in dataset.data_vars


def title_of(dataset: xr.Dataset) -> str:
    return str(dataset.attrs.get("title") or dataset.attrs.get("experiment", ""))


def value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def units_of(coordinate: xr.DataArray) -> str:
    units = str(coordinate.attrs.get("units", ""))
    return "" if units == "1" else units


def long_name(coordinate: xr.DataArray) -> str:
    return str(coordinate.attrs.get("long_name") or str(coordinate.name).replace("_", " "))


def setting_text(coordinate: xr.DataArray, index: int) -> str:
    """For example 'rate 0.1 bit/s/Hz' or '8 antennas'."""
    name = str(coordinate.name).replace("_", " ")
    if name in ("users", "antennas") and coordinate.dtype.kind == "i":
        return counted(coordinate.values[index], name.removesuffix("s"))
    return f"{name} {value_text(coordinate.values[index])} {units_of(coordinate)}".strip()


def point_text(data: xr.Dataset, point: Mapping[str, int] | Mapping[Hashable, int]) -> str:
    return ", ".join(setting_text(data[name], index) for name, index in point.items())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
