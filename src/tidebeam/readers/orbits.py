"""Element sets for SGP4 from a TLE file or an OMM file (CSV, JSON, XML or KVN). The content tells which."""

import csv
import io
import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sgp4 import earth_gravity
from sgp4 import io as strict_tle
from sgp4.api import WGS72, Satrec

from tidebeam.errors import InputError
from tidebeam.readers.files import members

MAX_CHARACTERS = 200_000_000
_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)  # of SGP4's epochs
_TLE_LINE = re.compile(r"[12] +[A-Z]?\d+[A-Z]?( .*\d\.\d|$)")
_TLE_LENGTH = 69
# Each number that SGP4 needs of an OMM, with its range.
_ELEMENTS = {
    "MEAN_MOTION": (0.01, 20.0),
    "ECCENTRICITY": (0.0, 0.9999999),
    "INCLINATION": (0.0, 180.0),
    "RA_OF_ASC_NODE": (-360.0, 360.0),
    "ARG_OF_PERICENTER": (-360.0, 360.0),
    "MEAN_ANOMALY": (-360.0, 360.0),
    "BSTAR": (-100.0, 100.0),
}
# An OMM need not state these, but with other values its elements are not SGP4's.
_CONVENTIONS = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
}

_Pairs = list[tuple[str, Any]]


@dataclass(frozen=True)
class Orbit:
    """One satellite's element sets, by ascending epoch."""

    name: str
    number: str  # in the catalogue; empty if the file gives none
    element_sets: tuple[Satrec, ...]


class _Unfit(Exception):
    """A fault in the file, to which `read_orbits` adds the path."""


def read_orbits(path: Path) -> list[Orbit]:
    """The satellites in the order of the file. Sets with one catalogue number are one satellite's history."""
    found: dict[str, list[Orbit]] = defaultdict(list)
    for member in members(path):
        text = member.text().read(MAX_CHARACTERS + 1)
        try:
            for entry in _entries(text):
                found[entry.number or entry.name].append(entry)
        except _Unfit as fault:
            raise InputError(f"{member.label}: {fault}") from None
    if not found:
        raise InputError(f"{path} holds no element set: no pair of TLE lines, and no OMM with a MEAN_MOTION")
    names = [entries[-1].name for entries in found.values()]
    shared = {name for name, count in Counter(names).items() if count > 1}
    orbits = []
    for name, entries in zip(names, found.values(), strict=True):
        number = entries[0].number
        sets = sorted((entry.element_sets[0] for entry in entries), key=lambda s: (s.jdsatepoch, s.jdsatepochF))
        orbits.append(Orbit(f"{name} ({number})" if name in shared else name, number, tuple(sets)))
    return orbits


def element_set(epoch: datetime, elements: Mapping[str, float]) -> Satrec:
    """From an OMM's numbers, of which those left out are 0. SGP4 makes no use of the mean motion's derivatives."""
    value = defaultdict(float, elements)
    perigee, inclination, anomaly, node = (
        math.radians(value[key]) for key in ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
    )
    days, per_minute = (epoch - _DAY_ZERO) / timedelta(days=1), value["MEAN_MOTION"] * 2 * math.pi / 1440
    satellite = Satrec()
    drag, eccentricity = value["BSTAR"], value["ECCENTRICITY"]
    satellite.sgp4init(WGS72, "i", 0, days, drag, 0, 0, eccentricity, perigee, inclination, anomaly, per_minute, node)
    return satellite


def _entries(text: str) -> Iterator[Orbit]:
    if len(text) > MAX_CHARACTERS:
        raise _Unfit("it is too large for a file of orbits")
    # Text pasted from a web page has no-break spaces, and files joined end to end have stray marks.
    text = text.translate({0xA0: " ", 0x202F: " ", 0x2212: "-", 0xFEFF: None, 0x200B: None, 0x1A: None, 0: None})
    if not re.search(r"MEAN[_ -]?MOTION", text, re.IGNORECASE):
        return _tle_entries(text)
    if text.lstrip().startswith("<"):
        records = _xml_records(text)
    elif re.search(r"""MEAN_MOTION["']\s*:""", text, re.IGNORECASE):
        records = _json_records(text)
    elif re.search(r"^\s*MEAN_MOTION\s*=", text, re.MULTILINE):
        records = _kvn_records(text)
    else:
        records = _csv_records(text)
    return (_omm_entry(where, pairs) for where, pairs in records)


