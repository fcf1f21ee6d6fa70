"""The keys to a panel's curves and marks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tidebeam.report import style
from tidebeam.report.drawing import FAILED_LOOK, FEW_LOOK, MARK_LOOK, marker_scale
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.panels import Curve, Panel, grouped

_NEUTRAL = "0.35"


class Key(NamedTuple):
    label: str
    handle: Artist


def keys_of(axes: Axes, panel: Panel) -> list[Key]:
    """For one panel, once it is drawn."""
    if panel.kind == "chart":
        handles, labels = axes.get_legend_handles_labels()
        return list(map(Key, labels, handles))
    return [*curve_keys(panel.shown), *mark_keys([panel])]


def curve_keys(curves: Sequence[Curve], lacking: str = "") -> list[Key]:
    """Designs and series each have their keys. Curves that differ in their draws say how many they have.

    `lacking` stands for the count of a curve that has no point.
    """

    def with_count(label: str, curve: Curve) -> str:
        if not curve.count:
            return f"{label} ({lacking})"
        return f"{label} (n = {curve.count})" if counts_differ else label

    counts_differ = len({curve.count for curve in curves if curve.count}) > 1
    designs = grouped(curves, lambda curve: curve.design)
    series = sorted({(curve.series.index, curve.series.text) for curve in curves if curve.series.index is not None})
    if len(designs) == 1 and series:
        return [
            heading_key(curves[0].design_label),
            *(_key(with_count(curve.series.text, curve), curve.design, curve.series.index) for curve in curves),
        ]
    if any(len({curve.count for curve in each}) > 1 for each in designs.values()):
        return [_key(with_count(curve.label, curve), curve.design, curve.series.index) for curve in curves]
    return [
        *(
            _key(with_count(first.design_label, first), first.design, 0 if series else None)
            for first, *_ in designs.values()
        ),
        *(_key(text, "robust", index, color=_NEUTRAL) for index, text in series),
    ]


def heading_key(text: str) -> Key:
    return Key(f"{text}:", Line2D([], [], linestyle="none"))


def mark_keys(panels: Sequence[Panel]) -> list[Key]:
    keys = {label: Line2D([], [], **MARK_LOOK) for panel in panels for label in panel.marks}
    if any(panel.failures for panel in panels):
        keys["failed draws"] = Line2D([], [], color=_NEUTRAL, **FAILED_LOOK)
    if any(curve.few.any() for panel in panels for curve in panel.curves):
        size = 2 * matplotlib.rcParams["lines.markersize"]
        keys[f"under {MIN_DRAWS} draws"] = Line2D([], [], color=_NEUTRAL, markersize=size, **FEW_LOOK)
    return list(map(Key, keys, keys.values()))


def _key(label: str, design: str, series: int | None, **changes: Any) -> Key:
    look = style.look(design, series) | changes
    return Key(label, Line2D([], [], markersize=marker_scale(look) * matplotlib.rcParams["lines.markersize"], **look))
