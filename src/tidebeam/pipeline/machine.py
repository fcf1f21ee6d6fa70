"""Whether this machine can run a study: a quick look before each run, and the thorough one of `tidebeam check`."""

import getpass
import logging
import math
import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Literal

from tidebeam.beamforming import kernel_cache
from tidebeam.config.schema import Experiment
from tidebeam.errors import InputError
from tidebeam.pipeline.fingerprint import digest

SLURM_WAIT_S = 20.0
IMPORT_WAIT_S = 300.0

# Each comes after those that it imports, so that the first to fail is the one at fault.
_SOLVER_MODULES = ("numpy", "scipy", "llvmlite", "numba", "scs", "clarabel", "cvxpy")
_IMPORT_EACH = "import sys\nfor name in sys.argv[1:]: print('importing', name, flush=True); __import__(name)"

# A warning leaves runs on this machine right, but slower or less guarded.
Finding = tuple[Literal["ok", "note", "warning", "FAILED"], str]


def engine_is_compiled(experiments: Collection[Experiment] = ()) -> bool:
    """Whether first solves will start without compiling. Some parts are compiled only for experiments that use them."""
    targets = [spec.target for experiment in experiments for spec in experiment.design_specs.values()]
    needed = {
        "restricted": any(target.endswith((".lagrange_duality", ".wcpo")) for target in targets),
        "admission": any(experiment.goal == "admit" for experiment in experiments),
    }
    return _jit_is_disabled() or kernel_cache.is_complete(without=[part for part in needed if not needed[part]])


def require_solvers() -> None:
    """Importing them takes seconds, so a success is remembered until their files change."""
    stamp = f"solvers-{digest(sys.executable, _search_paths(), [_files_of(name) for name in _SOLVER_MODULES])}"
    if any(os.path.exists(root / stamp) for root in kernel_cache.roots()):  # noqa: PTH110  never raises
        return
    if fault := _import_fault():
        raise InputError(fault)
    if folder := kernel_cache.writable_folder():
        with suppress(OSError):
            (folder / stamp).touch()


def check(output: Path) -> bool:
    """Print a line for each finding, and tell whether none is a failure."""
    fault = _import_fault()
    topics = {
        "versions": _versions(),
        "solvers": iter([("FAILED", fault)]) if fault else _solvers(),
        "cache": _cache(),
        "output": _output(Path(output).expanduser().absolute()),
        "Slurm": _slurm(),
        "solve": iter([("FAILED", "not tried; mend the solvers first")]) if fault else _solve(),
    }
    passed = True
    for topic, findings in topics.items():
        for verdict, text in findings:
            print(f"{verdict:8} {topic:9} {text}", flush=True)
            passed &= verdict != "FAILED"
    return passed


def _jit_is_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "").strip("0 ") != ""


def _search_paths() -> list[str | None]:
    return [os.environ.get(name) for name in ("PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")]


def _files_of(module: str) -> object:
    """What changes when a package is installed anew, or another takes its place."""
    try:
        spec = find_spec(module)
        if spec is None or spec.origin is None:
            return None
        files = [path for path in Path(spec.origin).parent.iterdir() if path.name != "__pycache__"]
        return sorted((str(path), path.stat().st_mtime) for path in files if path.is_file())
    except (ImportError, OSError, ValueError):
        return None


def _import_fault() -> str | None:
    """In another process, since a bad build can crash the one that imports it."""
    command = [sys.executable, "-P", "-c", _IMPORT_EACH, *_SOLVER_MODULES]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=IMPORT_WAIT_S)
    except subprocess.TimeoutExpired:
        return f"importing the solvers took over {IMPORT_WAIT_S:g} s. Is the file system of {sys.prefix} answering?"
    if done.returncode == 0:
        return None
    name = ["numpy", *(line.split()[1] for line in done.stdout.splitlines() if line.startswith("importing "))][-1]
    cause = [f"its process ended with code {done.returncode}", *done.stderr.strip().splitlines()][-1]
    return f"{name} cannot be imported ({cause}). Install it again: pip install --upgrade --force-reinstall {name}"


