"""Try a study's own designs and channels before any solve, so that a mistake costs seconds and not a queue."""

from collections.abc import Mapping
from contextlib import closing, redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from tidebeam.config.schema import Experiment, Study, acts_after_channels
from tidebeam.errors import InputError
from tidebeam.experiment.channels import ChannelFunction, sizes_of
from tidebeam.experiment.designs import Design, is_built_in
from tidebeam.pipeline.guard import Guard, deadline
from tidebeam.pipeline.user_code import allow_imports_from
from tidebeam.readers.channels import Channels, read_channels

PATIENCE_S = 600.0


def tried_experiments(study: Study) -> dict[str, Experiment]:
    """The experiments, with the numbers of users and antennas that their own channels have."""

    def try_code(name: str) -> dict[str, int]:
        allow_imports_from(study.folder)
        with deadline(PATIENCE_S), redirect_stdout(StringIO()):
            return _try_code(study.experiments[name])

    def give_up(name: str, reason: str) -> dict[str, int]:
        experiment = study.experiments[name]
        files = [spec.file for spec in experiment.design_specs.values() if not is_built_in(spec)]
        files += [experiment.channels.file] * (experiment.channels.kind == "function")
        raise InputError(f"loading the code of {', '.join(files)} crashed, or took over {PATIENCE_S:g} s")

    @cache
    def file_sizes(path: Path) -> tuple[int, dict[str, int]]:
        channels = read_channels(path)
        return len(channels.near_shore), sizes_of(channels)

    tried = {}
    # In a child, which keeps the user's modules, and whatever they do on import, out of this process.
    with closing(Guard(try_code, give_up)) as guard:
        for name, experiment in study.experiments.items():
            sizes: dict[str, int] = {}
            if experiment.channels.kind == "function" or not all(map(is_built_in, experiment.design_specs.values())):
                (sizes,) = guard.run([name])
            if path := channel_file(experiment):
                draws, sizes = file_sizes(path)
                if draws < (needed := max(map(experiment.draws_for, experiment.designs))):
                    raise InputError(f"{path} holds {draws:,} draws, but {name} needs {needed:,}; set draws={draws}")
            tried[name] = _with_sizes(experiment, sizes)
    return tried


def channel_file(experiment: Experiment) -> Path | None:
    spec = experiment.channels
    return Path(str(spec.path)).expanduser() if spec.kind == "file" else None


def _try_code(experiment: Experiment) -> dict[str, int]:
    for name, spec in experiment.design_specs.items():
        if not is_built_in(spec):
            Design(name, spec)
    if experiment.channels.kind != "function":
        return {}
    function = ChannelFunction(experiment.channels, experiment.seed)
    first = function(experiment.scenario, 0)
    if not _same(first, function(experiment.scenario, 0)):
        raise function.fault(0, "gave other channels the second time; take every random number from its argument rng")
    sizes = sizes_of(first)
    experiment = _with_sizes(experiment, sizes)
    origin = {name: axis.values[0] for name, axis in experiment.axes.items()}
    for name, axis in experiment.axes.items():
        scenarios = [experiment.scenario_at(**origin | {name: value}) for value in axis.values]
        drawn = [function(scenario, 0) for scenario in scenarios]
        idle = [key for key in axis.keys if not acts_after_channels(key)]
        if len(drawn) > 1 and len(idle) == len(axis.keys) and all(_same(drawn[0], other) for other in drawn[1:]):
            raise InputError(
                f"experiment {experiment.name}: the axis {name} has no effect, as {function.owner} "
                f"gives the same channels at every value of {', '.join(idle)}; "
                f"remove it with ~experiment.{experiment.name}.axes.{name}"
            )
    for _, scenario in experiment.points():
        function.fitting(scenario, 0)
    return sizes


def _with_sizes(experiment: Experiment, sizes: Mapping[str, int]) -> Experiment:
    if not sizes:
        return experiment
    try:
        return experiment.model_copy(update={"scenario": experiment.scenario.with_values(sizes)})
    except ValidationError as error:
        detail = error.errors()[0]
        source = experiment.channels.path or experiment.channels.file
        key = ".".join(map(str, detail["loc"]))
        raise InputError(f"{source}: the channels give scenario.{key}={detail['input']}: {detail['msg']}") from None


def _same(one: Channels, other: Channels) -> bool:
    return all(map(np.array_equal, one, other))
