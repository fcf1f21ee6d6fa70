"""A study resolved into shards. Jobs read this plan, frozen to a file, and never the configuration.

Each design has a key, a hash of all that decides its numbers, and a shard says which keys it holds. So a design's
records on disk are either right for a plan or invisible to it. Planning changes nothing on disk.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import count
from pathlib import Path

from pydantic import BaseModel

from tidebeam.config.schema import TARGET, Experiment, Study
from tidebeam.errors import InputError
from tidebeam.experiment.channels import describe_channels
from tidebeam.experiment.designs import describe
from tidebeam.pipeline.fingerprint import code_digest, digest, file_digest
from tidebeam.pipeline.preflight import channel_file, tried_experiments
from tidebeam.pipeline.shard_file import shard_name
from tidebeam.pipeline.stock import Shard, Stock
from tidebeam.pipeline.user_code import files_of
from tidebeam.results.store import is_readable

# Shards are cut to about this much work, so that a study is some hundred jobs, each long enough to pay for its start.
TARGET_JOBS = 150
SHORTEST_SHARD_S = 30.0
LONGEST_SHARD_S = 8 * 3600.0

_COUNTS_AND_LABELS = {"draws", "slow_draws", "convergence_draws", "name", "title", "font"}

Digests = dict[Path, str]


class Part(BaseModel):
    """Designs of one experiment that share shards."""

    designs: tuple[str, ...]
    seconds_per_draw: float
    shards: list[tuple[int, int]]  # (start, stop) by ascending start; they may overlap, or pass the last draw


class DesignPlan(BaseModel):
    key: str
    files: Digests  # the user's code and data
    shards: list[Shard]  # that together hold its draws, by ascending start


class SitePlan(BaseModel):
    key: str
    file_digests: list[str]


class ExperimentPlan(BaseModel):
    experiment: Experiment
    fingerprint: str  # of the result file
    designs: dict[str, DesignPlan]
    parts: dict[str, Part]  # by the name of their folder
    channel_files: Digests
    site: SitePlan | None

    @property
    def design_keys(self) -> dict[str, str]:
        return {name: design.key for name, design in self.designs.items()}


class Plan(BaseModel):
    output: Path
    folder: Path  # of the user's code
    code: dict[str, str]  # by stage
    experiments: dict[str, ExperimentPlan]

    @property
    def work(self) -> Path:
        return work_folder(self.output)

    def shard_paths(self, name: str, key: str) -> list[Path]:
        return [self._shard_path(name, key, *shard) for shard in self.experiments[name].parts[key].shards]

    def design_paths(self, name: str, design: str) -> list[Path]:
        return [self._shard_path(name, *shard) for shard in self.experiments[name].designs[design].shards]

    def site_path(self, name: str) -> Path | None:
        site = self.experiments[name].site
        return None if site is None else _site_path(self.output, site.key)

    def require_same_code(self, *stages: str) -> None:
        if any(code_digest(stage) != self.code[stage] for stage in stages):
            raise InputError(
                "tidebeam's numerical code or one of its libraries changed after this run was planned. "
                "Run the same command again to plan anew."
            )

    def require_same_inputs(self, name: str, designs: Iterable[str]) -> None:
        """Refuse to go on if the numbers of these designs would no longer be those that their keys stand for."""
        planned = self.experiments[name]
        self.require_same_code("solve", *["site"] * bool(planned.site))
        for files in (planned.channel_files, *(planned.designs[design].files for design in designs)):
            require_same_files(files)

    def _shard_path(self, name: str, key: str, start: int, stop: int) -> Path:
        return _shard_folder(self.output, name) / key / shard_name(start, stop)


def require_same_files(files: Digests) -> None:
    for path, contents in files.items():
        if file_digest(path) != contents:
            raise InputError(f"{path} changed after this run was planned. Run the same command again.")


def read_plan(path: Path) -> Plan:
    if not path.exists():
        raise InputError(f"the run's plan {path} is missing. Run the same command again.")
    return Plan.model_validate_json(path.read_bytes())


def work_folder(output: Path) -> Path:
    return output / "work"


def make_plan(study: Study, cores: int | None = None) -> Plan:
    """Reuse the shards that are on disk, and cut the missing draws into new ones.

    `cores` is for a run on this machine, whose jobs start at once: short shards then keep every core busy to the end.
    """
    output = Path(study.output).expanduser()
    code = {stage: code_digest(stage) for stage in ("solve", "site", "merge")}
    contents = cache(file_digest)
    # Before the code is tried, so that a module which hides another is named as the cause.
    own_files = {name: _own_files(each, study.folder) for name, each in study.experiments.items()}
    plans, stocks = {}, {}
    for name, experiment in tried_experiments(study).items():
        channel_files, design_files = own_files[name]
        site, site_key = _plan_site(experiment, output, code["site"], contents)
        channel_digests = {path: contents(path) for path in channel_files}
        settings = digest(_deciding_settings(experiment), sorted(channel_digests.values()), code["solve"], site_key)
        designs = {}
        for design, spec in experiment.design_specs.items():
            files = {path: contents(path) for path in design_files[design]}
            named = sorted((path.name, each) for path, each in files.items())
            key = digest(settings, spec.uncertainty, spec.solver, spec.scale, named)
            designs[design] = DesignPlan(key=key, files=files, shards=[])
        fingerprint = digest(experiment.model_dump(mode="json"), [d.key for d in designs.values()], code["merge"])
        plans[name] = ExperimentPlan(
            experiment=experiment,
            fingerprint=fingerprint,
            designs=designs,
            parts={},
            channel_files=channel_digests,
            site=site,
        )
        keys = plans[name].design_keys
        stocks[name] = Stock(_shard_folder(output, name), settings, experiment, keys)

    total = sum(stock.missing_seconds() for stock in stocks.values())
    shortest = SHORTEST_SHARD_S if cores is None else min(max(total / (6 * cores), 0.5), 8)
    shard_seconds = min(max(total / TARGET_JOBS, shortest), LONGEST_SHARD_S)
    for name, stock in stocks.items():
        _assign(plans[name], stock.complete(shard_seconds, study.run.shard_draws), stock.costs)
    return Plan(output=output, folder=study.folder, code=code, experiments=plans)


def _assign(planned: ExperimentPlan, shards: dict[str, list[Shard]], costs: dict[str, float]) -> None:
    """Note each design's shards, and gather them by folder into parts."""
    by_part: dict[str, dict[str, None]] = defaultdict(dict)
    for design, held in shards.items():
        planned.designs[design].shards = held
        for shard in held:
            by_part[shard.part][design] = None
    for key, designs in by_part.items():
        ranges = sorted({(s.start, s.stop) for design in designs for s in shards[design] if s.part == key})
        planned.parts[key] = Part(
            designs=tuple(designs), seconds_per_draw=sum(costs[d] for d in designs), shards=ranges
        )


