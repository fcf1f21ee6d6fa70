"""Before a run, in words: the solves to do, about how long they take, and which results they replace."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from joblib import cpu_count

from tidebeam.config.keys import leaves
from tidebeam.config.schema import Experiment
from tidebeam.pipeline import machine
from tidebeam.pipeline.plan import ExperimentPlan, Plan
from tidebeam.pipeline.run import Run
from tidebeam.pipeline.shard_file import draws_in
from tidebeam.results.store import read_attributes

# Rough seconds of the other jobs; a shard's are in the plan.
JOB_SECONDS = {"merge": 0.2, "summary": 2.5, "report": 0.5}
COMPILING = "Compiling the engine, once for this installation. It takes a minute or two."
_START_S = 5.0
_MOST_DIFFERENCES = 6


@dataclass(frozen=True)
class Work:
    solves: int = 0
    seconds: float = 0.0  # on one core, roughly

    def __add__(self, other: "Work") -> "Work":
        return Work(self.solves + other.solves, self.seconds + other.seconds)


def work_of_shard(plan: Plan, path: Path) -> Work:
    planned = plan.experiments[path.parent.parent.name]
    part, draws = planned.parts[path.parent.name], len(draws_in(path))
    return Work(draws * math.prod(planned.experiment.shape) * len(part.designs), draws * part.seconds_per_draw)


def local_cores(allowed: int | None) -> int:
    return min(allowed or cpu_count(), cpu_count())


def must_compile(plan: Plan) -> bool:
    return not machine.engine_is_compiled([planned.experiment for planned in plan.experiments.values()])


def preview(run: Run, cores: int | None) -> Iterator[str]:
    """The lines of a dry run. `cores` is None on a cluster."""
    plan, unfinished = run.plan, run.unfinished()
    width, total = max(map(len, plan.experiments)), Work()
    for name, planned in plan.experiments.items():
        paths = [path for key in planned.parts for path in plan.shard_paths(name, key) if not path.exists()]
        work = sum((work_of_shard(plan, path) for path in paths), Work(0, sum(JOB_SECONDS.values())))
        if name in unfinished:
            total += work
        yield f"{name:{width}}  " + (f"{work.solves:>9,} solves" if name in unfinished else "      up to date")
    yield from replacements(run)
    yield to_do(total, cores)
    if total.solves and must_compile(plan):
        yield "The engine is compiled first, which adds a minute or two."


def to_do(work: Work, cores: int | None) -> str:
    solves = f"{work.solves:,} solve{'s' * (work.solves != 1)} to do"
    if not work.seconds:
        return f"{solves}."
    if cores is None:
        return f"{solves}, about {duration(work.seconds)} of one core's time."
    return f"{solves}, about {duration(_START_S + work.seconds / cores)} on {cores} core{'s' * (cores > 1)}."


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 10 * 3600 else f"{seconds / 3600:,.0f} h"


def replacements(run: Run) -> Iterator[str]:
    """A line for each reason to replace a result."""
    files = defaultdict(list)
    for name, planned in run.plan.experiments.items():
        stored = read_attributes(run.result(name))
        if stored and stored.get("fingerprint") != planned.fingerprint:
            files[_how_it_differs(stored, planned)].append(run.result(name).name)
    for how, names in files.items():
        yield f"Replacing {', '.join(names)} in {run.plan.output}, made with {how}."


def _how_it_differs(stored: Mapping[str, Any], planned: ExperimentPlan) -> str:
    try:
        before = Experiment.model_validate_json(stored["config"])
    except (KeyError, ValueError):
        return "settings that this version cannot read"
    shared_designs = set(before.designs) & set(planned.experiment.designs)
    old, new = (_settings(each, shared_designs) for each in (before, planned.experiment))
    differences = [
        f"{key}={_shown(old.get(key))} (now {_shown(new.get(key))})"
        for key in new | old
        if old.get(key) != new.get(key)
    ]
    if not differences:
        groups = (planned.channel_files, *(design.files for design in planned.designs.values()))
        now = {contents for files in groups for contents in files.values()}
        edited = [name for name, contents in json.loads(stored.get("own_files", "{}")).items() if contents not in now]
        return (
            f"another version of {', '.join(edited)}" if edited else "the same settings, but other code or input files"
        )
    more = len(differences) - _MOST_DIFFERENCES
    return ", ".join(differences[:_MOST_DIFFERENCES]) + (f" and {more} more" if more > 0 else "")


def _settings(experiment: Experiment, designs: set[str]) -> dict[str, Any]:
    """By the keys that users write. An axis stands for the keys that it sweeps."""
    tree = experiment.model_dump(mode="json", exclude={"axes": True, "design_specs": True, "channels": {"file"}})
    tree["axes"] = {name: {"values": list(axis.values)} for name, axis in experiment.axes.items()}
    tree["design"] = {name: experiment.design_specs[name].model_dump(exclude={"file"}) for name in sorted(designs)}
    swept = {key for axis in experiment.axes.values() for key in axis.keys}
    return {key: value for key, value in leaves(tree) if key not in swept}


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_shown, value))}]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
