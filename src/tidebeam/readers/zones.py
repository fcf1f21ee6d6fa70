"""What a file says of its time zone: in a column's name, in a column of its own, or above the header."""

import re
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from tidebeam.readers.cells import compact, plain
from tidebeam.readers.header import Column
from tidebeam.readers.source import Source

_OFFSET = r"(?:UTC|GMT)\s*(?P<sign>[-+])\s*(?P<amount>\d[\d:.]*\d|\d)"
_NAME = r"\b(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]+"
_LOCAL = r"\blocal|Paikallinen|\b(?!UTC|GMT|SAT|DT)[A-Z]{1,3}[SDE]T\b"
_NUMBER = r"(?P<sign>[-+]?)(?P<amount>\d[\d:.]*)"
_KEY = r"time[ _]?zone|utc[ _]offset\w*|offset (?:from|to) utc"
_STATEMENT = re.compile(
    rf"(?i)(?:(?P<key>{_KEY})|\btime(?:stamp)?s? (?:are|is|in)\b)"
    r"(?:[^\w+-]|\b(?:in|is|given|h|hours|minutes|seconds)\b)*(?P<rest>.*)"
)
# Abbreviations that mean one offset only, in hours.
_FIXED = {"AEST": 10, "ACST": 9.5, "AWST": 8, "NZST": 12, "JST": 9, "HST": -10}


def zone_above(rows: Sequence[Sequence[str]]) -> str:
    """The zone that the rows above a header give, after a key or, as Open-Meteo does, under it."""
    for above, below in pairwise(rows):
        offset = dict(zip(map(compact, above), below, strict=False)).get("utcoffsetseconds", "")
        if re.fullmatch(_NUMBER, plain(offset).replace(",", ".")):
            return offset
    for line in (plain(" ".join(row)) for row in rows):
        said = _STATEMENT.search(line)
        rest = said["rest"] if said else ""
        zone = (
            re.match(f"(?i){_NAME}", rest)
            or re.search(f"(?i){_OFFSET}", rest)
            or re.search(rf"(?i)\btimes?\b\D{{0,30}}{_OFFSET}", line)
            or re.match(rf"{_LOCAL}|(?i:local|utc\b|gmt\b|[a-z ]+ (standard|daylight|summer) time)", rest)
            or (said and said["key"] and re.match(rf"{_NUMBER}(?![\w/-])", rest))
        )
        if zone:
            return zone[0]
    return ""


def find_zone(column: Column, said: str, source: Source) -> tzinfo:
    """The zone of the column's times that state none. `said` is what the file says elsewhere than in its name."""
    label, said = f"{column.name} {column.unit or ''}", plain(said)
    if zone := _fixed_offset(label.replace("_", " ")):
        return zone
    zone = _fixed_offset(said) or (ZoneInfo(source.options.time_zone) if source.options.time_zone else None)
    if zone is None:
        zone = _named_zone(f"{column.unit or ''} {said}")
        if zone is None and (said or compact(column.name).startswith("local") or re.search(_LOCAL, column.unit or "")):
            raise needs_zone(f"the column {column.name!r} is in {repr(said) if said else 'local time'}", source)
    if zone not in (None, UTC) and str(zone) != source.options.time_zone:
        source.note(f"times were read as {zone}, as the file says")
    return zone or UTC


def needs_zone(cause: str, source: Source) -> Exception:
    return source.error(f"{cause}. Name the zone, as with {source.hint('time_zone', 'America/Chicago')}")


def _fixed_offset(text: str) -> tzinfo | None:
    match = re.search(f"(?i){_OFFSET}", text) or re.fullmatch(_NUMBER, text.replace(",", "."))
    if match is None:
        return UTC if re.search(r"(?i)\b(utc|gmt)\b|^z$", text) else None
    if clock := re.fullmatch(r"(0\d|1[0-4]|\d(?=:)):?([0-5]\d)(:00)?", match["amount"]):
        minutes = 60.0 * int(clock[1]) + int(clock[2])
    elif re.fullmatch(r"\d+\.?\d*", match["amount"]):
        # No zone is over 14 hours off, so the size tells hours from minutes from seconds.
        amount = float(match["amount"])
        minutes = 60 * amount if amount <= 14 else amount if amount <= 14 * 60 else amount / 60
    else:
        return None
    valid = minutes <= 14 * 60 and minutes % 15 == 0
    return timezone(timedelta(minutes=-minutes if match["sign"] == "-" else minutes)) if valid else None


def _named_zone(text: str) -> tzinfo | None:
    if name := re.search(_NAME, text):
        try:
            return ZoneInfo(name[0])
        except (KeyError, ValueError, OSError):
            return None
    return next((timezone(timedelta(hours=_FIXED[word])) for word in text.upper().split() if word in _FIXED), None)