def _tle_entries(text: str) -> Iterator[Orbit]:
    stripped = enumerate((line.strip() for line in text.split("\n")), 1)
    lines = ((place, line) for place, line in stripped if line and not line.startswith("#"))
    name = ""
    for place, first in lines:
        if not _TLE_LINE.match(first):
            name = " ".join(first.removeprefix("0 ").split())
            continue
        next_place, second = next(lines, (0, ""))
        kinds = first[0] + (second[0] if _TLE_LINE.match(second) else "")
        number = first[2:7].strip().lstrip("0")
        who = name or f"satellite {number}"
        if kinds == "21" and first[2:7] == second[2:7]:
            raise _Unfit(f"lines {place} and {next_place} ({who}) are swapped: a TLE's line 1 comes before its line 2")
        if kinds != "12":
            missing = "2 after" if kinds[0] == "1" else "1 before"
            raise _Unfit(f"line {place} ({who}) is a TLE's line {kinds[0]} with no line {missing} it")
        pair = _checked(first, f"line {place} ({who})"), _checked(second, f"line {next_place} ({who})")
        where = f"lines {place} and {next_place} ({who})"
        if first[2:7] != second[2:7]:
            raise _Unfit(f"{where} are of different satellites, numbers {first[2:7]} and {second[2:7]}")
        try:
            # The compiled parser reads anything.
            strict_tle.twoline2rv(*pair, earth_gravity.wgs72)
        except (ValueError, ArithmeticError, TypeError):
            raise _Unfit(f"{where} have a field that is out of its columns, no number, or impossible") from None
        _refuse_extended(first[62], where)
        yield Orbit(name or number, number, (Satrec.twoline2rv(*pair),))
        name = ""


def _checked(line: str, where: str) -> str:
    if len(line) < _TLE_LENGTH or line[_TLE_LENGTH : _TLE_LENGTH + 1].strip():
        raise _Unfit(
            f"{where} has {len(line)} characters, and a TLE's line has {_TLE_LENGTH} with its checksum; "
            "it is cut short, or its spaces were changed"
        )
    if line.isascii() and line[68] != str(tally := strict_tle.compute_checksum(line)):
        raise _Unfit(f"{where} has a bad checksum: it ends in {line[68]}, but its digits give {tally}")
    return line[:_TLE_LENGTH]


def _refuse_extended(ephemeris_type: str, where: str) -> None:
    if ephemeris_type == "4":
        raise _Unfit(f"{where}: ephemeris type 4 is for SGP4-XP, which SGP4 cannot propagate")


def _xml_records(text: str) -> Iterator[tuple[str, _Pairs]]:
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise _Unfit(f"it is not well-formed XML ({error})") from None
    for index, segment in enumerate(root.iterfind(".//{*}segment"), 1):
        yield f"segment {index}", [(node.tag.rpartition("}")[2], node.text) for node in segment.iter()]


def _json_records(text: str) -> Iterator[tuple[str, _Pairs]]:
    """One object, a list of them or one on each line, at any depth."""
    objects: list[_Pairs] = []
    decoder, at = json.JSONDecoder(object_pairs_hook=objects.append), 0
    try:
        while start := re.compile(r"\S").search(text, at):
            at = decoder.raw_decode(text, start.start())[1]
    except (ValueError, RecursionError) as error:
        raise _Unfit(f"it is not valid JSON ({error})") from None
    records = (pairs for pairs in objects if any(_keyword(key) in _ELEMENTS for key, _ in pairs))
    return ((f"record {index}", pairs) for index, pairs in enumerate(records, 1))


