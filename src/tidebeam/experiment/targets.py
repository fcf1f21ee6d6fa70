"""The functions that conf/ names by `_target_`: finding them, calling them, and saying where they went wrong."""

import inspect
import random
import sys
import textwrap
import traceback
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from tidebeam.config.schema import TARGET
from tidebeam.errors import InputError

_OURS = (str(Path(__file__).parent), "<frozen importlib", inspect.getfile(import_module))


class Target:
    """A function with its configured arguments. `owner` says in messages whose it is, and in which YAML file."""

    def __init__(self, name: str, arguments: Mapping[str, Any], owner: str, leading: tuple[str, ...]) -> None:
        """`leading` names what the pipeline passes by position."""
        self.name = name
        try:
            self._function = _resolve(name)
            self._arguments = _instantiated(dict(arguments))
        except (Exception, SystemExit) as error:
            raise InputError(f"{owner}: cannot import {name}: {explain(error)}") from None
        if not callable(self._function):
            raise InputError(f"{owner}: {name} is not a function; write {TARGET} as module.function")
        try:
            signature = inspect.signature(self._function)
        except ValueError:  # Compiled code may have none.
            self._unset: set[str] = set()
            return
        self._unset = {*list(signature.parameters)[len(leading) :]} - {*arguments}
        try:
            signature.bind(*leading, **self._arguments, **dict.fromkeys(self._unset & {"time_limit", "rng"}))
        except TypeError as error:
            call = ", ".join([*leading, *(f"{key}=…" for key in arguments)])
            raise InputError(f"{owner}: {name}{signature} cannot be called as {name}({call}): {error}") from None

    @property
    def place(self) -> str:
        """The function's name, and its file if it has one."""
        file = getattr(sys.modules.get(getattr(self._function, "__module__", "")), "__file__", None)
        return f"{self.name} in {file}" if file else self.name

    def __call__(self, *leading: Any, **offered: Any) -> Any:
        """The function gets those of `offered` that it has a parameter for, and that conf/ does not set."""
        wanted = {name: value for name, value in offered.items() if name in self._unset}
        return self._function(*leading, **self._arguments, **wanted)


def seed_globals(rng: np.random.Generator) -> None:
    """Make code that uses `np.random.randn` or `random` repeatable, whichever process runs it."""
    words = rng.spawn(1)[0].integers(2**32, size=4, dtype=np.uint32)
    np.random.seed(words)  # noqa: NPY002
    random.seed(words.tobytes())


def explain(error: BaseException) -> str:
    """The error in one line, then its traceback from where the user's code was entered."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(_OURS)]
    summary = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
    if not report.stack and not isinstance(error, SyntaxError):
        return summary
    return f"{summary}\n{textwrap.indent(''.join(report.format()).rstrip(), '    ')}"


def _resolve(name: str) -> Callable[..., Any]:
    """Unlike `pkgutil.resolve_name`, this does not take a module that fails to import for a missing attribute."""
    first, *rest = name.replace(":", ".").split(".")
    found: Any = import_module(first)
    for part in rest:
        is_submodule = hasattr(found, "__path__") and not hasattr(found, part)
        found = import_module(f"{found.__name__}.{part}") if is_submodule else getattr(found, part)
    return found


def _instantiated(value: Any) -> Any:
    """As in Hydra, an argument that has a `_target_` of its own is the result of that call."""
    if isinstance(value, list):
        return [_instantiated(item) for item in value]
    if not isinstance(value, dict):
        return value
    arguments = {key: _instantiated(item) for key, item in value.items() if key not in (TARGET, "_partial_")}
    if TARGET not in value:
        return arguments
    function = partial(_resolve(value[TARGET]), **arguments)
    return function if value.get("_partial_") else function()
