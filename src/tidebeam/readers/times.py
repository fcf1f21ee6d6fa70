"""A block's time columns as UTC. The order of day and month is settled once, for the whole file."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tidebeam.readers.header import TIME_FIELDS, Column, Table, compact
from tidebeam.readers.numbers import plain
from tidebeam.readers.source import Source
from tidebeam.readers.stamps import CENTURY_PIVOT, Stamp, parse_stamp
from tidebeam.readers.table import Block, read_blocks

Times = NDArray[np.datetime64]

_UNIX, _SPREADSHEET = datetime(1970, 1, 1), datetime(1899, 12, 30)
_SPREADSHEET_DAYS = range(25569, 55000)  # 1970 to 2050
_FIRST, _LAST = np.datetime64("1900"), np.datetime64("2200")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|\+00:?00| UTC)?")
_DANISH = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d")
_DOTTED = re.compile(r"\s*\d\d?\.\d\d?\.\d{4}")
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?")
_SINCE = re.compile(r"(second|minute|hour|day)s?\s+since\s+(.+)", re.IGNORECASE)
_OFFSET = re.compile(r"(?:UTC|GMT)\s*([-+])(\d\d?):?(\d\d)?", re.IGNORECASE)
_LOCAL = re.compile(r"\blocal|\b(?!UTC|GMT|SAT|DT)[A-Z]{1,3}[SDE]T\b")


class TimeReader:
    def __init__(self, source: Source, table: Table) -> None:
        self._source, self._table = source, table
        self._order: str | None = source.options.date_order
        self._order_cause = "date_order"

    def read(self, block: Block) -> Times:
        """UTC times; NaT where there is none."""
        codes, texts = pd.factorize(np.array(_texts(block), dtype=object))
        column = next(block.columns[key] for key in ("time", "hour", "date", "year") if key in block.columns)
        # The Danish Maritime Authority documents its dates as day first.
        if self._order is None and _is_danish(block) and _DANISH.fullmatch(texts[0]):
            self._order, self._order_cause = "day_first", "the Danish format"
        if self._order is None and (stated := _stated_order(block)):
            self._order, self._order_cause = stated, "the header"
        times, is_utc = _read_usual(texts, self._order)
        for index in np.flatnonzero(np.isnat(times)):
            if reading := self._read_one(texts[index], column):
                times[index], is_utc[index] = reading
        times[(times < _FIRST) | (times >= _LAST)] = np.datetime64("NaT")
        if (local := ~is_utc & ~np.isnat(times)).any():
            times[local] = self._to_utc(times[local], column)
        return times.astype("datetime64[ns]")[codes]

    def _read_one(self, text: str, column: Column) -> tuple[datetime, bool] | None:
        """The time, and whether it is known to be UTC."""
        is_number = _NUMBER.fullmatch(plain(text))
        counted = column.unit == "epoch" or _SINCE.match(column.unit or "") or re.search("(?i)epoch|unix", column.name)
        stamp = None if is_number and counted else parse_stamp(text)
        if stamp is None:
            return self._read_count(float(is_number[0].replace(",", ".")), column) if is_number else None
        if stamp.zone and self._source.options.time_zone is None:
            raise self._needs_zone(f"the time {text!r} is in {stamp.zone}")
        day = stamp.days[None] if None in stamp.days else self._choose_day(text, stamp)
        return day + stamp.clock - (stamp.offset or timedelta()), stamp.offset is not None

    def _read_count(self, count: float, column: Column) -> tuple[datetime, bool] | None:
        if since := _SINCE.match(column.unit or ""):
            start = parse_stamp(since[2])
            if start is None or None not in start.days:
                return None
            origin = start.days[None] + start.clock - (start.offset or timedelta())
            try:
                return origin + timedelta(**{since[1].lower() + "s": count}), True
            except OverflowError:
                return None
        if count > 1e19:
            return None
        # From 1973 to 2100, Unix times in seconds, milli-, micro- and nanoseconds do not overlap.
        for per_second in (1, 1e3, 1e6, 1e9):
            if 1e8 <= count / per_second < 4.1e9:
                return _UNIX + timedelta(seconds=count / per_second), True
        if int(count) in _SPREADSHEET_DAYS and column.unit != "epoch":
            self._source.note("times were read as a spreadsheet's day numbers, counted from 1899-12-30")
            return _SPREADSHEET + timedelta(seconds=round(count * 86400)), False
        return None

    def _choose_day(self, text: str, stamp: Stamp) -> datetime:
        if self._order is None:
            self._order, self._order_cause = self._order_from_file(), "its other dates"
        if self._order not in stamp.days:
            raise self._source.error(
                f"the date {text!r} cannot be {self._order.replace('_', ' ')}, as {self._order_cause} would have it. "
                f"Set {self._source.hint('date_order', str(next(iter(stamp.days))))}"
            )
        return stamp.days[self._order]

    def _order_from_file(self) -> str:
        """The one order that fits every date. The telling date may come last, so this reads the file through."""
        fitting, first = {"day_first", "month_first", "year_first"}, None
        telling: dict[frozenset[str], str] = {}  # for each pair of orders, a date on which they differ
        for block in read_blocks(Source(self._source.path, self._source.options), self._table):
            for text in dict.fromkeys(_texts(block)):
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
        doubts = [text for pair, text in telling.items() if pair <= fitting]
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

    def _to_utc(self, times: Times, column: Column) -> Times:
        label = f"{column.name} {column.unit or ''}".replace("_", " ")
        if offset := _OFFSET.search(label):
            return times - np.timedelta64(int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0)), "m")
        if re.search(r"(?i)\b(utc|gmt)\b", label):
            return times
        zone = self._source.options.time_zone
        if zone is None:
            if compact(column.name).startswith("local") or _LOCAL.search(column.unit or ""):
                raise self._needs_zone(f"the column {column.name!r} is in local time")
            return times
        # When clocks go back an hour comes twice, and nothing in a row says which is meant.
        local = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        return local.tz_convert(None).to_numpy()

    def _needs_zone(self, cause: str) -> Exception:
        return self._source.error(
            f"{cause}. Name the zone, as with {self._source.hint('time_zone', 'America/Chicago')}"
        )


def time_cells(block: Block) -> list[Sequence[str]]:
    return [block.cells[key] for key in TIME_FIELDS if key in block.cells]


def _is_danish(block: Block) -> bool:
    return "kind" in block.columns and compact(block.columns["kind"].name) == "typeofmobile"


def _stated_order(block: Block) -> str | None:
    """The order in a header such as "Date (dd/mm/yyyy)"."""
    label = "".join(compact(f"{c.name}{c.unit}") for key, c in block.columns.items() if key in ("date", "time"))
    layouts = {"ddmmyy": "day_first", "mmddyy": "month_first", "yymmdd": "year_first"}
    return next((order for layout, order in layouts.items() if layout in label), None)


def _read_usual(texts: NDArray[np.object_], order: str | None) -> tuple[Times, NDArray[np.bool_]]:
    """The fast path: the texts laid out like the first, if that is ISO 8601 or Danish, and whether they say UTC."""
    if iso := _ISO.fullmatch(texts[0]):
        pattern = f"%Y-%m-%d{iso[1]}%H:%M:%S{'.%f' if iso[2] else ''}{'%z' if iso[3] else ''}"
    elif order == "day_first" and _DANISH.fullmatch(texts[0]):
        pattern = "%d/%m/%Y %H:%M:%S"
    else:
        return np.full(len(texts), "NaT", "datetime64[us]"), np.zeros(len(texts), bool)
    times = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True, cache=False).tz_convert(None)
    # pandas reads "now" and "today" as the present, whatever the format.
    spelt = (texts == "now") | (texts == "today")
    times = np.where(spelt, np.datetime64("NaT"), times.to_numpy().astype("datetime64[us]"))
    return times, np.full(len(texts), "%z" in pattern)


def _texts(block: Block) -> Sequence[str]:
    """One text for each row's time, joined from as many columns as the file spreads it over."""
    cells = block.cells
    if "year" in cells:
        dates: Sequence[str] = list(map(_date_from_parts, cells["year"], cells["month"], cells["day"]))
    elif "date" in cells:
        dates = cells["date"]
    else:
        return cells["time"]
    if "time" not in cells and "hour" not in cells:
        return dates
    clocks = [_whole(cell) for cell in (cells["time"] if "time" in cells else _clocks_from_parts(cells))]
    # Bare digits are HH, HHMM or HHMMSS. Leading zeros get lost, so the longest in the column tells which.
    digits = max((len(clock) + len(clock) % 2 for clock in clocks if clock.isdecimal() and len(clock) <= 6), default=0)
    return [_joined(date, clock, digits) for date, clock in zip(dates, clocks, strict=True)]


