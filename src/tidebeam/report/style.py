"""The look of every figure, and the frame around its panels."""

import io
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

# Okabe and Ito's palette, safe for colour-blind readers. Markers and dashes repeat what colour says, for grey print.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ((), (4, 1.6), (1, 1.4), (5, 1.4, 1, 1.4), (8, 2), (3, 1.2, 1, 1.2, 1, 1.2), (2, 2.6))
GUIDE_COLOUR = "0.45"

WIDTH_INCHES = 7.16  # two journal columns
_MARGIN, _TITLE_LINE, _LEGEND_LINE, _NOTE_LINE = 0.08, 0.2, 0.165, 0.125  # inches

_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 3,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.parse_math": False,  # a dollar sign in a title is a dollar sign
}


def house_style() -> AbstractContextManager[Any]:
    """The same figure whatever the user's matplotlibrc says, which is left as it was."""
    return matplotlib.style.context(["default", _SETTINGS])


class Sheet(Figure):
    """A figure that keeps its style when it is saved later, and shows itself in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def name_panel(axes: Axes, index: int, title: str, width: int) -> None:
    axes.set_title(textwrap.fill(f"({panel_letter(index)}) {title}", width))


def panel_letter(index: int) -> str:
    return chr(ord("a") + index % 26) * (index // 26 + 1)


def frame(sheet: Sheet, panels_height: float, title: str, legends: Sequence[Sequence[Artist]], note: str) -> None:
    """Size the sheet for a title and legends above the panels and a note below, then lay the panels out once."""
    title_lines, note_lines = textwrap.wrap(title, 85), textwrap.wrap(note, 140)
    legends = [handles for handles in legends if handles]
    columns = [_legend_columns(handles) for handles in legends]
    legend_heights = [-(-len(handles) // count) * _LEGEND_LINE for handles, count in zip(legends, columns, strict=True)]
    above = _MARGIN + len(title_lines) * _TITLE_LINE + sum(legend_heights)
    below = _MARGIN + len(note_lines) * _NOTE_LINE
    height = above + panels_height + below
    sheet.set_size_inches(WIDTH_INCHES, height)

    left, top = _MARGIN / WIDTH_INCHES, height - _MARGIN
    sheet.text(left, top / height, "\n".join(title_lines), va="top", fontsize=9.5, fontweight="bold")
    top -= len(title_lines) * _TITLE_LINE
    for handles, count, legend_height in zip(legends, columns, legend_heights, strict=True):
        labels = [str(handle.get_label()) for handle in handles]
        anchor = (left, top / height)
        sheet.legend(
            handles, labels, ncols=count, loc="upper left", bbox_to_anchor=anchor, borderaxespad=0, borderpad=0
        )
        top -= legend_height
    sheet.text(left, _MARGIN / height, "\n".join(note_lines), va="bottom", fontsize=6.8, color="0.25")

    area = (0, below / height, 1, panels_height / height)
    ConstrainedLayoutEngine(rect=area, w_pad=0.07, h_pad=0.05).execute(sheet)


def _legend_columns(handles: Sequence[Artist]) -> int:
    widest_inches = 0.62 + 0.058 * max(len(str(handle.get_label())) for handle in handles)
    return max(1, min(len(handles), int(WIDTH_INCHES / widest_inches)))
