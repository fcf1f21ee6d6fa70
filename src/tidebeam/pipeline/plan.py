"""A study resolved into shards. Jobs read this plan, frozen to a file, and never the configuration.

A shard's folder is named by a hash of all that decides its numbers, and its file by its draws. So a shard on disk
is either right for a plan or invisible to it.
"""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from tidebeam.config.schema import Experiment, Scenario, Study
from tidebeam.errors import InputError
from tidebeam.experiment.designs import DESIGNS
from tidebeam.pipeline.fingerprint import code_digest, digest, file_digest
from tidebeam.pipeline.shard_file import shard_name, whole_shards
from tidebeam.results.store import read_attributes

# Shards are cut to about this much work, so that a study is some hundred jobs, each long enough to pay for its start.
TARGET_JOBS = 150
SHORTEST_SHARD_S = 45.0
LONGEST_SHARD_S = 8 * 3600.0

# Rough seconds for one solve with 8 antennas and 10 users. They size the shards and never touch a number.
_ENGINE_S, _CVXPY_S = 0.005, 2.5
_CONVERGENCE_STEPS = 20  # a run of Algorithm 1 from a random start, in solves
_OUTAGE_SAMPLE_S = 2e-6


class Part(BaseModel):
    """Designs of one experiment that are solved on the same draws, and so share shards."""

    designs: tuple[str, ...]
    seconds_per_draw: float
    shards: list[tuple[int, int]]  # (start, stop) by ascending start; they may overlap, or pass the last draw


class SitePlan(BaseModel):
    key: str
    file_digests: list[str]


class ExperimentPlan(BaseModel):
    experiment: Experiment
    fingerprint: str  # of the result file
    parts: dict[str, Part]  # by key
    site: SitePlan | None


class Plan(BaseModel):
    output: Path
    code: dict[str, str]  # by stage
    experiments: dict[str, ExperimentPlan]

    @property
    def work(self) -> Path:
        return work_folder(self.output)

    def shard_paths(self, name: str, key: str) -> list[Path]:
        shards = self.experiments[name].parts[key].shards
        return [_shard_folder(self.output, name, key) / shard_name(*shard) for shard in shards]

    def site_path(self, name: str) -> Path | None:
        site = self.experiments[name].site
        return None if site is None else self.work / "sites" / f"{site.key}.nc"

    def require_same_code(self, *stages: str) -> None:
        if any(code_digest(stage) != self.code[stage] for stage in stages):
            raise InputError(
                "tidebeam's numerical code or one of its libraries changed after this run was planned. "
                "Run the same command again to plan anew."
            )


def read_plan(path: Path) -> Plan:
    if not path.exists():
        raise InputError(f"the run's plan {path} is missing. Run again, without --no-hooks: a hook writes it.")
    return Plan.model_validate_json(path.read_bytes())


def work_folder(output: Path) -> Path:
    return output / "work"


def make_plan(study: Study) -> Plan:
    """Reuse the shards that are on disk, and cut the missing draws into new ones."""
    output = Path(study.output).expanduser()
    code = {stage: code_digest(stage) for stage in ("solve", "site", "merge")}
    experiments = study.experiments
    costs = {
        name: {designs: _seconds_per_draw(e, designs) for designs in _groups(e)} for name, e in experiments.items()
    }
    total = sum(cost * experiments[n].draws_for(designs[0]) for n in costs for designs, cost in costs[n].items())
    shard_seconds = min(max(total / TARGET_JOBS, SHORTEST_SHARD_S), LONGEST_SHARD_S)
    contents = cache(file_digest)
    plans = {}
    for name, experiment in experiments.items():
        site = None
        if settings := experiment.scenario.site:
            digests = [contents(path) for path in settings.input_files()]
            site = SitePlan(key=digest(digests, _extracted(experiment.scenario), code["site"]), file_digests=digests)
        parts = {}
        for designs, cost in costs[name].items():
            key = digest(_deciding_settings(experiment), designs, code["solve"], site and site.key)
            size = study.run.shard_draws or max(1, round(shard_seconds / cost))
            shards = cover(experiment.draws_for(designs[0]), whole_shards(_shard_folder(output, name, key)), size)
            parts[key] = Part(designs=designs, seconds_per_draw=cost, shards=[(s.start, s.stop) for s in shards])
        fingerprint = digest(experiment.model_dump(mode="json"), list(parts), code["merge"])
        plans[name] = ExperimentPlan(experiment=experiment, fingerprint=fingerprint, parts=parts, site=site)
    plan = Plan(output=output, code=code, experiments=plans)
    for extract in filter(None, map(plan.site_path, plans)):
        if extract.exists() and not read_attributes(extract):  # Damaged, so it is made again.
            extract.unlink()
    return plan


def cover(draws: int, existing: list[range], size: int) -> Iterator[range]:
    """Ranges that hold draws 0…draws−1: existing ones where they can, else new ones of at most `size`."""
    waiting = sorted(existing, key=lambda shard: shard.start, reverse=True)
    done = 0
    while done < draws:
        farthest = range(done, done)
        while waiting and waiting[-1].start <= done:
            farthest = max(farthest, waiting.pop(), key=lambda shard: shard.stop)
        if farthest.stop > done:
            yield farthest
            done = farthest.stop
            continue
        missing = min(waiting[-1].start if waiting else draws, draws) - done
        count = math.ceil(missing / size)
        yield from (range(done + missing * i // count, done + missing * (i + 1) // count) for i in range(count))
        done += missing


def _shard_folder(output: Path, name: str, key: str) -> Path:
    return work_folder(output) / "shards" / name / key


def _groups(experiment: Experiment) -> list[tuple[str, ...]]:
    """Slow designs are kept apart, since they have a number of draws of their own."""
    groups = (tuple(d for d in experiment.designs if DESIGNS[d].slow == slow) for slow in (False, True))
    return [group for group in groups if group]


def _deciding_settings(experiment: Experiment) -> object:
    counts_and_labels = {"draws", "slow_draws", "convergence_draws", "designs", "name", "title", "axes"}
    axes = [(axis.keys, axis.values) for axis in experiment.axes.values()]
    return experiment.model_dump(mode="json", exclude=counts_and_labels), axes


def _extracted(scenario: Scenario) -> object:
    """The settings that go into a site extract."""
    assert scenario.site is not None
    return scenario.site.model_dump(mode="json"), scenario.horizon_m, scenario.satellite.altitude_km


def _seconds_per_draw(experiment: Experiment, designs: tuple[str, ...]) -> float:
    if experiment.method == "penalty" or DESIGNS[designs[0]].slow:
        solve, growth = _CVXPY_S, 3
    else:
        solve, growth = _ENGINE_S, 2
    if experiment.kind == "convergence":
        solve *= _CONVERGENCE_STEPS
    seconds = 0.0
    for _, scenario in experiment.points():
        tiers = (scenario.near_shore, scenario.shore), (scenario.off_shore, scenario.satellite)
        size = max(0.2, sum(tier.users / 10 * (array.antennas / 8) ** growth for tier, array in tiers))
        seconds += size * (solve + _OUTAGE_SAMPLE_S * experiment.outage.samples)
    return seconds * len(designs)
