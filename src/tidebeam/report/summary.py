"""Summaries over draws: levels at each point, and paired differences between points."""

from typing import Any

import numpy as np
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.report import results
from tidebeam.report.intervals import Estimate, mean_interval, median_interval, share_interval
from tidebeam.report.results import FAILED, FEASIBLE, INFEASIBLE, NOT_RUN
from tidebeam.report.words import value_text

# Two optimal powers may each lie 1e-4 above the optimum, which is 0.0004 dB.
TIE_DB = 0.001
REFERENCE_DESIGN = "robust"
# What the arc's saving is measured against.
ARC_RIVALS = {"robust": "the paper's ball", "robust_centered": "the centred ball", "margin": "a power margin"}
# What a power stands for, where that is not the same service for every design.
POWER_NOTES = {
    "admit": "Power is that of the served ships only: less power can mean fewer or other ships.",
    "max_rate": "Power is that at each solve's own largest rate, so powers are not for the same service.",
}
_OUTAGES = {
    "outage": ("outage_probability", "mean outage probability of the feasible draws"),
    "user_outage": ("user_outage", "mean outage probability of one user"),
    "near_shore_outage": ("near_shore_outage", "mean outage probability of one near-shore user"),
    "off_shore_outage": ("off_shore_outage", "mean outage probability of one off-shore user"),
}


def summarize(dataset: xr.Dataset, *, variable: str = "total_power") -> xr.Dataset:
    """Reduce a result, or a subset of one, over its draws. The summary has the dimensions (design, *axes).

    `variable` is total_power, shore_power or satellite_power. Each estimate has a 95% interval, `*_low` to `*_high`:

    - `feasible_share`: of the draws that were decided;
    - `median_power` (dBm): over all draws, an infeasible one counting as infinite;
    - `mean_power` (dBm): over the `curve_draws` that are feasible all along the first axis;
    - `outage`, `user_outage`: mean outage probability of the feasible draws, of any user and of one;
    - where the result has them: `median_least_rate`, `median_max_rate` and `served_share`.

    `draws` = `feasible` + `infeasible` + `failed`. Failed draws widen the intervals of the share and the median.
    """
    return levels(results.as_grid(dataset), variable)


def levels(grid: xr.Dataset, variable: str = "total_power") -> xr.Dataset:
    """`summarize` for a grid."""
    status = grid["status"].values
    power = results.power_dbm(grid, variable).values
    feasible, infeasible, failed = status <= FEASIBLE, status == INFEASIBLE, (status == FAILED).sum(-1)
    on_curve = _along_whole_curve(grid, feasible & ~np.isnan(power))

    summary = _Summary(grid)
    summary.count("draws", (status != NOT_RUN).sum(-1), "draws run")
    summary.count("feasible", feasible.sum(-1), "draws with beams")
    summary.count("infeasible", infeasible.sum(-1), "draws shown to have no solution")
    summary.count("failed", failed, "draws left undecided")
    decided = np.where(feasible | infeasible, feasible, np.nan)
    summary.estimate("feasible_share", share_interval(decided, failed), "1", "feasible share of the decided draws")
    summary.estimate("median_power", median_interval(power, failed), "dBm", f"median {variable}, infeasible as +inf")
    summary.count("curve_draws", on_curve.sum(-1), "draws feasible along the whole curve")
    mean = mean_interval(np.where(on_curve, power, np.nan))
    summary.estimate("mean_power", mean, "dBm", f"mean {variable} of the draws feasible along the whole curve")

    def of_beams(name: str) -> np.ndarray:
        return np.where(feasible, grid[name].values, np.nan)

    def of_decided(name: str) -> np.ndarray:
        return np.where(infeasible, 0, of_beams(name))

    for name, (source, meaning) in _OUTAGES.items():
        if source in grid.data_vars:
            summary.estimate(name, share_interval(of_beams(source)), "1", meaning)
        if source in grid.data_vars and name == "outage":
            summary.count("outage_draws", (of_beams(source) > 0).sum(-1), "draws with any outage")
    if "least_rate" in grid.data_vars:
        meaning = "median of a feasible draw's least rate over users and error samples"
        summary.estimate("median_least_rate", median_interval(of_beams("least_rate")), "bit/s/Hz", meaning)
    if "max_rate" in grid.data_vars:
        meaning = "median of the largest common rate, infeasible as 0"
        summary.estimate("median_max_rate", median_interval(of_decided("max_rate"), failed), "bit/s/Hz", meaning)
    if "served_share" in grid.data_vars:
        served = of_decided("served_share")
        summary.estimate("served_share", share_interval(served, failed), "1", "mean share of the ships served")
        summary.count("served_draws", (served > 0).sum(-1), "draws in which any ship is served")
        for name in (name for name in results.SERVED[1:] if name in grid.data_vars):
            summary.estimate(name, mean_interval(of_decided(name)), "1", f"mean number of {name.replace('_', ' ')}")
    for name in (name for name in results.MEASURES if name in grid.data_vars):
        # A tier that sends nothing has an infinite margin, which says nothing of its beams.
        measured = np.where(np.isfinite(of_beams(name)), of_beams(name), np.nan)
        summary.estimate(f"median_{name}", median_interval(measured), "dB", f"median {name} of the {name}_draws")
        summary.count(f"{name}_draws", np.isfinite(measured).sum(-1), f"draws with beams that have a {name}")
    if "reason" in grid.data_vars:
        summary.count("open", results.is_open(grid).sum(-1), "failed draws whose relaxation is solved, not rank one")
    return summary.dataset