def _installed(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _versions() -> Iterator[Finding]:
    from packaging.requirements import Requirement

    shown = ", ".join(f"{name} {_installed(name)}" for name in ("tidebeam", "snakemake", "numpy", "numba", "xarray"))
    yield "ok", f"Python {platform.python_version()}, {shown}"
    for wanted in map(Requirement, metadata.requires("tidebeam") or ()):
        if wanted.marker is None or wanted.marker.evaluate({"extra": ""}):
            found = _installed(wanted.name)
            if found is None or not wanted.specifier.contains(found, prereleases=True):
                yield "FAILED", f"{wanted.name} is {found or 'missing'}. Run: pip install '{wanted}'"


def _solvers() -> Iterator[Finding]:
    from tidebeam.beamforming.conic.solvers import available_solvers

    yield "ok", ", ".join(f"{name} {_installed(name)}" for name in ("cvxpy", "scs", "clarabel"))
    logging.disable(logging.WARNING)  # The line below says the same.
    try:
        licensed = "mosek" in available_solvers()
    finally:
        logging.disable(logging.NOTSET)
    if licensed:
        yield "ok", f"MOSEK {_installed('mosek')} has a licence"
    elif _installed("mosek"):
        advice = "Save one as ~/mosek/mosek.lic, or set MOSEKLM_LICENSE_FILE"
        yield "warning", f"MOSEK {_installed('mosek')} has no valid licence, so SCS and Clarabel serve. {advice}"
    else:
        yield "ok", "MOSEK is not installed, and is not needed"


def _cache() -> Iterator[Finding]:
    advice = "Set NUMBA_CACHE_DIR to another folder"
    if folder := kernel_cache.writable_folder():
        yield _use_folder(folder, advice, "Jobs that start before the engine is compiled each compile it")
    elif engine_is_compiled():
        yield "ok", "cannot be written, but holds the compiled engine"
    else:
        places = " and ".join(map(str, kernel_cache.roots()))
        yield "FAILED", f"{places} cannot be written, so every process would compile the engine. {advice}"


def _output(output: Path) -> Iterator[Finding]:
    nearest = next(folder for folder in (output, *output.parents) if os.path.exists(folder))  # noqa: PTH110
    yield _use_folder(nearest, "Choose another folder with output=FOLDER", "Runs guard it with a marker file instead")


def _use_folder(folder: Path, if_unwritable: str, if_unlockable: str) -> Finding:
    try:
        with NamedTemporaryFile(dir=folder, prefix=".tidebeam-", buffering=0) as file:
            file.write(b"x" * 4096)
            try:
                kernel_cache.try_lock(file)
            except OSError as error:
                return "warning", f"{folder} can be written, but not locked ({error.strerror}). {if_unlockable}"
    except OSError as error:
        return "FAILED", f"{folder} cannot be written ({error.strerror}). {if_unwritable}"
    return "ok", f"{folder} can be written and locked"


def _slurm() -> Iterator[Finding]:
    missing = [command for command in ("sbatch", "squeue") if not shutil.which(command)]
    if missing:
        yield "ok", f"no {' or '.join(missing)} on the PATH, so runs are local. On a cluster, load Slurm's module"
        return
    command = ["squeue", "--noheader", "--user", getpass.getuser()]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=SLURM_WAIT_S)
        fault = done.returncode and [f"exit code {done.returncode}", *done.stderr.strip().splitlines()][-1]
    except subprocess.TimeoutExpired:
        fault = f"nothing in {SLURM_WAIT_S:g} s"
    except OSError as error:
        fault = str(error.strerror)
    if fault:
        advice = "Local runs work. For the cluster, use a login node, and see `scontrol ping` and SLURM_CONF"
        yield "warning", f"squeue does not answer ({fault}). {advice}"
    else:
        yield "ok", "squeue answers"


def _solve() -> Iterator[Finding]:
    """One user with a ball of error needs the power (2^rate − 1)·noise / (‖h‖ − radius)²."""
    from tidebeam import Ball, Problem, Users, solve
    from tidebeam.beamforming import admission, engine, restricted

    if _jit_is_disabled():
        yield "warning", "NUMBA_DISABLE_JIT is set, which makes solves far slower. Unset it for studies"
    elif not kernel_cache.is_complete():
        yield "note", "compiling the engine, once; this takes a minute or two"
    problem = Problem(Users(Ball([[3.0, 4.0j]], 1.0), rate=2.0, noise=8.0))
    least_power = (2**2.0 - 1) * 8.0 / (5.0 - 1.0) ** 2
    advice = "Reinstall in a new environment, with the versions of constraints.txt"
    for method, name in (("auto", "the engine"), ("penalty", "CVXPY")):
        try:
            for part in (engine, restricted, admission):
                part.warm_up()
            solution = solve(problem, method, time_limit=60)
        except Exception as error:
            yield "FAILED", f"{name} raised {error!r}. {advice}"
            continue
        right = solution.status == "optimal" and math.isclose(solution.objective, least_power, rel_tol=1e-4)
        if right and not solution.fell_back:
            yield "ok", f"{name} gives checked beams of {solution.objective:.4f} W, as the closed form does"
        else:
            found = "broke down" if solution.fell_back else f"gave {solution.status}, {solution.objective:g} W"
            yield "FAILED", f"{name} {found}, where {least_power:g} W is right. {advice}"
