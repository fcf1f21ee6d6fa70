"""The start of a run, while the Snakefile is read: plan it, or load its frozen plan. Nothing is written here."""

import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tidebeam.errors import InputError
from tidebeam.pipeline.console import plain_errors
from tidebeam.pipeline.fingerprint import digest
from tidebeam.pipeline.outlook import local_cores
from tidebeam.pipeline.plan import make_plan, read_plan
from tidebeam.pipeline.run import Run

if TYPE_CHECKING:
    from tidebeam.pipeline.execution import Execution

_FROZEN = "frozen_plan"
_OPEN_LIST = re.compile(r"=(\[|range\(|choice\()")

# Files are only ever renamed into place, so HDF5's locks, which fail on some network file systems, guard nothing.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def prepare_run(conf_dir: Path, config: Mapping[str, Any], workflow: Any) -> Run:
    return take_over(conf_dir, config, workflow, cheap_jobs=True)[0]


def take_over(
    conf_dir: Path, config: Mapping[str, Any], workflow: Any, *, cheap_jobs: bool
) -> tuple[Run, "Execution | None"]:
    """Only the Snakemake that the user started reads conf/ and has an Execution.

    `cheap_jobs` says that the rules give a short shard one worker, so that a local run may be cut finely.
    """
    if not workflow.is_main_process:
        path = Path(os.fsdecode(bytes.fromhex(config[_FROZEN][1:])))
        return Run(read_plan(path), path), None
    from tidebeam.pipeline.execution import Execution

    resources = workflow.resource_settings
    finely = cheap_jobs and resources.nodes is None and "shard" not in resources.overwrite_threads
    with plain_errors():
        overrides = _overrides(config, workflow.config_settings.config_args or [])
        run = plan_run(conf_dir, overrides, local_cores(resources.cores) if finely else None)
    # Cluster jobs get this in place of the user's --config. It passes through shells, hence the hexadecimal.
    workflow.config_settings.config_args = [f"{_FROZEN}=x{os.fsencode(run.plan_path).hex()}"]
    return run, Execution(run, workflow, verbose=bool(config.get("verbose")))


def plan_run(conf_dir: Path, overrides: Sequence[str], cores: int | None = None) -> Run:
    from tidebeam.config.compose import load_study

    study = load_study(conf_dir, overrides)
    _check_output(Path(study.output).expanduser())
    plan = make_plan(study, cores)
    for note in study.notes:
        print(f"Note: {note}", file=sys.stderr)
    return Run(plan, plan.work / "plans" / f"{digest(plan.model_dump(mode='json'))}.json")


def _overrides(config: Mapping[str, Any], as_typed: Sequence[str]) -> list[str]:
    if stray := " ".join(f"{key}={value}" for key, value in config.items() if key not in ("overrides", "verbose")):
        raise InputError(f"Snakemake's config takes only overrides and verbose. Write --config overrides={stray!r}")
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
        if joined and _OPEN_LIST.search(joined[-1]) and _is_unclosed(joined[-1]):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _is_unclosed(word: str) -> bool:
    return word.count("[") > word.count("]") or ("=[" not in word and word.count("(") > word.count(")"))


def _check_output(output: Path) -> None:
    if special := set(str(output)) & set("{}<>\n\0"):
        raise InputError(f"output: Snakemake cannot handle {''.join(sorted(special))!r} in a folder's name")
    try:
        nearest = next(folder for folder in (output, *output.parents) if folder.exists())
    except OSError as error:
        raise InputError(f"output: {output}: {error.strerror}") from None
    if not nearest.is_dir():
        raise InputError(f"output: {nearest} is a file, not a folder")
