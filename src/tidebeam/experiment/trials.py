"""The steps from a draw to a record, for each grid point and design of an experiment.

A trial's numbers depend on its draw, point and design alone. What is kept between trials only saves time.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.solution import Solution
from tidebeam.channel.needs import needs
from tidebeam.config.schema import Experiment
from tidebeam.experiment import records
from tidebeam.experiment.channels import AnyLinks, Source, source_of
from tidebeam.experiment.designs import Answer
from tidebeam.experiment.outage import TrueChannels
from tidebeam.experiment.problems import Sets, pose, uncertainty_sets
from tidebeam.results.variables import COVARIATES, MEASURES

if TYPE_CHECKING:
    import xarray as xr

    from tidebeam.readers.channels import Channels

_RATES = {"scenario.near_shore.rate", "scenario.off_shore.rate"}


class Trial(NamedTuple):
    draw: int
    point: int  # in the grid's C order
    design: str


@dataclass
class _Drawn:
    """One draw at the grid points that differ only in their rates, and so have the same channels."""

    key: tuple[int, tuple[int, ...]]
    links: AnyLinks
    sets: dict[str, Sets] = field(default_factory=dict)  # by uncertainty
    true_channels: dict[bool, TrueChannels] = field(default_factory=dict)  # by whether the ball is centred


class Trials:
    def __init__(self, experiment: Experiment, data: xr.Dataset | Channels | None = None) -> None:
        """`data` is what the experiment's files hold: a site's extract, or the arrays of a channel file."""
        self.experiment, self._data = experiment, data
        self._indices, self._scenarios = zip(*experiment.points(), strict=True)
        self._needs = [needs(scenario) for scenario in self._scenarios]
        # A user's function may read the rates too.
        shared = _RATES if experiment.channels.kind != "function" else set()
        others = [place for place, axis in enumerate(experiment.axes.values()) if not shared.issuperset(axis.keys)]
        self._groups = [tuple(index[place] for place in others) for index in self._indices]
        self._drawn: _Drawn | None = None
        self._posed: tuple[tuple[int, int], AnyLinks, dict[str, Problem]] | None = None

    @property
    def points(self) -> list[int]:
        """Every grid point, in the order that reuses the most."""
        return sorted(range(len(self._groups)), key=self._groups.__getitem__)

    def record_type(self) -> np.dtype:
        at_site = []
        if self.experiment.scenario.site:
            values = self.values(Trial(0, 0, self.experiment.designs[0]), Answer(Solution.failure("")))
            at_site = [name for name in values if name in MEASURES or name in COVARIATES]
        return records.record_type(self.experiment, self._scenarios, at_site)

    def problem(self, trial: Trial) -> Problem:
        drawn, links, problems = self._at(trial)
        uncertainty, scenario = self.experiment.design_specs[trial.design].uncertainty, self._scenarios[trial.point]
        if uncertainty not in drawn.sets:
            drawn.sets[uncertainty] = uncertainty_sets(links, scenario, uncertainty)
        if uncertainty not in problems:
            problems[uncertainty] = pose(links, scenario, drawn.sets[uncertainty])
        return problems[uncertainty]

    def values(self, trial: Trial, answer: Answer) -> dict[str, Any]:
        """Sample the answer's outage, and give all that is stored of it."""
        (drawn, links, _), experiment, scenario = self._at(trial), self.experiment, self._scenarios[trial.point]
        settings = experiment.outage
        centered = settings.errors == "ball" and experiment.design_specs[trial.design].uncertainty == "centered_ball"
        if centered not in drawn.true_channels:
            drawn.true_channels[centered] = TrueChannels(
                links, scenario, settings, experiment.seed, trial.draw, centered
            )
        rates = links.near_shore_need.rate, links.off_shore_need.rate
        if experiment.goal == "max_rate":
            rates = answer.rate, answer.rate
        outage = drawn.true_channels[centered].outage(answer.solution, rates, answer.served)
        return records.values_of(experiment, links, scenario, answer, outage)

    def describe(self, trial: Trial) -> str:
        axes = zip(self.experiment.axes.items(), self._indices[trial.point], strict=True)
        point = " ".join(f"{name}={axis.values[index]}" for (name, axis), index in axes)
        return f"design={trial.design} {point} draw={trial.draw}"

    @cached_property
    def _source(self) -> Source:
        return source_of(self.experiment, self._data)

    def _at(self, trial: Trial) -> tuple[_Drawn, AnyLinks, dict[str, Problem]]:
        """The draw, its links with the point's own rates, and the point's problems so far, by uncertainty."""
        draw, point, _ = trial
        if self._drawn is None or self._drawn.key != (draw, self._groups[point]):
            self._drawn = _Drawn((draw, self._groups[point]), self._source(self._scenarios[point], draw))
        if self._posed is None or self._posed[0] != (draw, point):
            near, off = self._needs[point]
            self._posed = (draw, point), replace(self._drawn.links, near_shore_need=near, off_shore_need=off), {}
        return self._drawn, *self._posed[1:]
