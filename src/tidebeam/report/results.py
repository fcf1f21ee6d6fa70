"""Reading a result, or any subset of one, as a grid of (design, *axes, draw)."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import xarray as xr

from tidebeam.beamforming.solution import Reason
from tidebeam.errors import InputError
from tidebeam.report.words import counted, value_text
from tidebeam.results.variables import STATUSES

OPTIMAL, FEASIBLE, INFEASIBLE, FAILED, NOT_RUN = map(
    STATUSES.index, ("optimal", "feasible", "infeasible", "failed", "not_run")
)
POWERS = ("total_power", "shore_power", "satellite_power")
TIERS = ("near_shore", "off_shore")
# What a site's solves measure, beside their power.
MEASURES = ("flux_margin", "shore_interference")
SERVED = ("served_share", "near_shore_served", "off_shore_served")
# All that summaries, figures and findings read per draw. The rest, such as beams, is let go.
PER_DRAW = (
    *("status", *POWERS, "outage_probability", "solver", "fell_back", "reason", "max_rate", *SERVED, *MEASURES),
    *("wave_height", "satellite_elevation", "power_history", "rank_gap_history", "iterations", "converged"),
    *("achieved_rate", "near_shore_outage", "off_shore_outage", "near_shore_admitted", "off_shore_admitted"),
)


def as_grid(dataset: xr.Dataset) -> xr.Dataset:
    """The per-draw variables on (design, *axes, draw), with any dimension that `.sel` made a scalar restored."""
    if not isinstance(dataset, xr.Dataset) or not {"status", "total_power"} <= set(dataset.data_vars):
        raise InputError("dataset: expected a tidebeam result, an xarray Dataset with `status` and `total_power`")
    if empty := [str(name) for name, size in dataset["status"].sizes.items() if size == 0]:
        raise InputError(f"dataset: the selection leaves nothing along {', '.join(empty)}")
    grid = _over_users(dataset[[name for name in PER_DRAW if name in dataset.data_vars]])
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


def _over_users(grid: xr.Dataset) -> xr.Dataset:
    """Each solve's mean outage by tier and over all users, its least rate, and a number for the set that it serves."""
    dimensions, derived = grid["status"].dims, {}
    by_user = {
        name: grid[name].variable.set_dims((*dimensions, user)).values
        for tier in TIERS
        for name, user in ((f"{tier}_outage", f"{tier}_user"), (f"{tier}_admitted", f"{tier}_user"))
        if name in grid.data_vars
    }
    if outages := {name: values for name, values in by_user.items() if name.endswith("outage")}:
        derived = {name: _mean(values) for name, values in outages.items()}
        derived["user_outage"] = _mean(np.concatenate(list(outages.values()), -1))
    if admitted := [values == 1 for name, values in by_user.items() if name not in outages]:
        served = np.concatenate(admitted, -1)
        derived["served_set"] = served @ 2.0 ** np.arange(served.shape[-1])
    unused = [*by_user, *(f"{tier}_user" for tier in TIERS)]
    if "achieved_rate" in grid.data_vars:
        if "quantile" in grid.dims and grid["quantile"].values[0] == 0:
            derived["least_rate"] = grid["achieved_rate"].isel(quantile=0).transpose(*dimensions).values
        else:
            unused += ["achieved_rate", "quantile"]
    grid = grid.drop_vars(unused, errors="ignore")
    return grid.assign({name: (dimensions, values) for name, values in derived.items() if name not in grid.coords})


def _mean(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.nansum(values, -1) / np.isfinite(values).sum(-1)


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
    """Power per draw: +inf where infeasible, NaN where the solve failed, was not run or serves nobody."""
    if variable not in POWERS or variable not in grid:
        raise InputError(
            f"variable: {variable!r} is not one of {', '.join(name for name in POWERS if name in grid.data_vars)}"
        )
    status = grid["status"].values
    with np.errstate(divide="ignore", invalid="ignore"):
        level = 10 * np.log10(grid[variable].values.astype(float)) + 30
    level = np.where(status <= FEASIBLE, level, np.where(status == INFEASIBLE, np.inf, np.nan))
    if "served_share" in grid.data_vars:
        level = np.where(grid["served_share"].values > 0, level, np.nan)
    return xr.DataArray(level, coords=grid["status"].coords, dims=grid["status"].dims)


def shared_draws(grid: xr.Dataset) -> xr.Dataset:
    """The grid with a draw marked not run wherever any design skipped it."""
    status = grid["status"].values
    ran = status != NOT_RUN
    shared = (ran | ~ran.any(-1, keepdims=True)).all(0)
    return grid.assign(status=(grid["status"].dims, np.where(shared, status, NOT_RUN).astype(np.int8)))


def status_counts(grid: xr.Dataset) -> dict[str, int]:
    return {name: int((grid["status"].values == code).sum()) for code, name in enumerate(STATUSES)}


def is_open(grid: xr.Dataset) -> np.ndarray:
    """The failed solves whose relaxation was solved but not of rank one: they have a bound, and no beams."""
    failed = grid["status"].values == FAILED
    return failed & (
        grid["reason"].values == list(Reason).index(Reason.HIGHER_RANK) if "reason" in grid.data_vars else False
    )


def goal_of(grid: xr.Dataset) -> str:
    return (
        "admit" if "served_share" in grid.data_vars else "max_rate" if "max_rate" in grid.data_vars else "least_power"
    )


def is_convergence(grid: xr.Dataset) -> bool:
    return "power_history" in grid and "iteration" in grid.dims


def is_site(dataset: xr.Dataset) -> bool:
    """Whether the draws came from ship and buoy files."""
    return "wave_height" in dataset.data_vars


def title_of(dataset: xr.Dataset) -> str:
    title, synthetic = (
        dataset.attrs.get("title") or dataset.attrs.get("experiment", ""),
        dataset.attrs.get("site_synthetic"),
    )
    return f"{title} (synthetic {synthetic})" if synthetic else str(title)


def units_of(coordinate: xr.DataArray) -> str:
    units = str(coordinate.attrs.get("units", ""))
    return {"1": "", "degree": "degrees"}.get(units, units)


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


def spread(size: int, most: int) -> list[int]:
    """At most `most` evenly spread positions, both ends included."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int).tolist()
