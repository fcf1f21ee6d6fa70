"""Placing a title, legends, rows of panels and a note on a sheet. Lengths are in inches.

Room is reckoned from the lengths of the texts: matplotlib's layout engines take longer than the drawing itself.
"""

import itertools
import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from tidebeam.report.style import Sheet

WIDTH = 7.16  # two journal columns
_MARGIN, _GAP = 0.08, 0.12
_CHARACTER, _LINE = 0.068, 0.135  # of 8 pt text
_TITLE_LINE, _LEGEND_LINE, _NOTE_LINE = 0.21, 0.165, 0.12

# None leaves a cell empty.
Row = Sequence[Axes | None]


def arrange(
    sheet: Sheet, rows: Sequence[Row], panel_height: float, title: str, legends: Sequence[Sequence[Artist]], note: str
) -> list[list[Bbox]]:
    """Size the sheet, letter the panels' titles, and return each cell's box as a fraction of the sheet."""
    title_lines, note_lines = textwrap.wrap(title, 85), textwrap.wrap(note, 138)
    depth = _MARGIN + len(title_lines) * _TITLE_LINE
    legend_places = []
    for handles in legends:
        columns = _legend_columns(handles)
        legend_places.append((handles, columns, depth))
        depth += -(-len(handles) // columns) * _LEGEND_LINE

    letters = map(panel_letter, itertools.count())
    # Panels above one another share their room, so that their frames and labels line up.
    rooms: dict[tuple[int, int], float] = {}
    for row in rows:
        for column, axes in enumerate(row):
            needed = _room_on_the_left(axes) if axes else 0.5
            rooms[len(row), column] = max(rooms.get((len(row), column), 0), needed)
    cells = []  # left, depth of the bottom edge, width
    for row in rows:
        row_rooms = [rooms[len(row), column] for column in range(len(row))]
        width = (WIDTH - 2 * _MARGIN - sum(row_rooms) - (len(row) - 1) * _GAP) / len(row)
        for axes, room in zip(row, row_rooms, strict=True):
            if axes:
                axes.yaxis.set_label_coords(-(room - _LINE) / width, 0.5)
        panels = [axes for axes in row if axes]
        titles = [_fit(f"({next(letters)}) {axes.get_title('left')}", width + _MARGIN) for axes in panels]
        for axes, text in zip(panels, titles, strict=True):
            axes.set_title(text)
            axes.set_xlabel(_fit(axes.get_xlabel(), width + 0.3))
        depth += _MARGIN + _LINE * max(map(_line_count, titles), default=1) + panel_height
        lefts = [_MARGIN + sum(row_rooms[: column + 1]) + column * (width + _GAP) for column in range(len(row))]
        cells.append([(left, depth, width) for left in lefts])
        depth += max(map(_room_below, panels), default=0.42)
    height = depth + len(note_lines) * _NOTE_LINE + _MARGIN

    sheet.set_size_inches(WIDTH, height)
    left = _MARGIN / WIDTH
    sheet.text(left, 1 - _MARGIN / height, "\n".join(title_lines), va="top", fontsize=10)
    for handles, columns, legend_depth in legend_places:
        labels, anchor = [str(handle.get_label()) for handle in handles], (left, 1 - legend_depth / height)
        sheet.legend(handles, labels, ncols=columns, loc="upper left", bbox_to_anchor=anchor)
    sheet.text(left, _MARGIN / height, "\n".join(note_lines), va="bottom", fontsize=6.8, color="0.25")
    boxes = [
        [Bbox.from_bounds(x / WIDTH, 1 - y / height, width / WIDTH, panel_height / height) for x, y, width in row]
        for row in cells
    ]
    for axes_or_gap, box in zip(itertools.chain(*rows), itertools.chain(*boxes), strict=True):
        if axes_or_gap:
            axes_or_gap.set_position(box)
    return boxes


def panel_letter(index: int) -> str:
    return chr(ord("a") + index % 26) * (index // 26 + 1)


def _fit(text: str, width: float) -> str:
    return textwrap.fill(text, int(width / (0.92 * _CHARACTER)), max_lines=4, break_on_hyphens=False, placeholder="…")


def _line_count(text: str) -> int:
    return text.count("\n") + 1


def _room_on_the_left(axes: Axes) -> float:
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks()))
    return 0.15 + _LINE + _CHARACTER * max(map(len, labels), default=0)


def _room_below(axes: Axes) -> float:
    labels = axes.xaxis.get_major_formatter().format_ticks(list(axes.get_xticks()))
    return 0.17 + _LINE * (max(map(_line_count, labels), default=1) + _line_count(axes.get_xlabel()))


def _legend_columns(handles: Sequence[Artist]) -> int:
    widest = 0.5 + 0.054 * max(len(str(handle.get_label())) for handle in handles)
    return max(1, min(len(handles), int(WIDTH / widest)))
