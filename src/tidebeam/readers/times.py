"""A block's time columns as UTC. The order of day and month is settled once, for the whole file."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tidebeam.array_types import Reals
from tidebeam.readers.cells import Cells, Mask, as_text, compact, distinct, each, matching, rewritten, whole
from tidebeam.readers.header import TIME_FIELDS, Block, Column, Table
from tidebeam.readers.numbers import read_numbers, ungrouped
from tidebeam.readers.source import Source
from tidebeam.readers.stamps import CENTURY_PIVOT, Stamp, parse_stamp
from tidebeam.readers.table import read_blocks
from tidebeam.readers.zones import find_zone, needs_zone

Times = NDArray[np.datetime64]

_UNIX, _SPREADSHEET = np.datetime64("1970-01-01", "us"), np.datetime64("1899-12-30", "us")
_SPREADSHEET_DAYS = range(25569, 55000)  # 1970 to 2050
_FIRST, _LAST, _NO_TIME = np.datetime64("1900"), np.datetime64("2200"), np.datetime64("NaT", "us")
_SECONDS = {"millisecond": 1e-3, "second": 1, "minute": 60, "hour": 3600, "day": 86400}
_SINCE = re.compile(rf"({'|'.join(_SECONDS)})s?\s+since\s+(.+)", re.IGNORECASE)
_DOTTED = re.compile(r"\s*\d\d?\.\d\d?\.\d{4}")
_CLOCK = r"([01]\d|2[0-3]):[0-5]\d:[0-5]\d"
_ISO = r"^(19|2[01])\d\d-\d\d-\d\d[T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?"
_NUMBER = r"""^[\s="']*\d+([.,]\d*)?([eE]\+?\d+)?[\s"']*$"""
_COMPACT_DATE = r"^\D*(19|2[01])\d{6}"


class TimeReader:
    def __init__(self, source: Source, table: Table) -> None:
        self._source, self._table = source, table
        self._order: str | None = source.options.date_order
        self._order_cause = "date_order"

    def read(self, block: Block) -> Times:
        """UTC times; NaT where there is none."""
        cells = _stamps(block.cells)
        column = next(block.columns[key] for key in ("time", "hour", "date", "year") if key in block.columns)
        if self._order is None and (stated := _stated_order(block)):
            self._order, self._order_cause = stated
        times, is_utc = _read_standard(cells)
        if (odd := np.isnat(times)).any():
            times[odd], is_utc[odd] = self._read_texts(as_text(cells.filter(odd)), column)
        times[(times < _FIRST) | (times >= _LAST)] = _NO_TIME
        codes, zones = distinct(block.cells["zone"]) if "zone" in block.cells else (0, pa.array([""]))
        for code, said in enumerate(zones.to_pylist()):
            local = ~is_utc & ~np.isnat(times) & (codes == code)
            if local.any() and (zone := find_zone(column, said or block.zone, self._source)) != UTC:
                # When clocks go back an hour comes twice, and nothing in a row says which is meant.
                placed = pd.DatetimeIndex(times[local]).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
                times[local] = placed.tz_convert(None).to_numpy()
        return times.astype("datetime64[ns]")

    def _read_texts(self, texts: Cells, column: Column) -> tuple[Times, Mask]:
        """The times, and which are known to be UTC."""
        times, is_utc = np.full(len(texts), _NO_TIME), np.zeros(len(texts), bool)
        if matching(texts[:1], r"^\d(\D\d{3}){3,}$").any():  # 1,700,000,000
            texts = ungrouped(texts)
        is_number = matching(texts, _NUMBER)
        counted = column.unit == "epoch" or _SINCE.match(column.unit or "") or re.search("(?i)epoch|unix", column.name)
        spelt = ~is_number if counted or not is_number.any() else ~is_number | matching(texts, _COMPACT_DATE)
        if spelt.any():
            codes, examples, later = _by_day(texts.filter(spelt))
            readings, in_utc = zip(*map(self._read_one, examples), strict=True)
            times[spelt], is_utc[spelt] = np.array(readings, "datetime64[us]")[codes] + later, np.array(in_utc)[codes]
        if (counts := is_number & np.isnat(times)).any():
            times[counts], is_utc[counts] = self._read_counts(read_numbers(texts.filter(counts)), column)
        return times, is_utc

    def _read_one(self, text: str) -> tuple[datetime | None, bool]:
        stamp = parse_stamp(text)
        if stamp is None:
            return None, False
        if stamp.zone and self._source.options.time_zone is None:
            raise needs_zone(f"the time {text!r} is in {stamp.zone}", self._source)
        day = stamp.days[None] if None in stamp.days else self._choose_day(text, stamp)
        return day + stamp.clock - (stamp.offset or timedelta()), stamp.offset is not None

    def _read_counts(self, counts: Reals, column: Column) -> tuple[Times, Mask]:
        if since := _SINCE.match(column.unit or ""):
            start = parse_stamp(since[2])
            origin: np.datetime64 = _NO_TIME
            if start and None in start.days:
                origin = np.datetime64(start.days[None] + start.clock - (start.offset or timedelta()), "us")
            return origin + _spans(counts * _SECONDS[since[1].lower()]), np.ones(len(counts), bool)
        # From 1973 to 2100, Unix times in seconds, milli-, micro- and nanoseconds do not overlap.
        scaled = [counts / per_second for per_second in (1, 1e3, 1e6, 1e9)]
        times = _UNIX + _spans(np.select([(seconds >= 1e8) & (seconds < 4.1e9) for seconds in scaled], scaled, np.nan))
        days = (counts >= _SPREADSHEET_DAYS.start) & (counts < _SPREADSHEET_DAYS.stop) & (column.unit != "epoch")
        if days.any():
            self._source.note("times were read as a spreadsheet's day numbers, counted from 1899-12-30")
            times[days] = _SPREADSHEET + _spans(np.round(counts[days] * 86400))
        return times, ~days

    def _choose_day(self, text: str, stamp: Stamp) -> datetime:
        if self._order is None:
            self._order, self._order_cause = self._order_from_file(), "its other dates"
        if self._order not in stamp.days:
            fitting, _ = self._fitting_orders()
            raise self._source.error(
                f"the date {text!r} cannot be {self._order.replace('_', ' ')}, as {self._order_cause} would have it. "
                f"Set {self._source.hint('date_order', min(fitting))}"
            )
        return stamp.days[self._order]

    def _order_from_file(self) -> str:
        fitting, doubts = self._fitting_orders()
        if doubts and "day_first" in fitting and _DOTTED.match(doubts[0]):
            hint = self._source.hint("date_order", "month_first")
            self._source.note(f"dates with dots were read day first, as is their custom; if not: {hint}")
            return "day_first"
        if doubts:
            raise self._source.error(
                f"the date {doubts[0]!r} could be {' or '.join(sorted(fitting))}, and no other date settles it. "
                f"Say which, as with {self._source.hint('date_order', min(fitting))}"
            )
        return min(fitting)

    def _fitting_orders(self) -> tuple[set[str], list[str]]:
        """The orders that fit every date, and dates on which they differ. The telling date may come last."""
        fitting, first = {"day_first", "month_first", "year_first"}, None
        telling: dict[frozenset[str], str] = {}  # for each pair of orders, a date on which they differ
        for text in self._all_dates():
            stamp = parse_stamp(text)
            if stamp is None or None in stamp.days:
                continue
            if not fitting & stamp.days.keys():
                raise self._source.error(
                    f"the dates {first!r} and {text!r} put day and month in different orders; "
                    "write them all one way, best as 2024-01-31"
                )
            if not fitting <= stamp.days.keys():
                fitting, first = {order for order in fitting if order in stamp.days}, text
            for pair in ((a, b) for a in fitting for b in fitting if stamp.days[a] != stamp.days[b]):
                telling.setdefault(frozenset(pair), text)
        return fitting, [text for pair, text in telling.items() if pair <= fitting]

    def _all_dates(self) -> Iterator[str]:
        for block in read_blocks(Source(self._source.path, self._source.options, self._source.station), self._table):
            yield from _by_day(as_text(_stamps(block.cells)))[1]


def time_cells(block: Block) -> list[Cells]:
    return [block.cells[key] for key in TIME_FIELDS if key in block.cells]


def _stated_order(block: Block) -> tuple[str, str] | None:
    """The order that a publisher documents, or that a header such as "Date (dd/mm/yyyy)" gives; and which it is."""
    first = as_text(time_cells(block)[0][:1])
    if block.has("typeofmobile") and matching(first, r"^\d\d/\d\d/\d{4} \d\d:\d\d:\d\d$").all():
        return "day_first", "the Danish format"
    if block.has("stnid qflag") and matching(first, r"^\d\d/\d\d/\d{4} \d\d:\d\d$").all():
        return "month_first", "the MEDS format"
    label = "".join(compact(f"{c.name}{c.unit}") for key, c in block.columns.items() if key in ("date", "time"))
    layouts = {"ddmmyy": "day_first", "mmddyy": "month_first", "yymmdd": "year_first"}
    return next(((order, "the header") for layout, order in layouts.items() if layout in label), None)


def _read_standard(cells: Cells) -> tuple[Times, Mask]:
    """The times that Arrow reads, which are its own and ISO 8601, and which of them are UTC."""
    if pa.types.is_timestamp(cells.type):
        return cells.to_numpy(zero_copy_only=False).astype("datetime64[us]"), np.full(len(cells), bool(cells.type.tz))
    times, is_utc = np.full(len(cells), _NO_TIME), np.zeros(len(cells), bool)
    texts = as_text(cells)
    for ending, zone in (("$", None), (r"(Z|[-+][01]\d:?[0-5]\d|( \+0000)? UTC| GMT)$", "UTC")):
        if np.isnat(times).any() and (rows := matching(texts, _ISO + ending)).any():
            chosen = texts.filter(rows)
            for word in (" +0000 UTC", " UTC", " GMT") if zone else ():
                chosen = pc.replace_substring(chosen, word, "Z")
            try:
                times[rows], is_utc[rows] = chosen.cast(pa.timestamp("ns", zone)).to_numpy(), bool(zone)
            except pa.ArrowInvalid:  # a day that does not exist
                continue
    return times, is_utc


def _by_day(texts: Cells) -> tuple[NDArray[np.int32], list[str], NDArray[np.timedelta64]]:
    """Group the texts that differ only in a final hh:mm:ss, so that Python need read only one of each day.

    Gives each row's group, the first text of each group, and how much later each row is than that text.
    """
    timed = matching(texts, rf"\d[ T]{_CLOCK}$")
    codes, _ = distinct(pc.if_else(timed, pc.utf8_slice_codeunits(texts, 0, -8), texts))
    firsts = np.unique(codes, return_index=True)[1]
    clocks = pc.if_else(timed, pc.utf8_slice_codeunits(texts, -8), "00:00:00")
    seconds = _join("1970-01-01", " ", clocks).cast(pa.timestamp("s")).to_numpy()
    return codes, texts.take(firsts).to_pylist(), seconds - seconds[firsts][codes]


def _spans(seconds: Reals) -> NDArray[np.timedelta64]:
    """To the nearest microsecond; NaT for NaN and for what is longer than any calendar."""
    part, entire = np.modf(np.where(seconds < 1e11, seconds, np.nan))
    return entire.astype("timedelta64[s]") + np.rint(part * 1e6).astype("timedelta64[us]")


def _stamps(cells: Mapping[str, Cells]) -> Cells:
    """One cell for each row's time, joined from as many columns as the file spreads it over."""
    if "year" in cells:
        month, day = (rewritten(cells[key], lambda cell: whole(cell).zfill(2)) for key in ("month", "day"))
        dates = _join(rewritten(cells["year"], _full_year), "-", month, "-", day)
    elif "date" in cells:
        dates = cells["date"]
    else:
        return cells["time"]
    if "time" not in cells and "hour" not in cells:
        return dates
    if "time" in cells and pa.types.is_timestamp(cells["time"].type):
        return cells["time"]
    clocks = rewritten(cells["time"] if "time" in cells else _clocks_from_parts(cells), whole, unless=rf"{_CLOCK}Z?$")
    # Bare digits are HH, HHMM or HHMMSS. Leading zeros get lost, so the longest in the column tells which.
    digits = pc.max(pc.utf8_length(clocks.filter(matching(clocks, r"^\d{1,6}$")))).as_py() or 0
    clocks = rewritten(clocks, lambda clock: _with_colons(clock, digits + digits % 2), unless=r"\D|^$|\d{7}")
    # A row without its clock time has no time, and a whole time stamp needs no date.
    alone = matching(
        clocks, r"^$|^[1-9]\d{8}|^\d+[.,]?\d*[eE]|\d+[-/.]\w+[-/.]\d+[ T_]\d|\d{8}[ T_]\d|\b(19|20)\d\d\b.*:"
    )
    return pc.if_else(alone, clocks, _join(rewritten(dates, _bare_date), " ", clocks))


def _join(*parts: Cells | str) -> Cells:
    return pc.binary_join_element_wise(*parts, "")


def _full_year(cell: str) -> str:
    year = whole(cell)
    if year.isdecimal() and len(year) <= 2:
        return ("19" if int(year) >= CENTURY_PIVOT else "20") + year.zfill(2)
    return year


def _clocks_from_parts(cells: Mapping[str, Cells]) -> Cells:
    if "minute" not in cells:
        return cells["hour"]
    hour, minute, second = (
        rewritten(cells[key], lambda cell: whole(cell).zfill(2)) if key in cells else "00"
        for key in ("hour", "minute", "second")
    )
    blank = each(cells["minute"], lambda cell: not cell.strip(), bool) | each(
        cells["hour"], lambda cell: not cell.strip(), bool
    )
    return pc.if_else(blank, "", _join(hour, ":", minute, ":", second))


def _with_colons(clock: str, digits: int) -> str:
    clock = clock.zfill(digits).ljust(6, "0")
    return f"{clock[:2]}:{clock[2:4]}:{clock[4:]}"


def _bare_date(cell: str) -> str:
    """A spreadsheet may give a date as a day number, or add midnight to it."""
    if (number := whole(cell)).isdecimal() and len(number) == 5 and int(number) in _SPREADSHEET_DAYS:
        return str(date(1899, 12, 30) + timedelta(int(number)))
    return re.sub(r"[ T]0?0:00(:00(\.0+)?)?$", "", cell.strip())
