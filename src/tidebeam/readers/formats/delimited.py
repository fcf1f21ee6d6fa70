"""Tables of text. pyarrow splits the regular rows; titles, units, repeated headers and broken rows are sorted here."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.csv

from tidebeam.readers import limits
from tidebeam.readers.cells import Cells, from_texts, matching
from tidebeam.readers.files import Member
from tidebeam.readers.header import (
    TIME_FIELDS,
    Block,
    Column,
    Table,
    find_columns,
    missing,
    require_columns,
    with_units_row,
)
from tidebeam.readers.source import Source
from tidebeam.readers.stamps import parse_stamp
from tidebeam.readers.text import NotATable, next_line, pieces
from tidebeam.readers.zones import zone_above

_LONGEST_HEADER = 1 << 16
_LINES_IN_A_CELL = 20
_LINES_BEFORE_DATA = 30
_SEPARATORS = (",", ";", "\t", "|", " ")
_DIGIT = re.compile(r"\d")
_COMMENT = re.compile(r"#(?!#|N/A|[A-Z/0]+[!?])")  # a spreadsheet's errors start with # too
_NO_VALUES = re.compile(r"[\W_]*")


@dataclass
class _Layout:
    separator: str
    names: list[str]
    columns: dict[str, Column]
    zone: str = ""
    # A row of units may hold digits ("seconds since 1970-01-01"), so the rows under a header get a closer look.
    under_header: bool = True

    @property
    def clock(self) -> int:
        return next(self.columns[key].index for key in TIME_FIELDS if key in self.columns)

    def block(self, cells: dict[str, Cells]) -> Block:
        return Block(self.names, self.columns, cells, self.zone)

    def block_of(self, rows: list[list[str]]) -> Block:
        return self.block(
            {key: from_texts([row[column.index] for row in rows]) for key, column in self.columns.items()}
        )


def read(member: Member, source: Source, table: Table) -> Iterator[Block]:
    return read_text(member.text(), member.label, source, table)


def read_text(text: IO[str], label: str, source: Source, table: Table) -> Iterator[Block]:
    layout, following = _find_header(text, label, source, table)
    for piece in filter(None, chain([following], pieces(text, label))):
        piece += _rest_of_cell(piece, text, label)
        if not layout.under_header and (cells := _regular_cells(piece, layout)):
            yield layout.block(cells)
        elif not piece.isspace():
            yield from _irregular_blocks(piece, layout, source, table)


def has_header(text: str, source: Source, table: Table) -> bool:
    lines = text.splitlines()[: limits.HEADER_WITHIN_LINES]
    return any(not missing(_as_header(line, source, table).columns, table) for line in lines)


def _regular_cells(piece: str, layout: _Layout) -> dict[str, Cells] | None:
    """The wanted cells, if every line is one full row of data."""
    if layout.separator == " " or ("#" in piece and "\n#" in "\n" + piece):
        return None
    rows = _parsed(piece, layout, quote='"')
    # Fewer rows than lines: a stray quote in a ship's name may have swallowed some.
    if '"' in piece and (rows is None or len(rows) != piece.count("\n") + (not piece.endswith("\n"))):
        quotes_a_separator = re.search(f'"[^"\n]*[{layout.separator}][^"\n]*"', piece)
        rows = None if quotes_a_separator else _parsed(piece, layout, quote=False)
    if not rows or not matching(rows[str(layout.clock)].combine_chunks(), r"\d").all():
        return None
    return {key: rows[str(column.index)].combine_chunks() for key, column in layout.columns.items()}


def _parsed(piece: str, layout: _Layout, quote: str | bool) -> pa.Table | None:
    data, wanted = piece.encode(), {str(column.index) for column in layout.columns.values()}
    names = [str(index) for index in range(len(layout.names))]
    try:
        return pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=layout.separator, quote_char=quote),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(wanted, pa.string()), include_columns=list(wanted)),
        )
    except pa.ArrowInvalid:
        return None


def _irregular_blocks(piece: str, layout: _Layout, source: Source, table: Table) -> Iterator[Block]:
    rows = _split([line + "\n" for line in piece.removesuffix("\n").split("\n")], layout.separator)
    width, clock = len(layout.names), layout.clock
    if not piece.endswith("\n") and _is_cut_short(rows[-1], layout):
        _count_misaligned(rows.pop(), width, source)
    kept: list[list[str]] = []
    for row in rows:
        if layout.separator == " " and len(row) == width + 1 and ":" in row[clock + 1]:
            row[clock : clock + 2] = [f"{row[clock]} {row[clock + 1]}"]  # date and clock under one name
        if len(row) == width and _DIGIT.search(row[clock]) and not (layout.under_header or row[0].startswith("#")):
            kept.append(row)
        elif _NO_VALUES.fullmatch("".join(row)):
            continue
        elif changed := _new_columns(row, layout, source, table):
            # Files that were joined end to end repeat their header, and NDBC's changed over the years.
            yield layout.block_of(kept)
            (layout.names, layout.columns), layout.under_header = changed, True
            kept, width, clock = [], len(layout.names), layout.clock
        elif _COMMENT.match(row[0]):
            continue
        elif len(row) <= max(layout.columns[key].index for key in table.required) or "".join(row[width:]).strip():
            _count_misaligned(row, width, source)
        else:
            # Writers drop empty cells from the end of a row, and NDBC added a column in mid-year.
            kept.append(row + [""] * (width - len(row)))
            layout.under_header = False
    yield layout.block_of(kept)


def _is_cut_short(row: list[str], layout: _Layout) -> bool:
    """Whether a last line stops in a wanted column, whose value may then have lost digits."""
    wanted = {column.index for column in layout.columns.values()}
    return len(row) < len(layout.names) and len(row) - 1 in wanted and bool(row[-1].strip())


def _count_misaligned(row: list[str], width: int, source: Source) -> None:
    cause = "; is a separator, such as a decimal comma, inside a value without quotes?" if len(row) > width else ""
    source.discard("misaligned", f"{len(row)} fields under {width} names{cause}")


def _new_columns(
    row: list[str], layout: _Layout, source: Source, table: Table
) -> tuple[list[str], dict[str, Column]] | None:
    """The names and columns after this row, if it is a header or a row of units."""
    clock = layout.clock
    if clock < len(row) and (row[clock].strip()[:1].isdigit() or parse_stamp(row[clock])):
        return None
    if with_units := with_units_row(layout.columns, row, table):
        return layout.names, with_units
    found = find_columns(row, table, source)
    return None if missing(found, table) else (row, found)


def _find_header(text: IO[str], label: str, source: Source, table: Table) -> tuple[_Layout, str]:
    """The header, and the text read after it. A title may have a header's words, so the last before the data wins."""
    header, nearest, start = None, None, 0
    lines: list[str] = []
    while len(lines) < limits.HEADER_WITHIN_LINES and (line := next_line(text, label, refusal=NotATable)):
        lines.append(line)
        if header and (len(lines) - start > _LINES_BEFORE_DATA or _is_data(line, header, table)):
            break
        candidate = _as_header(line, source, table)
        if not missing(candidate.columns, table):
            header, start = candidate, len(lines)
        elif line.strip() and (nearest is None or len(candidate.columns) > len(nearest.columns)):
            nearest = candidate
    header = header or nearest
    if header is None:
        raise NotATable(f"{label} is empty")
    require_columns(header.names, table, source, label)
    header.zone = zone_above([_split([line], header.separator)[0] for line in lines[: start - 1] if line.strip()])
    return header, "".join(lines[start:])


