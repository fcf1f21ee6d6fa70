"""Numba compilation, through a disk cache that is safe to share between processes."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import register_jitable

from tidebeam.beamforming.kernel_cache import FASTMATH, Entry

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS: dict[str, Any] = {"fastmath": FASTMATH, "error_model": "numpy"}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` into the entry points that call it. Called from Python, it stays plain Python."""
    register_jitable(**_OPTIONS)(function)
    return function


def in_place_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that makes no arrays. It needs no reference counting, so it compiles and runs faster."""
    register_jitable(_nrt=False, **_OPTIONS)(function)
    return function


def is_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


def entry_point(function: Callable[P, R]) -> Callable[P, R]:
    """Compile `function` at its first call, or load it from the cache. Under NUMBA_DISABLE_JIT it stays Python."""
    if is_disabled():
        return np.errstate(all="ignore")(function)  # Compiled code makes NaN and infinity without a word.
    compiled: Callable[P, R] | None = None

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, tuple(map(numba.typeof, args)))
        return compiled(*args, **kwargs)

    return call


def _compile(function: Callable[P, R], signature: tuple[Any, ...]) -> Callable[P, R]:
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    bytecode = hashlib.sha256(function.__code__.co_code).hexdigest()
    variant = f"{list(map(str, signature))} {dispatcher.targetctx.codegen().magic_tuple()} {bytecode}"
    with ExitStack() as until_saved:
        dispatcher._cache = _Cache(Entry(function.__module__, function.__name__, variant), until_saved)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


class _Cache(NullCache):
    """Takes the place of Numba's cache, which must be writable even when warm, and runs damaged code unchecked."""

    def __init__(self, entry: Entry, until_saved: ExitStack) -> None:
        self._entry = entry
        self._until_saved = until_saved

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        code = self._entry.read()
        if code is None:
            # One process compiles while the others wait and then load its work.
            self._until_saved.enter_context(self._entry.turn())
            code = self._entry.read()
        try:
            return code and CompileResult._rebuild(target_context, *pickle.loads(code))
        except Exception as error:  # Unpickling what other versions of a library wrote can raise anything.
            logging.getLogger("tidebeam").debug("compiled code cannot be loaded: %r", error)
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # Addresses hold in this process only.
            self._entry.write(dumps(cres._reduce()))
