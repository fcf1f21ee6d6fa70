"""A draw's trials, run in a guarded child so that a solver that hangs or crashes costs one solve."""

import importlib
import mmap
import sys
import time
from collections import Counter
from contextlib import redirect_stdout
from functools import cache
from typing import NamedTuple

import numpy as np

from tidebeam.beamforming import engine
from tidebeam.beamforming.solution import Reason, Solution, Status
from tidebeam.experiment.designs import Answer, Design, warm_up
from tidebeam.experiment.records import fill
from tidebeam.experiment.trials import Trial, Trials
from tidebeam.pipeline.guard import Guard, deadline
from tidebeam.results.variables import blank_records

# A solver gets this long past its limit to stop by itself before its process is ended.
GRACE_S = 2.0
ACTIVITIES = ("drawing", "solving", "outage")


class Failure(NamedTuple):
    design: str
    message: str  # which solve, and why; further lines are indented


class SolvedDraw(NamedTuple):
    records: np.ndarray  # [points, designs]
    seconds: Counter[str]  # by activity
    failures: list[Failure]


class DrawSolver:
    """The child writes into memory that it shares with this process, as a message costs as much as an easy solve."""

    def __init__(self, trials: Trials, designs: tuple[str, ...]) -> None:
        experiment = self._experiment = trials.experiment
        self._trials, self._names = trials, designs
        self._order = [(point, column) for point in trials.points for column in range(len(designs))]
        self._blank = blank_records((len(trials.points), len(designs)), trials.record_type())
        self._records = _shared(self._blank.shape, self._blank.dtype)
        self._done = _shared((1,), np.dtype(int))
        self._seconds = _shared((len(ACTIVITIES),), np.dtype(float))
        # Only the child imports a user's code, which may start threads that a fork would lose.
        self._design = cache(lambda name: Design(name, experiment.design_specs[name]))
        self._guard = Guard(self._work, self._give_up)
        # Compiling and importing here keeps both out of the time limit, and spares each new child the cost.
        engine.warm_up()
        warm_up(experiment, designs)
        if experiment.method == "penalty":
            importlib.import_module("cvxpy")

    def solve(self, draw: int) -> SolvedDraw:
        self._records[:], self._done[0], self._seconds[:] = self._blank, 0, 0.0
        failures: list[Failure] = []
        while self._done[0] < len(self._order):
            failures += filter(None, self._guard.run([draw]))
        seconds = Counter(dict(zip(ACTIVITIES, self._seconds.tolist(), strict=True)))
        return SolvedDraw(self._records.copy(), seconds, failures)

    def close(self) -> None:
        self._guard.close()

    def _work(self, draw: int) -> Failure | None:
        """Go on with the draw, up to its end or to a failure."""
        experiment = self._experiment
        with redirect_stdout(sys.stderr):  # What a user's code prints goes to the log.
            while self._done[0] < len(self._order):
                trial = self._next(draw)
                design = self._design(trial.design)
                started = time.perf_counter()
                problem = self._trials.problem(trial)
                drawn = time.perf_counter()
                with deadline(experiment.time_limit_s + GRACE_S):
                    answer = design.answer(problem, experiment, draw)
                solved = time.perf_counter()
                failure = self._record(trial, answer, solved - drawn)
                self._seconds += (drawn - started, solved - drawn, time.perf_counter() - solved)
                if failure:
                    return failure
        return None

    def _give_up(self, draw: int, cause: str) -> Failure | None:
        reason = Reason.TIME_LIMIT if "time limit" in cause else Reason.ERROR
        return self._record(self._next(draw), Answer(Solution.failure(cause, reason=reason)), np.nan)

    def _next(self, draw: int) -> Trial:
        point, column = self._order[self._done[0]]
        return Trial(draw, point, self._names[column])

    def _record(self, trial: Trial, answer: Answer, seconds: float) -> Failure | None:
        values = self._trials.values(trial, answer) | {"solve_time": seconds}
        place = self._order[self._done[0]]
        self._records[place] = self._blank[place]  # A child that was killed may have written some of it.
        fill(self._records[place], values)
        self._done[0] += 1
        if answer.solution.status != Status.FAILED:
            return None
        return Failure(trial.design, f"{self._trials.describe(trial)}: {answer.solution.message or 'no verdict'}")


def _shared(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    return np.ndarray(shape, dtype, mmap.mmap(-1, int(np.prod(shape)) * dtype.itemsize))
