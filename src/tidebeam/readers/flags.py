"""Publishers' quality flags. They disagree on the numbers: 1 is good at MEDS and a failed height at the CCO."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tidebeam.readers.cells import Mask, compact, distinct, whole
from tidebeam.readers.header import Block, Column, Field, stem
from tidebeam.readers.numbers import NO_VALUE
from tidebeam.readers.options import SeaStateFile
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
    "(?<!no)(bad|fail|error)|erron|nonfunctional|suspect|suspicious|question|doubt|missing|invalid|reject|"
    "wrong|poor|spike|incorrect|unusable|unacceptable|not(good|ok|valid|usable)|outofrange|donotuse"
)
_GOOD_WORDS = re.compile(
    "good|pass|^ok$|valid|correct|accept|verified|noqc|noquality|not(eval|check|used|assess)|unchecked|unevaluated|"
    "no(error|fail)|changed|interpolated|nominal|estimated|belowdetection"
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
        assert isinstance(source.options, SeaStateFile)
        self._source, self._options = source, source.options
        self._seen: defaultdict[str, set[str]] = defaultdict(set)  # by column
        self._advice = (
            f"Name the scheme ({', '.join(_GOOD)} or ignore) with {source.hint('flag_scheme', 'qartod')}; "
            f"or list the flags to keep with {source.hint('good_flags', [1])}"
        )

    def bad(self, block: Block, key: str, rows: Mask) -> Mask:
        """Which of these rows the column marks as bad. A row without a flag is not marked."""
        marked = np.zeros(len(rows), bool)
        if key in block.cells and rows.any() and self._options.flag_scheme != "ignore":
            codes, texts = distinct(block.cells[key].filter(rows))
            flags, column = [_spelling(text) for text in texts.to_pylist()], block.columns[key]
            good = self._good_flags(block, column, flags, flags[np.bincount(codes).argmax()])
            self._seen[column.name].update(flags)
            marked[rows] = np.array([self._is_bad(flag, column.name, good) for flag in flags])[codes]
        return marked

    def _good_flags(self, block: Block, column: Column, flags: list[str], commonest: str) -> set[str]:
        if self._options.good_flags:
            return {_spelling(str(flag)) for flag in self._options.good_flags}
        scheme = self._options.flag_scheme or _scheme(block, column)
        if not scheme and "qc" in stem(column.name) and commonest == "1" and set(flags) <= {*"12349", ""}:
            self._source.note(
                f"{column.name!r} names no scheme; 3, 4 and 9 were taken as bad, as in QARTOD and OceanSITES. "
                f"{self._advice}"
            )
            scheme = "qartod"
        return set(_GOOD[scheme].split()) if scheme else set()

    def _is_bad(self, flag: str, name: str, good: set[str]) -> bool:
        if flag in good or not flag:
            return False
        if self._options.good_flags or _BAD_WORDS.search(flag) or (good and flag.lstrip("-").isdecimal()):
            return True
        if _GOOD_WORDS.search(flag):
            return False
        # One flag on every record tells none from another, unless it is one that most schemes call bad.
        if len(self._seen[name]) > 1 or flag in ("3", "4", "9"):
            listed = ", ".join(sorted(seen[:20] or "blank" for seen in self._seen[name])[:10])
            raise self._source.error(
                f"the column {name!r} holds quality flags ({listed}) of an unknown scheme. {self._advice}"
            )
        self._source.note(f"the quality flag {flag} in {name!r} is of an unknown scheme and was kept. {self._advice}")
        return False


def _spelling(cell: str) -> str:
    number = re.fullmatch(r"-?\d{1,9}", whole(cell))
    word = compact(cell)
    return str(int(number[0])) if number else "" if word in NO_VALUE - {"missing"} else word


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