def compare(dataset: xr.Dataset, /, *, variable: str = "total_power", **reference: Any) -> xr.Dataset:
    """Power at every point minus power at a reference, draw by draw, in dB: `compare(result, design="robust")`.

    The keywords name the reference by its design, its axis values or both. Only draws run on both sides take part.
    Each estimate has a 95% interval, `*_low` to `*_high`:

    - `median_difference`: over the `pairs` feasible on at least one side, the other counting as infinite;
    - `mean_difference`: over the `curve_draws` feasible on both sides all along the first axis.

    `higher` and `lower` count the pairs that differ by over 0.001 dB. `both_infeasible` and `failed` count the rest.
    Under `goal: admit` a power is that of the served ships, and `other_ships` counts the pairs that serve other ones.
    """
    grid = results.as_grid(dataset)
    dimensions = ["design", *results.axes_of(grid)]
    if not reference or not set(reference) <= set(dimensions):
        raise InputError(
            f"compare: name a reference along {', '.join(dimensions)}; got {', '.join(reference) or 'none'}"
        )
    position = {name: _position(grid[name], value) for name, value in reference.items()}
    return paired_difference(grid, grid.isel({name: [index] for name, index in position.items()}), variable)


def paired_difference(grid: xr.Dataset, reference: xr.Dataset, variable: str = "total_power") -> xr.Dataset:
    """`compare` for two grids with the same draws, whose shapes broadcast to that of `grid`."""
    status, other_status = grid["status"].values, reference["status"].values
    power, other_power = results.power_dbm(grid, variable).values, results.power_dbm(reference, variable).values
    worse_status = np.maximum(status, other_status)
    both_infeasible = (status == INFEASIBLE) & (other_status == INFEASIBLE)
    failed = (worse_status == FAILED).sum(-1)
    with np.errstate(invalid="ignore"):
        # An empty tier has -inf dBm on both sides, which is a tie.
        difference = np.where((power == other_power) & ~both_infeasible, 0, power - other_power)
    on_curve = _along_whole_curve(grid, (worse_status <= FEASIBLE) & ~np.isnan(difference))

    summary = _Summary(grid)
    summary.count("pairs", (~np.isnan(difference)).sum(-1), "shared draws feasible on at least one side")
    summary.count("higher", (difference > TIE_DB).sum(-1), "pairs that need more power than the reference")
    summary.count("lower", (difference < -TIE_DB).sum(-1), "pairs that need less power than the reference")
    summary.count("both_infeasible", both_infeasible.sum(-1), "shared draws infeasible on both sides")
    summary.count("failed", failed, "shared draws undecided on either side")
    summary.estimate("median_difference", median_interval(difference, failed), "dB", f"median change in {variable}")
    summary.count("curve_draws", on_curve.sum(-1), "shared draws feasible along both whole curves")
    mean = mean_interval(np.where(on_curve, difference, np.nan))
    summary.estimate("mean_difference", mean, "dB", f"mean change in {variable} along the whole curve")
    if "served_set" in grid.data_vars:
        other = ~np.isnan(difference) & (grid["served_set"].values != reference["served_set"].values)
        summary.count("other_ships", other.sum(-1), "pairs whose two sides do not serve the same ships")
    return summary.dataset


def reference_design(grid: xr.Dataset) -> str:
    designs = grid["design"].values.tolist()
    return REFERENCE_DESIGN if REFERENCE_DESIGN in designs else designs[0]


def _position(coordinate: xr.DataArray, value: Any) -> int:
    for index, stored in enumerate(coordinate.values.tolist()):
        both_real = isinstance(stored, float) and isinstance(value, float | np.floating)
        if np.ndim(value) == 0 and (stored == value or (both_real and np.isclose(stored, value, rtol=1e-9, atol=0))):
            return index
    choices = ", ".join(map(value_text, coordinate.values))
    raise InputError(f"{coordinate.name}: {value!r} is not in this result, which has {choices}")


def _along_whole_curve(grid: xr.Dataset, feasible: np.ndarray) -> np.ndarray:
    curve_axis = tuple(grid["status"].dims.index(name) for name in results.varying_axes(grid)[:1])
    return np.broadcast_to(feasible.all(curve_axis, keepdims=True), feasible.shape)


class _Summary:
    """Collects labelled variables on (design, *axes)."""

    def __init__(self, grid: xr.Dataset) -> None:
        self._dimensions = grid["status"].dims[:-1]
        self._coordinates = {name: grid[name].variable for name in (*self._dimensions, "design_label")}
        note = POWER_NOTES.get(results.goal_of(grid))
        self._attributes = {"note": note} if note else {}
        self._variables: dict[str, Any] = {}

    def count(self, name: str, values: np.ndarray, meaning: str) -> None:
        self._variables[name] = (self._dimensions, values, {"units": "1", "long_name": meaning})

    def estimate(self, name: str, estimate: Estimate, units: str, meaning: str) -> None:
        meanings = {"": meaning, "_low": f"lower 95% limit of {name}", "_high": f"upper 95% limit of {name}"}
        for (suffix, text), values in zip(meanings.items(), estimate, strict=True):
            self._variables[name + suffix] = (self._dimensions, values, {"units": units, "long_name": text})

    @property
    def dataset(self) -> xr.Dataset:
        return xr.Dataset(self._variables, self._coordinates, self._attributes)
