"""A study and its experiments: the one source of defaults, limits and the key reference."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from tidebeam.errors import InputError
from tidebeam.settings import Section, setting
from tidebeam.site.scenario import Scenario

__all__ = [
    "Axis",
    "ChannelsSpec",
    "DesignSpec",
    "Experiment",
    "OutageSettings",
    "RunSettings",
    "Scenario",
    "Settings",
    "Study",
]

MAX_DRAWS = 10_000_000
MAX_AXES = 4
MAX_POINTS = 10_000
MAX_SOLVES = 100_000_000

TARGET = "_target_"

AxisValue = bool | int | float | str

_AFTER_CHANNELS = re.compile(r"noise\.\w+|\w+\.(rate|weight|power_limit_dbm)")


def acts_after_channels(key: str) -> bool:
    """Whether a scenario key enters the problem by itself, and so has an effect on anyone's channels."""
    return bool(_AFTER_CHANNELS.fullmatch(key.removeprefix("scenario.")))


class RunSettings(Section):
    """How the work is carried out. Nothing here changes a number."""

    shard_draws: int | None = setting(None, "draws per job; null chooses by the size of the work", ge=1, le=MAX_DRAWS)


class OutageSettings(Section):
    samples: int = setting(200, "error samples per solve", ge=1, le=1_000_000)
    errors: Literal["angle", "ball"] = setting(
        "angle", "`angle`: true steering vectors, errors uniform within their bound; `ball`: uniform in the ball"
    )


class DesignSpec(Section):
    """One file in conf/design."""

    label: str = Field("", description="name in figures and tables; by default the design's own")
    uncertainty: Literal["ball", "centered_ball", "arc", "exact"] = Field(
        "ball", description="the channels of the problem that the design is given, and is checked on"
    )
    solver: dict[str, Any] = Field(description="`_target_`, the function as `module.name`, and its arguments")
    scale: bool = Field(True, description="scale the beams to the least power that keeps every rate")
    slow: bool = Field(False, description="`slow_draws` caps the design's draws")
    name: str = ""  # of the file, which the designs that are made from it by several values share
    file: str = ""  # for messages

    @field_validator("solver", mode="before")
    @classmethod
    def _names_a_function(cls, solver: Any) -> Any:
        if not isinstance(solver, dict) or not isinstance(solver.get(TARGET), str):
            raise ValueError(f"must name a function, as in {{{TARGET}: mine.nulling}}")
        return solver

    @property
    def target(self) -> str:
        return self.solver[TARGET]

    @property
    def arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self.solver.items() if name != TARGET}


class ChannelsSpec(Section):
    """One file in conf/channels: the paper's model, a function with its arguments, or a file of arrays."""

    name: str = "paper"
    kind: Literal["paper", "function", "file"] = "paper"
    target: str | None = None
    arguments: dict[str, Any] = Field(default_factory=dict)
    path: str | None = None
    file: str = ""  # the YAML file, for messages


class Settings(Section):
    """Keys that are set for the whole study, and that any one experiment may set otherwise."""

    draws: int = setting(200, "random draws per grid point", ge=1, le=MAX_DRAWS)
    slow_draws: int | None = setting(
        None, "cap on the draws of designs marked `slow`, such as `wcpo`; null for none", ge=1, le=MAX_DRAWS
    )
    convergence_draws: int = setting(30, "cap on the draws of a convergence experiment", ge=1, le=MAX_DRAWS)
    seed: int = setting(0, "seed of every random number", ge=0, le=2**63 - 1)
    designs: tuple[str, ...] = setting(("robust",), "designs to solve at each point", min_length=1)
    goal: Literal["least_power", "max_rate", "admit"] = setting(
        "least_power", "`max_rate`: the largest common rate within the limits; `admit`: serve as many users as can be"
    )
    method: Literal["auto", "penalty"] = setting("auto", "`auto`: the engine; `penalty`: Algorithm 1 through CVXPY")
    time_limit_s: float = setting(
        600.0, "time after which a solve stops, with the best checked beams so far or as failed", "s", gt=0
    )
    store_beams: bool = setting(False, "keep beams and channels in the result")
    font: str | None = setting(None, "font of the figures, as a family's name or a file; null is matplotlib's")
    outage: OutageSettings = OutageSettings()
    scenario: Scenario = Scenario()

    @field_validator("designs", mode="before")
    @classmethod
    def _one_design_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value


