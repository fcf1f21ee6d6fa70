"""Numbers as people and spreadsheets spell them. A lone comma is a decimal mark."""

import math
import re
from collections.abc import Callable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tidebeam.array_types import Reals
from tidebeam.readers.cells import Cells, as_text, compact, each, is_numeric, matching, plain, rewritten
from tidebeam.readers.header import Column
from tidebeam.readers.source import Source

# A cell that says "no value" reads as NaN; one that cannot be understood reads as this.
UNREADABLE = math.inf
NO_VALUE = {"", "mm", "na", "nan", "null", "none", "nil", "nd", "missing", "unknown", "nodata", "notavailable"}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D*|m s-1)")
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\(([\d.]+)\)|([\d.]+)-)$")
_GROUP = "[,.' ’\xa0\u202f][0-9]{3}"
_PART = r"(\d+(?:\.\d*)?)"
_MARK = r"[\s°º˚:'′’\"″”\ufffd]"
_SEXAGESIMAL = re.compile(rf"([-+NSEW]?)\s*{_PART}(?:{_MARK}+{_PART})?(?:{_MARK}+{_PART})?{_MARK}*([NSEW]?)")


def is_grouped(cells: Cells) -> bool:
    """Whether some cell is in the millions, with its thousands parted as a spreadsheet may do: 33,660,000."""
    return cells.type == "string" and bool(
        matching(as_text(cells[:1000]), rf"^\s*-?[1-9]\d?\d?({_GROUP}){{2,}}\s*$").any()
    )


def ungrouped(cells: Cells) -> Cells:
    return rewritten(
        cells, lambda cell: re.sub(rf"{_GROUP}(?!\d)", lambda group: group[0][1:], cell), unless=r"^-?\d*$"
    )


def read_numbers(cells: Cells) -> Reals:
    return _read(cells, _float)


def read_quantity(cells: Cells, unit: str, units: Mapping[str, str], sizes: Mapping[str, float]) -> Reals:
    """Values in `unit`. A cell may name a unit of its own, by a spelling in `units`."""

    def read(text: str) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(text)
        own_unit = match and (units.get(compact(match[2])) if match[2] else unit)
        return float(match[1]) * (sizes[own_unit] / sizes[unit]) if match and own_unit else UNREADABLE

    return _read(cells, read)


def read_degrees(cells: Cells, hemispheres: str) -> Reals:
    """Decimal degrees from -94.79, 94.79 W or 94°47'24"W. `hemispheres` is "NS" or "EW"."""

    def read(text: str) -> float:
        match = _SEXAGESIMAL.fullmatch(text.upper())
        if match is None:
            return _float(text)
        side = match[1] + match[5]
        degrees, minutes, seconds = (float(part or 0) for part in match.groups()[1:4])
        if side not in ("", "+", "-", *hemispheres) or max(minutes, seconds) >= 60:
            return UNREADABLE
        return (-1 if side in ("-", hemispheres[1]) else 1) * (degrees + minutes / 60 + seconds / 3600)

    return _read(cells, read)


def read_points(cells: Cells) -> tuple[Reals, Reals]:
    """Latitudes and longitudes of points in well-known text or binary. Any other geometry is unreadable."""
    if not pa.types.is_binary(cells.type):
        point = r"(?i)^.*POINT[ ZM]*\(\s*(\S+)\s+([^\s)]+).*$"
        north, east = (read_numbers(pc.replace_substring_regex(as_text(cells), point, part)) for part in (r"\2", r"\1"))
        return north, east
    places = np.full((len(cells), 2), UNREADABLE)
    places[cells.is_null().to_numpy(zero_copy_only=False)] = math.nan
    # A point is its byte order, the type 1, and two doubles.
    for start, order in ((b"\1\1\0\0\0", "<"), (b"\0\0\0\0\1", ">")):
        points = pc.and_(pc.starts_with(cells, start), pc.equal(pc.binary_length(cells), 21)).fill_null(False)
        packed = b"".join(cells.filter(points).to_pylist())
        places[points.to_numpy(zero_copy_only=False)] = np.frombuffer(packed, f"V5,(2,){order}f8")["f1"]
    return places[:, 1], places[:, 0]


def column_unit(column: Column, option: str, sizes: Mapping[str, float], source: Source) -> str | None:
    """The unit that the option gives, or else the header; None if neither does."""
    unit: str | None = getattr(source.options, option) or column.unit
    if unit is not None and unit not in sizes:
        raise source.error(
            f"the column {column.name!r} is in {unit!r}, which is none of {', '.join(sizes)}. "
            f"Give its unit with {source.hint(option, next(iter(sizes)))}"
        )
    return unit


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return UNREADABLE


def _read(cells: Cells, read_spelt: Callable[[str], float]) -> Reals:
    def read(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", plain(cell))
            return math.nan if compact(cell) in NO_VALUE else read_spelt(text)

    cells = cells if is_numeric(cells) else as_text(cells)
    try:
        # A cast pays dearly for each cell that fails, so a few are tried first.
        cells[:100].cast(pa.float64(), safe=False)
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        cells = pc.replace_substring(pc.ascii_trim_whitespace(cells), ",", ".")
    values, simple = np.empty(len(cells)), matching(cells, r"^-?\d+(\.\d+)?$")
    values[simple] = cells.filter(simple).cast(pa.float64()).to_numpy()
    values[~simple] = each(cells.filter(~simple), read, float)
    return values
