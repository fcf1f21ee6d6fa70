"""Opening result files, and writing any file so that it is either whole or absent."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tidebeam.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
UNFINISHED_PREFIX = ".unfinished-"


@contextmanager
def write_atomically(path: str | Path) -> Iterator[Path]:
    """Give a temporary path with the suffix of `path`, and rename it to `path` if the block ends well.

    A failure leaves the old file as it was, and a program that holds the old file open keeps reading it.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{UNFINISHED_PREFIX}{secrets.token_hex(6)}{path.suffix}")
    try:
        yield temporary
        # Network file systems may report a full disk only now.
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def open_result(path: str | Path) -> xr.Dataset:
    """A result file, loaded into memory and closed."""
    import xarray as xr

    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read as a result file: {error}") from None
    version = dataset.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path} is not a tidebeam result: it has no format_version attribute.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}; this tidebeam reads up to {FORMAT_VERSION}.")
    return dataset


def read_attributes(path: Path) -> dict[str, Any]:
    """The global attributes of a NetCDF file, without its data; empty if the file is missing or damaged."""
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    except (OSError, RuntimeError):
        return {}


def is_readable(path: Path) -> bool:
    """Whether every variable of a small NetCDF file can be read."""
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            for variable in dataset.variables.values():
                variable[...]
            return bool(dataset.ncattrs())
    except (OSError, RuntimeError):
        return False
