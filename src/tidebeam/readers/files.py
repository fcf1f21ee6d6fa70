"""From a file as it was saved or downloaded to text. Compression and encoding are told by content, not by name."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import zstandard

from tidebeam.errors import InputError

HEAD_BYTES = 1 << 16
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, zstandard.ZstdError, NotImplementedError)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "a NetCDF or HDF5 file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a GeoPackage or SQLite database",
    b"version https://git-lfs": "a Git LFS pointer",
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


class _Zstandard(io.RawIOBase):
    """Unlike the library's own stream, this one notices a download that was cut short."""

    def __init__(self, compressed: IO[bytes]) -> None:
        self._compressed, self._ready = compressed, io.BytesIO()
        self._frame = zstandard.ZstdDecompressor().decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._ready.readinto(buffer)):
            data = self._frame.unused_data or self._compressed.read(HEAD_BYTES)
            if not data:
                if self._frame.eof:
                    return 0
                raise EOFError("it ends before the end of the compressed data")
            if self._frame.eof:
                self._frame = zstandard.ZstdDecompressor().decompressobj()
            self._ready = io.BytesIO(self._frame.decompress(data))
        return count


_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _Zstandard,
}


def members(path: Path) -> list[str | None]:
    """The files in a zip archive, or [None] for any other file."""
    with _explained(path), path.open("rb") as file:
        if not file.read(4).startswith(_ZIP):
            return [None]
        entries = zipfile.ZipFile(file).infolist()
    names = sorted(entry.filename for entry in entries if not entry.is_dir())
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path}: the archive needs a password; unpack it first")
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{path} is a spreadsheet workbook; save its sheet as CSV")
    # macOS adds a hidden twin of each file.
    visible: list[str | None] = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if not visible:
        raise InputError(f"{path}: the archive is empty")
    return visible


@contextmanager
def open_text(path: Path, member: str | None) -> Iterator[IO[str]]:
    """A stream of text whose lines end in a line feed. Damage met while it is read becomes an InputError."""
    with _explained(path), ExitStack() as stack:
        stream: Any = stack.enter_context(path.open("rb"))
        if member is not None:
            stream = stack.enter_context(zipfile.ZipFile(stream).open(member))
        stream = io.BufferedReader(stream, HEAD_BYTES)
        # Twice, since browsers sometimes compress a .gz download again.
        for _ in range(2):
            for magic, decompress in _DECOMPRESSORS.items():
                if stream.peek().startswith(magic):
                    stream = io.BufferedReader(stack.enter_context(decompress(stream)), HEAD_BYTES)
                    break
        encoding = _encoding(stream.peek(), path)
        yield stack.enter_context(io.TextIOWrapper(stream, encoding, errors="replace"))


def _encoding(head: bytes, path: Path) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise NotATable(f"{path} is {kind}, not a text table; export the data as CSV")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 26 for byte in head[:512].replace(b"\0", b"")) > 4:
        raise NotATable(f"{path} is not a text table, plain or in a gzip, zip, zstd, bzip2 or xz file")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits and the known column names are the same in every code page, so the choice changes no value.
        return "cp1252"
    return "utf-8"


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"{path}: no such file")
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{path} cannot be read; it may be damaged or cut short ({error})") from None
