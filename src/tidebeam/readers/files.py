"""From a download to the files that it holds. Archives and compression are told by content, not by name."""

import io
import lzma
import os
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.readers.compression import CHUNK_BYTES, Chunks, chunks, decompressor, zip_entry
from tidebeam.readers.text import encoding

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_JUDGE_RATIO_AFTER_BYTES = 1 << 22


@dataclass(frozen=True)
class Member:
    """A file, unpacked. It can be read once, until the next is asked for."""

    label: str  # for messages
    stream: io.BufferedReader
    path: Path | None = None  # if it lies on disk as it is

    @property
    def head(self) -> bytes:
        return self.stream.peek()

    def text(self) -> IO[str]:
        """A stream whose lines end in a line feed."""
        return _Text(self.stream, encoding(self.head, self.label), errors="replace")

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """For the formats that are not read from start to end."""
        if self.path:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "unpacked"
            with path.open("wb") as file:
                shutil.copyfileobj(self.stream, file)
            yield path


def members(path: Path) -> Iterator[Member]:
    """The file itself, or each that it holds. Damage met in unpacking becomes an InputError."""
    if not path.is_file():
        raise InputError(f"{path} is a folder, not a file" if path.is_dir() else f"{path}: no such file")
    return _Unpacker(path).members()


@contextmanager
def explained(label: str, kind: str = "", damage: tuple[type[Exception], ...] = _DAMAGE) -> Iterator[None]:
    """Turn a library's complaint about a file into a line that names the file."""
    try:
        yield
    except InputError:
        raise
    except (PermissionError, NotImplementedError) as error:
        raise InputError(f"{label} cannot be read ({error})") from None
    except damage as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{label} cannot be read{kind and ' as '}{kind}; it may be damaged or cut short ({cause})"
        ) from None


class _Unpacker:
    def __init__(self, path: Path, *, trial: bool = False) -> None:
        self._path, self._trial, self._unpacked = path, trial, 0
        self._most = max(limits.UNPACKED_BYTES, limits.UNPACKED_RATIO * path.stat().st_size)

    def members(self) -> Iterator[Member]:
        with explained(str(self._path)), self._path.open("rb", CHUNK_BYTES) as self._file:
            empty = True
            for member in self._inside(Member(str(self._path), self._file, self._path), 0):  # type: ignore[arg-type]
                empty = False
                yield member
        if empty:
            raise InputError(f"{self._path}: the archive is empty")

    def _inside(self, member: Member, level: int) -> Iterator[Member]:
        if level > limits.ARCHIVE_LEVELS:
            raise InputError(f"{self._path} is packed more than {limits.ARCHIVE_LEVELS} levels deep; unpack it first")
        if unpack := decompressor(member.head):
            yield from self._inside(self._member(member.label, unpack(member.stream)), level + 1)
        elif member.head.startswith(ZIP_MAGIC):
            with member.on_disk() as path, zipfile.ZipFile(path) as archive:
                yield from self._inside_zip(archive, path, member.label, level)
        elif _is_tar(member.head):
            with tarfile.open(fileobj=member.stream, mode="r|", tarinfo=_WholeTarInfo) as tar:
                for entry in tar:
                    if entry.isfile() and _is_visible(entry.name):
                        inner = self._member(f"{member.label} ({entry.name})", chunks(tar.extractfile(entry)))
                        yield from self._inside(inner, level + 1)
            _drain(member.stream)  # a compressed stream's checksum comes last
        else:
            yield member

    def _inside_zip(self, archive: zipfile.ZipFile, path: Path, label: str, level: int) -> Iterator[Member]:
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        if any(entry.flag_bits & 1 for entry in entries):
            raise InputError(f"{label}: the archive needs a password; unpack it first")
        self._require_within_limit(sum(entry.file_size for entry in entries))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            with path.open("rb") as document:
                yield Member(label, document, path)
            return
        for entry in entries:
            if not entry.is_dir() and _is_visible(entry.filename):
                yield from self._inside(
                    self._member(f"{label} ({entry.filename})", zip_entry(archive, entry)), level + 1
                )

    def _member(self, label: str, contents: Chunks) -> Member:
        return Member(label, io.BufferedReader(_Stream(self._metered(label, contents)), CHUNK_BYTES))

    def _metered(self, label: str, contents: Chunks) -> Chunks:
        with explained(label):
            for chunk in contents:
                self._unpacked += len(chunk)
                self._require_within_limit(self._unpacked)
                if not self._trial and self._swells():
                    # Unpacking alone reaches the limit far sooner than reading would.
                    self._trial = True
                    for member in _Unpacker(self._path, trial=True).members():
                        _drain(member.stream)
                yield chunk

    def _swells(self) -> bool:
        packed = os.lseek(self._file.fileno(), 0, os.SEEK_CUR)
        return self._unpacked > max(_JUDGE_RATIO_AFTER_BYTES, limits.UNPACKED_RATIO * packed)

    def _require_within_limit(self, size: int) -> None:
        if size > self._most:
            raise InputError(
                f"{self._path} unpacks to more than {self._most / 1e9:.3g} GB, over {limits.UNPACKED_RATIO} times its "
                "size, which is the limit; if it is sound, unpack it first"
            )


class _Stream(io.RawIOBase):
    def __init__(self, contents: Chunks) -> None:
        self._contents, self._ready = contents, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        """Fills the buffer, so that a peek sees enough to tell the format."""
        filled = self._ready.readinto(buffer)
        while filled < len(buffer) and (chunk := next(self._contents, None)) is not None:
            self._ready = io.BytesIO(chunk)
            filled += self._ready.readinto(memoryview(buffer)[filled:])
        return filled


class _Text(io.TextIOWrapper):
    def close(self) -> None:
        """The stream is closed by whoever opened it."""


class _WholeTarInfo(tarfile.TarInfo):
    """`tarfile` takes a damaged or missing header for the end of the archive."""

    @classmethod
    def fromtarfile(cls, tarfile_: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(tarfile_)
        except tarfile.HeaderError as error:
            raise error if isinstance(error, tarfile.EOFHeaderError) else EOFError(error) from None  # type: ignore[attr-defined]


def _is_tar(head: bytes) -> bool:
    try:
        return bool(tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace"))
    except tarfile.HeaderError:
        return head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:100]


def _is_visible(name: str) -> bool:
    """macOS adds a hidden twin of each file."""
    return not PurePosixPath(name).name.startswith(".")


def _drain(stream: IO[bytes]) -> None:
    for _ in chunks(stream):
        pass
