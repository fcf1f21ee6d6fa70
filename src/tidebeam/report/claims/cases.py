"""Cutting a result into the cases on which a claim is tested."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.claims.verdicts import Case, Effect, Outcome, judge_rise
from tidebeam.report.intervals import share_interval
from tidebeam.report.summary import paired_difference
from tidebeam.report.words import joined, value_text

# Grids (see `results.as_grid`) by experiment name.
Study = Mapping[str, xr.Dataset]
# A summary's numbers at one grid point, by variable name.
Numbers = Mapping[str, float]


def sweeps_with(study: Study, *designs: str) -> dict[str, xr.Dataset]:
    """The sweeps for the least power that hold all these designs."""
    return {
        name: grid
        for name, grid in study.items()
        if not results.is_convergence(grid)
        and results.goal_of(grid) == "least_power"
        and set(designs) <= set(grid["design"].values)
    }


def preferred(grids: Mapping[str, object], *names: str) -> str:
    return next(name for name in (*names, *grids) if name in grids)


def of_design(grid: xr.Dataset, design: str) -> xr.Dataset:
    return grid.sel(design=[design])


def paired_effect(label: str, numbers: Numbers) -> Effect:
    value, low, high = (numbers[f"median_difference{suffix}"] for suffix in ("", "_low", "_high"))
    return Effect(label, value, low, high, "dB", int(numbers["pairs"]))


def outage_effect(label: str, numbers: Numbers, name: str = "outage") -> Effect:
    value, low, high = (100 * numbers[name + suffix] for suffix in ("", "_low", "_high"))
    return Effect(label, value, low, high, "%", int(numbers["feasible"]), of_events=True)


def difference_test(sign: int = 1) -> Callable[[Numbers], tuple[Effect, Outcome]]:
    """The test that a paired difference is positive, or with `sign` -1 negative."""

    def test(numbers: Numbers) -> tuple[Effect, Outcome]:
        effect = paired_effect("", numbers)
        low, high = (effect.low, effect.high) if sign > 0 else (-effect.high, -effect.low)
        signed = Effect("", sign * effect.value, low, high, effect.units, effect.draws)
        return effect, judge_rise(signed, int(numbers["both_infeasible"]))

    return test


def each_point(summary: xr.Dataset, along: str) -> Iterator[tuple[str, int, Numbers]]:
    """(the other axes in words, position along `along`, numbers) for a summary of one design."""
    summary = summary.isel(design=0)
    others = [str(name) for name in summary["failed"].dims if name != along]
    arrays = {str(name): summary.variables[name].transpose(*others, along).values for name in summary.data_vars}
    for point in results.points(summary, others):
        group = results.point_text(summary, point)
        for index in range(summary.sizes[along]):
            yield group, index, {name: values[(*point.values(), index)] for name, values in arrays.items()}


def point_cases(
    summary: xr.Dataset,
    test: Callable[[Numbers], tuple[Effect, Outcome]],
    *,
    experiment: str = "",
    along: str | None = None,
    starts: np.ndarray | None = None,
) -> list[Case]:
    """A case per grid point, or with `starts` per step along an axis."""
    coordinate = summary[along or summary["failed"].dims[1]]
    axis, units = str(coordinate.name), results.units_of(coordinate)
    ends = [value_text(value) for value in coordinate.values]
    beginnings = ends if starts is None else [value_text(value) for value in starts]
    return [
        Case(joined(experiment, group), axis, beginnings[index], ends[index], units, *test(numbers))
        for group, index, numbers in each_point(summary, axis)
    ]


def step_cases(grid: xr.Dataset, axis: str, sign: int, experiment: str = "") -> list[Case]:
    """A case for each step between neighbouring values of `axis`, at every setting of the other axes."""
    grid = grid.sortby(axis)
    before, after = grid.isel({axis: slice(-1)}), grid.isel({axis: slice(1, None)})
    steps = paired_difference(after, before)
    return point_cases(steps, difference_test(sign), experiment=experiment, along=axis, starts=before[axis].values)


def overall_change(grid: xr.Dataset, axis: str, experiment: str = "") -> Effect:
    """From the least value of `axis` to the greatest with a finite median, with the other axes at their first."""
    grid = grid.sortby(axis)
    first = {name: 0 for name in results.axes_of(grid) if name != axis}
    curve = grid.isel({name: [0] for name in first})
    changes = [numbers for _, _, numbers in each_point(paired_difference(curve, curve.isel({axis: [0]})), axis)]
    end = max(
        (index for index in range(1, len(changes)) if np.isfinite(changes[index]["median_difference"])), default=1
    )
    span = f"{results.setting_text(grid[axis], end)} over {value_text(grid[axis].values[0])}"
    where = joined(experiment, results.point_text(grid, first))
    return paired_effect(f"{span} ({where})" if where else span, changes[end])


def headline(what: str, case: Case) -> Effect:
    return replace(case.effect, label=f"{what} at {case.place}")


def pooled_share(label: str, *shares: np.ndarray) -> Effect:
    """Averages each draw over all its points first: they share its channels, so they are not independent."""
    total, count = np.zeros((2, max(each.shape[-1] for each in shares)))
    for each in shares:
        rows = each.reshape(-1, each.shape[-1])
        total[: rows.shape[1]] += np.nansum(rows, axis=0)
        count[: rows.shape[1]] += np.isfinite(rows).sum(axis=0)
    value, low, high = (100 * float(part) for part in share_interval(total[count > 0] / count[count > 0]))
    return Effect(label, value, low, high, "%", int((count > 0).sum()), of_events=True)
