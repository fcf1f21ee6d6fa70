"""JSON, JSON lines and GeoJSON. The records are looked for wherever a publisher has put them."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, zip_longest
from typing import IO, Any

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.readers.cells import compact, from_texts
from tidebeam.readers.files import Member
from tidebeam.readers.header import Block, Table, find_columns, missing, require_columns
from tidebeam.readers.source import Source
from tidebeam.readers.text import pieces, require_short

Record = dict[str, Any]

# Numbers stay as they are spelt, since they are read with every other format's.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_BETWEEN = " \t\n\0\x1a\x1e\ufeff"
_GAP = re.compile(f"[{_BETWEEN}]*")
# What editing and pasting leave: lines of comment, Markdown's fences, a comma after the last item.
_BY_HAND = re.compile(r"(?m)^[ \t]*(//|```).*|,(?=\s*[}\]])")
# What an envelope says of all the records in it.
_INHERITED = {"mmsi", "ssvid", "utcoffsetseconds", "timezone"}
_compact = lru_cache(maxsize=4096)(compact)


def read(member: Member, source: Source, table: Table) -> Iterator[Block]:
    finder, found, others = _Finder(member.label, source, table), False, 0
    try:
        for values in _values(member.text(), member.label, source):
            records = finder.records(values, {}, 0)
            filled = [record for record in records if record]
            found, others = found or bool(filled), others + (len(records) - len(filled) if filled else len(values))
            for start in range(0, len(filled), limits.BLOCK_ROWS):
                yield finder.block(filled[start : start + limits.BLOCK_ROWS])
    except RecursionError:
        raise finder.too_deep() from None
    if not found:
        require_columns(finder.nearest, table, source, member.label)
    source.discard("other_record", count=others)


def _values(text: IO[str], label: str, source: Source) -> Iterator[list[Any]]:
    """The values at the top level: of JSON lines some at a time, of a document all at once."""
    start = [text.readline(limits.LINE_CHARACTERS + 1) for _ in range(3)]
    whole = [line.lstrip(_BETWEEN).startswith("{") and _line_value(line) is not None for line in start]
    # A document may give each record a line, but then commas part them.
    if not (whole[0] or (all(whole[1:]) and not start[1].rstrip().endswith(","))):
        yield _document("".join(start) + text.read(limits.JSON_CHARACTERS), label)
        return
    for line in start:
        require_short(line, label)
    for piece in chain(["".join(start)], pieces(text, label)):
        values = [_line_value(line) for line in piece.split("\n") if line.strip(_BETWEEN)]
        source.discard("damaged", count=values.count(None))
        yield [value for value in values if value]


def _line_value(line: str) -> Any:
    try:
        values = _parsed(line.strip(_BETWEEN + ","))
    except json.JSONDecodeError:
        return None
    return values[0] if len(values) == 1 else values


def _document(text: str, label: str) -> list[Any]:
    if len(text) > limits.JSON_CHARACTERS:
        raise InputError(
            f"{label} is a JSON document of more than {limits.JSON_CHARACTERS / 1e6:g} MB, which is the limit; "
            "save it as JSON lines, CSV or Parquet, which have none"
        )
    try:
        return _parsed(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{label} is not valid JSON; it may be damaged or cut short ({error})") from None


def _parsed(text: str, *, tidied: bool = False) -> list[Any]:
    """The values that follow each other in the text."""
    values, end = [], 0
    try:
        while (start := _GAP.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = _DECODER.raw_decode(text, start)
            values.append(value)
    except json.JSONDecodeError:
        if tidied:
            raise
        return _parsed(_BY_HAND.sub("", text), tidied=True)
    return values


class _Finder:
    def __init__(self, label: str, source: Source, table: Table) -> None:
        self._label, self._source, self._table = label, source, table
        self._fits = lru_cache(maxsize=1024)(self._are_a_header)
        self.nearest: list[str] = []
        self._most_columns = -1

    def records(self, value: Any, inherited: Record, level: int) -> list[Record]:
        """The flat records in a value. An object beside records that lacks their fields gives an empty one."""
        if level > limits.JSON_LEVELS:
            raise self.too_deep()
        if isinstance(value, dict):
            return self._within(value, inherited, level) or self._itself(value, inherited)
        if not isinstance(value, list) or not any(isinstance(item, dict | list) for item in value[:1]):
            return []
        if isinstance(value[0], list) and (rows := self._rows(value[0], [], value[1:], inherited)):
            return rows
        found = [self.records(item, inherited, level + 1) for item in value]
        if any(len(records) == 1 and isinstance(item, dict) for item, records in zip(value, found, strict=True)):
            found = [records or [{}] for records in found]
        return list(chain.from_iterable(found))

    def block(self, records: list[Record]) -> Block:
        # Records of different kinds may spell one name differently.
        spellings: dict[str, list[str]] = {}
        for name in dict.fromkeys(chain.from_iterable(records)):
            spellings.setdefault(_compact(name), []).append(name)
        groups = list(spellings.values())
        names = [group[0] for group in groups]
        columns = require_columns(names, self._table, self._source, self._label)
        cells = {
            key: from_texts([_cell(record, groups[at.index]) for record in records]) for key, at in columns.items()
        }
        return Block(names, columns, cells)

    def too_deep(self) -> InputError:
        return InputError(f"{self._label} is nested more than {limits.JSON_LEVELS} levels deep, which is the limit")

    def _within(self, value: Record, inherited: Record, level: int) -> list[Record]:
        """The records of an envelope."""
        inner = {name: item for name, item in value.items() if isinstance(item, dict | list)}
        if not inner:
            return []
        inherited = inherited | {name: value[name] for name in value.keys() - inner if _compact(name) in _INHERITED}
        names, rows = value.get("columnNames", value.get("columns")), value.get("rows", value.get("data"))
        if found := self._rows(names, value.get("columnUnits"), rows, inherited):  # ERDDAP, and pandas' split
            return found
        if len(inner) == len(value) > 1 and all(isinstance(item, dict) for item in inner.values()):
            if self._fits(tuple(value)):  # pandas' columns, each keyed by row
                keys = dict.fromkeys(chain.from_iterable(value.values()))
                return [{name: column.get(key) for name, column in value.items()} for key in keys]
            if sum(self._fits(tuple(item)) for item in value.values()) > 1:  # keyed by ship or by row
                return self.records(list(value.values()), inherited, level)
        found = self._columns(value, {}, inherited)
        for name, item in () if found else inner.items():
            if isinstance(item, list):
                found += self.records(item, inherited, level + 1)
            elif level >= limits.JSON_LEVELS:
                raise self.too_deep()
            else:
                columns = self._columns(item, value.get(f"{name}_units"), inherited)  # Open-Meteo
                found += columns or self._within(item, inherited, level + 1)
        return found

    def _itself(self, value: Record, inherited: Record) -> list[Record]:
        record = _flat(value)
        return [inherited | record] if self._fits(tuple(record)) else []

    def _columns(self, value: Record, units: Any, inherited: Record) -> list[Record]:
        columns = {name: item for name, item in value.items() if isinstance(item, list)}
        if len(columns) < 2 or not self._fits(tuple(columns)):
            return []
        units = [units.get(name) for name in columns] if isinstance(units, dict) else []
        return self._rows(list(columns), units, list(zip_longest(*columns.values())), inherited)

    def _rows(self, names: Any, units: Any, rows: Any, inherited: Record) -> list[Record]:
        if not (isinstance(names, list) and isinstance(rows, list) and all(isinstance(name, str) for name in names)):
            return []
        if not self._fits(tuple(names)) or not all(isinstance(row, list | tuple) for row in rows):
            return []
        if isinstance(units, list) and len(units) == len(names):
            names = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
        return [inherited | dict(zip(names, row, strict=True)) if len(row) == len(names) else {} for row in rows]

    def _are_a_header(self, names: tuple[str, ...]) -> bool:
        found = find_columns(list({_compact(name): name for name in names}.values()), self._table, self._source)
        if len(found) > self._most_columns:
            self.nearest, self._most_columns = list(names), len(found)
        return not missing(found, self._table)


def _flat(value: Record) -> Record:
    """An object's values by their innermost names. Of two with one name, that beside the position is kept."""
    record: Record = {}
    for name, item in value.items():
        if not isinstance(item, dict | list):
            # AIS calls the second of the minute a timestamp.
            if not (_compact(name) == "timestamp" and len(str(item)) <= 2):
                record[name] = item
        elif isinstance(item, dict) and isinstance(place := item.get("coordinates"), list):
            is_point = len(place) >= 2 and not isinstance(place[0], list)
            record["geometry"] = f"POINT({place[0]} {place[1]})" if is_point else item.get("type")
    for item in value.values():
        if isinstance(item, dict) and "coordinates" not in item:
            inner = _flat(item)
            record = record | inner if {"lat", "latitude"} & set(map(_compact, inner)) else inner | record
    # In gpsd's records, `type` is the message's and not the ship's, and a TPV is the receiver's own fix.
    if record.get("class") == "AIS" and "type" in record:
        record["message_type"] = record.pop("type")
    return {} if record.get("class") == "TPV" else record


def _cell(record: Record, spellings: list[str]) -> str:
    for name in spellings:
        if (value := record.get(name)) is not None:
            return str(value).encode(errors="replace").decode()  # JSON can spell half a character
    return ""
