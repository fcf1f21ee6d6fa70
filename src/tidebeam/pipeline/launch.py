"""The Snakefile's view of a run: plan it or load its frozen plan, name its files, and report at the end."""

import fcntl
import os
import re
import shlex
import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from tidebeam.errors import InputError
from tidebeam.pipeline.fingerprint import digest
from tidebeam.pipeline.plan import Plan, make_plan, read_plan
from tidebeam.results.store import UNFINISHED_PREFIX, read_attributes, write_atomically

# Snakemake sets the first six to a job's thread count, which would give each of its N workers N threads.
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
_FROZEN = "frozen_plan"
_JOB_ERROR = re.compile(r"^Error.*?(?=^Traceback|\Z)", re.MULTILINE | re.DOTALL)
_JOB_NOTE = re.compile(r"^Note: .*", re.MULTILINE)
_ABANDONED_AFTER_S = 24 * 3600


class Run:
    def __init__(self, plan: Plan, plan_path: Path) -> None:
        self.plan = plan
        self._plan_path = plan_path
        self._started = time.time()

    @property
    def shell_prefix(self) -> str:
        """Defines `job` for the rules. Were it a rule's parameter, each new plan would rerun finished shards."""
        threads = " ".join(f"{name}=1" for name in _ONE_THREAD)
        command = shlex.join([sys.executable, "-P", "-m", "tidebeam.pipeline.jobs", str(self._plan_path)])
        return f'set -euo pipefail; export {threads}; job() {{ {command} "$@"; }};'

    def result(self, name: str) -> Path:
        return self.plan.output / f"{name}.nc"

    def merged(self, name: str) -> Path:
        return self.plan.work / "merged" / name / f"{self.plan.experiments[name].fingerprint}.nc"

    def outdated(self) -> list[Path]:
        """The files to merge because a result is missing, damaged or another plan's, whatever Snakemake remembers."""
        return [
            self.merged(name)
            for name, planned in self.plan.experiments.items()
            if read_attributes(self.result(name)).get("fingerprint") != planned.fingerprint
        ]

    def reported(self) -> list[str]:
        """This run's experiments, and those that earlier runs left in the output folder."""
        earlier = (p.stem for p in self.plan.output.glob("*.nc") if read_attributes(p).get("experiment") == p.stem)
        return sorted({*self.plan.experiments, *earlier})

    def start(self) -> None:
        """Claim the output folder and freeze the plan."""
        try:
            self.plan.work.mkdir(parents=True, exist_ok=True)
            self._lock()
            with write_atomically(self._plan_path) as temporary:
                temporary.write_text(self.plan.model_dump_json(indent=1), encoding="utf-8")
        except OSError as error:
            _stop(f"cannot write to the output folder {self.plan.output}: {error.strerror}")
        # A killed job leaves its temporary file. A young one may belong to a job that outlived its Snakemake.
        for path in self.plan.work.rglob(f"{UNFINISHED_PREFIX}*"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
                    path.unlink()

    def finish(self) -> str:
        """Drop the second names of the published files, and give the count of solves by status."""
        for name in self.plan.experiments:
            for path in self.merged(name).parent.glob("?" * len(self.merged(name).stem) + ".nc"):
                path.unlink()
        counts = {name: read_attributes(self.result(name)) for name in self.plan.experiments}
        totals: Counter[str] = Counter()
        for attributes in counts.values():
            totals.update({key: int(value) for key, value in attributes.items() if key.endswith("_count")})
        solves = {status: totals[f"{status}_count"] for status in ("optimal", "feasible", "infeasible", "failed")}
        lines = [
            *self._logged(_JOB_NOTE),
            f"{sum(solves.values()):,} solves: {', '.join(f'{count:,} {status}' for status, count in solves.items())}; "
            f"{totals['fallback_count']:,} fell back to CVXPY. The results are in {self.plan.output}.",
        ]
        for name, attributes in counts.items():
            if failed := attributes.get("failed_count"):
                logs = self.plan.work / "logs" / "shard" / name
                lines.append(f"Warning: {name} has {failed:,} failed solves, kept with that status. {logs} says why.")
        return "\n".join(lines)

    def explain_failure(self) -> str:
        """The jobs' own errors once more, since Snakemake's output has buried them by now."""
        advice = "The run did not finish. Finished shards and results are kept; the same command continues from them."
        return "\n".join([*self._logged(_JOB_ERROR), advice])

    def _logged(self, pattern: re.Pattern[str]) -> list[str]:
        """The first few distinct matches in the logs of this run's jobs."""
        logs = (log for log in (self.plan.work / "logs").rglob("*.log") if log.stat().st_mtime >= self._started)
        return sorted({match.strip() for log in logs for match in pattern.findall(log.read_text(errors="replace"))})[:5]

    def _lock(self) -> None:
        """Unlike Snakemake's own, this lock ends with the process, so a killed run leaves nothing to unlock."""
        descriptor = os.open(self.plan.work / "lock", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            _stop(f"another run is writing to {self.plan.output}. Wait for it, or give this one output=FOLDER.")
        except OSError:
            print(f"Note: {self.plan.output} cannot be locked, so start only one run at a time.", file=sys.stderr)


def prepare_run(conf_dir: Path, config: Mapping[str, Any], workflow: Any) -> Run:
    """Only the Snakemake that the user started reads conf/. Bad input ends it with a message and no traceback."""
    # Files are only ever renamed into place, so HDF5's locks, which fail on some network file systems, guard nothing.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    if not workflow.is_main_process:
        path = Path(os.fsdecode(bytes.fromhex(config[_FROZEN][1:])))
        return Run(read_plan(path), path)
    from tidebeam.config.compose import load_study

    try:
        study = load_study(conf_dir, _overrides(config, workflow.config_settings.config_args or []))
        _check_output(Path(study.output).expanduser())
        plan = make_plan(study)
    except InputError as error:
        _stop(str(error))
    for note in study.notes:
        print(f"Note: {note}", file=sys.stderr)
    path = plan.work / "plans" / f"{digest(plan.model_dump(mode='json'))}.json"
    # Cluster jobs get this in place of the user's --config. It passes through shells, hence the hexadecimal.
    workflow.config_settings.config_args = [f"{_FROZEN}=x{os.fsencode(path).hex()}"]
    run = Run(plan, path)
    if not workflow.output_settings.dryrun:
        for leftover in run.outdated():  # An interrupted run's; it would pass for finished work.
            leftover.unlink(missing_ok=True)
    return run


def _overrides(config: Mapping[str, Any], as_typed: Sequence[str]) -> list[str]:
    if stray := " ".join(f"{key}={value}" for key, value in config.items() if key != "overrides"):
        raise InputError(f"Snakemake's config takes only the key overrides. Write --config overrides={stray!r}")
    # Snakemake strips quotes off the value and reads the rest as YAML, which would end it at a ` #`.
    typed = [word.removeprefix("overrides=") for word in as_typed if word.startswith("overrides=")]
    overrides = " ".join(typed) or config.get("overrides") or []
    if isinstance(overrides, list):
        return [str(override) for override in overrides]
    if not isinstance(overrides, str):
        raise InputError(f'overrides must be key=value pairs, as in overrides="draws=50 seed=3"; got {overrides!r}')
    try:
        words = shlex.split(overrides)
    except ValueError as error:
        raise InputError(f"overrides={overrides}: {str(error).lower()}") from None
    joined: list[str] = []
    for word in words:  # A space inside a list, as in designs=[robust, wcpo], does not end the override.
        if joined and "=[" in joined[-1] and joined[-1].count("[") > joined[-1].count("]"):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _check_output(output: Path) -> None:
    if special := set(str(output)) & set("{}<>\n\0"):
        raise InputError(f"output: Snakemake cannot handle {''.join(sorted(special))!r} in a folder's name")
    try:
        nearest = next(folder for folder in (output, *output.parents) if folder.exists())
    except OSError as error:
        raise InputError(f"output: {output}: {error.strerror}") from None
    if not nearest.is_dir():
        raise InputError(f"output: {nearest} is a file, not a folder")


def _stop(message: str) -> NoReturn:
    raise SystemExit(f"Error: {message}")
