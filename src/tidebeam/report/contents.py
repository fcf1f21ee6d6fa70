"""Which panels a result gets, and in which order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.report import results, style
from tidebeam.report.bins import bin_by
from tidebeam.report.chart import chart_panels
from tidebeam.report.convergence_panels import convergence_panels
from tidebeam.report.panels import Panel
from tidebeam.report.stored_settings import RATES, TIDAL_FACTORS, driven_keys
from tidebeam.report.sweep import Sweep, View
from tidebeam.report.words import count_range, joined

_MOST_CURVES = 9
_MOST_SERIES = 6
_MOST_BLOCKS = 6
_SUFFIXES = {"wave_height": "_by_waves", "satellite_elevation": "_by_elevation"}

Point = dict[str, int]


@dataclass(frozen=True)
class Block:
    """Panels at one setting of the axes that their curves do not tell apart. `suffix` ends their files' names."""

    setting: str
    every_panel: Sequence[Panel]
    suffix: str = ""
    tabled: Sequence[Panel] = ()  # for the table alone
    scope: str = ""  # which draws it covers, beside a block of bins

    @property
    def panels(self) -> list[Panel]:
        """Those that are drawn: the first always, and the others unless a sentence says it all."""
        return [panel for index, panel in enumerate(self.every_panel) if not (index and panel.sentence)]

    @property
    def power(self) -> Panel:
        return next(panel for panel in self.every_panel if panel.quantity == "power")

    @property
    def sentences(self) -> list[str]:
        return [panel.sentence for panel in self.every_panel[1:] if panel.sentence]