def _whole(cell: str) -> str:
    return re.sub(r"^(\d+)[.,]0*$", r"\1", plain(cell))


def _date_from_parts(year: str, month: str, day: str) -> str:
    year = _whole(year)
    if year.isdecimal() and len(year) <= 2:
        year = ("19" if int(year) >= CENTURY_PIVOT else "20") + year.zfill(2)
    return f"{year}-{_whole(month)}-{_whole(day)}"


def _clocks_from_parts(cells: Mapping[str, Sequence[str]]) -> Sequence[str]:
    if "minute" not in cells:
        return cells["hour"]
    seconds = cells.get("second", ["0"] * len(cells["hour"]))
    return [
        f"{_whole(hour)}:{_whole(minute).zfill(2)}:{_whole(second).zfill(2)}" if minute.strip() else ""
        for hour, minute, second in zip(cells["hour"], cells["minute"], seconds, strict=True)
    ]


def _joined(date: str, clock: str, digits: int) -> str:
    if len(clock) >= 8 and (parse_stamp(clock) or (_NUMBER.fullmatch(clock) and float(clock.replace(",", ".")) >= 1e8)):
        return clock
    if clock.isdecimal():
        clock = clock.zfill(digits).ljust(6, "0")
        clock = f"{clock[:2]}:{clock[2:4]}:{clock[4:]}"
    if (number := _whole(date)).isdecimal() and len(number) == 5 and int(number) in _SPREADSHEET_DAYS:
        date = f"{_SPREADSHEET + timedelta(int(number)):%Y-%m-%d}"
    # A spreadsheet may add midnight to a plain date. A row without its clock time has no time.
    return f"{re.sub(r'[ T]0?0:00(:00)?$', '', date.strip())} {clock}" if clock else ""
