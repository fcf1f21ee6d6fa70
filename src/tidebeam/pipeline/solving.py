"""One draw of an experiment, at every grid point and for some of its designs: draw, solve, sample outage, record."""

from __future__ import annotations

import importlib
import time
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tidebeam import Problem, Solution, Status
from tidebeam.beamforming import engine
from tidebeam.beamforming.convergence import solve_from_random_start
from tidebeam.beamforming.penalty import MAX_ITERATIONS
from tidebeam.channel.links import Links
from tidebeam.channel.streams import Stream, generator
from tidebeam.config.schema import Experiment
from tidebeam.experiment.designs import DESIGNS
from tidebeam.experiment.outage import sample_outage
from tidebeam.experiment.problems import draw_links
from tidebeam.pipeline.guard import Guard, deadline
from tidebeam.results import variables

if TYPE_CHECKING:
    import xarray as xr

# A solver gets this long past its limit to stop by itself before its process is ended.
GRACE_S = 2.0


class _Task(NamedTuple):
    draw: int
    point: int
    design: str


class _Answer(NamedTuple):
    record: bytes
    seconds: dict[str, float]
    failure: str


@dataclass(frozen=True)
class SolvedDraw:
    records: bytes  # [points, designs] of `dtype`
    dtype: np.dtype
    seconds: Counter[str]  # by activity
    failures: list[str]


class DrawSolver:
    """Solves draws in a guarded child process. A draw's numbers depend on nothing that was solved before it."""

    def __init__(self, experiment: Experiment, designs: tuple[str, ...], site: xr.Dataset | None = None) -> None:
        self._experiment, self._designs, self._site = experiment, designs, site
        self._points = list(experiment.points())
        self._links = lru_cache(maxsize=1)(self._draw_links)
        self._blank = variables.blank_records((), self._record_type())
        self._guard = Guard(self._work, self._give_up)
        # Compiling and importing here keeps both out of the time limit, and spares each new child the cost.
        engine.warm_up()
        if experiment.method == "penalty" or any(DESIGNS[d].slow for d in designs):
            importlib.import_module("cvxpy")

    def solve(self, draw: int) -> SolvedDraw:
        tasks = [_Task(draw, point, design) for point in range(len(self._points)) for design in self._designs]
        outcomes = self._guard.run(tasks)
        seconds: Counter[str] = Counter()
        for outcome in outcomes:
            seconds.update(outcome.seconds)
        failures = [f"{self._describe(t)}: {o.failure}" for t, o in zip(tasks, outcomes, strict=True) if o.failure]
        return SolvedDraw(b"".join(outcome.record for outcome in outcomes), self._blank.dtype, seconds, failures)

    def _draw_links(self, draw: int, point: int) -> Links:
        return draw_links(self._points[point][1], self._experiment.seed, draw, self._site)

    def _record_type(self) -> np.dtype:
        scenarios = [scenario for _, scenario in self._points]
        sizes = {
            "near_shore_user": max(scenario.near_shore.users for scenario in scenarios),
            "off_shore_user": max(scenario.off_shore.users for scenario in scenarios),
            "shore_antenna": max(scenario.shore.antennas for scenario in scenarios),
            "satellite_antenna": max(scenario.satellite.antennas for scenario in scenarios),
            "part": 2,
        }
        names = [*variables.SOLVE, *self._links(0, 0).covariates]
        if self._experiment.kind == "convergence":
            names += variables.CONVERGENCE
            sizes["iteration"] = MAX_ITERATIONS + 1
        if self._experiment.store_beams:
            names += variables.BEAMS
        return variables.record_type(names, sizes)

    def _work(self, task: _Task) -> _Answer:
        experiment, scenario = self._experiment, self._points[task.point][1]
        started = time.perf_counter()
        links = self._links(task.draw, task.point)
        problem = DESIGNS[task.design].problem(links, scenario)
        drawn = time.perf_counter()
        solution = self._solve_in_time(problem, task)
        solved = time.perf_counter()
        outage = sample_outage(links, scenario, solution, experiment.outage, experiment.seed, task.draw)
        seconds = {"drawing": drawn - started, "solving": solved - drawn, "outage": time.perf_counter() - solved}
        record = self._record(links, solution)
        record["solve_time"] = seconds["solving"]
        record["outage_probability"] = outage.any_user
        record["near_shore_outage"][: len(outage.near_shore)] = outage.near_shore
        record["off_shore_outage"][: len(outage.off_shore)] = outage.off_shore
        failure = (solution.message or "no verdict") if solution.status == Status.FAILED else ""
        return _Answer(record.tobytes(), seconds, failure)

    def _give_up(self, task: _Task, reason: str) -> _Answer:
        return _Answer(self._record(self._links(task.draw, task.point), Solution.failure(reason)).tobytes(), {}, reason)

    def _solve_in_time(self, problem: Problem, task: _Task) -> Solution:
        experiment, limit = self._experiment, self._experiment.time_limit_s
        started = time.perf_counter()
        try:
            with deadline(limit + GRACE_S):
                if experiment.kind == "convergence":
                    start = generator(experiment.seed, task.draw, Stream.RANDOM_START)
                    solution = solve_from_random_start(problem, start, experiment.method, time_limit=limit)
                else:
                    solution = DESIGNS[task.design].solve(problem, experiment.method, time_limit=limit)
        except BaseException as error:  # A panic in a solver written in Rust is no Exception.
            return Solution.failure(f"the solver raised {type(error).__name__}: {error}")
        if time.perf_counter() - started > limit:
            late = Solution.failure(f"the solver overran its time limit of {limit:g} s", solution.solver)
            return replace(late, fell_back=solution.fell_back)
        return solution

    def _record(self, links: Links, solution: Solution) -> np.ndarray:
        record = self._blank.copy()
        record["status"] = variables.STATUSES.index(solution.status)
        record["solver"] = variables.SOLVE["solver"].flags.index(solution.solver)
        for name in ("shore_power", "satellite_power", "objective", "lower_bound", "gap", "rate_margin", "fell_back"):
            record[name] = getattr(solution, name)
        record["total_power"] = record["shore_power"] + record["satellite_power"]
        for name, value in links.covariates.items():
            record[name] = value
        if self._experiment.kind == "convergence" and (history := solution.history):
            record["power_history"][: len(history)] = [step.objective for step in history]
            record["rank_gap_history"][: len(history)] = [step.rank_gap for step in history]
            record["iterations"] = len(history) - 1
            record["converged"] = solution.converged
        if self._experiment.store_beams:
            matrices = {
                "shore_beams": solution.shore_beams,
                "satellite_beams": solution.satellite_beams,
                "near_shore_channels": links.near_shore.estimate,
                "off_shore_channels": links.off_shore.estimate,
                "leakage": links.leakage,
            }
            for name, matrix in matrices.items():
                if matrix is not None:
                    record[name][: matrix.shape[0], : matrix.shape[1]] = np.stack([matrix.real, matrix.imag], axis=-1)
        return record

    def _describe(self, task: _Task) -> str:
        axes = zip(self._experiment.axes.items(), self._points[task.point][0], strict=True)
        point = " ".join(f"{name}={axis.values[index]}" for (name, axis), index in axes)
        return f"design={task.design} {point} draw={task.draw}"
