"""A file's wanted columns, a block of rows at a time, whatever its format. A format is told by its content."""

import re
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

import pyarrow as pa

from tidebeam.readers import limits
from tidebeam.readers.files import ZIP_MAGIC, Member, members
from tidebeam.readers.formats.delimited import has_header
from tidebeam.readers.header import Block, Table
from tidebeam.readers.source import Source
from tidebeam.readers.text import NotATable, encoding

_BINARY = {ZIP_MAGIC: "workbook", (b"PAR1",): "parquet", (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5"): "netcdf"}
_JSON = re.compile(r"""[\s\x1e\ufeff]*((/[/*]|```).*\n\s*)*(\{\s*["'}/]|\{\s*\n|\[\s*[\[{"\]/])""")
_AIS_SENTENCE = re.compile(r"[!$][A-Z]{2}VD[MO],\d")


def read_blocks(source: Source, table: Table) -> Iterator[Block]:
    """Every table in the file; an archive may hold several. Counts the rows in `source`."""
    waiting: list[Block] = []
    rows = 0
    for piece in _pieces(source, table):
        if waiting and (rows >= limits.BLOCK_ROWS or _layout(piece) != _layout(waiting[0])):
            yield from _joined(waiting, source)
            waiting, rows = [], 0
        waiting.append(piece)
        rows += len(next(iter(piece.cells.values())))
    if waiting:
        yield from _joined(waiting, source)


def _pieces(source: Source, table: Table) -> Iterator[Block]:
    refusals: list[NotATable] = []
    count = 0
    for member in members(source.path):
        count += 1
        try:
            # A back end brings its library with it, so only the one that is needed is imported.
            back_end = import_module(f"tidebeam.readers.formats.{_format(member, source, table)}")
            yield from back_end.read(member, source, table)
        except NotATable as refusal:
            refusals.append(refusal)
    if len(refusals) == count:
        raise max(refusals, key=lambda refusal: len(str(refusal)))
    if refusals:
        source.note(f"{len(refusals)} of the archive's {count} files hold no such table and were passed over")


def _format(member: Member, source: Source, table: Table) -> str:
    for magic, name in _BINARY.items():
        if member.head.startswith(magic):
            return name
    head = member.head.decode(encoding(member.head, member.label), "replace")
    if _JSON.match(head):
        return "json"
    # A table may carry the sentences from which its columns were decoded.
    sentence = _AIS_SENTENCE.search(head)
    return "nmea" if sentence and not has_header(head[: sentence.start()], source, table) else "delimited"


def _layout(piece: Block) -> object:
    return piece.names, piece.columns, piece.zone, [cells.type for cells in piece.cells.values()]


def _joined(pieces: list[Block], source: Source) -> Iterator[Block]:
    rows = pa.concat_tables(pa.table(piece.cells) for piece in pieces).combine_chunks()
    source.rows += len(rows)
    # Equal parts, since rules that judge a column by its values need more than a remnant.
    parts = max(1, len(rows) // limits.BLOCK_ROWS)
    for batch in rows.to_batches(len(rows) // parts + 1) if len(rows) else ():
        yield replace(pieces[0], cells=dict(zip(batch.column_names, batch.columns, strict=True)))
