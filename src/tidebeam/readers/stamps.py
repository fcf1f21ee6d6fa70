"""One time stamp, however it is spelt, taken apart without guessing the order of day and month."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

from tidebeam.readers.cells import plain

# Two-digit years from this one on are 19xx: the buoy archives start in 1970.
CENTURY_PIVOT = 70
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, None)}
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(?:at|of)\b|(?<=\d)(?:st|nd|rd|th)\b|[t年月日]$")
_CLOCKS = (
    re.compile(r"(?<!\d)(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?"),
    re.compile(r"(?<=\d[ t_])(\d\d?)[.-](\d\d)(?:[.-](\d\d(?:[.,]\d+)?))?(?![\d.])"),
    re.compile(r"(?<=^\d{8})[ t_]?(\d\d)(\d\d)?(\d\d(?:[.,]\d+)?)?(?!\d)"),
    re.compile(r"(?<=^\d{4}-\d\d-\d\d)[ t_](\d\d)(\d\d)?(\d\d)?(?!\d)"),
    re.compile(r"(?<= )(\d\d?)()()(?= ?[ap]\.?m)"),
)
_AFTER_CLOCK = re.compile(
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?:(?P<utc>z|utc|gmt)\b)?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?:\s*(?:[a-z]{3,5}\b|\(.*\)|\[.*\]))?)?"
    r"(?:\s*(?P<zone>[a-z]{1,4}t)\b(?=\s*(?:\d{4})?$))?"
)


@dataclass(frozen=True)
class Stamp:
    days: dict[str | None, datetime]  # the day under each order that gives one; None: the spelling fixes the order
    clock: timedelta = timedelta()
    offset: timedelta | None = None  # ahead of UTC, if stated
    zone: str | None = None  # an abbreviation such as CST, which means different things in different places


def parse_stamp(cell: str) -> Stamp | None:
    text = " ".join(plain(cell).lower().split())
    clock = next(filter(None, (pattern.search(text) for pattern in _CLOCKS)), None)
    if clock is None:
        days = _days(text)
        return Stamp(days) if days else None
    after = _AFTER_CLOCK.match(text, clock.end())
    assert after is not None  # every part of the pattern is optional
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in clock.groups())
    if after["half"] and hour <= 12:
        hour = hour % 12 + (12 if after["half"] == "p" else 0)
    days = _days(f"{text[: clock.start()]} {text[after.end() :]}".strip())
    if not days or minute >= 60 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        return None
    offset = timedelta() if after["utc"] else None
    if after["sign"]:
        offset = int(after["sign"] + "1") * timedelta(hours=int(after["hours"]), minutes=int(after["minutes"] or 0))
    zone = after["zone"].upper() if after["zone"] and offset is None else None
    return Stamp(days, timedelta(hours=hour, minutes=minute, seconds=second), offset, zone)


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str | None, datetime]:
    parts = re.findall(r"[0-9]+|[a-z]+", _FILLER.sub(" ", text))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    orders: dict[str | None, tuple[str, str, str]]
    if len(first) == 4 and first.isdigit():
        orders = {None: (first, second, third)}
    elif first in _MONTH_NUMBERS:
        orders = {None: (third, first, second)}
    elif second in _MONTH_NUMBERS:
        orders = {None: (third, second, first)}
    else:
        orders = {"day_first": (third, second, first), "month_first": (third, first, second)}
        if len(first) == 2 and len(third) <= 2:
            orders["year_first"] = (first, second, third)
    return {order: day for order, reading in orders.items() if (day := _day(*reading))}


def _day(year: str, month: str, day: str) -> datetime | None:
    try:
        number = int(year)
        if len(year) == 2:
            number += 1900 if number >= CENTURY_PIVOT else 2000
        return datetime(number, _MONTH_NUMBERS.get(month) or int(month), int(day)) if 1900 <= number < 2200 else None
    except (ValueError, OverflowError):
        return None
