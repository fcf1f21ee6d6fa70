"""The exact problem behind a stored solve, from the result file alone."""

from __future__ import annotations

import math
import operator
from typing import TYPE_CHECKING, Any

import numpy as np

from tidebeam import Problem
from tidebeam.config.schema import Experiment
from tidebeam.errors import InputError
from tidebeam.experiment.designs import DESIGNS
from tidebeam.experiment.problems import draw_links

if TYPE_CHECKING:
    import xarray as xr


def rebuild_problem(dataset: xr.Dataset, *, design: str, draw: int, **axis_values: Any) -> Problem:
    """The `Problem` that was solved for one design, draw and grid point of a result.

    Give a value for each axis, as in `rebuild_problem(dataset, design="robust", draw=3, rate=0.1, users=4)`.
    An axis that has one value, or that `dataset.sel` has narrowed to one, may be left out.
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
    links = draw_links(scenario, experiment.seed, draw, dataset if scenario.site else None)
    return DESIGNS[design].problem(links, scenario)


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