class Axis(Section):
    """One dimension of a sweep: every key takes each of the values in turn."""

    keys: tuple[str, ...] = Field(min_length=1, description="scenario keys that the axis drives")
    values: tuple[AxisValue, ...] = Field(min_length=1, description="distinct numbers, words or booleans")
    units: str = Field("", description="units of the coordinate; by default those of the first key")
    long_name: str = Field("", description="label of the coordinate; by default from the keys")
    symbol: str = Field("", description="symbol in figures, in TeX maths without the dollar signs")
    scale: Literal["linear", "log"] = Field("linear", description="scale in figures")

    @field_validator("keys", "values", mode="before")
    @classmethod
    def _one_item_is_a_list(cls, value: Any) -> Any:
        items = [value] if isinstance(value, AxisValue) else value
        if isinstance(items, list) and not all(isinstance(item, AxisValue) for item in items):
            raise ValueError("must be a flat list with no empty item")
        if isinstance(items, list) and any(isinstance(item, float) and not math.isfinite(item) for item in items):
            raise ValueError("must hold finite numbers only")
        return items

    @field_validator("keys")
    @classmethod
    def _spell_in_full(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        return tuple("scenario." + key.removeprefix("scenario.") for key in keys)

    @field_validator("symbol")
    @classmethod
    def _without_dollars(cls, symbol: str) -> str:
        return symbol.strip().strip("$")

    @model_validator(mode="after")
    def _fits_its_scale(self) -> Self:
        if self.scale == "log" and not all(type(value) in (int, float) and float(value) > 0 for value in self.values):
            raise ValueError("a log scale needs values above 0")
        return self


class Experiment(Settings):
    """Everything that decides an experiment's numbers. In `scenario`, a swept key holds its axis's first value."""

    name: str
    title: str = Field("", description="heading of the figure; by default the experiment's name")
    kind: Literal["sweep", "convergence"] = Field(
        "sweep", description="`convergence` records the iterations of Algorithm 1 from a random feasible start"
    )
    axes: dict[str, Axis] = Field(min_length=1, max_length=MAX_AXES, description="the first is the x axis")
    design_specs: dict[str, DesignSpec]
    channels: ChannelsSpec = ChannelsSpec()

    @model_validator(mode="before")
    @classmethod
    def _installed_designs_by_default(cls, values: Any) -> Any:
        """Results of the first release give only the names of their designs."""
        if not isinstance(values, dict) or "design_specs" in values:
            return values
        from tidebeam.config.folder import installed_design

        names = Settings(designs=values.get("designs", Settings().designs)).designs
        return values | {"design_specs": {name: installed_design(name) for name in names}}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes.values())

    def draws_for(self, design: str) -> int:
        """How many draws a design is solved on: the first ones, so that all designs share them."""
        if self.kind == "convergence":
            return min(self.draws, self.convergence_draws)
        if self.slow_draws is not None and self.design_specs[design].slow:
            return min(self.draws, self.slow_draws)
        return self.draws

    def points(self) -> Iterator[tuple[tuple[int, ...], Scenario]]:
        """Each grid point's index and scenario, in C order. Each is validated anew, so keep them in a list."""
        for index in itertools.product(*map(range, self.shape)):
            values = {name: axis.values[i] for (name, axis), i in zip(self.axes.items(), index, strict=True)}
            yield index, self.scenario_at(**values)

    def scenario_at(self, /, **axis_values: Any) -> Scenario:
        """The scenario with each axis at the given value."""
        if set(axis_values) != set(self.axes):
            raise InputError(
                f"experiment {self.name} needs one value for each of its axes ({', '.join(self.axes)}); "
                f"got {', '.join(axis_values) or 'none'}"
            )
        plain = {name: value.item() if hasattr(value, "item") else value for name, value in axis_values.items()}
        return self.scenario.with_values({key: plain[name] for name, axis in self.axes.items() for key in axis.keys})


class Study(Section):
    folder: Path = Field(default_factory=Path.cwd)  # holds conf/ and the user's code
    output: str = setting("results", "folder for the results", min_length=1)
    run: RunSettings = RunSettings()
    experiments: dict[str, Experiment] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()  # for the user, once per run: where an override does not apply
