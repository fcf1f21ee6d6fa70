"""Which column holds what. Names are compared without case, spaces or punctuation, and may carry a unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from tidebeam.readers.cells import Cells, compact, plain
from tidebeam.readers.source import Source
from tidebeam.readers.text import NotATable

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_PREFIXES = ("", "ship", "vessel", "ais", "gps", "position", "decimal")


def stem(name: str) -> str:
    """A name without its brackets, compact."""
    return compact(_BRACKETS.sub("", plain(name)))


def spellings(**units: str) -> dict[str, str]:
    """Map each spelling to its unit; `_` in a unit's name stands for `/`."""
    return {spelling: unit.replace("_", "/") for unit, text in units.items() for spelling in text.split()}


@dataclass(frozen=True)
class Field:
    """Something to look for in a header."""

    names: str  # compact spellings, the likeliest first
    units: Mapping[str, str] = field(default_factory=dict)  # compact spelling -> unit
    pattern: str | None = None  # a pattern for other compact names, tried last

    @cached_property
    def stems(self) -> dict[str, tuple[int, str | None]]:
        """Every stem that names this, with its rank and the unit that it ends in."""
        endings = {link + spelling: unit for spelling, unit in self.units.items() for link in ("", "in")}
        stems: dict[str, tuple[int, str | None]] = {}
        for rank, name in enumerate(self.names.split()):
            # A single letter with a unit behind it (t + s, x + e) would match too much.
            for ending, unit in {"": None, **(endings if len(name) > 1 else {})}.items():
                for prefix in _PREFIXES:
                    stems.setdefault(prefix + name + ending, (rank, unit))
        return stems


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
    # Columns that go with those found. A key such as `wave_height 2` is one more of the field `wave_height`.
    companions: Callable[[Sequence[str], Mapping[str, Column], Source], Mapping[str, Column]] | None = None

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {**TIME_FIELDS, "zone": _ZONE, **self.required, **self.optional}


@dataclass(frozen=True)
class Block:
    """Some rows of the wanted columns: what every format is turned into."""

    names: Sequence[str]  # the whole header, by which a publisher is recognised
    columns: Mapping[str, Column]
    cells: Mapping[str, Cells]
    zone: str = ""  # what the lines above the header say of the time zone

    def has(self, stems: str) -> bool:
        return set(stems.split()) <= set(map(stem, self.names))


_ZONES = spellings(
    UTC="utc gmt z zulu",
    local="local lt lst ldt lstldt localtime",
    epoch="epoch unix s ms sec seconds milliseconds epochs epochms unixs unixms",
    iso="iso iso8601",
)
TIME_FIELDS = {
    "time": Field(
        "timestampexternal basedatetime datetime timestamp "
        "dateandtime datetimestamp utcdatetime utctimestamp time utctime isotime "
        "msgtime positiontime reporttime observationtime obstime validtime measurementtime recordtime receivedtime "
        "unixtime unixtimestamp epochtime epoch localtime localdatetime timeofday tstamp ts dt utc t "
        "dtposutc tsposutc rxtime timeposition positiontimestamp klo aika",
        _ZONES,
        r"^(?!eta|.*arrival|.*departure).*(datetime|timestamp)(utc|gmt)?$",
    ),
    "date": Field("date utcdate localdate obsdate observationdate yyyymmdd", _ZONES),
    "year": Field("year yyyy yy yr vuosi y"),
    "month": Field("month mo mon mm kk kuukausi m"),
    "day": Field("day dd dy pv paiva d"),
    "hour": Field("hour hh hr hhmm hhmmss", _ZONES),
    "minute": Field("minute min mn"),
    "second": Field("second sec ss"),
}
_ZONE = Field("utcoffsetseconds utcoffset timezone aikavyohyke")


