"""Excel workbooks. A sheet has the titles, units and notes of a text table, so it is read as one."""

import csv
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import IO, Any

import openpyxl

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.readers.files import Member, explained
from tidebeam.readers.formats.delimited import read_text
from tidebeam.readers.header import Block, Table
from tidebeam.readers.source import Source
from tidebeam.readers.text import NotATable

_WIDEST_PADDING = 256


def read(member: Member, source: Source, table: Table) -> Iterator[Block]:
    _require_workbook(member.stream, member.label)
    with explained(member.label, "a workbook", (Exception,)), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(member.stream, read_only=True, data_only=True)
    sheets, refusals = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"], []
    with closing(book):
        for sheet in sheets:
            with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as text:
                with explained(member.label, "a workbook", (Exception,)), warnings.catch_warnings(action="ignore"):
                    _write(sheet, text)
                try:
                    yield from read_text(text, f"{member.label} (sheet {sheet.title})", source, table)
                except NotATable as refusal:
                    refusals.append(refusal)
    if len(refusals) == len(sheets):
        raise max(refusals, key=lambda refusal: len(str(refusal)), default=NotATable(f"{member.label} is empty"))
    if len(sheets) > 1:
        source.note(f"{len(sheets) - len(refusals)} of the workbook's {len(sheets)} sheets hold such a table")


def _require_workbook(stream: IO[bytes], label: str) -> None:
    with zipfile.ZipFile(stream) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise NotATable(f"{label} is an office document, but no .xlsx workbook; save its sheet as CSV or .xlsx")
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{label} unpacks to more than {limits.WORKBOOK_BYTES / 1e9:g} GB, which is the limit for a workbook; "
                "save its sheet as CSV"
            )


def _write(sheet: Any, text: IO[str]) -> None:
    # Padding the header keeps a note beside the table from looking like a shifted row. Some writers misstate the size.
    width = min(sheet.max_column or 0, _WIDEST_PADDING)
    sheet.reset_dimensions()
    csv.writer(text).writerows([*map(_spelt, row), *[""] * (width - len(row))] for row in sheet.values)
    text.seek(0)


def _spelt(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