class Contents:
    """The panels of a result, or of a subset of one."""

    def __init__(self, dataset: xr.Dataset, variable: str = "total_power", statistic: str | None = None) -> None:
        if statistic not in (None, "median", "mean"):
            raise InputError(f"statistic: {statistic!r} is not 'median' or 'mean'")
        grid = results.as_grid(dataset)
        if not results.axes_of(grid):
            grid = grid.expand_dims(setting=["as configured"], axis=1)
        self.dataset, self.grid = dataset, grid
        self.omissions: list[str] = []  # sentences on the settings for which there is no room
        x = (results.varying_axes(grid) or results.axes_of(grid))[0]
        self.sweep = Sweep(grid, x, View(variable, statistic or "median"))
        medians, means = (self.sweep.summary[name].values for name in ("median_power", "mean_power"))
        if statistic is None and np.isfinite(means).any() and not np.isfinite(medians).any():
            self.sweep = Sweep(grid, x, View(variable, "mean"))
        shown = results.varying_axes(grid) if results.is_convergence(grid) else [x, *self.sweep.others]
        self.fixed = results.point_text(grid, {name: 0 for name in results.axes_of(grid) if name not in shown})

    @property
    def draws(self) -> str:
        """How many all designs ran at each point."""
        return count_range(self.sweep.summary["draws"].values)

    def blocks(self) -> list[Block]:
        """What the overview shows, and the workflow writes."""
        self.omissions.clear()
        if results.is_convergence(self.grid):
            points = self._thinned(results.axes_of(self.grid), _MOST_SERIES)
            return [Block("", convergence_panels(self.grid, points))]
        sweep = self.sweep
        if sweep.goal == "admit" and self._varies("satellite_elevation"):
            return [*self._by_elevation(), *self._overall("over all elevations")]
        if self.grid.attrs.get("experiment") == "site" and self._varies("wave_height") and not sweep.others:
            return [self._by_waves(), *self._overall("over all seas")]
        return list(self._blocks(sweep, self._names()))

    def panel(self, name: str) -> Panel:
        """One panel, with a curve for every design and every setting of the other axes."""
        if results.is_convergence(self.grid):
            panels = convergence_panels(self.grid, self._every(results.axes_of(self.grid)))
            names = [panel.name for panel in panels]
        else:
            panels = chart_panels(self.dataset)
            names = [*self.sweep.names, *(panel.name for panel in panels)]
            if name in self.sweep.names:
                return self.sweep.panel(name, self._every(self.sweep.others))
            binned = [each for each in self.sweep.names if each not in ("change", "rate_cdf")]
            for covariate in filter(self._varies, _SUFFIXES):
                suffix = _SUFFIXES[covariate]
                names.append(f"NAME{suffix}")
                if name in (each + suffix for each in binned):
                    sweep = self._binned(covariate, self.grid)
                    return replace(sweep.panel(name.removesuffix(suffix), self._every(sweep.others)), name=name)
        for panel in panels:
            if panel.name == name:
                return panel
        lacking = " It stores no `achieved_rate`; run it again." if name in ("rate_cdf", "least_rate") else ""
        raise InputError(f"panel: {name!r} is not one that this result has: {', '.join(names)}.{lacking}")

    def _names(self) -> list[str]:
        sweep = self.sweep
        if sweep.goal != "least_power":  # powers for different services are not paired unasked
            names = ["served", "max_rate", "power", "user_outage"]
            return [name for name in names if name in sweep.names]
        several = len(sweep.designs) > 1
        keys = driven_keys(self.grid, sweep.change_axis)
        # The non-robust design ignores errors, so the difference from it already shows what they cost.
        covered = sweep.reference == "non_robust" and keys <= {*TIDAL_FACTORS, "heave_m"}
        plain = several and (covered or bool(keys & set(RATES)))
        names = ["power", *([] if plain else ["change"]), "difference"]
        names += ["saving"] if {"robust_centered", "margin"} & set(sweep.designs) else []
        names += ["feasible", "outage"]
        if self.grid.attrs.get("experiment") == "outage":
            names = ["rate_cdf", "least_rate", "user_outage", *names]
        elif "outage" in sweep.summary and (sweep.summary["outage"].values > 0).any():
            names.append("least_rate")
        return [name for name in names if name in sweep.names]

    def _blocks(self, sweep: Sweep, names: Sequence[str], suffix: str = "") -> Iterator[Block]:
        """As many axes as the curves can tell apart share a panel. Each setting of the rest gets a block."""
        series: list[str] = []
        most = min(_MOST_SERIES, _MOST_CURVES // len(sweep.designs)) if style.markers_differ(sweep.designs) else 1
        for name in sweep.others:
            if prod(self.grid.sizes[each] for each in (*series, name)) <= most or (most == _MOST_SERIES and not series):
                series.append(name)
        points = self._thinned(series, most)
        settings = self._thinned([name for name in sweep.others if name not in series], _MOST_BLOCKS)
        for number, setting in enumerate(settings, 1):
            panels = [sweep.panel(name, [setting | point for point in points]) for name in names]
            panels = [replace(panel, name=panel.name + suffix) for panel in panels if panel.curves]
            text, ending = results.point_text(self.grid, setting), f"-{number}" if len(settings) > 1 else ""
            yield Block(text, panels, ending, _saving(sweep, [setting | point for point in points]))

    def _by_elevation(self) -> Iterator[Block]:
        sweep = self._binned("satellite_elevation", self.grid)
        names = [name for name in ("served", "power", "off_shore_served", "flux_margin") if name in sweep.names]
        return self._blocks(sweep, names, _SUFFIXES["satellite_elevation"])

    def _by_waves(self) -> Block:
        middle = {name: self.grid.sizes[name] // 2 for name in results.axes_of(self.grid)}
        grid = self.grid.isel({name: [index] for name, index in middle.items()})
        sweep = self._binned("wave_height", grid)
        names = [name for name in ("power", "difference", "feasible", "outage") if name in sweep.names]
        panels = [sweep.panel(name, [{}]) for name in names]
        if "difference" in names and sweep.view.variable == "total_power":
            # Waves act most on the shore link, and the satellite's power can swamp that in the total.
            shore = Sweep(sweep.grid, sweep.x, View("shore_power")).panel("difference", [{}])
            panels.insert(2, replace(shore, name="shore_difference"))
        panels = [replace(panel, name=panel.name + _SUFFIXES["wave_height"]) for panel in panels]
        return Block(results.point_text(self.grid, middle), panels, tabled=_saving(sweep, [{}]))

    def _binned(self, covariate: str, grid: xr.Dataset) -> Sweep:
        # Bins hold different draws, so no draw runs along a whole curve and only medians make sense.
        return Sweep(bin_by(grid, covariate), covariate, replace(self.sweep.view, statistic="median"))

    def _varies(self, covariate: str) -> bool:
        return covariate in self.grid.data_vars and bool(np.isfinite(self.grid[covariate].values).any())

    def _overall(self, scope: str) -> list[Block]:
        """What follows a site's bins: the usual panels, and the chart."""
        blocks = [replace(block, scope=scope) for block in self._blocks(self.sweep, self._names())]
        return [*blocks, *([Block("", chart, scope="the site")] if (chart := chart_panels(self.dataset)) else [])]

    def _thinned(self, axes: list[str], most: int) -> list[Point]:
        points = list(results.points(self.grid, axes))
        if len(points) > most:
            self.omissions.append(f"Showing {most} of {len(points)} settings of {joined(*axes)}.")
        return [points[index] for index in results.spread(len(points), most)]

    def _every(self, axes: list[str]) -> list[Point]:
        points = list(results.points(self.grid, axes))
        if len(points) > style.MOST_LOOKS:
            raise InputError(
                f"panel: {len(points)} settings of {joined(*axes)} are too many to tell apart; choose at most"
                f" {style.MOST_LOOKS} with .sel or .isel"
            )
        return points


def _saving(sweep: Sweep, points: list[Point]) -> list[Panel]:
    return [sweep.panel("saving", points)] if "saving" in sweep.names and sweep.goal == "least_power" else []
