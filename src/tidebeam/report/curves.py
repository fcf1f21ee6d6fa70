"""Drawing one panel: a curve with interval bars for each design and series."""

import textwrap
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from tidebeam.report import results
from tidebeam.report.style import COLOURS, DASHES, GUIDE_COLOUR, MARKERS

# A design looks the same in every figure.
_DESIGN_ORDER = ("robust", "robust_arc", "non_robust", "lagrange_duality", "wcpo", "uncoordinated")
_MOST_TEXT_TICKS = 6
_CHARACTERS_PER_AXIS = 30


@dataclass(frozen=True)
class Panel:
    """`data` holds value, low and high on (design, [series,] x). Shares are in percent."""

    kind: Literal["power", "difference", "feasible", "outage"]
    title: str
    y_label: str
    data: xr.Dataset
    x: str
    series: str | None = None


def estimate_of(summary: xr.Dataset, name: str, scale: float = 1) -> xr.Dataset:
    parts = {"value": name, "low": f"{name}_low", "high": f"{name}_high"}
    return xr.Dataset({part: summary[variable] * scale for part, variable in parts.items()})


def draw_panel(axes: Axes, panel: Panel) -> None:
    data = panel.data
    positions = _set_x_axis(axes, data[panel.x])
    order = np.argsort(positions, kind="stable")
    axes.set(ylabel=panel.y_label, title=panel.title)
    bottom, top = _set_log_outage_axis(axes) if _spans_decades(panel) else axes.set_ylim(_y_limits(panel))
    if panel.kind == "difference":
        axes.axhline(0, color=GUIDE_COLOUR, linewidth=0.7)

    dimensions = ["design", *([panel.series] if panel.series else [])]
    value, low, high = (
        data[part].transpose(*dimensions, panel.x).values[..., order] for part in ("value", "low", "high")
    )
    shown = [index for index in np.ndindex(value.shape[:-1]) if np.isfinite(value[index]).any()]
    if not shown:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "too few feasible draws", ha="center", transform=axes.transAxes, color=GUIDE_COLOUR)
    slots = _design_slots(data)
    # Bars stand a little apart, so that they do not hide each other. Curves stay where they belong.
    step_inches = min(1.3, 5 / max(len(shown), 1)) / 72
    for rank, index in enumerate(shown):
        look = _look(slots[index[0]], index[1] if panel.series else None, rank_of_design=index[0])
        # Later markers are smaller, so that equal values all stay visible.
        look["markersize"] = 5.2 - 1.9 * rank / max(len(shown) - 1, 1)
        offset = ScaledTranslation((rank - (len(shown) - 1) / 2) * step_inches, 0, axes.figure.dpi_scale_trans)
        finite = np.isfinite(value[index])
        barred = finite & (np.isfinite(low[index]) | np.isfinite(high[index]))
        ends = np.clip([low[index][barred], high[index][barred]], bottom, top)
        bar_x = np.repeat(positions[order][barred], 3)
        bar_y = np.vstack([ends, np.full(barred.sum(), np.nan)]).T.ravel()
        beside = axes.transData + offset
        axes.add_artist(Line2D(bar_x, bar_y, color=look["color"], linewidth=0.55, alpha=0.7, transform=beside))
        curve = Line2D(positions[order], np.where(finite, value[index], np.nan), zorder=3, **look)
        curve.set_markevery(max(1, len(positions) // 20))
        axes.add_artist(curve)


def legend_rows(panel: Panel) -> list[list[Line2D]]:
    """Keys to the designs and, in a second row, to the series."""
    data = panel.data
    designs = []
    for rank, (slot, label) in enumerate(zip(_design_slots(data), data["design_label"].values, strict=True)):
        look = _look(slot, 0, rank) | {"color": "0.3"} if panel.series else _look(slot, None, rank)
        designs.append(Line2D([], [], label=label, **look))
    if not panel.series:
        return [designs]
    series = data[panel.series]
    labels = [textwrap.shorten(results.setting_text(series, index), 100) for index in range(series.size)]
    return [designs, [Line2D([], [], label=label, **_look(0, index, 0)) for index, label in enumerate(labels)]]


def axis_label(coordinate: xr.DataArray) -> str:
    name, units = results.long_name(coordinate), results.units_of(coordinate)
    return name[:1].upper() + name[1:] + (f" ({units})" if units else "")


def _design_slots(data: xr.Dataset) -> list[int]:
    names = data["design"].values.tolist()
    if set(names) <= set(_DESIGN_ORDER):
        return [_DESIGN_ORDER.index(name) for name in names]
    return list(range(len(names)))


def _look(design: int, series: int | None, rank_of_design: int) -> dict[str, Any]:
    """Dashes tell designs apart. Colour and marker go to the series if there is one, and marker fill to the design."""
    slot = (design if series is None else series) % len(COLOURS)
    dashes = DASHES[design % len(DASHES)]
    look = {"color": COLOURS[slot], "marker": MARKERS[slot], "linestyle": (0, dashes) if dashes else "-"}
    if series is None or design == 0:
        return look
    if design == 1:
        return look | {"markerfacecolor": "white"}
    return look | {"fillstyle": ("left", "top", "right")[rank_of_design % 3], "markerfacecoloralt": "white"}


def _set_x_axis(axes: Axes, coordinate: xr.DataArray) -> np.ndarray:
    """Label the axis and return where its values lie. Text values are spaced evenly."""
    values = coordinate.values
    numeric = values.dtype.kind in "iuf" and bool(np.isfinite(values).all())
    positions = values.astype(float) if numeric else np.arange(values.size, dtype=float)
    span = np.ptp(positions) or 1.0
    axes.set(xlabel=axis_label(coordinate), xlim=(positions.min() - 0.07 * span, positions.max() + 0.07 * span))
    labels = [results.value_text(value) for value in values]
    room = np.diff(np.sort(positions)).min(initial=span) / span
    if not numeric:
        every = -(-values.size // _MOST_TEXT_TICKS)
        width = max(5, _CHARACTERS_PER_AXIS // len(labels[::every]) - 1)
        axes.set_xticks(positions[::every], [textwrap.fill(label, width) for label in labels[::every]])
        axes.set_xlim(-0.5, values.size - 0.5)
    elif room * _CHARACTERS_PER_AXIS >= max(map(len, labels)) + 1:
        axes.set_xticks(positions, labels)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=values.dtype.kind != "f", steps=[1, 2, 5, 10]))
    return positions


def _spans_decades(panel: Panel) -> bool:
    """Whether a linear axis would flatten rare outage beside frequent outage."""
    percent = panel.data["value"].values
    return panel.kind == "outage" and bool((percent > 20).any() and ((percent > 0) & (percent < 3)).any())


def _set_log_outage_axis(axes: Axes) -> tuple[float, float]:
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.6)
    axes.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
    axes.set_yticks([], minor=True)
    axes.set_ylabel("Outage (%, log above 0.1)")
    return axes.set_ylim(-0.02, 140)


def _y_limits(panel: Panel) -> tuple[float, float]:
    if panel.kind == "feasible":
        return -4, 104
    drawn = np.isfinite(panel.data["value"].values)
    numbers = np.concatenate([panel.data[part].values[drawn] for part in ("value", "low", "high")])
    numbers = numbers[np.isfinite(numbers)]
    if panel.kind == "outage" and numbers.max(initial=0) > 60:
        return -4, 104
    if panel.kind != "power" or not numbers.size:
        numbers = np.append(numbers, 0)
    # Never so narrow that solver tolerance looks like an effect.
    margin = max(0.05 * np.ptp(numbers), 0.5 if panel.kind == "power" else 0.002)
    return numbers.min() - margin, numbers.max() + margin