def _as_header(line: str, source: Source, table: Table) -> _Layout:
    """The line's names under the first separator that gives all the columns, or else the most."""
    line, tried = line[:_LONGEST_HEADER].lstrip("\ufeff#% "), []
    for separator in sorted(_SEPARATORS, key=lambda mark: (mark == " ", -line.count(mark))):
        names = _split([line], separator)[0]
        tried.append(_Layout(separator, names, find_columns(names, table, source)))
        if not missing(tried[-1].columns, table):
            return tried[-1]
    return max(tried, key=lambda layout: len(layout.columns))


def _is_data(line: str, header: _Layout, table: Table) -> bool:
    row = _split([line], header.separator)[0]
    indices = [header.clock, *(header.columns[key].index for key in table.required)]
    return max(indices) < len(row) and all(_DIGIT.search(row[index]) for index in indices)


def _rest_of_cell(piece: str, text: IO[str], label: str) -> str:
    """The lines that it takes for a piece not to end inside a quoted cell."""
    rest = ""
    if '"' in piece and piece.count('"') % 2:
        for _ in range(_LINES_IN_A_CELL):
            rest += next_line(text, label)
            if rest.count('"') % 2:
                break
    return rest


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [" ".join(line.split()) + "\n" for line in lines]

    def parse(some: list[str], strict: bool) -> list[list[str]]:
        return list(csv.reader(some, delimiter=separator, skipinitialspace=True, strict=strict))

    try:
        rows = parse(lines, strict=True)
        if len(rows) == len(lines) or not any(_holds_a_row(row, separator) for row in rows):
            return rows
    except csv.Error:
        pass
    # Ships' names hold stray quotes. Taken line by line, such a quote cannot swallow the rows after it.
    rows = []
    for line in lines:
        try:
            rows += parse([line], strict=line.count('"') % 2 == 1)
        except csv.Error:
            rows.append(line.rstrip("\n").split(separator))
    return rows


def _holds_a_row(row: list[str], separator: str) -> bool:
    return any("\n" in cell and cell.count(separator) >= len(row) - 1 for cell in row)
