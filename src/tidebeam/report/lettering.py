"""Text in figures: its fonts, its width, and keeping a user's words from being read as maths."""

import textwrap
import warnings
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.textpath import text_to_path

from tidebeam.report.latex import escape
from tidebeam.report.panels import XAxis
from tidebeam.report.style import FONT_SIZE, callers_fonts
from tidebeam.report.words import capital, joined


def plain(text: str) -> str:
    """The text so written that matplotlib shows it as it is."""
    return escape(text) if matplotlib.rcParams["text.usetex"] else text.replace("$", r"\$")


def axis_label(axis: XAxis) -> str:
    symbol = f"${axis.symbol}$" if axis.symbol else ""
    if symbol and not matplotlib.rcParams["text.usetex"]:
        try:
            MathTextParser("path").parse(symbol)
        except ValueError:
            warnings.warn(
                f"The symbol {axis.symbol} of the axis {axis.name} is not maths that matplotlib can set.", stacklevel=2
            )
            symbol = plain(axis.symbol)
    return joined(plain(capital(axis.long_name)), symbol, plain(f"({axis.units})" if axis.units else ""), by=" ")


def fonts_for(text: str, configured: str | None) -> list[str]:
    """The configured font, installed ones for the letters of `text` that would be missing, and the caller's."""
    chosen, callers = _installed(configured), callers_fonts()
    missing = {letter for letter in text if not letter.isascii() and letter.isprintable()}
    for family in (*chosen, *callers):
        missing = _lacking(font_manager.findfont(FontProperties(family=[family])), missing)
    # The fonts that are found lead, because a label with maths in it is set in the first font alone.
    for entry in sorted(_upright_fonts(), key=lambda entry: (entry.name, entry.fname)) if missing else ():
        if (left := _lacking(entry.fname, missing)) != missing:
            chosen, missing = [*chosen, entry.name], left
    if missing:
        warnings.warn(
            f"No installed font has {' '.join(sorted(missing)[:5])}; set `font` to a family or a font file that has.",
            stacklevel=2,
        )
    return [*chosen, *callers]


def _installed(font: str | None) -> list[str]:
    """The family of a name or a file, if it can be had."""
    if not font:
        return []
    try:
        if Path(font).expanduser().is_file():
            font_manager.fontManager.addfont(Path(font).expanduser())
            return [FontProperties(fname=Path(font).expanduser()).get_name()]
        if font.lower() not in (entry.name.lower() for entry in font_manager.fontManager.ttflist):
            _find_new_fonts()
        font_manager.findfont(FontProperties(family=[font]), fallback_to_default=False)
    except (OSError, RuntimeError, ValueError):
        warnings.warn(f"font: {font} is no installed family and no font file; using the default.", stacklevel=2)
        return []
    return [font]


def _upright_fonts() -> list[font_manager.FontEntry]:
    _find_new_fonts()
    entries = font_manager.fontManager.ttflist
    # The last resort has a box for every letter.
    return [each for each in entries if (each.style, each.weight) == ("normal", 400) and "Last Resort" not in each.name]


@cache
def _find_new_fonts() -> None:
    """matplotlib lists the machine's fonts once, and so misses those installed since."""
    known = {entry.fname for entry in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        try:
            font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError, ValueError):  # a bitmap font, for one
            continue


def _lacking(path: str, letters: set[str]) -> set[str]:
    if not letters or not Path(path).is_file():
        return letters
    font = font_manager.get_font(path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def width_of(text: str, size: float = FONT_SIZE) -> float:
    """Of the longest line, in inches, in the current font."""
    families = tuple(matplotlib.rcParams["font.family"])
    return size * max(sum(_advance(letter, families) for letter in line) for line in text.split("\n"))


@cache
def _advance(letter: str, families: tuple[str, ...]) -> float:
    """In inches per point of font size."""
    font = FontProperties(family=list(families), size=1)
    with_letter, without = (
        text_to_path.get_text_width_height_descent(each, font, False)[0] for each in (f"|{letter}|", "||")
    )
    return (with_letter - without) / 72


def fit(text: str, inches: float, size: float = FONT_SIZE, most_lines: int | None = None) -> str:
    """The text broken into lines no wider than `inches`."""
    text = " ".join(filter(None, text.replace("\n", " ").split(" ")))
    letters = len(text) if not text else min(len(text), int(1.08 * len(text) * inches / width_of(text, size)) + 1)
    while (
        width_of(lines := textwrap.fill(text, max(letters, 2), max_lines=most_lines, placeholder="…"), size) > inches
        and letters > 2
    ):
        letters -= 1 + letters // 50
    return lines
