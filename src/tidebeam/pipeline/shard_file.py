"""A shard on disk: START-STOP.npz, holding records [draws, points, designs] that are written and read draw by draw.

The file says which designs it holds. Its zip container gives a test for truncation and a checksum of the data.
"""

import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from tidebeam.errors import InputError
from tidebeam.results.store import write_atomically

_RECORDS, _COLUMNS = "records.npy", "columns.json"
_NAME = re.compile(r"(\d+)-(\d+)\.npz")
# A flipped bit in a header may also claim encryption or an unknown compression.
_DAMAGE = (OSError, zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, RuntimeError)


class Column(NamedTuple):
    """One design's records in a shard."""

    key: str  # a hash of all that decides the design's numbers
    first_failure: str = ""
    only_errors: bool = False  # every solve raised or crashed


def shard_name(start: int, stop: int) -> str:
    return f"{start}-{stop}.npz"


def draws_in(path: Path) -> range:
    match = _NAME.fullmatch(path.name)
    return range(int(match[1]), int(match[2])) if match else range(0)


def write_shard(path: Path, draws: Iterator[np.ndarray], columns: Callable[[], list[Column]]) -> None:
    """`draws` gives the records [points, designs] of each draw in the file's name. `columns` is called last."""
    first = next(draws)
    header = {"descr": first.dtype.descr, "fortran_order": False, "shape": (len(draws_in(path)), *first.shape)}
    with write_atomically(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        with archive.open(_RECORDS, "w", force_zip64=True) as member:
            np.lib.format.write_array_header_1_0(member, header)
            for records in chain([first], draws):
                member.write(records.tobytes())
        archive.writestr(_COLUMNS, json.dumps(columns()))


def read_columns(path: Path) -> list[Column]:
    """Empty if the file is missing or cut short. Two designs that differ only in name have the same key."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [Column(*fields) for fields in json.loads(archive.read(_COLUMNS))]
    except _DAMAGE:
        return []


def read_shard(path: Path) -> Iterator[np.ndarray]:
    """The records [points, designs] of each draw. Read to the end: only then is the checksum compared."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_RECORDS) as member:
            (draws, points, designs), dtype = _read_header(member, path)
            for _ in range(draws):
                yield np.frombuffer(member.read(points * designs * dtype.itemsize), dtype).reshape(points, designs)
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged ({error}). Run the same command again to recompute it.") from None


def is_sound(path: Path) -> bool:
    """Whether the shard is there and whole, with the right checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                return False
            with archive.open(_RECORDS) as member:
                _read_header(member, path)
    except _DAMAGE:
        return False
    return bool(read_columns(path))


def note_progress(path: Path, draws_done: int | None) -> None:
    """For `progress_of`; None when the job is over. A shard does not fail for want of this."""
    note = path.with_suffix(".progress")
    with suppress(OSError):
        if draws_done is None:
            note.unlink()
            return
        # Over the old count, which is no longer, so that a reader never finds the file empty.
        with note.open("r+" if draws_done else "w") as file:
            file.write(str(draws_done))


def progress_of(path: Path) -> float:
    """The share of a shard's draws that is solved."""
    if path.exists():
        return 1.0
    try:
        return int(path.with_suffix(".progress").read_text()) / len(draws_in(path))
    except (OSError, ValueError):
        return 0.0


def _read_header(member: IO[bytes], path: Path) -> tuple[tuple[int, ...], np.dtype]:
    np.lib.format.read_magic(member)
    shape, _, dtype = np.lib.format.read_array_header_1_0(member)
    if shape[0] != len(draws_in(path)):
        raise ValueError(f"it holds {shape[0]} draws")
    return shape, dtype
