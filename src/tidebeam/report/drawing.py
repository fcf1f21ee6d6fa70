"""Drawing one panel on any axes. Fonts, sizes and the frame are those of the current style."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation

from tidebeam.report import style
from tidebeam.report.chart import SHIPS
from tidebeam.report.lettering import axis_label, plain
from tidebeam.report.panels import Curve, Panel
from tidebeam.report.words import typeset, value_text

FEW_LOOK: dict[str, Any] = {"marker": "o", "linestyle": "none", "fillstyle": "none", "markeredgewidth": 0.5}
FAILED_LOOK: dict[str, Any] = {"marker": "x", "linestyle": "none", "markeredgewidth": 1.2}
MARK_LOOK: dict[str, Any] = {"color": style.GUIDE_COLOUR, "linewidth": 0.8}
_MOST_TEXT_TICKS = 6
_CHARACTERS_PER_AXIS = 30
_ROUND_STEPS = [1, 2, 5, 10]
_LEAST_SPANS: dict[str, list[float]] = {"share": [0, 100], "distribution": [0, 100], "difference": [-0.002, 0.002]}


def draw_panel(axes: Axes, panel: Panel) -> None:
    """Each curve is one labelled line. Limits are left to autoscaling, so that a change of scale still works."""
    axes.set(xlabel=axis_label(panel.x), ylabel=plain(panel.y_label))
    if axes.get_yscale() == "linear":  # a scale that the caller chose keeps its ticks
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=_ROUND_STEPS, min_n_ticks=3))
    if panel.kind == "chart":
        _draw_chart(axes, panel)
        return
    _set_x_axis(axes, panel)
    _set_y_axis(axes, panel)
    for position in panel.marks.values():
        axes.axvline(position, **MARK_LOOK)
    if (baseline := 0 if panel.kind == "difference" else panel.baseline) is not None:
        axes.axhline(baseline, **MARK_LOOK)

    size, shown = matplotlib.rcParams["lines.markersize"], panel.shown
    for rank, curve in enumerate(shown):
        look, x = style.look(curve.design, curve.series.index), _positions(curve)
        # Later markers are smaller, so that equal values all stay visible. Thin shapes need more room.
        scale = (1.15 - 0.35 * rank / max(len(shown) - 1, 1)) * marker_scale(look)
        every = (rank % 4, 4) if panel.kind == "distribution" else max(1, x.size // 15)
        y = np.where(curve.drawn, curve.value, np.nan)
        axes.plot(x, y, label=plain(curve.label), markersize=scale * size, markevery=every, zorder=3, **look)
        _draw_bars(axes, x, curve, look["color"], (rank - (len(shown) - 1) / 2) * min(1.0, 4 / len(shown)))
        if curve.few.any():
            ringed = np.flatnonzero(curve.few)[
                slice(every[0], None, every[1]) if isinstance(every, tuple) else slice(None)
            ]
            axes.scatter(
                x[ringed],
                y[ringed],
                (2.1 * size) ** 2,
                facecolors="none",
                edgecolors=look["color"],
                linewidths=0.5,
                zorder=3,
            )
    for curve in panel.failures:
        colour = style.look(curve.design)["color"]
        label = plain(f"{curve.label}, failed")
        axes.plot(_positions(curve), curve.value, color=colour, label=label, zorder=4, **FAILED_LOOK)
    if not shown and not panel.failures:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "too few feasible draws", ha="center", transform=axes.transAxes, color=style.GUIDE_COLOUR)


def marker_scale(look: dict[str, Any]) -> float:
    return 1.45 if look["marker"] == "*" or isinstance(look["marker"], tuple) else 1


def _draw_chart(axes: Axes, panel: Panel) -> None:
    for curve in panel.shown:
        look: dict[str, Any] = list(SHIPS.values())[curve.series.index or 0]
        left_out = look["marker"] in "x+"
        axes.plot(
            curve.x,
            curve.value,
            linestyle="none",
            markersize=2.8,
            markeredgewidth=0.5,
            zorder=2 if left_out else 3,
            rasterized=curve.x.size > 5000,
            label=curve.label,
            **look,
        )
    if panel.backdrop:
        panel.backdrop(axes)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=_ROUND_STEPS, min_n_ticks=3))
    axes.grid(False)


def _draw_bars(axes: Axes, x: np.ndarray, curve: Curve, colour: str, shift_points: float) -> None:
    """Bars stand a little apart, so that they do not hide each other. An unbounded one runs out of the frame."""
    barred = curve.drawn & ~np.isnan(curve.low)
    if not barred.any():
        return
    x, ends = x[barred], np.array([curve.low[barred], curve.high[barred]]).T
    points = np.stack([np.repeat(x[:, None], 2, 1), ends], -1)
    axes.update_datalim(points[np.isfinite(ends) & ~curve.few[barred, None]])
    far = 1e3 + 10 * np.abs(curve.value[barred]).max()
    points[..., 1] = np.clip(ends, -far, far)
    beside = axes.transData + ScaledTranslation(shift_points / 72, 0, axes.figure.dpi_scale_trans)
    bars = LineCollection(list(points), colors=colour, linewidths=0.55, alpha=0.7, transform=beside)
    axes.add_collection(bars, autolim=False)


def _is_numeric(values: np.ndarray) -> bool:
    return values.dtype.kind in "iuf"


def _positions(curve: Curve) -> np.ndarray:
    """Text values are spaced evenly."""
    return curve.x.astype(float) if _is_numeric(curve.x) else np.arange(curve.x.size, dtype=float)


def _set_x_axis(axes: Axes, panel: Panel) -> None:
    values, axis = panel.x.ticks, axes.xaxis
    if panel.x.log:
        axes.set_xscale("log")
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: typeset(f"{value:g}")))
    elif axes.get_xscale() == "linear":
        whole = panel.curves[0].x.dtype.kind in "iu"
        most = 7 if panel.x.bins else 5
        axis.set_major_locator(MaxNLocator(most, integer=whole, steps=_ROUND_STEPS, min_n_ticks=1 if whole else 2))
    if values is None:
        return
    labels = [value_text(value) for value in values]
    if not _is_numeric(values):
        every = -(-values.size // _MOST_TEXT_TICKS)
        width = max(5, _CHARACTERS_PER_AXIS // len(labels[::every]) - 1)
        spaced = [label.replace("_", " ") if len(label) > width else label for label in labels[::every]]
        wrapped = [plain(textwrap.fill(label, width)) for label in spaced]
        axes.set_xticks(range(0, values.size, every), wrapped)
        axes.set_xlim(-0.5, values.size - 0.5)
        return
    # The axis spans all that was solved, also where no curve reaches.
    axes.update_datalim(np.column_stack([values, np.ones(values.size)]), updatey=False)
    if axes.get_xscale() != ("log" if panel.x.log else "linear"):
        return
    places = np.sort(np.log(values) if panel.x.log else values.astype(float))
    span = np.ptp(places) or 1.0
    if np.diff(places).min(initial=span) / span * _CHARACTERS_PER_AXIS >= max(map(len, labels)) + 1:
        axis.set_major_locator(FixedLocator(np.sort(values).tolist()))


def _set_y_axis(axes: Axes, panel: Panel) -> None:
    values = panel.values
    if panel.kind == "log":
        axes.set_yscale("log")
        axes.yaxis.set_minor_locator(NullLocator())
        span = [1.0]
    elif axes.get_yscale() != "linear":
        span = []
    elif panel.kind == "small_share" and (values > 20).any() and ((values > 0) & (values < 3)).any():
        # A linear axis would flatten rare outage beside frequent outage.
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.6)
        axes.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
        axes.set_yticks([], minor=True)
        span = [0, 100]
    elif panel.kind == "level":
        # Never so narrow that solver tolerance looks like an effect.
        span = [values.min() - 0.4, values.max() + 0.4] if values.size else []
    else:
        span = _LEAST_SPANS.get(panel.kind, [0])
        if panel.kind == "rate" and panel.baseline:
            span = [panel.baseline - 1, panel.baseline + 1]
    axes.update_datalim([(1, y) for y in span], updatex=False)
