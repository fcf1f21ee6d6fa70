"""Captions, made from the panels so that they stay true under any configuration."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.contents import Block, Contents
from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.panels import Panel, grouped, names_of
from tidebeam.report.stored_settings import fixed_text, stored
from tidebeam.report.words import capital, joined, listed, quoted


def panel_caption(contents: Contents, block: Block, panel: Panel) -> str:
    """All that a reader of one panel needs. A block's first and its power panel also tell of its flat ones."""
    sentences = [_opening(panel, joined(block.setting, panel.setting, contents.fixed)), *_reading([panel])]
    if panel.kind != "chart":
        sentences += [*_counts(panel), *(block.sentences if panel is block.panels[0] or panel is block.power else [])]
        sentences += [*contents.omissions, *draw_sentences(contents.grid), *_settings(contents.grid)]
    return " ".join([*sentences, *_synthetic(contents.grid)])


def overview_note(contents: Contents, blocks: Sequence[Block]) -> str:
    """How to read the overview, and what its flat panels would show."""
    panels = [panel for block in blocks for panel in block.panels]
    sentences = [f"At {contents.fixed}."] if contents.fixed else []
    sentences += [
        *contents.omissions,
        f"Draws run at each point: {contents.draws}; n counts those behind a curve, where that differs.",
    ]
    sentences += _reading(panels)
    with_sentences = [block for block in blocks if block.panels[0].kind != "chart"]
    for block in with_sentences:
        for sentence in block.sentences:
            everywhere = all(sentence in other.sentences for other in with_sentences)
            where = joined(block.scope, block.setting, _bins(block.panels[0]))
            sentences.append(sentence if everywhere or not where else f"{capital(where)}: {_lower(sentence)}")
    return " ".join(dict.fromkeys([*sentences, *draw_sentences(contents.grid)]))


def overview_caption(contents: Contents, blocks: Sequence[Block]) -> str:
    panels = [(block, panel) for block in blocks for panel in block.panels]
    openings: dict[str, list[str]] = {}
    for index, (_, panel) in enumerate(panels):
        openings.setdefault(_opening(panel, panel.setting), []).append(letter(index))
    return " ".join(
        [
            results.title_of(contents.grid).rstrip(".") + ".",
            *(f"({', '.join(letters)}) {opening}" for opening, letters in openings.items()),
            overview_note(contents, blocks),
            *_settings(contents.grid),
            *_synthetic(contents.grid),
        ]
    )


def letter(index: int) -> str:
    return chr(ord("a") + index % 26) * (index // 26 + 1)


def _settings(grid: xr.Dataset) -> Iterator[str]:
    if fixed := fixed_text(grid):
        yield f"Fixed: {fixed}."
    if stored(grid, "channels.kind") not in (None, "paper"):
        yield f"Channels: {stored(grid, 'channels.path') or stored(grid, 'channels.target')}."


def _opening(panel: Panel, setting: str) -> str:
    against = "" if panel.kind in ("chart", "distribution") else f", against {panel.x.long_name}"
    return f"{panel.meaning}{against}{f', at {setting}' if setting else ''}."


def _bins(panel: Panel) -> str:
    return f"by {panel.x.long_name}" if panel.name != panel.quantity else ""


def _lower(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _reading(panels: Sequence[Panel]) -> Iterator[str]:
    curves = [curve for panel in panels for curve in panel.shown]
    yield from (note for panel in panels for note in panel.notes)
    if x := next((panel.x for panel in panels if panel.x.bins), None):
        yield (
            f"Draws are sorted into equally full bins ({listed(x.bins)} {x.units}), each drawn at its median; bins hold"
            " different ships."
        )
    if any((~np.isnan(curve.low[curve.drawn])).any() for curve in curves):
        yield "Bars: 95% intervals over draws, unbounded where they reach the frame."
    if any(curve.few.any() for curve in curves):
        yield f"A ringed point rests on under {MIN_DRAWS} draws, too few for a median to have an interval."
    if any(panel.failures for panel in panels):
        yield "Crosses give the share of all draws that failed."


def _counts(panel: Panel) -> Iterator[str]:
    groups = grouped(panel.curves, lambda curve: curve.count)
    empty = groups.pop("", [])
    parts = [
        count if len(groups) == 1 else f"{count} for {listed(names_of(curves, panel.curves))}"
        for count, curves in groups.items()
    ]
    if parts:
        yield f"Draws behind each point: {'; '.join(parts)}."
    if empty:
        yield f"Too few draws are feasible for a curve of {listed(names_of(empty, panel.curves))}."


def draw_sentences(grid: xr.Dataset) -> Iterator[str]:
    """On the draws that were skipped or that failed."""
    status = grid["status"].values
    ran = status != results.NOT_RUN
    if (results.shared_draws(grid)["status"].values != status).any():
        yield (
            "Some designs ran fewer draws: levels use those that all designs ran, and a paired difference those that"
            f" both ran (up to {ran.sum(-1).max():,})."
        )
    failed = (status == results.FAILED).reshape(len(status), -1).sum(-1)
    if failed.any():
        designs = listed(map(quoted, grid["design_label"].values[failed > 0]))
        left_open = results.is_open(grid).sum()
        of_which = f", {left_open:,} of them open (a relaxation not of rank one)" if left_open else ""
        yield (
            f"Failed solves at all settings: {failed.sum():,} of {ran.sum():,}{of_which}, in {designs}; they widen"
            " the intervals of medians and shares, and take no part in means."
        )


def _synthetic(grid: xr.Dataset) -> Iterator[str]:
    if synthetic := grid.attrs.get("site_synthetic"):
        yield f"Synthetic, not observed: {synthetic}."
