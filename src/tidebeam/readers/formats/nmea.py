"""Raw AIS sentences, decoded by pyais. A sentence holds no date, so its time is what the receiver wrote beside it."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import xor
from typing import Any

from pyais import NMEAMessage
from pyais.exceptions import AISBaseException

from tidebeam.readers.cells import from_texts
from tidebeam.readers.files import Member
from tidebeam.readers.header import Block, Table, require_columns
from tidebeam.readers.source import Source
from tidebeam.readers.stamps import parse_stamp
from tidebeam.readers.text import NotATable, pieces

_NAMES = ("time", "latitude", "longitude", "speed (knots)", "mmsi", "message type")
_SENTENCE = re.compile(r"[!$][A-Z]{2}VD[MO],(?:[^*!]*\*[0-9A-Fa-f]{2})?")
_TAG_BLOCK = re.compile(r"\\(\w+:[^\\*]*)(?:\*([0-9A-Fa-f]{1,2}))?\\")
_TAG_TIME = re.compile(r"(?:^|,)c:([^,]+)")
_TAG_GROUP = re.compile(r"(?:^|,)(?:g:\d+-\d+-|\d+G\d+:)(\d+)")
_GATEHOUSE = re.compile(r"\$PGHP,1,(\d{4}),(\d+),(\d+),(\d+),(\d+),(\d+),(\d+),")
_STAMPS = (
    re.compile(r"\b(\d{1,4}[-/. ]\w+[-/. ]\d{1,4}|\d{8})[ T_,;\t\"]+(\d\d?[:.-]?\d\d[^,;\t|\"'\])]*)"),
    re.compile(r"(?<![\w.])(\d{10}(?:\d{3,4})?(?:\.\d+)?)()(?![\w.])"),
)
# The messages with a position, and the bits up to the end of it.
_POSITION_BITS = {1: 116, 2: 116, 3: 116, 4: 134, 9: 116, 18: 112, 19: 112, 21: 219, 27: 85}
_MOST_UNFINISHED = 10_000


def read(member: Member, source: Source, table: Table) -> Iterator[Block]:
    if "latitude" not in table.required:
        raise NotATable(f"{member.label} holds AIS sentences, which give ships, not waves")
    columns = require_columns(_NAMES, table, source, member.label)
    log, reports, timed = _Log(source), 0, False
    for piece in pieces(member.text(), member.label):
        if rows := [row for line in piece.split("\n") for row in log.reports(line)]:
            cells = list(zip(*rows, strict=True))
            reports, timed = reports + len(rows), timed or any(cells[0])
            yield Block(_NAMES, columns, {key: from_texts(cells[column.index]) for key, column in columns.items()})
    source.discard("incomplete", count=len(log.unfinished))
    if reports and not timed:
        raise source.error(
            "its AIS sentences have no times. Log them with a tag block (\\c:1678773600*hh\\), or with a time "
            "before or after each sentence"
        )


class _Log:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._announced = ""  # the time from a line of its own, for the next sentence
        self.unfinished: dict[object, tuple[str, dict[int, Any]]] = {}

    def reports(self, line: str) -> Iterator[tuple[str, ...]]:
        found = list(_SENTENCE.finditer(line))
        if not found:
            if announced := _GATEHOUSE.search(line):
                self._announced = "{}-{}-{} {}:{:0>2}:{:0>2}.{:0>3}Z".format(*announced.groups())
            elif line.startswith(("!", "\\")) and "$" not in line:
                self._source.discard("damaged")
            return
        # Where a line break was lost, nothing tells whose time is whose.
        self._source.discard("damaged", count=len(found) - 1)
        before, after = line[: found[0].start()], "" if found[1:] else line[found[0].end() :]
        blocks = _TAG_BLOCK.findall(before)
        tags, announced_time, self._announced = ",".join(text for text, _ in blocks), self._announced, ""
        try:
            if not (_is_intact(*found[0][0][1:].partition("*")[::2]) and all(_is_intact(*b) for b in blocks if b[1])):
                self._source.discard("bad_checksum")
                return
            part = NMEAMessage(found[0][0].encode())
            tagged = _TAG_TIME.search(tags)
            time = tagged[1] if tagged else _stamp(f"{_TAG_BLOCK.sub('', before)}|{after}") or announced_time
            if whole := (time, part) if part.frag_cnt == 1 else self._assembled(part, time, tags):
                yield from self._report(*whole)
        except (AISBaseException, ValueError):
            self._source.discard("damaged")

    def _assembled(self, part: Any, time: str, tags: str) -> tuple[str, Any] | None:
        """The message and its time, once this is its last part to come."""
        group = _TAG_GROUP.search(tags)
        key = group and group[1], part.seq_id, part.channel, part.frag_cnt
        earlier_time, parts = self.unfinished.pop(key, ("", {}))
        # Sequence numbers come round again, so a part that is out of turn belongs to another message.
        if part.frag_num in parts or (parts and not group and part.frag_num < max(parts)):
            self._source.discard("incomplete")
            earlier_time, parts = "", {}
        parts[part.frag_num] = part
        if len(parts) == part.frag_cnt:
            return earlier_time or time, NMEAMessage.assemble_from_iterable([parts[number] for number in sorted(parts)])
        self.unfinished[key] = earlier_time or time, parts
        if len(self.unfinished) > _MOST_UNFINISHED:
            del self.unfinished[next(iter(self.unfinished))]
            self._source.discard("incomplete")
        return None

    def _report(self, time: str, message: Any) -> Iterator[tuple[str, ...]]:
        if message.ais_id not in _POSITION_BITS:
            self._source.discard("other_message")
        elif 6 * len(message.payload) < _POSITION_BITS[message.ais_id]:
            self._source.discard("incomplete")
        else:
            report = message.decode()
            values = report.lat, report.lon, getattr(report, "speed", ""), report.mmsi, message.ais_id
            yield time, *map(str, values)


def _is_intact(text: str, checksum: str) -> bool:
    return bool(checksum) and reduce(xor, text.encode(), 0) == int(checksum, 16)


def _stamp(around: str) -> str:
    match = next(filter(None, (pattern.search(around) for pattern in _STAMPS)), None)
    if match:
        return " ".join(match.groups()).strip()
    return next(filter(parse_stamp, (side.strip(' \t,;[]()"') for side in around.split("|"))), "")
