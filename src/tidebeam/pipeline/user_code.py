"""The files that a user's design or channels depend on, found by reading the code and not by running it.

Reading also finds an import inside a function or a branch that this run never reaches.
"""

import ast
import os
import sys
from collections.abc import Iterator
from importlib import invalidate_caches, machinery
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tidebeam.config.schema import TARGET
from tidebeam.errors import InputError

# An argument that names such a file is an input. A file of another kind may as well be a log that the code writes.
DATA_SUFFIXES = (".npy", ".npz", ".mat", ".nc", ".h5", ".hdf5", ".pkl", ".pt", ".pth", ".onnx", ".safetensors")

_MODULE_SUFFIXES = (*machinery.SOURCE_SUFFIXES, *machinery.EXTENSION_SUFFIXES)
_IMPORT_BY_NAME = {"import_module", "__import__", "run_module", "resolve_name"}
_LOADERS = _IMPORT_BY_NAME | {"spec_from_file_location", "SourceFileLoader", "run_path", "exec"}


def allow_imports_from(folder: Path) -> None:
    """Last in the path, so that a stray numbers.py or signal.py in the folder cannot break a library."""
    sys.path[:] = [*_other_roots(folder), str(folder)]
    invalidate_caches()


def files_of(call: dict[str, Any], folder: Path, owner: str) -> list[Path]:
    """The code and data of a `_target_` with its arguments. Of installed code, only the target's own package counts."""
    found: set[Path] = set()
    for key, text in _texts(call):
        package = text.replace(":", ".").split(".")[0]
        if key == TARGET and package != "tidebeam":
            if not _exists(package, folder):
                raise InputError(f"{owner}: cannot import {text}: {package}.py is not in {folder}, nor installed")
            found |= _Reader(folder, package, owner).follow(text.replace(":", "."))
        elif text.lower().endswith(DATA_SUFFIXES):
            # The code may look for it in the working folder or beside itself.
            found |= {path.absolute() for path in (Path(text), folder / text) if os.path.isfile(path)}  # noqa: PTH113
    return sorted(found)


class _Reader:
    def __init__(self, folder: Path, package: str, owner: str) -> None:
        self._folder, self._package, self._owner = folder, package, owner
        self._roots = [folder]

    def follow(self, target: str) -> set[Path]:
        found, waiting = set(), list(self._absolute(target))
        while waiting:
            if (path := waiting.pop()) in found:
                continue
            found.add(path)
            roots = len(self._roots)
            waiting += self._imported_by(path)
            if len(self._roots) > roots:  # What was read so far may find more there.
                return self.follow(target)
        return found

    def _imported_by(self, path: Path) -> Iterator[Path]:
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except (OSError, SyntaxError, ValueError):  # Compiled, or broken: importing it will say how.
            return
        for node in nodes:
            match node:
                case ast.Import(names):
                    for alias in names:
                        yield from self._absolute(alias.name)
                case ast.ImportFrom(module, names, level):
                    for name in (f"{module or ''}.{alias.name}".lstrip(".") for alias in names):
                        yield from _files(path.parents[level - 1], name) if level else self._absolute(name)
                    if module == "sys" and any(alias.name == "path" for alias in names):
                        self._search_everywhere()
                    if any(alias.asname and alias.name in _LOADERS for alias in names):
                        yield from self._every_module()
                case ast.Attribute(ast.Name("sys"), "path") | ast.Attribute(attr="addsitedir"):
                    self._search_everywhere()
                case ast.Call(ast.Name(function) | ast.Attribute(attr=function), arguments):
                    yield from self._loaded_by(function, arguments)

    def _loaded_by(self, function: str, arguments: list[ast.expr]) -> Iterator[Path]:
        match arguments:
            case [ast.Constant(str(name))] if function in _IMPORT_BY_NAME:
                yield from self._absolute(name.replace(":", "."))
            case _ if function in _LOADERS:
                yield from self._every_module()

    def _every_module(self) -> Iterator[Path]:
        """A module that is chosen at run time may be any."""
        return (path for folder in _folders(self._folder) for path in _files(folder, "*"))

    def _search_everywhere(self) -> None:
        """Code that changes the path may add any folder."""
        if len(self._roots) == 1:
            self._roots = list(_folders(self._folder))

    def _absolute(self, module: str) -> list[Path]:
        package = module.split(".")[0]
        ours = [path for root in self._roots for path in _files(root, module)]
        if not ours and package != self._package:
            return []
        home = _installed_home(package, self._folder)
        if home is None:
            return ours
        if shadowed := _files(self._folder, package):
            raise InputError(f"{self._owner}: {package} is also the name of an installed module; rename {shadowed[0]}")
        return ours + (_files(home, module) if package == self._package else [])


def _files(root: Path, module: str) -> list[Path]:
    """What importing a dotted name under `root` runs. Its last part may be an attribute, or * for all modules."""
    files = []
    for part in module.split("."):
        names = [name + suffix for name in (part, f"{part}/__init__") for suffix in _MODULE_SUFFIXES]
        if part == "*":
            files += [path for name in names for path in root.glob(name) if path.name[0] != "."]
        elif part:
            files += [root / name for name in names if (root / name).is_file()]
        root /= part
    return files


def _exists(package: str, folder: Path) -> bool:
    return bool(package) and bool(_files(folder, package) or (folder / package).is_dir() or find_spec(package))


def _installed_home(package: str, folder: Path) -> Path | None:
    """Where Python finds a top-level module if not in the study's folder."""
    for finder in sys.meta_path:
        path = _other_roots(folder) if finder is machinery.PathFinder else None
        if (spec := finder.find_spec(package, path)) and spec.origin:
            home = Path(spec.origin).resolve().parents[1 if spec.submodule_search_locations else 0]
            return None if spec.has_location and home == folder.resolve() else home
    return None


def _other_roots(folder: Path) -> list[str]:
    return [entry for entry in sys.path if Path(entry).resolve() != folder.resolve()]


def _folders(top: Path) -> Iterator[Path]:
    """The folders that may hold the user's code: not hidden, and no Python environment."""
    for folder, inner, files in os.walk(top):
        if Path(folder) != top and ("pyvenv.cfg" in files or "conda-meta" in inner):
            inner.clear()
            continue
        inner[:] = [name for name in inner if not name.startswith((".", "__pycache__"))]
        if any(name.endswith(_MODULE_SUFFIXES) for name in files) or inner:
            yield Path(folder)


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each string in nested arguments, with its key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)
