"""LaTeX that needs no package: escaped text, and a result's short table."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.panels import Curve, Panel
from tidebeam.report.results import spread
from tidebeam.report.summary import POWER_NOTES
from tidebeam.report.words import capital, count_range, joined, typeset, value_text

_MOST_COLUMNS = 5
_MOST_ROWS = 10  # for each quantity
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


def table(panels: Sequence[Panel], title: str, setting: str, label: str) -> str:
    """A column's worth of some panels' points: a few values of their x axis, and a row for each curve."""
    x, columns = panels[0].x, _columns(panels[0])
    several = len({curve.design for curve in panels[0].curves}) > 1
    first = panels[0].curves[0]
    heading = joined(
        escape(capital(x.long_name)),
        f"${x.symbol}$" if x.symbol else "",
        escape(f"({x.units})" if x.units else ""),
        by=" ",
    )
    lines = [r"\hline", _row(heading, [_x_text(value, x.ticks is None) for value in first.x[columns]])]
    cells, draws = [], []
    for panel in panels:
        curves = [curve for curve in panel.curves if _is_tabled(curve, panels[0])][:_MOST_ROWS]
        units = panel.y_label[panel.y_label.rindex(" (") :] if panel.y_label.endswith(")") else ""
        lines += [
            r"\hline",
            rf"\multicolumn{{{len(columns) + 1}}}{{@{{}}l}}{{\emph{{{escape(panel.title + units)}}}}} \\",
        ]
        for curve in curves:
            row = [_cell(curve, column, panel) for column in columns]
            name = (
                curve.label
                if several and _has_room(panels[0])
                else curve.design_label
                if several
                else curve.series.text
            )
            lines.append(_row(escape(name or curve.design_label), row))
            cells += row
            draws += curve.draws[columns][~np.isnan(curve.value[columns])].tolist()

    setting = joined(
        "" if several or not first.series.text else first.design_label,
        setting,
        "" if _has_room(panels[0]) else first.series.text,
    )
    notes = [f"Draws behind each value: {count_range(draws)}."] if draws else []
    notes += dict.fromkeys(note for panel in panels for note in panel.notes if note in POWER_NOTES.values())
    marks = {"∞": "infeasible in half of the draws or more", "†": f"under {MIN_DRAWS} draws", "–": "no estimate"}
    notes += [f"{mark}: {meaning}." for mark, meaning in marks.items() if any(mark in cell for cell in cells)]
    return "\n".join(
        [
            r"\begin{table}[tb]",
            r"\centering",
            caption(joined(title.rstrip("."), setting), label) + r"\footnotesize",
            r"\setlength{\tabcolsep}{3pt}",
            rf"\begin{{tabular}}{{@{{}}p{{0.43\linewidth}}{'r' * len(columns)}@{{}}}}",
            *lines,
            r"\hline",
            r"\end{tabular}",
            rf"\par\smallskip {escape(' '.join(notes))}",
            r"\end{table}",
            "",
        ]
    )


def _has_room(panel: Panel) -> bool:
    return len(panel.curves) <= 6


def _is_tabled(curve: Curve, lead: Panel) -> bool:
    """Of many curves, each design's first stands for the rest."""
    return _has_room(lead) or not curve.series.index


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
