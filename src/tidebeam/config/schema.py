"""A study and its experiments: the one source of defaults, limits and the key reference."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, field_validator

from tidebeam.errors import InputError
from tidebeam.settings import Section, setting
from tidebeam.site.scenario import Scenario

__all__ = ["Axis", "Experiment", "OutageSettings", "RunSettings", "Scenario", "Settings", "Study"]

MAX_DRAWS = 10_000_000
MAX_AXES = 4
MAX_POINTS = 10_000
MAX_SOLVES = 100_000_000

AxisValue = bool | int | float | str


class RunSettings(Section):
    """How the work is carried out. Nothing here changes a number."""

    shard_draws: int | None = setting(None, "draws per job; null chooses by the size of the work", ge=1, le=MAX_DRAWS)


class OutageSettings(Section):
    samples: int = setting(200, "error samples per solve", ge=1, le=1_000_000)
    errors: Literal["angle", "ball"] = setting(
        "angle", "`angle`: true steering vectors, errors uniform within their bound; `ball`: uniform in the ball"
    )


class Settings(Section):
    """Keys that are set for the whole study, and that any one experiment may set otherwise."""

    draws: int = setting(200, "random draws per grid point", ge=1, le=MAX_DRAWS)
    slow_draws: int = setting(6, "cap on the draws of `lagrange_duality` and `wcpo`", ge=1, le=MAX_DRAWS)
    convergence_draws: int = setting(30, "cap on the draws of a convergence experiment", ge=1, le=MAX_DRAWS)
    seed: int = setting(0, "seed of every random number", ge=0, le=2**63 - 1)
    designs: tuple[str, ...] = setting(("robust",), "designs to solve at each point", min_length=1)
    method: Literal["auto", "penalty"] = setting("auto", "`auto`: the engine; `penalty`: Algorithm 1 through CVXPY")
    time_limit_s: float = setting(600.0, "time after which a solve is recorded as failed", "s", gt=0)
    store_beams: bool = setting(False, "keep beams and channels in the result")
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


class Experiment(Settings):
    """Everything that decides an experiment's numbers. In `scenario`, a swept key holds its axis's first value."""

    name: str
    title: str = Field("", description="heading of the figure; by default the experiment's name")
    kind: Literal["sweep", "convergence"] = Field(
        "sweep", description="`convergence` records the iterations of Algorithm 1 from a random feasible start"
    )
    axes: dict[str, Axis] = Field(min_length=1, max_length=MAX_AXES, description="the first is the x axis")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes.values())

    def draws_for(self, design: str) -> int:
        """How many draws a design is solved on: the first ones, so that all designs share them."""
        from tidebeam.experiment.designs import DESIGNS

        if self.kind == "convergence":
            return min(self.draws, self.convergence_draws)
        return min(self.draws, self.slow_draws) if DESIGNS[design].slow else self.draws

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
    output: str = setting("results", "folder for the results", min_length=1)
    run: RunSettings = RunSettings()
    experiments: dict[str, Experiment] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()  # for the user, once per run: where an override does not apply
