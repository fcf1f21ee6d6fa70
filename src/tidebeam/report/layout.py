"""Stacking texts, legends and rows of panels on a sheet, from the top down. Lengths are in inches.

Room is reckoned from the widths of the texts: matplotlib's layout engines take longer than the drawing itself.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from tidebeam.report.legends import Key
from tidebeam.report.lettering import fit, plain, width_of
from tidebeam.report.style import FONT_SIZE, Sheet, SheetAxes

ONE_COLUMN, TWO_COLUMNS = 3.5, 7.16
_MARGIN, _GAP = 0.05, 0.14
_TITLE_SIZE = 11
_SPACING = 1.15
_LINE_PER_POINT = _SPACING / 72
_LINE = FONT_SIZE * _LINE_PER_POINT
_KEY, _KEY_GAP, _KEY_SPACING = (ems * FONT_SIZE / 72 for ems in (3.1, 1.2, 0.3))


class Stack:
    """Things are placed by their depth under the top edge; `finish` then gives the sheet its height."""

    def __init__(self, sheet: Sheet, width: float) -> None:
        self._sheet, self._width, self._inner = sheet, width, width - 2 * _MARGIN
        self._depth = _MARGIN
        self._boxes: list[tuple[Axes, float, float, float, float]] = []
        self._to_fraction = Affine2D()
        self._transform = self._to_fraction + sheet.transFigure

    def title(self, text: str) -> None:
        lines = fit(text, self._inner, _TITLE_SIZE)
        self._sheet.suptitle(
            lines, x=_MARGIN / self._width, ha="left", fontsize=_TITLE_SIZE, parse_math="$" not in lines
        )
        self._depth += _line_count(lines) * _TITLE_SIZE * _LINE_PER_POINT + _MARGIN

    def text(self, text: str, size: float = FONT_SIZE, **look: Any) -> None:
        lines = fit(text, self._inner, size)
        self._sheet.text(
            _MARGIN, self._depth, lines, transform=self._transform, va="top", size=size, parse_math=False, **look
        )
        self._depth += _line_count(lines) * size * _LINE_PER_POINT + _MARGIN

    def legend(self, keys: Sequence[Key]) -> None:
        """In as many columns as fit."""
        if not keys:
            return
        labels = [fit(key.label, self._inner - _KEY, most_lines=3) for key in keys]
        for rows in range(1, len(labels) + 1):
            count = -(-len(labels) // rows)
            # As matplotlib splits them: the first columns are the longer ones.
            starts = [index * (len(labels) // count) + min(index, len(labels) % count) for index in range(count + 1)]
            columns = [labels[start:end] for start, end in pairwise(starts)]
            if sum(_KEY + max(map(width_of, column)) + _KEY_GAP for column in columns) - _KEY_GAP <= self._inner:
                break
        self._sheet.legend(
            [key.handle for key in keys],
            list(map(plain, labels)),
            ncols=count,
            loc="upper left",
            bbox_to_anchor=(_MARGIN, self._depth),
            bbox_transform=self._transform,
        )
        self._depth += max(sum(_line_count(label) * _LINE + _KEY_SPACING for label in column) for column in columns)

    def row(self, panels: Sequence[SheetAxes], titles: Sequence[str], columns: int, height: float | None) -> None:
        """Panels side by side, in a row that has room for `columns`. Without a `height` they are square."""
        room = 0.13 + _LINE + max(0.3, *(_widest_tick(axes.yaxis) for axes in panels))
        width = (self._inner - (columns - 1) * _GAP - 0.08) / columns - room
        lines = [fit(title, width + 0.25, most_lines=4) for title in titles]
        for axes, title in zip(panels, lines, strict=False):
            axes.own_title = axes.set_title(plain(title))
        for axes in panels:
            if "$" not in axes.get_xlabel():
                axes.set_xlabel(fit(axes.get_xlabel(), width + 0.25, most_lines=3))
        self._depth += _MARGIN + (0.06 + _LINE * max(map(_line_count, lines)) if lines else 0) + (height or width)
        for column, axes in enumerate(panels):
            left = _MARGIN + room + column * (width + room + _GAP)
            self._boxes.append((axes, left, self._depth, width, height or width))
        self._depth += max(map(_room_below, panels))

    def finish(self) -> None:
        height = self._depth
        for text in self._sheet.findobj(Text):
            text.set_linespacing(_SPACING)
        self._sheet.set_size_inches(self._width, height)
        self._to_fraction.scale(1 / self._width, -1 / height).translate(0, 1)
        if title := self._sheet.get_suptitle():
            next(text for text in self._sheet.texts if text.get_text() == title).set_y(1 - _MARGIN / height)
        for axes, left, bottom, width, tall in self._boxes:
            axes.set_position((left / self._width, 1 - bottom / height, width / self._width, tall / height))


def _line_count(text: str) -> int:
    return text.count("\n") + 1


def _tick_labels(axis: Axis) -> list[str]:
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _widest_tick(axis: Axis) -> float:
    return max(map(width_of, _tick_labels(axis)), default=0)


def _room_below(axes: Axes) -> float:
    return 0.19 + _LINE * (max(map(_line_count, _tick_labels(axes.xaxis)), default=1) + _line_count(axes.get_xlabel()))
