"""What a panel shows, apart from how it is drawn. Figures, captions, the points' CSV and the LaTeX table share it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from tidebeam.report import results
from tidebeam.report.bins import spans
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.stored_settings import stored
from tidebeam.report.words import count_range, joined, quoted

# Decides the y axis. A share is in percent.
Kind = Literal["level", "difference", "share", "small_share", "rate", "log", "distribution", "chart"]


@dataclass(frozen=True)
class XAxis:
    """`ticks` are the values that were solved, where they make good tick labels. `bins` are spans, in words."""

    name: str
    long_name: str
    units: str = ""
    symbol: str = ""
    log: bool = False
    ticks: np.ndarray | None = None
    bins: Sequence[str] = ()

    @classmethod
    def of(cls, grid: xr.Dataset, name: str) -> "XAxis":
        coordinate, settings = grid[name], stored(grid, f"axes.{name}") or {}
        names = name, results.long_name(coordinate), results.units_of(coordinate)
        bins = spans(grid, name)
        ticks = None if bins else coordinate.values  # the medians of bins are odd numbers
        return cls(*names, settings.get("symbol", ""), settings.get("scale") == "log", ticks, bins)


@dataclass(frozen=True)
class Series:
    """One setting of the axes that do not run along x. `index` picks the dashes, where a panel has several."""

    at: Mapping[str, Any] = field(default_factory=dict)
    text: str = ""
    index: int | None = None


# For each series, its position along every axis but x.
Places = Sequence[tuple[Mapping[str, int], Series]]


@dataclass(frozen=True)
class Curve:
    """Points with 95% limits, and the number of draws behind each. One whose value is not finite is not drawn."""

    design: str
    design_label: str
    series: Series
    x: np.ndarray
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    draws: np.ndarray

    @property
    def drawn(self) -> np.ndarray:
        return np.isfinite(self.value)

    @property
    def few(self) -> np.ndarray:
        return self.drawn & (self.draws < MIN_DRAWS)

    @property
    def label(self) -> str:
        return joined(self.design_label, self.series.text)

    @property
    def count(self) -> str:
        """Of the draws behind the drawn points; empty if there are none."""
        draws = self.draws[self.drawn & ~np.isnan(self.draws)]
        return count_range(draws) if draws.size else ""


@dataclass(frozen=True)
class Panel:
    """`name` is what `plot(panel=...)` takes, and `meaning` opens the caption."""

    name: str
    kind: Kind
    title: str
    y_label: str
    meaning: str
    x: XAxis
    curves: Sequence[Curve]
    setting: str = ""  # of the axes that the panel holds fixed
    notes: Sequence[str] = ()  # sentences on how to read it
    sentence: str = ""  # says all that the panel would, if it is flat or only noise
    failures: Sequence[Curve] = ()  # the share of failed draws
    marks: Mapping[str, float] = field(default_factory=dict)  # labelled vertical lines
    baseline: float | None = None  # a horizontal line
    backdrop: Callable[[Axes], None] | None = None

    @property
    def quantity(self) -> str:
        """The name, without what the draws are binned by."""
        return self.name.partition("_by_")[0]

    @property
    def shown(self) -> list[Curve]:
        return [curve for curve in self.curves if curve.drawn.any()]

    @property
    def values(self) -> np.ndarray:
        return np.concatenate([np.empty(0), *(curve.value[curve.drawn] for curve in self.curves)])

    def as_sentence(self, sentence: str) -> "Panel":
        return replace(self, sentence=sentence)


def names_of(curves: Sequence[Curve], among: Sequence[Curve]) -> list[str]:
    """Quoted names of some curves: the design's alone, where all its curves are meant."""
    chosen = {id(curve) for curve in curves}
    partly = {curve.design for curve in among if id(curve) not in chosen}
    names = (
        joined(quoted(curve.design_label), curve.series.text if curve.design in partly else "", by=" at ")
        for curve in curves
    )
    return list(dict.fromkeys(names))


def grouped(curves: Sequence[Curve], by: Callable[[Curve], str]) -> dict[str, list[Curve]]:
    groups: dict[str, list[Curve]] = {}
    for curve in curves:
        groups.setdefault(by(curve), []).append(curve)
    return groups
