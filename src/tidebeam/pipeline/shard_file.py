"""A shard on disk: START-STOP.npz, holding records [draws, points, designs] that are written and read draw by draw.

The zip container gives a cheap test for truncation and a checksum of the data.
"""

import re
import zipfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from tidebeam.errors import InputError
from tidebeam.results.store import write_atomically

_MEMBER = "records.npy"
_NAME = re.compile(r"(\d+)-(\d+)\.npz")


def shard_name(start: int, stop: int) -> str:
    return f"{start}-{stop}.npz"


def draws_in(path: Path) -> range:
    match = _NAME.fullmatch(path.name)
    return range(int(match[1]), int(match[2])) if match else range(0)


def whole_shards(folder: Path) -> list[range]:
    """The draws of each shard in a folder. A truncated shard is deleted, so that it is computed again."""
    found = []
    for path in folder.glob("*.npz"):
        if draws := draws_in(path):
            if zipfile.is_zipfile(path):
                found.append(draws)
            else:
                path.unlink(missing_ok=True)
    return found


def write_shard(path: Path, draws: Iterator[np.ndarray]) -> None:
    """`draws` gives the records [points, designs] of each draw in the file's name."""
    first = next(draws)
    shape = (len(draws_in(path)), *first.shape)
    with (
        write_atomically(path) as temporary,
        zipfile.ZipFile(temporary, "w") as archive,
        archive.open(_MEMBER, "w", force_zip64=True) as member,
    ):
        np.lib.format.write_array_header_1_0(
            member, {"descr": first.dtype.descr, "fortran_order": False, "shape": shape}
        )
        for records in chain([first], draws):
            member.write(records.tobytes())


def read_shard(path: Path) -> Iterator[np.ndarray]:
    """The records [points, designs] of each draw. Read to the end: only then is the checksum compared."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_MEMBER) as member:
            np.lib.format.read_magic(member)
            (draws, points, designs), _, dtype = np.lib.format.read_array_header_1_0(member)
            if draws != len(draws_in(path)):
                raise ValueError(f"it holds {draws} draws")
            for _ in range(draws):
                yield np.frombuffer(member.read(points * designs * dtype.itemsize), dtype).reshape(points, designs)
    except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
        path.unlink()
        raise InputError(
            f"{path} was damaged ({error}) and has been removed. Run the same command again to recompute it."
        ) from None