def find_columns(names: Sequence[str], table: Table, source: Source) -> dict[str, Column]:
    """The wanted columns that these names hold. Of the time's columns, only those that will be read."""
    names = [name.strip().lstrip("\ufeff#%").strip().strip("\"'") for name in names]
    stems = [stem(name) for name in names]
    # Only position tells the month's m from the minute's, and the hour's h from a height's.
    for index in range(1, len(stems)):
        if stems[index] == "h" and stems[index - 1] in TIME_FIELDS["day"].stems:
            stems[index] = "hour"
        after_hour = stems[index - 1] in TIME_FIELDS["hour"].stems
        if stems[index] in ("m", "mm") and (after_hour or stems[index] in stems[:index]):
            stems[index] = "minute"
    chosen = source.options.columns.model_dump()
    matches = {key: _matches(names, stems, wanted, chosen.get(key)) for key, wanted in table.fields.items()}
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
        companions = table.companions(names, found, source) if table.companions else {}
        _refuse_rivals({key: matches[key] for key in found if key in chosen and key not in companions}, source)
        found.update(companions)
    return found


def require_columns(names: Sequence[str], table: Table, source: Source, label: str) -> dict[str, Column]:
    """As `find_columns`, but these names must be the header."""
    found, chosen = find_columns(names, table, source), source.options.columns.model_dump()
    listed = ", ".join(repr(name.strip()[:40]) for name in names[:30]) + (", …" if len(names) > 30 else "")
    if absent := missing(found, table):
        wanted = " or ".join(repr(chosen[key]) if chosen[key] else key.replace("_", " ") for key in absent)
        raise NotATable(
            f"{label}: found no header with a column for {wanted}. The nearest holds {listed or 'no names'}. "
            f"Name a column with {source.hint(f'columns.{absent[0]}', 'NAME')}"
        )
    for key, name in chosen.items():
        if name is not None and key not in found:
            raise source.error(f"columns.{key} is {name!r}, but the header holds {listed}")
    return found


def columns_for(names: Sequence[str], wanted: Field) -> list[Column]:
    """Every column that is named as the field, the likeliest first."""
    return [column for _, column in _ranked(names, [stem(name) for name in names], wanted)]


def missing(found: Mapping[str, Column], table: Table) -> list[str]:
    absent = [key for key in table.required if key not in found]
    return absent if found.keys() & TIME_FIELDS.keys() else ["time", *absent]


def with_units_row(found: Mapping[str, Column], row: Sequence[str], table: Table) -> dict[str, Column] | None:
    """The columns with the units that this row gives them, or None if it is not a row of units."""
    cells = {key: row[column.index].strip(" #()[]") for key, column in found.items() if column.index < len(row)}
    if any(re.match(r"[-+−]?[.,]?\d", cells.get(key, "0")) for key in table.required):
        return None
    units = {key: table.fields[key.split()[0]].units.get(compact(cell)) for key, cell in cells.items()}
    if not any(units[key] for key in table.required) and not any(units[key] for key in units.keys() - TIME_FIELDS):
        return None
    return {key: replace(column, unit=units.get(key) or cells.get(key) or column.unit) for key, column in found.items()}


def _matches(names: Sequence[str], stems: Sequence[str], wanted: Field, chosen: str | None) -> list[Column]:
    """The columns that fit the likeliest name that any column fits."""
    if chosen is not None:
        for spelt, sought in (
            (names, chosen),
            ([compact(name) for name in names], compact(chosen)),
            (stems, compact(chosen)),
        ):
            if sought in spelt:
                index = spelt.index(sought)
                return [Column(index, names[index], _unit(names[index], wanted))]
        return []
    if ranked := _ranked(names, stems, wanted):
        return [column for rank, column in ranked if rank == ranked[0][0]]
    others = [index for index, stem in enumerate(stems) if wanted.pattern and re.search(wanted.pattern, stem)]
    return [Column(index, names[index], _unit(names[index], wanted)) for index in others]


def _ranked(names: Sequence[str], stems: Sequence[str], wanted: Field) -> list[tuple[int, Column]]:
    fits = [(index, *wanted.stems[stem]) for index, stem in enumerate(stems) if stem in wanted.stems]
    ranked = [(rank, Column(index, names[index], unit or _unit(names[index], wanted))) for index, rank, unit in fits]
    return sorted(ranked, key=lambda pair: pair[0])


def _unit(name: str, wanted: Field) -> str | None:
    """The unit in a name's brackets or last words."""
    bracketed = [text.strip() for text in _BRACKETS.findall(plain(name))]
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
