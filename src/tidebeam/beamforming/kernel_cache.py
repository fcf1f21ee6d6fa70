"""Compiled kernels on disk, shared between processes and machines. Nothing here imports Numba.

A file is renamed into place whole, and starts with its checksum. So reading needs no lock and no right to write; the
lock only spares several processes the same work.
"""

import hashlib
import logging
import os
import re
import sys
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import platformdirs

# Sums may be reordered, which lets loops vectorise. NaN and infinity keep their meaning: the checks rely on it.
FASTMATH = {"reassoc", "contract", "nsz"}

SILENT_WAIT_S = 10.0
LONGEST_WAIT_S = 120.0

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from tidebeam\.beamforming\.([\w.]+) import", re.MULTILINE)
_ENTRY_POINT = re.compile(rb"^@entry_point\s+def (\w+)", re.MULTILINE)
_CHECKSUM_BYTES = 32
_log = logging.getLogger("tidebeam")
_waiting_is_vain = False


class Entry:
    """The file of one function. `variant` tells apart what it may be compiled for: processors and argument types."""

    def __init__(self, module: str, function: str, variant: str) -> None:
        self._folder = _folder_name(module.removeprefix("tidebeam.beamforming."))
        self._function = function
        self._name = _file_name(function, hashlib.sha256(variant.encode()).hexdigest()[:16])

    def read(self) -> bytes | None:
        for path in (root / self._folder / self._name for root in roots()):
            with suppress(OSError):
                stored = path.read_bytes()
                if hashlib.sha256(stored[_CHECKSUM_BYTES:]).digest() == stored[:_CHECKSUM_BYTES]:
                    return stored[_CHECKSUM_BYTES:]
                _warn_once(f"{path} is damaged, so it is compiled again.")
        return None

    def write(self, code: bytes) -> None:
        folder = writable_folder(self._folder) or roots()[-1]
        temporary = folder / f".{uuid.uuid4().hex}"
        try:
            temporary.write_bytes(hashlib.sha256(code).digest() + code)
            temporary.replace(folder / self._name)
        except OSError as error:
            _warn_once(
                f"The compiled engine cannot be kept in {roots()[-1]} ({error.strerror}), so each process compiles it "
                "anew. Set NUMBA_CACHE_DIR to a folder that can be written."
            )
        finally:
            with suppress(OSError):
                temporary.unlink()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait, for a while at most, until no other process is compiling the function."""
        with ExitStack() as stack:
            if folder := writable_folder(self._folder):
                try:
                    _wait_for(stack.enter_context((folder / f"{self._function}.lock").open("ab")), folder.parent)
                except OSError as error:
                    _warn_once(
                        f"Files in {folder.parent} cannot be locked ({error.strerror}), so processes that start "
                        "together each compile the engine. It is kept for later ones."
                    )
            yield


def roots() -> list[Path]:
    """Where compiled code is looked for. It is kept in the first that can be written."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return [Path(chosen)] if chosen else [_PACKAGE / "__pycache__", platformdirs.user_cache_path("tidebeam")]


def writable_folder(name: str = "") -> Path | None:
    for folder in (root / name for root in roots()):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None


def is_complete(without: Collection[str] = ()) -> bool:
    """Whether every entry point outside the named packages has been compiled, on some processor."""
    modules = (".".join(path.relative_to(_PACKAGE).with_suffix("").parts) for path in _PACKAGE.rglob("*.py"))
    return all(
        any(any((root / _folder_name(module)).glob(_file_name(function.decode(), "*"))) for root in roots())
        for module in modules
        if module.split(".")[0] not in without
        for function in _ENTRY_POINT.findall(_source(module))
    )


def try_lock(file: IO[bytes]) -> bool:
    """Lock a file until it is closed, unless another process has. Raises OSError where there are no locks."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _wait_for(lock: IO[bytes], root: Path) -> None:
    global _waiting_is_vain
    started = time.monotonic()
    while not try_lock(lock) and not _waiting_is_vain:
        waited = time.monotonic() - started
        if waited > SILENT_WAIT_S:
            _warn_once(f"Waiting up to {LONGEST_WAIT_S:g} s for another process that compiles the engine into {root}.")
        if waited > LONGEST_WAIT_S:
            _warn_once(f"The process that holds the lock in {root} may be stopped; compiling the engine without it.")
            _waiting_is_vain = True
        time.sleep(0.05)


@cache
def _warn_once(message: str) -> None:
    _log.warning(message)


def _file_name(function: str, variant: str) -> str:
    return f"{function}.{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}.{variant}.bin"


@cache
def _folder_name(module: str) -> str:
    """Named after all the kernels that a module reaches: Numba's own cache looks at one file only."""
    digest = hashlib.sha256(f"{_numba_version()} {sorted(FASTMATH)}".encode())
    reached = [module]
    for name in reached:
        digest.update(_source(name))
        reached += [found for found in map(bytes.decode, _IMPORT.findall(_source(name))) if found not in reached]
    return f"kernels-{digest.hexdigest()[:16]}"


@cache
def _numba_version() -> str:
    return version("numba")


@cache
def _source(module: str) -> bytes:
    """Empty for a module without kernels."""
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    return source if module not in ("jit", "kernel_cache") and b"jit import" in source else b""
