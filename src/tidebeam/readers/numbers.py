"""Numbers as people and spreadsheets spell them. No quantity here reaches 1,000, so a comma is a decimal mark."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.readers.header import Column, compact
from tidebeam.readers.source import Source

# A cell that says "no value" reads as NaN; one that cannot be understood reads as this.
UNREADABLE = math.inf
_NO_VALUE = {"", "mm", "na", "nan", "null", "none", "nil", "nd", "missing", "unknown", "nodata", "notavailable"}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D*|m s-1)")
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\(([\d.]+)\)|([\d.]+)-)$")
_PART = r"(\d+(?:\.\d*)?)"
_MARK = r"[\s°º˚:'′’\"″”\ufffd]"
_SEXAGESIMAL = re.compile(rf"([-+NSEW]?)\s*{_PART}(?:{_MARK}+{_PART})?(?:{_MARK}+{_PART})?{_MARK}*([NSEW]?)")


def plain(cell: str) -> str:
    """A cell without padding, invisible marks, typographic signs or a spreadsheet's ways of marking text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[\u200b-\u200f\ufeff]", "", cell.replace("º", "°")))
        cell = re.sub("[−–‐]", "-", cell).strip("\ufffd")
    return cell.strip(" \t\n\0").removeprefix("=").strip("\"'").strip()


def read_quantity(cells: Sequence[str], unit: str, units: Mapping[str, str], sizes: Mapping[str, float]) -> Reals:
    """Values in `unit`. A cell may name a unit of its own, by a spelling in `units`."""

    def read(text: str) -> float:
        match = _NUMBER_AND_UNIT.fullmatch(text)
        own_unit = match and (units.get(compact(match[2])) if match[2] else unit)
        return float(match[1]) * (sizes[own_unit] / sizes[unit]) if match and own_unit else UNREADABLE

    return _read(cells, read)


def read_degrees(cells: Sequence[str], hemispheres: str) -> Reals:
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


def _read(cells: Sequence[str], read_spelt: Callable[[str], float]) -> Reals:
    @cache
    def spelt(cell: str) -> float:
        text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", plain(cell).replace(",", "."))
        return math.nan if compact(cell) in _NO_VALUE else read_spelt(text)

    def read(cell: str) -> float:
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            return spelt(cell)

    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return np.fromiter(map(read, cells), float, len(cells))