def _own_files(experiment: Experiment, folder: Path) -> tuple[list[Path], dict[str, list[Path]]]:
    """The user's files that decide the channels, and those that decide each design."""
    spec, channels = experiment.channels, []
    if path := channel_file(experiment):
        channels = [path.absolute()]
    elif spec.kind == "function":
        channels = files_of({TARGET: spec.target, **spec.arguments}, folder, describe_channels(spec))
    designs = {name: files_of(s.solver, folder, describe(name, s)) for name, s in experiment.design_specs.items()}
    return channels, designs


def _plan_site(
    experiment: Experiment, output: Path, code: str, contents: Callable[[Path], str]
) -> tuple[SitePlan | None, str]:
    """The extract, and the hash of what decides it. A damaged extract is made again under another name."""
    if experiment.scenario.site is None:
        return None, ""
    digests = [contents(path) for path in experiment.scenario.site.input_files()]
    key = digest(digests, experiment.scenario.extraction_inputs(), code)
    names = (digest(key, attempt) for attempt in count())
    name = next(n for n in names if not _site_path(output, n).exists() or is_readable(_site_path(output, n)))
    return SitePlan(key=name, file_digests=digests), key


def _deciding_settings(experiment: Experiment) -> object:
    """All that decides the numbers of every design, apart from code and files."""
    apart = {"designs", "design_specs", "channels", "axes"}
    axes = [(axis.keys, axis.values) for axis in experiment.axes.values()]
    channels = experiment.channels.model_dump(mode="json", include={"kind", "target", "arguments"})
    return experiment.model_dump(mode="json", exclude=_COUNTS_AND_LABELS | apart), axes, channels


def _shard_folder(output: Path, name: str) -> Path:
    return work_folder(output) / "shards" / name


def _site_path(output: Path, key: str) -> Path:
    return work_folder(output) / "sites" / f"{key}.nc"
