"""Publishers' quality flags. They disagree on the numbers: 1 is good at MEDS and a failed height at the CCO."""

import re
from collections.abc import Sequence

import numpy as np

from tidebeam.readers.cells import Cells, Mask, compact, distinct, whole
from tidebeam.readers.header import Block, Column, Field, stem
from tidebeam.readers.numbers import NO_VALUE
from tidebeam.readers.source import Source

# A flag for the whole record.
FLAG = Field(
    "waveflagprimary wavequalitycontrol qflag qcflag qualityflag qualitycode flag qc qf quality qcagg qartodflag "
    "primaryflag flagprimary qaqc qaflag dataquality qualitycontrol qcflags flags"
)
# The flags that are kept. docs/files.md gives their meanings and sources.
_GOOD = {"meds": "0 1 2 5 6 7", "oceansites": "0 1 2 5 7 8", "qartod": "1 2", "cco": "0 2 3 4 5 6 7 8"}
_MARK = r"(qc|qf|q|qa|qartod|quality(control|code)?|flags?|statusflag|agg(regate)?|primary|rollup)+"
_BAD_WORDS = re.compile(
    "bad|fail|erron|error|suspect|suspicious|question|doubt|missing|invalid|reject|wrong|poor|spike|incorrect|"
    "unusable|unacceptable|not(good|ok|valid|usable)|outofrange|donotuse"
)
_GOOD_WORDS = re.compile(
    "good|pass|^ok$|valid|correct|accept|verified|noqc|noquality|not(eval|check|used|assess)|unchecked|unevaluated|"
    "changed|interpolated|nominal|estimated|belowdetection"
)


def flag_of(column: Column, names: Sequence[str]) -> Column | None:
    """The column that flags this one alone, such as VHM0_QC or qc_hs. QARTOD's aggregate goes before its tests."""
    own = re.escape(stem(column.name))
    bare = re.escape(compact(re.split(r"[\s_(\[]", column.name)[0]))  # Hs_m has Hs_QC
    pattern = re.compile(rf"({own}|{bare}){_MARK}|{_MARK}({own}|{bare})")
    found = [Column(index, name) for index, name in enumerate(names) if pattern.fullmatch(stem(name))]
    # Some tables follow each quantity with a column that is just called QC.
    after = [stem(name) for name in names[column.index + 1 : column.index + 2]]
    if after and after[0] in FLAG.stems and list(map(stem, names)).count(after[0]) > 1:
        found.append(Column(column.index + 1, names[column.index + 1]))
    return max(found, key=lambda flag: bool(re.search("agg|primary|rollup", stem(flag.name))), default=None)


class FlagReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._unknown: dict[str, set[str]] = {}  # by column, the flags whose meaning nothing tells

    def bad(self, block: Block, key: str, rows: Mask) -> Mask:
        """Which of these rows the column marks as bad. A row without a flag is not marked."""
        if key not in block.cells or self._source.options.flag_scheme == "ignore":  # type: ignore[union-attr]
            return np.zeros(len(rows), bool)
        column = block.columns[key]
        return self._marked(block.cells[key], rows, column.name, self._good_flags(block, column))

    def _good_flags(self, block: Block, column: Column) -> set[str] | None:
        options = self._source.options
        if listed := options.good_flags:  # type: ignore[union-attr]
            return {_spelling(str(flag)) for flag in listed}
        scheme = options.flag_scheme or _scheme(block, column)  # type: ignore[union-attr]
        return set(_GOOD[scheme].split()) if scheme else None

    def _marked(self, cells: Cells, rows: Mask, name: str, good: set[str] | None) -> Mask:
        codes, texts = distinct(cells.filter(rows))
        marked = np.zeros(len(rows), bool)
        marked[rows] = np.array([self._is_bad(_spelling(text), name, good) for text in texts.to_pylist()], bool)[codes]
        return marked

    def _is_bad(self, flag: str, name: str, good: set[str] | None) -> bool:
        if (good and flag in good) or (flag in NO_VALUE and flag != "missing"):
            return False
        if self._source.options.good_flags or _BAD_WORDS.search(flag):  # type: ignore[union-attr]
            return True
        if _GOOD_WORDS.search(flag):
            return False
        if good and flag.lstrip("-").isdecimal():
            return True
        seen = self._unknown.setdefault(name, set())
        seen.add(flag)
        advice = (
            f"Name the scheme ({', '.join(_GOOD)} or ignore) with {self._source.hint('flag_scheme', 'qartod')}; "
            f"or list the flags to keep with {self._source.hint('good_flags', [1])}"
        )
        # One flag on every record tells none from another, unless it is one that most schemes call bad.
        if len(seen) > 1 or flag in ("3", "4", "9"):
            raise self._source.error(
                f"the column {name!r} holds quality flags ({', '.join(sorted(seen))}) of an unknown scheme. {advice}"
            )
        self._source.note(
            f"the quality flag {flag} in {name!r} is of an unknown scheme and was taken as good. {advice}"
        )
        return False


def _spelling(cell: str) -> str:
    number = re.fullmatch(r"-?\d{1,9}", whole(cell))
    return str(int(number[0])) if number else compact(cell)


def _scheme(block: Block, column: Column) -> str | None:
    name = stem(column.name)
    if name == "qflag" and any(block.has(other) for other in ("stnid", "vcar", "vwh")):
        return "meds"
    if name == "flag" and any(compact(other).startswith("hshm0") for other in block.names):
        return "cco"
    if re.search("qartod|qcagg|flagprimary", name):
        return "qartod"
    copernicus = any(block.has(f"{code} {code}qc") for code in ("vhm0", "vavh", "vtdh", "vghs"))
    marine_institute = name == "qcflag" and block.has("stationid waveheight")
    return "oceansites" if (copernicus and name.endswith("qc")) or marine_institute else None
