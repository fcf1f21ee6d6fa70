"""The files that the workflow writes for one result. The same result always gives the same bytes."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib.backends.backend_agg
import matplotlib.backends.backend_pdf  # both are loaded here, so that jobs forked from this process have them
import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from tidebeam.report import captions, latex, results, spreadsheets
from tidebeam.report.contents import Block, Contents
from tidebeam.report.figures import column_figure, lettered_for, overview_figure
from tidebeam.report.summary import POWER_NOTES
from tidebeam.report.words import joined
from tidebeam.results.store import write_atomically

_TABLED = ("served", "max_rate", "power", "excess", "saving", "feasible")
_PANEL_FILES = (".pdf", ".txt", ".tex")


def write_files(dataset: xr.Dataset, csv_path: Path, pdf_path: Path, png_path: Path) -> list[str]:
    """The summary and the overview, and named after the latter: points, caption, table and a folder of panels.

    Returns what the user should be told, such as that a font is missing.
    """
    contents = Contents(dataset)
    blocks, name = contents.blocks(), pdf_path.stem
    _write_text(csv_path, spreadsheets.summary_csv(results.as_grid(dataset)))
    _write_text(pdf_path.with_suffix(".csv"), spreadsheets.points_csv(blocks, results.axes_of(contents.grid)))
    _write_text(pdf_path.with_suffix(".txt"), captions.overview_caption(contents, blocks) + "\n")
    _write_text(pdf_path.with_suffix(".tex"), _table(contents, blocks[0], name))
    with (
        warnings.catch_warnings(record=True) as caught,
        matplotlib.style.context("default"),
        lettered_for(contents) as fonts,
    ):
        # `fonts_for` has said which letters are missing, and matplotlib would say it again for each.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        overview = overview_figure(contents, blocks, fonts)
        _write_figure(pdf_path, overview, results.title_of(dataset))
        _write_figure(png_path, overview)
        _write_panels(contents, blocks, fonts, pdf_path.with_suffix(""))
    return list(dict.fromkeys(f"Figure {name}: {warning.message}" for warning in caught))


def _table(contents: Contents, block: Block, name: str) -> str:
    """The first block's main panels. The arc's saving is tabled even where it has no panel."""
    by_name = {panel.quantity: panel for panel in (*block.panels, *block.tabled)}
    panels = [by_name[each] for each in _TABLED if each in by_name]
    title = joined(results.title_of(contents.grid).rstrip("."), block.setting, contents.fixed)
    remarks = [POWER_NOTES.get(contents.sweep.goal, ""), *captions.draw_sentences(contents.grid)]
    return latex.table(panels, title, f"tab:{name}", remarks)


def _write_panels(contents: Contents, blocks: Sequence[Block], fonts: Sequence[str], folder: Path) -> None:
    written = set()
    for block in blocks:
        for panel in block.panels:
            stem, caption = panel.name + block.suffix, captions.panel_caption(contents, block, panel)
            _write_figure(folder / f"{stem}.pdf", column_figure(panel, fonts), panel.title)
            _write_text(folder / f"{stem}.txt", caption + "\n")
            _write_text(folder / f"{stem}.tex", latex.caption(caption, f"fig:{folder.name}:{stem}"))
            written.add(stem)
    # An earlier run's panel is known by its caption's label.
    for path in folder.glob("*.tex"):
        if path.stem not in written and re.search(
            r"^\\label\{fig:.*:", path.read_text("utf-8", "replace"), re.MULTILINE
        ):
            for suffix in _PANEL_FILES:
                path.with_suffix(suffix).unlink(missing_ok=True)


def _write_text(path: Path, text: str) -> None:
    with write_atomically(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def _write_figure(path: Path, figure: Figure, title: str | None = None) -> None:
    """As PDF, which has a title, or else as PNG."""
    metadata = None if title is None else {"CreationDate": None, "Title": title}
    with write_atomically(path) as temporary:
        figure.savefig(temporary, format="png" if title is None else "pdf", metadata=metadata)
