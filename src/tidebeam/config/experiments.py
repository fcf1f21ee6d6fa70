"""From one experiment's merged keys to an Experiment whose every grid point is valid."""

import itertools
import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

from pydantic import ValidationError

from tidebeam.config.keys import SourceOf, Sweep, Tree, fields_of, merged, put, section_of, suggestion, units_of
from tidebeam.config.layout import ExperimentFile, explain
from tidebeam.config.schema import MAX_POINTS, MAX_SOLVES, Axis, Experiment, Scenario
from tidebeam.errors import InputError
from tidebeam.results.variables import RESERVED

SCENARIO_KEYS = {key: field for key, field in fields_of(Scenario, "scenario.").items() if not section_of(field)}

# An axis becomes a dimension of the result, so it cannot share a name with anything there or in a summary.
RESERVED_NAMES = {*RESERVED, "design", "design_label", "dataset", "variable"}
RESERVED_NAMES |= {"draws", "feasible", "infeasible", "failed", "outage", "pairs", "higher", "lower"}

ALWAYS_IN_CONVERGENCE = {"designs": "robust", "goal": "least_power"}


def outline_experiment(name: str, tree: Tree, source_of: SourceOf) -> Experiment:
    """An experiment with only its own keys checked: no scenario, channels or designs' files yet."""
    tree = tree | {"name": name, "title": tree.get("title") or name}
    if isinstance(tree.get("axes"), dict):
        tree["axes"] = {axis_name: axis for axis_name, axis in tree["axes"].items() if axis is not None}
    try:
        outline = ExperimentFile.model_validate(tree | {"scenario": {}, "design_specs": {}})
    except ValidationError as error:
        raise explain(error, source_of) from None
    if outline.kind == "convergence":
        for key, only in ALWAYS_IN_CONVERGENCE.items():
            if getattr(outline, key) not in (only, (only,)):
                raise InputError(
                    f"{source_of(key)}: {key}: a convergence experiment follows Algorithm 1, "
                    f"so its only {key.removesuffix('s')} is {only}"
                )
    return outline


def axes_for(sweeps: Mapping[str, Sweep], axes: Mapping[str, Axis]) -> Tree:
    """The `axes.…` keys that several values for a scenario key stand for.

    A key that has an axis keeps it. The axis takes the new values only if all of its keys were given them.
    """
    keys: Tree = {}
    driver = {key: name for name, axis in axes.items() for key in axis.keys}
    for key, values in sweeps.items():
        name = driver.get(key)
        if name is None:
            name = key.removeprefix("scenario.").removeprefix("site.").replace(".", "_")
            name = f"scenario_{name}" if name in axes or _is_reserved(name) else name
            keys |= {f"axes.{name}.keys": [key], f"axes.{name}.values": list(values)}
        elif all(sweeps.get(each) == values for each in axes[name].keys):
            keys[f"axes.{name}.values"] = list(values)
    return keys


def finish_experiment(outline: Experiment, scenario: Tree, source_of: SourceOf) -> Experiment:
    """The outline with its scenario, which must be valid at every point."""
    _check_axis_keys(outline, source_of, has_site=scenario.get("site") is not None)
    _check_size(outline, source_of)

    scenarios = _validate_points(outline, scenario, source_of)
    axes = {axis_name: _finish_axis(outline, axis_name, scenarios, source_of) for axis_name in outline.axes}
    fields = {key: getattr(outline, key) for key in Experiment.model_fields}
    return Experiment.model_validate(fields | {"axes": axes, "scenario": scenarios[0]})


def why_unused(key: str, scenarios: list[Scenario]) -> str | None:
    """The reason that a scenario key has no effect at any of the points, or None if it has one."""
    return scenarios[0].why_unused(key) if all(scenario.why_unused(key) for scenario in scenarios) else None


def _is_reserved(name: str) -> bool:
    return name in RESERVED_NAMES or name.startswith(("site_", "mean_", "median_"))


