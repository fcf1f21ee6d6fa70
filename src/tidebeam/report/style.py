"""The look of every design, and of the figures that tidebeam makes itself."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

# Okabe and Ito's palette, safe for colour-blind readers, and two of Paul Tol's. Markers repeat it, for grey print.
BLUE, RED, GREEN = "#0072B2", "#D55E00", "#009E73"
GUIDE_COLOUR = "0.45"
_DESIGNS = {
    "robust": ("#000000", "o"),
    "robust_arc": (BLUE, "s"),
    "non_robust": (RED, "^"),
    "lagrange_duality": ("#3FA0D8", "X"),
    "wcpo": ("#CC79A7", "v"),
    "uncoordinated": ("#E69F00", "P"),
    "robust_centered": ("#882255", "D"),
    "margin": (GREEN, "<"),
    "time_sharing": ("#8C6D00", ">"),
}
BUILT_IN_DESIGNS = tuple(_DESIGNS)
_OTHER_COLOURS = ("#332288", "#117733", "#AA4499", "#CC3311", "#2A8C82", "#77771F", "#666666")
_OTHER_MARKERS = ("*", "p", "d", (4, 1, 0), "h", (3, 1, 0), (6, 1, 0), (4, 1, 45))
_DASHES = ((), (4, 1.6), (1, 1.4), (5, 1.4, 1, 1.4), (8, 2), (3, 1.2, 1, 1.2, 1, 1.2), (2, 2.6))
_FILLS = ("full", "none", "left", "top")
MOST_LOOKS = len(_DASHES) * len(_FILLS)
FONT_SIZE = 9
# Like the Times of most journals. It comes with matplotlib, and a PDF embeds it four times faster than DejaVu Sans.
HOUSE_FONT = "STIXGeneral"

_SETTINGS: dict[str, Any] = {
    "font.size": FONT_SIZE,
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.labelpad": 3,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.6,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.2,
    "text.hinting": "no_hinting",  # so that a text is equally wide at every resolution
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_TYPEFACES = ("font.serif", "font.sans-serif", "font.monospace", "mathtext.fontset")


def look(design: str, series: int | None = None) -> dict[str, Any]:
    """Colour and marker follow from a design's name alone. Dashes and fill go to the series, if there are several."""
    # Names that differ in one digit, as the variants of a design do, never share a colour or a marker.
    number = sum(design.encode())
    other = _OTHER_COLOURS[number % len(_OTHER_COLOURS)], _OTHER_MARKERS[number % len(_OTHER_MARKERS)]
    colour, marker = _DESIGNS.get(design, other)
    own_dashes = BUILT_IN_DESIGNS.index(design) if design in _DESIGNS else sum(design.encode()[::2])
    dashes = _DASHES[(own_dashes if series is None else series) % len(_DASHES)]
    fill = _FILLS[(series or 0) % len(_FILLS)]
    face = {"markerfacecolor": "white"} if fill == "none" else {"fillstyle": fill, "markerfacecoloralt": "white"}
    return {"color": colour, "marker": marker, "linestyle": (0, dashes) if dashes else "-", **face}


def markers_differ(designs: Sequence[str]) -> bool:
    """Whether markers alone tell these designs apart in grey, which frees the dashes for another axis."""
    return len({look(design)["marker"] for design in designs}) == len(designs)


def callers_fonts() -> list[str]:
    """The families that the caller's matplotlibrc chooses; the house font comes first if it chooses none."""
    current, default = matplotlib.rcParams, matplotlib.rcParamsDefault
    chosen = any(current[key] != default[key] for key in ("font.family", "font.sans-serif"))
    return [*([] if chosen else [HOUSE_FONT]), *current["font.family"]]


def house_style(fonts: Sequence[str]) -> AbstractContextManager[Any]:
    """Of the caller's matplotlibrc, which is left as it was, only the typefaces count."""
    typefaces: dict[str, Any] = {key: matplotlib.rcParams[key] for key in _TYPEFACES}  # type: ignore[index]
    typefaces |= {"font.family": list(fonts)} | ({"mathtext.fontset": "stix"} if fonts[0] == HOUSE_FONT else {})
    return matplotlib.style.context(["default", _SETTINGS, typefaces])


class SheetAxes(Axes):
    """Axes whose own title gives way to the user's, wherever that is put."""

    own_title: Text | None = None

    def set_title(self, label: str, fontdict: Any = None, loc: Any = None, pad: Any = 4, **kwargs: Any) -> Text:
        if self.own_title:
            self.own_title.set_text("")
            self.own_title = None
        return super().set_title(label, {"fontsize": FONT_SIZE} | (fontdict or {}), loc, pad, **kwargs)


class Sheet(Figure):
    """A figure that keeps its style when it is saved later, and shows itself in a notebook without pyplot."""

    fonts: Sequence[str] = (HOUSE_FONT,)

    def add_panel(self) -> SheetAxes:
        """Axes that `layout` will put in place."""
        axes = SheetAxes(self, (0, 0, 1, 1))
        self.add_axes(axes)
        return axes

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context({"text.hinting": _SETTINGS["text.hinting"]}):
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style(self.fonts):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()
