"""The exact problem behind a stored solve, from the result file alone."""

from __future__ import annotations

import math
import operator
from typing import TYPE_CHECKING, Any

import numpy as np

from tidebeam.beamforming.problem import Problem
from tidebeam.channel.needs import needs
from tidebeam.config.schema import Experiment, Scenario
from tidebeam.errors import InputError
from tidebeam.experiment.channels import AnyLinks, GivenLinks, draw_links
from tidebeam.experiment.problems import problem_of
from tidebeam.readers.channels import NAMES, Channels
from tidebeam.results.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr


def rebuild_problem(dataset: xr.Dataset, *, design: str, draw: int, **axis_values: Any) -> Problem:
    """The `Problem` that was solved for one design, draw and grid point of a result.

    Give a value for each axis, as in `rebuild_problem(dataset, design="robust", draw=3, rate=0.1, users=4)`.
    An axis that has one value, or that `dataset.sel` has narrowed to one, may be left out.
    Under the goals `max_rate` and `admit` it is the problem as posed, with the configured rates and every user.
    """
    if "config" not in getattr(dataset, "attrs", {}):
        raise InputError("dataset must be a tidebeam result with its attributes; this one has no config attribute")
    experiment = Experiment.model_validate_json(dataset.attrs["config"])
    design = _stored("design", design, experiment.designs)
    draws = experiment.draws_for(design)
    try:
        draw = operator.index(np.asarray(draw).item())
    except (TypeError, ValueError):
        raise InputError(f"draw must be one whole number, not {draw!r}") from None
    if not 0 <= draw < draws:
        raise InputError(f"draw must be from 0 to {draws - 1} for design {design}, not {draw}")
    if unknown := axis_values.keys() - experiment.axes.keys():
        raise InputError(f"{', '.join(sorted(unknown))}: no such axis; the axes are {', '.join(experiment.axes)}")
    narrowed = {name: dataset[name] for name in experiment.axes if name in dataset.coords and dataset[name].size == 1}
    point = {name: _stored(name, v, experiment.axes[name].values) for name, v in (narrowed | axis_values).items()}
    scenario = experiment.scenario_at(**point)
    links: AnyLinks
    if experiment.channels.kind == "paper":
        links = draw_links(scenario, experiment.seed, draw, dataset if scenario.site else None)
    else:
        links = GivenLinks(_stored_channels(dataset, scenario, point | {"draw": draw}), *needs(scenario))
    return problem_of(links, scenario, experiment.design_specs[design].uncertainty)


def _stored_channels(dataset: xr.Dataset, scenario: Scenario, where: dict[str, Any]) -> Channels:
    """A user's channels as the result keeps them. Its file or code may be gone, and a result must not run code."""
    sizes = {
        "near_shore_user": scenario.near_shore.users,
        "off_shore_user": scenario.off_shore.users,
        "shore_antenna": scenario.shore.antennas,
        "satellite_antenna": scenario.satellite.antennas if scenario.off_shore.users else 1,
    }
    arrays = []
    for name in (f"given_{name}" for name in NAMES):
        try:
            stored = dataset[name]
            stored = stored.expand_dims([key for key in where if key in stored.coords and key not in stored.dims])
            stored = stored.sel({key: value for key, value in where.items() if key in stored.dims})
        except KeyError:
            place = ", ".join(f"{key}={value}" for key, value in where.items())
            raise InputError(f"the dataset has no {name} for {place}; pass the whole result") from None
        values = (
            stored.isel({key: slice(size) for key, size in sizes.items() if key in stored.dims})
            .transpose(*VARIABLES[name].dimensions)
            .to_numpy()
        )
        arrays.append(values[..., 0] + 1j * values[..., 1] if "part" in stored.dims else values)
    return Channels(*arrays)


def _stored(name: str, given: Any, values: tuple[Any, ...]) -> Any:
    """The stored value that `given` means, so that 0.1 + 0.2 finds 0.3."""
    if np.size(given) == 1:
        given = np.asarray(given).item()
        if given in values:
            return values[values.index(given)]
        for value in values:
            if isinstance(value, float) and isinstance(given, float) and math.isclose(value, given):
                return value
    raise InputError(f"{name} must be one of {', '.join(map(str, values))}, not {given!r}")