def _check_axis_keys(outline: Experiment, source_of: SourceOf, has_site: bool) -> None:
    driver: dict[str, str] = {}
    for name, axis in outline.axes.items():
        where = f"{source_of(f'axes.{name}.keys')}: axes.{name}"
        if not (name.isidentifier() and name[0].isalpha()):
            raise InputError(f"{where}: name an axis with letters, digits and _, beginning with a letter")
        if _is_reserved(name):
            raise InputError(f"{where}: results use the name {name} for something else; give the axis another")
        for key in axis.keys:
            if key not in SCENARIO_KEYS:
                raise InputError(f"{where}.keys: {key} is not a scenario key{suggestion(key, SCENARIO_KEYS)}")
            if key in driver:
                raise InputError(f"{where}.keys: {key} is already driven by the axis {driver[key]}")
            if key.startswith("scenario.site.") and not has_site:
                raise InputError(f"{where}: sweeping {key} has no effect: {Scenario().why_unused(key)}")
            driver[key] = name


def _check_size(outline: Experiment, source_of: SourceOf) -> None:
    points = math.prod(outline.shape)
    if points > MAX_POINTS:
        raise InputError(f"{source_of('axes')}: axes: the grid has {points:,} points; the limit is {MAX_POINTS:,}")
    solves = points * len(outline.designs) * max(map(outline.draws_for, outline.designs))
    if solves > MAX_SOLVES:
        raise InputError(
            f"{source_of('draws')}: draws × points × designs is {solves:,} in {outline.name}; "
            f"the limit is {MAX_SOLVES:,}"
        )


def _validate_points(outline: Experiment, base: Tree, source_of: SourceOf) -> list[Scenario]:
    """Every point's scenario, in C order. Swept keys go in first, so their unused base values cannot be at fault."""
    tree = merged({"scenario": base})
    axis_of = {key: name for name, axis in outline.axes.items() for key in axis.keys}

    def blame(key: str) -> str:
        if key in axis_of:
            return f"{source_of(f'axes.{axis_of[key]}.values')}: axes.{axis_of[key]}.values"
        if key in SCENARIO_KEYS:
            return source_of(key)
        return f"experiment {outline.name}, at " + ", ".join(f"{name}={value}" for name, value in point.items())

    scenarios = []
    for values in itertools.product(*(axis.values for axis in outline.axes.values())):
        point = dict(zip(outline.axes, values, strict=True))
        for key, name in axis_of.items():
            put(tree, key, point[name])
        try:
            scenarios.append(Scenario.model_validate(tree["scenario"]))
        except ValidationError as error:
            raise explain(error, blame, "scenario") from None
    return scenarios


def _finish_axis(outline: Experiment, name: str, scenarios: list[Scenario], source_of: SourceOf) -> Axis:
    """The axis with its labels, and its values in the type of its key: 1e1 antennas are 10, and a rate of 1 is 1.0."""
    axis, site = outline.axes[name], scenarios[0].site
    for key in axis.keys:
        where = f"{source_of(f'axes.{name}.keys')}: axes.{name}"
        if reason := why_unused(key, scenarios):
            raise InputError(f"{where}: sweeping {key} has no effect: {reason}")
        if site and key.startswith("scenario.site.") and key.split(".")[2] in site.extraction_settings():
            raise InputError(
                f"{where}: {key} cannot be swept, as a site's files are read once per run; "
                "run each value with its own `output`"
            )

    stride = math.prod(outline.shape[list(outline.axes).index(name) + 1 :])
    path = axis.keys[0].split(".")[1:]
    values: list[Any] = [reduce(getattr, path, scenarios[i * stride]) for i in range(len(axis.values))]
    if len(set(values)) < len(values):
        repeated = next(value for value in values if values.count(value) > 1)
        raise InputError(f"{source_of(f'axes.{name}.values')}: axes.{name}.values: {repeated} is listed twice")

    field = SCENARIO_KEYS[axis.keys[0]]
    label = (field.description or name).split(";")[0] if len(axis.keys) == 1 else name.replace("_", " ")
    finished = {"values": tuple(values), "units": axis.units or units_of(field), "long_name": axis.long_name or label}
    return axis.model_copy(update=finished)
