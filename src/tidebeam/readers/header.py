"""Which column holds what. Names are compared without case, spaces or punctuation, and may carry a unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from tidebeam.readers.source import Source

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_PREFIXES = ("", "ship", "vessel", "ais", "gps", "position", "decimal")


def compact(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def spellings(**units: str) -> dict[str, str]:
    """Map each spelling to its unit; `_` in a unit's name stands for `/`."""
    return {spelling: unit.replace("_", "/") for unit, text in units.items() for spelling in text.split()}


@dataclass(frozen=True)
class Field:
    """Something to look for in a header."""

    names: str  # compact spellings, the likeliest first
    units: Mapping[str, str] = field(default_factory=dict)  # compact spelling -> unit
    pattern: str | None = None  # a pattern for other compact names, tried last


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # as the file spells it
    unit: str | None = None  # the recognised unit, or else whatever stands where a unit would


@dataclass(frozen=True)
class Table:
    """What a reader wants from a file, besides the time."""

    required: Mapping[str, Field]
    optional: Mapping[str, Field] = field(default_factory=dict)


_ZONES = spellings(
    UTC="utc gmt z zulu",
    local="local lt lst ldt lstldt localtime",
    epoch="epoch unix s ms sec seconds milliseconds epochs epochms unixs unixms",
    iso="iso iso8601",
)
TIME_FIELDS = {
    "time": Field(
        "basedatetime datetime timestamp dateandtime datetimestamp utcdatetime utctimestamp time utctime isotime "
        "msgtime positiontime reporttime observationtime obstime validtime measurementtime recordtime receivedtime "
        "unixtime unixtimestamp epochtime epoch localtime localdatetime timeofday tstamp ts dt utc t",
        _ZONES,
        r"^(?!eta|.*arrival|.*departure).*(datetime|timestamp)(utc|gmt)?$",
    ),
    "date": Field("date utcdate localdate obsdate observationdate yyyymmdd", _ZONES),
    "year": Field("year yyyy yy yr"),
    "month": Field("month mo mon mm"),
    "day": Field("day dd dy"),
    "hour": Field("hour hh hr hhmm hhmmss", _ZONES),
    "minute": Field("minute min mn"),
    "second": Field("second sec ss"),
}


def find_columns(names: Sequence[str], table: Table, source: Source) -> dict[str, Column]:
    """The wanted columns that these names hold. Of the time's columns, only those that will be read."""
    names = [name.strip().lstrip("\ufeff#%").strip().strip("\"'") for name in names]
    # NDBC calls the month MM and the minute mm. Position tells them apart even after a change of case.
    for index in [index for index, name in enumerate(names) if compact(name) == "mm"][1:]:
        names[index] = "minute"
    chosen = source.options.columns.model_dump()
    matches = {
        key: _matches(names, wanted, chosen.get(key))
        for key, wanted in {**TIME_FIELDS, **table.required, **table.optional}.items()
    }
    found = {key: columns[0] for key, columns in matches.items() if columns}
    if chosen["time"] and "time" not in found:
        used: tuple[str, ...] = ()
    elif "time" in found and "date" in found:
        used = ("time",) if found["time"].index == found["date"].index else ("time", "date")
    elif {"year", "month", "day"} <= found.keys():
        used = ("year", "month", "day", *(("time",) if "time" in found else ("hour", "minute", "second")))
    else:
        used = ("time",) if "time" in found else ("date", "hour", "minute", "second") if "date" in found else ()
    found = {key: column for key, column in found.items() if key in used or key not in TIME_FIELDS}
    if not missing(found, table):
        _refuse_rivals({key: matches[key] for key in found if key in chosen}, source)
    return found


def missing(found: Mapping[str, Column], table: Table) -> list[str]:
    absent = [key for key in table.required if key not in found]
    return absent if found.keys() & TIME_FIELDS.keys() else ["time", *absent]


def with_units_row(found: Mapping[str, Column], row: Sequence[str], table: Table) -> dict[str, Column] | None:
    """The columns with the units that this row gives them, or None if it is not a row of units."""
    fields = {**TIME_FIELDS, **table.required, **table.optional}
    cells = {key: row[column.index].strip(" #()[]") for key, column in found.items() if column.index < len(row)}
    if any(re.match(r"[-+−]?[.,]?\d", cells.get(key, "0")) for key in table.required):
        return None
    units = {key: fields[key].units.get(compact(cell)) for key, cell in cells.items()}
    if not any(units[key] for key in table.required) and not any(units[key] for key in units.keys() - TIME_FIELDS):
        return None
    return {
        key: Column(column.index, column.name, units.get(key) or cells.get(key) or column.unit)
        for key, column in found.items()
    }


def _matches(names: Sequence[str], wanted: Field, chosen: str | None) -> list[Column]:
    """The columns that fit the likeliest name that any column fits."""
    if chosen is not None:
        exact = [Column(index, name, _unit(name, wanted)) for index, name in enumerate(names) if name == chosen]
        loose = [
            Column(i, name, _unit(name, wanted)) for i, name in enumerate(names) if compact(name) == compact(chosen)
        ]
        return (exact or loose)[:1]
    stems = [compact(_BRACKETS.sub("", name)) for name in names]
    for spelling in wanted.names.split():
        starts = [prefix + spelling for prefix in _PREFIXES]
        columns = []
        for index, stem in enumerate(stems):
            for rest in (stem[len(start) :].removeprefix("in") for start in starts if stem.startswith(start)):
                # A single letter with a unit behind it (t + s, x + e) would match too much.
                if not rest or (rest in wanted.units and len(spelling) > 1):
                    columns.append(Column(index, names[index], wanted.units.get(rest) or _unit(names[index], wanted)))
                    break
        if columns:
            return columns
    others = [index for index, stem in enumerate(stems) if wanted.pattern and re.search(wanted.pattern, stem)]
    return [Column(index, names[index], _unit(names[index], wanted)) for index in others]


def _unit(name: str, wanted: Field) -> str | None:
    """The unit in a name's brackets or last words."""
    bracketed = [text.strip() for text in _BRACKETS.findall(name)]
    words = re.split(r"[\s_,]+", name)[1:]
    for text in [*bracketed, *("".join(words[start:]) for start in range(len(words)))]:
        if compact(text) in wanted.units:
            return wanted.units[compact(text)]
    # "Significant wave height (Hs)" gives a second name, not a unit.
    return next((text for text in reversed(bracketed) if compact(text) not in wanted.names.split()), None)


def _refuse_rivals(matches: Mapping[str, list[Column]], source: Source) -> None:
    for key, (first, *others) in matches.items():
        # The same quantity in two known units, or a time in two zones, is no conflict.
        rivals = [other for other in others if other.unit == first.unit]
        if rivals:
            raise source.error(
                f"columns {first.index + 1} ({first.name!r}) and {rivals[0].index + 1} ({rivals[0].name!r}) could "
                f"both be the {key.replace('_', ' ')}. Choose with {source.hint(f'columns.{key}', first.name)}"
            )
