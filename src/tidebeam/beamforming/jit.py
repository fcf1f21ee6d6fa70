"""Numba compilation, with a disk cache that is safe to share between processes."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, ParamSpec, TypeVar

import numba
import platformdirs
from filelock import FileLock
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import register_jitable

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered, which lets loops vectorise. NaN and infinity keep their meaning: the checks rely on it.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from tidebeam\.beamforming\.([\w.]+) import", re.MULTILINE)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` into the entry points that call it. Called from Python, it stays plain Python."""
    register_jitable(**_OPTIONS)(function)
    return function


def in_place_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that makes no arrays. It needs no reference counting, so it compiles and runs faster."""
    register_jitable(_nrt=False, **_OPTIONS)(function)
    return function


def entry_point(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` at its first call, or load it from the cache."""
    compiled: Callable[P, R] | None = None

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, tuple(map(numba.typeof, args)))
        return compiled(*args, **kwargs)

    return call


def _compile(function: Callable[P, R], signature: tuple[Any, ...]) -> Callable[P, R]:
    folder = _cache_folder(function.__module__)
    if folder is not None:
        # One process compiles while the others wait and then load its work.
        with suppress(OSError), FileLock(folder / f"{function.__name__}.lock"):
            try:
                return _compile_cached(function, signature, folder)
            except Exception:  # unpickling a damaged file can raise anything
                for file in folder.glob(f"*.{function.__name__}-*"):
                    file.unlink()
                return _compile_cached(function, signature, folder)
    return numba.njit([signature], nogil=True, **_OPTIONS)(function)


class _Locator(UserProvidedCacheLocator):
    """The folder's name already stands for the source, so neither a file's place nor its date counts."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""

    def get_source_stamp(self) -> int:
        return 0


def _compile_cached(function: Callable[P, R], signature: tuple[Any, ...], folder: Path) -> Callable[P, R]:
    settings: Any = numba.config
    defaults = settings.CACHE_DIR, settings.CACHE_LOCATOR_CLASSES
    settings.CACHE_DIR, settings.CACHE_LOCATOR_CLASSES = str(folder), f"{__name__}._Locator"
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        settings.CACHE_DIR, settings.CACHE_LOCATOR_CLASSES = defaults
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@cache
def _source(module: str) -> bytes:
    """Empty for a module without kernels."""
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    return source if module != "jit" and b"jit import" in source else b""


@cache
def _cache_folder(module: str) -> Path | None:
    """A writable folder named after all the kernels that a module reaches: Numba alone looks at one file only."""
    digest = hashlib.sha256(f"{numba.__version__} {sorted(_OPTIONS['fastmath'])}".encode())
    reached = [module.removeprefix("tidebeam.beamforming.")]
    for name in reached:
        digest.update(_source(name))
        reached += [found for found in map(bytes.decode, _IMPORT.findall(_source(name))) if found not in reached]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for root in [Path(chosen)] if chosen else [_PACKAGE / "__pycache__", platformdirs.user_cache_path("tidebeam")]:
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None
