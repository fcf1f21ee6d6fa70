"""LaTeX that needs no package: escaped text, and a result's short table."""

import re
import unicodedata
from collections.abc import Sequence
from string import Template

import numpy as np

from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.panels import Curve, Panel
from tidebeam.report.results import spread
from tidebeam.report.words import capital, count_range, joined, typeset, value_text

_MOST_COLUMNS = 5
_MOST_CURVES = 6
_LETTER, _COLUMN_GAP = 0.018, 0.025  # as shares of a journal's column
_MARKS = {"∞": "infeasible in half of the draws or more", "†": f"under {MIN_DRAWS} draws", "–": "no estimate"}
_TABLE = Template(r"""\begin{table}[tb]
\centering
$caption\footnotesize
\setlength{\tabcolsep}{3pt}
\renewcommand{\arraystretch}{1.15}
\begin{tabular}{@{}$columns@{}}
$rows
\hline
\end{tabular}
\par\smallskip $notes
\end{table}
""")
_SPECIAL = {
    **{sign: "\\" + sign for sign in "#$%&_"},
    **{sign: f"${name}$" for sign, name in zip("{}\\<>|", (r"\{", r"\}", r"\backslash", "<", ">", "|"), strict=True)},
    # After a row's end, these would be read as its options.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{"~": r"$\sim$", "^": r"\^{}", '"': "''", "“": "``", "”": "''", "‘": "`", "’": "'", "–": "--", "—": "---"},
    **{"−": "$-$", "∞": r"$\infty$", "°": r"$^\circ$", "±": r"$\pm$", "×": r"$\times$", "†": r"$^\dagger$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "µ": r"$\mu$", "…": r"\ldots{}", "ο": "o"},
    **{digit: f"$_{index}$" for index, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{
        letter: f"$\\{name if letter.islower() else name.capitalize()}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
        for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
    },
}  # fmt: skip


def escape(text: str) -> str:
    """Other scripts than Latin and Greek pass as they are, and need XeLaTeX or LuaLaTeX."""
    return "".join(_SPECIAL.get(letter, letter) for letter in " ".join(text.split()))


def caption(text: str, label: str) -> str:
    return f"\\caption{{{escape(text)}}}\n\\label{{{re.sub(r'[^A-Za-z0-9:_-]', '-', label)}}}\n"


def table(panels: Sequence[Panel], title: str, label: str, remarks: Sequence[str] = ()) -> str:
    """A column's worth of some panels' points: a few values of their x axis, and a row for each curve."""
    x, first, columns = panels[0].x, panels[0].curves[0], _columns(panels[0])
    several = len({curve.design for curve in panels[0].curves}) > 1
    # Of many curves, each design's first stands for the rest.
    only_first = several and len(panels[0].curves) > _MOST_CURVES
    title = joined(title, first.series.text if only_first else "" if several else first.design_label)

    def name_of(curve: Curve) -> str:
        return curve.design_label if only_first else curve.label if several else curve.series.text or curve.label

    units = escape(f"({x.units})") if x.units else ""
    heading = joined(escape(capital(x.long_name)), f"${x.symbol}$" if x.symbol else "", units, by=" ")
    cells = [[_x_text(value, x.ticks is None) for value in first.x[columns]]]
    lines, draws = [r"\hline", _row(heading, cells[0])], []
    for panel in panels:
        quantity = escape(panel.title + "".join(re.findall(r" \(.*\)$", panel.y_label)))
        lines += [r"\hline", rf"\multicolumn{{{len(columns) + 1}}}{{@{{}}l}}{{\emph{{{quantity}}}}} \\"]
        for curve in (curve for curve in panel.curves if not (only_first and curve.series.index)):
            cells.append([_cell(curve, column, panel) for column in columns])
            lines.append(_row(escape(name_of(curve)), cells[-1]))
            draws += curve.draws[columns][~np.isnan(curve.value[columns])].tolist()

    notes = [f"Draws behind each value: {count_range(draws)}."] if draws else []
    notes += [f"{mark}: {meaning}." for mark, meaning in _MARKS.items() if mark in str(cells[1:])]
    taken = sum(_COLUMN_GAP + _LETTER * max(map(len, column)) for column in zip(*cells, strict=True))
    return _TABLE.substitute(
        caption=caption(title, label),
        columns=rf"p{{{min(0.5, 1 - taken):.2f}\linewidth}}{'r' * len(columns)}",
        rows="\n".join(lines),
        notes=escape(" ".join([*notes, *remarks])),
    )


def _columns(panel: Panel) -> list[int]:
    """Spread over the values at which most curves have a point, and the last value."""
    drawn = np.sum([curve.drawn for curve in panel.curves], axis=0)
    longest = max(len(_x_text(value, panel.x.ticks is None)) for value in panel.curves[0].x)
    most = int(np.clip(30 // (longest + 1), 1, _MOST_COLUMNS))
    full = np.flatnonzero(drawn == drawn.max())
    chosen = full[spread(full.size, most if full.size == drawn.size else max(1, most - 2))]
    rest = np.setdiff1d(np.arange(drawn.size), full)
    return sorted([*chosen.tolist(), *rest[::-1][spread(rest.size, most - chosen.size)].tolist()])


def _x_text(value: object, rounded: bool) -> str:
    text = f"{value:.3g}" if rounded else value_text(value)
    return text if isinstance(value, str) else typeset(text)


def _cell(curve: Curve, column: int, panel: Panel) -> str:
    value = curve.value[column]
    if np.isnan(value):
        return "–"
    decimals = {"level": 1, "share": 0, "small_share": 1}.get(panel.kind, 2)
    return typeset(f"{round(value, decimals) + 0:.{decimals}f}") + ("†" if curve.draws[column] < MIN_DRAWS else "")


def _row(first: str, cells: Sequence[str]) -> str:
    return " & ".join([rf"\raggedright {first}", *map(escape, cells)]) + r" \\"