def _kvn_records(text: str) -> Iterator[tuple[str, _Pairs]]:
    messages = (part for part in re.split(r"(?m)^\s*CCSDS_OMM_VERS", text) if "EPOCH" in part)
    for index, message in enumerate(messages, 1):
        yield f"message {index}", re.findall(r"(?m)^\s*(\w+)\s*=(.*?)(?: \[[\w/*]+\])? *$", message)


def _csv_records(text: str) -> Iterator[tuple[str, _Pairs]]:
    header_line = next(line for line in text.split("\n") if re.search(r"MEAN[_ -]?MOTION", line, re.IGNORECASE))
    rows = csv.reader(io.StringIO(text), delimiter=max(",;\t|", key=header_line.count), skipinitialspace=True)
    header: list[str] = []
    try:
        for row in rows:
            if "MEAN_MOTION" in map(_keyword, row):
                header = row
            elif header and sum(bool(cell.strip()) for cell in row) > 1 and not row[0].startswith("#"):
                if any(cell.strip() for cell in (*row[len(header) :], *header[len(row) :])):
                    raise _Unfit(f"line {rows.line_num} has {len(row)} fields, and the header has {len(header)}")
                yield f"line {rows.line_num}", list(zip(header, row, strict=False))
    except csv.Error as error:
        raise _Unfit(f"line {rows.line_num} is not valid CSV ({error})") from None


def _keyword(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip("# \t").upper())


def _omm_entry(where: str, pairs: _Pairs) -> Orbit:
    fields: dict[str, str] = {}
    for key, text in ((_keyword(key), str(value).strip()) for key, value in pairs if value is not None):
        if text and fields.setdefault(key, text) != text and key in ("EPOCH", *_ELEMENTS):
            raise _Unfit(f"{where} has two values of {key}, {fields[key][:40]!r} and {text[:40]!r}")
    number = fields.get("NORAD_CAT_ID", "").removesuffix(".0").lstrip("0")
    name = " ".join(fields.get("OBJECT_NAME", "").split()) or number or fields.get("OBJECT_ID", where)
    where = where if name == where else f"{where} ({name})"
    for key, allowed in _CONVENTIONS.items():
        if fields.get(key, allowed[0]).upper() not in allowed:
            raise _Unfit(f"{where} has {key} {fields[key][:40]!r}, and SGP4 needs {allowed[0]}")
    _refuse_extended(fields.get("EPHEMERIS_TYPE", ""), where)
    if missing := [key for key in ("EPOCH", *_ELEMENTS) if key not in fields]:
        raise _Unfit(f"{where} has no {', '.join(missing)}")
    elements = {key: _element(key, fields[key], where) for key in _ELEMENTS}
    return Orbit(name, number, (element_set(_epoch(fields["EPOCH"], where), elements),))


def _element(key: str, text: str, where: str) -> float:
    low, high = _ELEMENTS[key]
    with suppress(ValueError):
        # No element reaches a thousand, so a comma can only be a decimal one.
        if low <= (value := float(text.replace(",", "."))) <= high:
            return value
    raise _Unfit(f"{where} has {key} {text[:40]!r}, which is not a number from {low:g} to {high:g}")


def _epoch(text: str, where: str) -> datetime:
    """A satellite moves 7 km a second, so an epoch that a spreadsheet has cut to minutes is refused."""
    match = re.fullmatch(r"(\d{4})[-/.](\d\d?[-/.]\d\d?|\d{3})[T ](\d\d:\d\d:\d\d.*?) ?(?:UTC)?", text.upper())
    with suppress(ValueError):
        if match:
            year, day, clock = match.groups()
            date = datetime.strptime(f"{year}-{re.sub('[/.]', '-', day)}", "%Y-%j" if day.isdigit() else "%Y-%m-%d")
            epoch = datetime.fromisoformat(f"{date:%Y-%m-%d}T{clock}")
            return epoch if epoch.tzinfo else epoch.replace(tzinfo=UTC)
    raise _Unfit(
        f"{where} has EPOCH {text[:40]!r}; write it year first and to the second, as in 2021-08-06T12:52:37.234848 "
        "(if a spreadsheet changed it, download the file again)"
    )
