"""The panels of a sweep: any quantity of its summary against its first axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.flat_panels import or_sentence
from tidebeam.report.panels import Curve, Kind, Panel, Places, Series, XAxis
from tidebeam.report.rate_distribution import distribution_panel
from tidebeam.report.stored_settings import RATES, USERS, driven_keys, target_rates, values_of
from tidebeam.report.summary import ARC_RIVALS, POWER_NOTES, levels, paired_difference, reference_design
from tidebeam.report.words import capital, quoted

_OWN_DESIGNS = {"non_robust", "robust_arc", *ARC_RIVALS}
_OF_FEASIBLE = "Outage is the mean over the feasible draws."


@dataclass(frozen=True)
class View:
    """Which power a figure shows, and whether as `median` or as paired `mean`."""

    variable: str = "total_power"
    statistic: str = "median"

    @property
    def power_name(self) -> str:
        return self.variable.replace("_", " ")


class _Level(NamedTuple):
    """A panel that shows one estimate of `summary.levels`. `draws` names the count behind it."""

    estimate: str
    draws: str
    kind: Kind
    title: str
    y_label: str
    meaning: str


_LEVELS = {
    "feasible": _Level(
        "feasible_share", "decided", "share", "Feasible share", "Feasible draws (%)",
        "Share of the decided draws in which a design has beams",
    ),
    "outage": _Level(
        "outage", "with_beams", "small_share", "Outage of any user", "Outage probability (%)",
        "Probability that any user misses its rate",
    ),
    "user_outage": _Level(
        "user_outage", "with_beams", "small_share", "Outage per user", "Outage per user (%)",
        "Probability that a given user misses its rate",
    ),
    "near_shore_outage": _Level(
        "near_shore_outage", "with_beams", "small_share", "Outage per near-shore user", "Outage per user (%)",
        "Probability that a given near-shore user misses its rate",
    ),
    "off_shore_outage": _Level(
        "off_shore_outage", "with_beams", "small_share", "Outage per off-shore user", "Outage per user (%)",
        "Probability that a given off-shore user misses its rate",
    ),
    "least_rate": _Level(
        "median_least_rate", "with_beams", "rate", "Least rate", "Least rate (bit/s/Hz)",
        "Median, over the feasible draws, of the least rate of any user in any error sample",
    ),
    "max_rate": _Level(
        "median_max_rate", "decided", "rate", "Largest common rate", "Largest rate (bit/s/Hz)",
        "Median of the largest rate that all users can have at once",
    ),
    "served": _Level(
        "served_share", "decided", "share", "Served share", "Ships served (%)",
        "Mean share of the ships that are served",
    ),
    "off_shore_served": _Level(
        "off_shore_served", "decided", "rate", "Off-shore ships served", "Off-shore ships served",
        "Mean number of off-shore ships that are served",
    ),
    "flux_margin": _Level(
        "median_flux_margin", "flux_margin_draws", "difference", "Flux on the ground", "Flux margin (dB)",
        "Median margin of the satellite's flux on the ground under its limit, in the draws with a satellite beam",
    ),
    "shore_interference": _Level(
        "median_shore_interference", "shore_interference_draws", "level", "Shore interference", "Over the noise (dB)",
        "Median interference of the shore station at the worst off-shore ship, over that ship's noise",
    ),
}  # fmt: skip


class Sweep:
    """A grid whose curves run along `x`. Levels rest on the draws that all designs ran; each is computed once."""

    def __init__(self, grid: xr.Dataset, x: str, view: View) -> None:
        self.grid, self.x, self.view = grid, x, view
        self.shared = results.shared_draws(grid)
        self.goal = results.goal_of(grid)
        self.designs: list[str] = grid["design"].values.tolist()
        self.others = [name for name in results.varying_axes(grid) if name != x]
        self._paired: dict[str, xr.Dataset] = {}

    @cached_property
    def summary(self) -> xr.Dataset:
        summary = levels(self.shared, self.view.variable)
        decided = summary["feasible"].variable + summary["infeasible"].variable
        serving = summary.variables.get("served_draws")
        return summary.assign(
            decided=decided,
            with_beams=summary["feasible"].variable if serving is None else serving,
            with_power=decided if serving is None else serving,
        )

    @property
    def names(self) -> list[str]:
        """The panels that this result can have."""
        paired = {
            "change": bool(results.varying_axes(self.grid)),
            "difference": len(self.designs) > 1,
            "saving": "robust_arc" in self.designs and bool(set(ARC_RIVALS) & set(self.designs)),
        }
        return [
            "power",
            *(name for name, possible in paired.items() if possible),
            *(name for name, level in _LEVELS.items() if level.estimate in self.summary),
            *(["rate_cdf"] if "achieved_rate" in self.grid.data_vars else []),
        ]

    @property
    def change_axis(self) -> str:
        """That power follows the rate is plain from the levels, so another axis is the effect to bring out."""
        names = results.varying_axes(self.grid)
        return next((name for name in names if not driven_keys(self.grid, name) & set(RATES)), self.x)

    @property
    def change_axes(self) -> list[str]:
        """Users added to either tier are all measured from one system."""
        users = [name for name in self.others if driven_keys(self.grid, name) & set(USERS)]
        return users if len(users) > 1 else [self.change_axis]

    @property
    def reference(self) -> str:
        """Without other people's designs, the question is what robustness costs over taking the estimate as exact."""
        return "non_robust" if {"non_robust"} <= set(self.designs) <= _OWN_DESIGNS else reference_design(self.grid)

    def panel(self, name: str, points: Sequence[Mapping[str, int]]) -> Panel:
        """A curve for each design and each of `points`, which are positions along the other axes."""
        places = self._places(points)
        if name == "rate_cdf":
            return distribution_panel(self.shared, self.x, places)
        if name == "power":
            return self._power(places)
        return or_sentence(self._level(name, places) if name in _LEVELS else self._difference(name, places))

    def _places(self, points: Sequence[Mapping[str, int]]) -> Places:
        others = [name for name in results.axes_of(self.grid) if name != self.x]
        differing = [name for name in self.others if len({point[name] for point in points}) > 1]
        places = []
        for index, point in enumerate(points):
            position = {name: point.get(name, 0) for name in others}
            at = {name: self.grid[name].values[place] for name, place in position.items()}
            text = results.point_text(self.grid, {name: point[name] for name in differing})
            places.append((position, Series(at, text, index if differing else None)))
        return places

    def _curves(
        self, summary: xr.Dataset, estimate: str, count: str, places: Places, scale: float | np.ndarray = 1
    ) -> list[Curve]:
        x, axes = self.grid[self.x].values, results.axes_of(self.grid)
        order = np.argsort(x, kind="stable") if x.dtype.kind in "iuf" else np.arange(x.size)
        parts = [summary.variables[estimate + suffix].values * scale for suffix in ("", "_low", "_high")]
        parts.append(summary.variables[count].values)
        return [
            Curve(design, label, series, x[order], *(part[row][index][order] for part in parts))
            for row, (design, label) in enumerate(zip(self.designs, self.grid["design_label"].values, strict=True))
            for position, series in places
            for index in [tuple(position.get(name, slice(None)) for name in axes)]
        ]

    def _power(self, places: Places) -> Panel:
        statistic, name = self.view.statistic, self.view.power_name
        count = "with_power" if statistic == "median" else "curve_draws"
        curves = self._curves(self.summary, f"{statistic}_power", count, places)
        notes = [POWER_NOTES[self.goal]] if self.goal in POWER_NOTES else []
        if statistic == "mean":
            notes.append("Means are in dB, over the draws feasible along a whole curve, so curves may differ in draws.")
        elif any((curve.value == np.inf).any() for curve in curves):
            notes.append("An infeasible draw counts as infinite power, and a curve stops where its median is infinite.")
        elif self.goal != "admit":
            notes.append("An infeasible draw counts as infinite power.")
        of = {"admit": " for the served ships", "max_rate": " at the largest rate"}.get(self.goal, "")
        title, meaning = f"{capital(statistic)} power{of}", f"{capital(statistic)} {name}{of}"
        x = XAxis.of(self.grid, self.x)
        return Panel("power", "level", title, f"{capital(name)} (dBm)", meaning, x, curves, notes=notes)

    def _level(self, name: str, places: Places) -> Panel:
        level = _LEVELS[name]
        targets = self._targets() if name == "least_rate" else None
        scale = 100 / targets if targets is not None else 100 if "share" in level.kind else 1
        curves = self._curves(self.summary, level.estimate, level.draws, places, scale)
        panel = Panel(name, level.kind, level.title, level.y_label, level.meaning, XAxis.of(self.grid, self.x), curves)
        if targets is not None:
            return replace(panel, y_label="Least rate (% of target)", baseline=100)
        if level.kind == "share":
            return replace(panel, failures=self._failures(places))
        if level.kind != "small_share":
            return panel
        coverages = values_of(self.grid, "site.coverage")
        if name == "outage" or len(coverages) != 1:
            return replace(panel, notes=[_OF_FEASIBLE])
        allowed = 100 * (1 - coverages[0])
        line = f"The line at {allowed:.3g}% is the outage that a ship's heave is allowed to cause."
        return replace(panel, notes=[_OF_FEASIBLE, line], baseline=allowed)

    def _targets(self) -> np.ndarray | None:
        """The rate to be met at each point, if all users there have the same one."""
        axes = results.axes_of(self.grid)
        rates = [target_rates(self.grid, point) for point in results.points(self.grid, axes)]
        if any(len(each) != 1 or each[0] <= 0 for each in rates):
            return None
        return np.reshape(rates, [self.grid.sizes[name] for name in axes])

    def _failures(self, places: Places) -> list[Curve]:
        failed, draws = self.summary["failed"], self.summary["draws"]
        if not failed.values.any():
            return []
        share = (failed / draws).where(failed > 0)
        shares = xr.Dataset({"share": share, "share_low": share * np.nan, "share_high": share * np.nan, "draws": draws})
        return [curve for curve in self._curves(shares, "share", "draws", places, 100) if curve.drawn.any()]

    def _difference(self, name: str, places: Places) -> Panel:
        """The draw-by-draw change from the first value of an axis, or from a design."""
        if name == "change":
            along, index = self.change_axes, 0
            other = results.point_text(self.grid, dict.fromkeys(along, 0))
        else:
            along, index = ["design"], self.designs.index("robust_arc" if name == "saving" else self.reference)
            other = quoted(self.grid["design_label"].values[index])
        if name not in self._paired:
            reference = self.grid.isel({axis: [index] for axis in along})
            self._paired[name] = paired_difference(self.grid, reference, self.view.variable)
        statistic, power = self.view.statistic, self.view.power_name
        count = "pairs" if statistic == "median" else "curve_draws"
        curves = self._curves(self._paired[name], f"{statistic}_difference", count, places)
        if name != "change":
            kept = set(ARC_RIVALS if name == "saving" else self.designs) - {self.designs[index]}
            curves = [curve for curve in curves if curve.design in kept]
        elif self.x not in along:
            first = {axis: self.grid[axis].values[0] for axis in along}
            curves = [curve for curve in curves if any(curve.series.at[axis] != first[axis] for axis in along)]
        title, y_label = f"Paired against {other}", f"{capital(power)} change (dB)"
        if name == "saving":
            title, y_label = "Paired saving of the arc", "Saving of the arc (dB)"
        meaning = f"{capital(statistic)} of the draw-by-draw excess of {power} over that of {other}"
        notes = [POWER_NOTES[self.goal]] if self.goal in POWER_NOTES else []
        if any(np.isinf(curve.value).any() for curve in curves):
            notes.append("A paired curve stops where one side is infeasible in half of the pairs.")
        return Panel(name, "difference", title, y_label, meaning, XAxis.of(self.grid, self.x), curves, notes=notes)
