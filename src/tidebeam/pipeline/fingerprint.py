"""Short hashes of the things that decide a result: settings, source code, library versions and file contents."""

import hashlib
import json
import os
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from tidebeam.errors import InputError

_PACKAGE = Path(__file__).parents[1]

# Patterns under the package, by the stage whose output they decide.
_SOURCES = {
    "solve": (
        "beamforming/**/*.py",
        "channel/**/*.py",
        "site/scenario.py",
        "config/schema.py",
        "examples.py",
        "experiment/*.py",
        "readers/channels.py",
        "pipeline/shard_file.py",
        "pipeline/solving.py",
        "results/*variables.py",
    ),
    "site": ("site/**/*.py", "readers/**/*.py"),
    "merge": ("pipeline/merge.py",),
    "report": ("report/**/*.py", "report/**/*.jinja"),
}
_LIBRARIES = {
    "solve": ("numpy", "scipy", "numba", "llvmlite", "cvxpy", "scs", "clarabel"),
    "site": ("pandas", "pyproj", "sgp4", "global-land-mask"),
    "merge": (),
    "report": ("matplotlib",),
}


def digest(*values: object) -> str:
    """A hash of plain JSON values, in which the order of keys counts."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path.absolute()}: {error.strerror}") from None


def code_digest(stage: str) -> str:
    """A hash of a stage's source files as they are on disk now, and of the versions of the libraries that it uses."""
    files = sorted(path for pattern in _SOURCES[stage] for path in _PACKAGE.glob(pattern) if path.name[0] != ".")
    libraries = _LIBRARIES[stage]
    # Installing MOSEK without a licence changes no number, so it must not throw finished work away.
    if stage == "solve" and ("MOSEKLM_LICENSE_FILE" in os.environ or (Path.home() / "mosek" / "mosek.lic").exists()):
        libraries = (*libraries, "mosek")
    return digest([file_digest(path) for path in files], _installed(libraries))


def versions() -> dict[str, str]:
    """What a result records of the software that made it."""
    libraries = ("tidebeam", *_LIBRARIES["solve"], "mosek", *_LIBRARIES["site"], "netcdf4")
    return {"python": platform.python_version(), **_installed(libraries)}


def _installed(libraries: Iterable[str]) -> dict[str, str]:
    found = {}
    for name in libraries:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found
