"""A table's wanted columns as text, a block of rows at a time, so that memory does not grow with the file.

The csv module splits the rows because pandas, asked for some columns only, accepts a row with too many fields and
reads its values from the wrong columns.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO

from tidebeam.readers.files import NotATable, members, open_text
from tidebeam.readers.header import TIME_FIELDS, Column, Table, find_columns, missing, with_units_row
from tidebeam.readers.source import Source
from tidebeam.readers.stamps import parse_stamp

BLOCK_CHARACTERS = 1 << 20
HEADER_WITHIN_LINES = 500
LONGEST_HEADER = 1 << 16
LINES_IN_A_CELL = 20
LINES_BEFORE_DATA = 30
_SEPARATORS = (",", ";", "\t", "|", " ")
_DIGIT = re.compile(r"\d")
_NO_VALUES = re.compile(r"[\W_]*")


@dataclass(frozen=True)
class Block:
    columns: Mapping[str, Column]
    cells: Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class _Header:
    separator: str
    names: list[str]
    columns: dict[str, Column]


def read_blocks(source: Source, table: Table) -> Iterator[Block]:
    """Every table in the file; a zip archive may hold several. Counts rows and misaligned rows in `source`."""
    names = members(source.path)
    refusals: list[NotATable] = []
    for member in names:
        try:
            with open_text(source.path, member) as text:
                yield from _blocks(text, source, table)
        except NotATable as refusal:
            refusals.append(refusal)
    if len(refusals) == len(names):
        raise max(refusals, key=lambda refusal: len(str(refusal)))
    if refusals:
        source.note(f"{len(refusals)} of the archive's {len(names)} files hold no such table and were passed over")


def _blocks(text: IO[str], source: Source, table: Table) -> Iterator[Block]:
    header, following = _find_header(text, source, table)
    separator, width, columns = header.separator, len(header.names), header.columns
    # A row of units may hold digits ("seconds since 1970-01-01"), so the rows under a header get a closer look.
    under_header = True
    while lines := _read_lines(text, following):
        following = []
        if not under_header and (cells := _regular_cells(lines, separator, width, columns)):
            source.rows += len(lines)
            yield Block(columns, cells)
            continue
        rows = _split(lines, separator)
        if not lines[-1].endswith("\n") and _is_cut_short(rows[-1], width, columns):
            _count_misaligned(rows.pop(), width, source)
        kept: list[list[str]] = []
        clock = _time_index(columns)
        for row in rows:
            if separator == " " and len(row) == width + 1 and ":" in row[clock + 1]:
                row[clock : clock + 2] = [f"{row[clock]} {row[clock + 1]}"]  # date and clock under one name
            if len(row) == width and _DIGIT.search(row[clock]) and not (under_header or row[0].startswith("#")):
                kept.append(row)
            elif _NO_VALUES.fullmatch("".join(row)):
                continue
            elif changed := _new_layout(row, width, columns, source, table):
                # Files that were joined end to end repeat their header, and NDBC's changed over the years.
                yield from _block(kept, columns, source)
                width, columns = changed
                kept, clock, under_header = [], _time_index(columns), True
            elif row[0].startswith("#") and not row[0].startswith(("##", "#N/A", "#VALUE!", "#REF!")):
                continue
            elif len(row) <= max(columns[key].index for key in table.required) or "".join(row[width:]).strip():
                _count_misaligned(row, width, source)
            else:
                # Writers drop empty cells from the end of a row, and NDBC added a column in mid-year.
                kept.append(row + [""] * (width - len(row)))
                under_header = False
        yield from _block(kept, columns, source)


def _regular_cells(
    lines: list[str], separator: str, width: int, columns: Mapping[str, Column]
) -> dict[str, list[str]] | None:
    """The fast path: when every line is a plain, full row of data, the whole block is split at once."""
    text = "".join(lines)
    if separator == " " or '"' in text or "\n#" in text or text.startswith("#"):
        return None
    if {line.count(separator) for line in lines} != {width - 1}:
        return None
    cells = text.removesuffix("\n").replace("\n", separator).split(separator)
    if not all(map(_DIGIT.search, cells[_time_index(columns) :: width])):
        return None
    return {key: cells[column.index :: width] for key, column in columns.items()}


def _block(rows: list[list[str]], columns: Mapping[str, Column], source: Source) -> Iterator[Block]:
    source.rows += len(rows)
    if rows:
        yield Block(columns, {key: [row[column.index] for row in rows] for key, column in columns.items()})


def _time_index(columns: Mapping[str, Column]) -> int:
    return next(columns[key].index for key in TIME_FIELDS if key in columns)


def _is_cut_short(row: list[str], width: int, columns: Mapping[str, Column]) -> bool:
    """Whether a last line stops in a wanted column, whose value may then have lost digits."""
    return len(row) < width and len(row) - 1 in {column.index for column in columns.values()} and bool(row[-1].strip())


def _count_misaligned(row: list[str], width: int, source: Source) -> None:
    source.rows += 1
    source.skipped["misaligned"] += 1
    cause = "; is a separator, such as a decimal comma, inside a value without quotes?" if len(row) > width else ""
    source.examples.setdefault("misaligned", f"{len(row)} fields under {width} names{cause}")


def _new_layout(
    row: list[str], width: int, columns: Mapping[str, Column], source: Source, table: Table
) -> tuple[int, dict[str, Column]] | None:
    """The width and columns after this row, if it is a header or a row of units."""
    clock = _time_index(columns)
    if clock < len(row) and (row[clock].strip()[:1].isdigit() or parse_stamp(row[clock])):
        return None
    if with_units := with_units_row(columns, row, table):
        return width, with_units
    found = find_columns(row, table, source)
    return None if missing(found, table) else (len(row), found)


def _find_header(text: IO[str], source: Source, table: Table) -> tuple[_Header, list[str]]:
    """The header, and the lines read after it. A title may have a header's words, so the last before the data wins."""
    header, nearest = None, None
    following: list[str] = []
    for _ in range(HEADER_WITHIN_LINES):
        line = text.readline(LONGEST_HEADER)
        following.append(line)
        if not line or (header and (len(following) > LINES_BEFORE_DATA or _is_data(line, header, table))):
            break
        for separator in sorted(_SEPARATORS, key=lambda mark: (mark == " ", -line.count(mark))):
            names = _split([line.lstrip("\ufeff#% ")], separator)[0]
            candidate = _Header(separator, names, find_columns(names, table, source))
            if not missing(candidate.columns, table):
                header, following = candidate, []
                break
            if line.strip() and (nearest is None or len(candidate.columns) > len(nearest.columns)):
                nearest = candidate
    if header:
        _require_chosen(header.columns, header.names, source)
        return header, [line for line in following if line]
    if nearest is None:
        raise NotATable(f"{source.path} is empty")
    absent, names = missing(nearest.columns, table), nearest.names
    chosen = source.options.columns.model_dump()
    wanted = " or ".join(repr(chosen[key]) if chosen[key] else key.replace("_", " ") for key in absent)
    raise NotATable(
        f"{source.path}: found no header with a column for {wanted}. The nearest line holds {_listed(names)}. "
        f"Name a column with {source.hint(f'columns.{absent[0]}', 'NAME')}"
    )


def _is_data(line: str, header: _Header, table: Table) -> bool:
    row = _split([line], header.separator)[0]
    indices = [_time_index(header.columns), *(header.columns[key].index for key in table.required)]
    return max(indices) < len(row) and all(_DIGIT.search(row[index]) for index in indices)


def _require_chosen(found: Mapping[str, Column], names: list[str], source: Source) -> None:
    for key, name in source.options.columns.model_dump().items():
        if name is not None and key not in found:
            raise source.error(f"columns.{key} is {name!r}, but the header holds {_listed(names)}")


def _listed(names: list[str]) -> str:
    return ", ".join(repr(name.strip()[:40]) for name in names[:30]) + (", …" if len(names) > 30 else "")


def _read_lines(text: IO[str], first: list[str]) -> list[str]:
    """The next block of lines, extended so that it does not end inside a quoted cell."""
    lines = first + text.readlines(BLOCK_CHARACTERS)
    if "".join(lines).count('"') % 2:
        for _ in range(LINES_IN_A_CELL):
            if line := text.readline():
                lines.append(line)
            if line.count('"') % 2:
                break
    return lines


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
