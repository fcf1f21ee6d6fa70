"""From bytes to lines of text, in whichever encoding they were saved."""

import codecs
from collections.abc import Iterator
from typing import IO

from tidebeam.errors import InputError
from tidebeam.readers import limits

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"SQLite format": "a GeoPackage or SQLite database; export the data as CSV",
    b"\x00\x00\x27\x0a": "a shapefile; export the data as CSV or GeoJSON",
    b"ARROW1": "an Arrow or Feather file; save it as Parquet",
    b"GRIB": "a GRIB file; download the data as NetCDF",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\x04\x22\x4d\x18": "compressed with LZ4; unpack it first",
    b"\x1f\x9d": "compressed with Unix compress; unpack it first",
    b"PK\x07\x08": "one part of a split zip archive; unpack it first",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file that it stands for",
}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class NotATable(InputError):
    """The file, or one member of an archive, holds something other than the table sought."""


def encoding(head: bytes, label: str) -> str:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise NotATable(f"{label} is {kind}")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 26 for byte in head[:512].replace(b"\0", b"")) > 4:
        raise NotATable(f"{label} is not a text table, nor in any other format or archive that tidebeam reads")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits and the known column names are the same in every code page, so the choice changes no value.
        return "cp1252"
    return "utf-8"


def require_short(line: str, label: str, refusal: type[InputError] = InputError) -> str:
    if len(line.removesuffix("\n")) > limits.LINE_CHARACTERS:
        raise refusal(f"{label} has a line of more than {limits.LINE_CHARACTERS:,} characters, which is the limit")
    return line


def next_line(text: IO[str], label: str, refusal: type[InputError] = InputError) -> str:
    """The next line, or the rest of this one; empty at the end."""
    return require_short(text.readline(limits.LINE_CHARACTERS + 1), label, refusal)


def pieces(text: IO[str], label: str) -> Iterator[str]:
    """The rest of the text, some whole lines at a time."""
    while piece := text.read(limits.PIECE_CHARACTERS):
        rest = next_line(text, label)
        require_short(piece[piece.rfind("\n") + 1 :] + rest, label)
        yield piece + rest
