"""A design of conf/design as something that solves: a built-in solver as it is, a user's function behind the check."""

from collections.abc import Iterable
from functools import partial
from importlib import import_module
from math import inf, nan
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tidebeam.beamforming.evaluate import judge_beams
from tidebeam.beamforming.problem import Ball, Problem, Users
from tidebeam.beamforming.reverse import admit, max_rate
from tidebeam.beamforming.solution import Reason, Solution, Status
from tidebeam.channel.streams import Stream, generator
from tidebeam.config.schema import TARGET, DesignSpec, Experiment
from tidebeam.errors import InputError
from tidebeam.experiment.targets import Target, explain, seed_globals

_BASELINES = ("lagrange_duality", "wcpo", "uncoordinated", "margin", "time_sharing")
# These check their own beams on the problem that they are given. Any other function's are checked here.
_SELF_CHECKING = {"tidebeam.solve", *(f"tidebeam.beamforming.baselines.{name}" for name in _BASELINES)}
_NO_TIME = 1e-9  # a time limit must be positive


class Answer(NamedTuple):
    """A design's answer to the experiment's goal."""

    solution: Solution
    rate: float = nan  # `max_rate` only
    served: NDArray[np.bool_] | None = None  # `admit` only: [K1 + K2]


class _Fault(Exception):
    """The user's function raised, or returned something other than beams."""


def is_built_in(spec: DesignSpec) -> bool:
    return spec.target in _SELF_CHECKING and not spec.arguments


def describe(name: str, spec: DesignSpec) -> str:
    return f"design {name} ({spec.file})"


class Design:
    def __init__(self, name: str, spec: DesignSpec) -> None:
        """Imports the design's code."""
        self.name, self._spec = name, spec
        self._target = Target(spec.target, spec.arguments, describe(name, spec), ("problem",))

    def answer(self, problem: Problem, experiment: Experiment, draw: int) -> Answer:
        """Whatever is raised on the way is a failed solve."""
        try:
            return self._answer(problem, experiment, draw)
        except KeyboardInterrupt:
            raise
        except _Fault as fault:
            message = f"{self._target.place} {fault}"
        except InputError as error:
            message = str(error)
        except BaseException as error:  # A panic in a solver written in Rust is no Exception.
            message = f"the solver raised {explain(error)}"
        return Answer(Solution.failure(message, reason=Reason.ERROR))

    def solve(
        self, problem: Problem, method: str = "auto", *, time_limit: float = inf, seed: int = 0, draw: int = 0
    ) -> Solution:
        """The design's checked beams for one problem."""
        if self._spec.target in _SELF_CHECKING:
            return self._target(problem, method=method, time_limit=time_limit)
        stop = perf_counter() + time_limit
        rng = generator(seed, draw, Stream.RANDOM_START, user=1)
        seed_globals(rng)
        try:
            returned = self._target(problem, time_limit=time_limit, rng=rng)
        except (Exception, SystemExit) as error:
            raise _Fault(f"raised {explain(error)}") from None
        return self._judged(problem, returned, max(stop - perf_counter(), _NO_TIME))

    def _answer(self, problem: Problem, experiment: Experiment, draw: int) -> Answer:
        method, limit = experiment.method, experiment.time_limit_s
        if experiment.kind == "convergence":
            from tidebeam.beamforming.convergence import solve_from_random_start

            start = generator(experiment.seed, draw, Stream.RANDOM_START)
            return Answer(solve_from_random_start(problem, start, method, time_limit=limit))
        solver = partial(self.solve, seed=experiment.seed, draw=draw)
        if experiment.goal == "least_power":
            return Answer(solver(problem, method, time_limit=limit))
        if experiment.goal == "max_rate":
            rate, solution = max_rate(problem, method, time_limit=limit, solver=solver)
            found = Answer(solution, rate=rate)
        else:
            served, solution = admit(problem, method, time_limit=limit, solver=solver)
            found = Answer(solution, served=served)
        return Answer(solution) if solution.status == Status.FAILED else found

    def _judged(self, problem: Problem, returned: Any, time_limit: float) -> Solution:
        if isinstance(returned, Solution):
            # Its status and bound may be those of another problem, so only its beams count.
            if returned.status == Status.FAILED:
                return Solution.failure(returned.message, reason=returned.reason)
            returned = returned.shore_beams, returned.satellite_beams
        beams = (None, None) if returned is None else returned
        if not (isinstance(beams, tuple | list) and len(beams) == 2):
            raise _Fault(f"must return (shore_beams, satellite_beams) or None, not one {type(beams).__name__}")
        if all(tier is None for tier in beams):
            return Solution(status=Status.INFEASIBLE, message="the design has no beams for this problem")
        try:
            return judge_beams(problem, *beams, scale=self._spec.scale, time_limit=time_limit)
        except InputError as error:
            raise _Fault(f"returned unusable beams: {error}") from None


def warm_up(experiment: Experiment, designs: Iterable[str]) -> None:
    """Import and load the code that these designs run, but not a user's, by using it on a tiny problem."""
    shore = Users(Ball(np.array([[1, 0.6j], [0.3, -1]]), 0.1), rate=0.3, noise=1.0)
    problem = Problem(shore, Users(Ball([[1, 0.5]], 0.1), rate=0.3, noise=1.0), [[0.1, 0.2]] * 2)
    quick = experiment.model_copy(update={"method": "auto", "time_limit_s": inf})
    if experiment.goal == "admit":
        import_module("tidebeam.beamforming.admission").warm_up()
    for name in designs:
        spec = experiment.design_specs[name]
        if not is_built_in(spec):
            spec = spec.model_copy(update={"solver": {TARGET: "tidebeam.examples.zero_forcing"}})
        Design(name, spec).answer(problem, quick, 0)
