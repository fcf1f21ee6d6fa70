"""The shard job: solve a range of draws, under joblib if it has several workers, and write them as they arrive."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np

from tidebeam.beamforming.solution import Reason
from tidebeam.experiment.trials import Trials
from tidebeam.pipeline.plan import Plan, read_plan
from tidebeam.pipeline.preflight import channel_file
from tidebeam.pipeline.shard_file import Column, draws_in, note_progress, write_shard
from tidebeam.pipeline.solving import DrawSolver, SolvedDraw
from tidebeam.pipeline.user_code import allow_imports_from
from tidebeam.readers.channels import read_channels
from tidebeam.results.variables import REASONS

PROGRESS_EVERY_S = 0.5


def run_shard(plan: Plan, plan_path: Path | None, path: Path, workers: int) -> Counter[str]:
    """Make the shard at `path`, …/EXPERIMENT/KEY/START-STOP.npz. Returns the workers' seconds by activity.

    Several workers read the plan from `plan_path`.
    """
    name, key, draws = path.parent.parent.name, path.parent.name, draws_in(path)
    planned = plan.experiments[name]
    designs = planned.parts[key].designs
    seconds: Counter[str] = Counter()
    first_failures: dict[str, str] = {}
    only_errors = np.ones(len(designs), bool)

    def solved_draws() -> Iterator[SolvedDraw]:
        if plan_path is None or min(workers, len(draws)) == 1:
            started = time.perf_counter()
            with closing(_new_solver(plan, name, key)) as solver:
                seconds.update({"imports": time.perf_counter() - started})
                yield from map(solver.solve, draws)
            return
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", inner_max_num_threads=1):
            parallel = Parallel(min(workers, len(draws)), return_as="generator")
            solving = parallel(delayed(_solve_draw)(plan_path, name, key, draw) for draw in draws)
        yield from solving

    def records() -> Iterator[np.ndarray]:
        noted = time.monotonic()
        for count, solved in enumerate(solved_draws(), start=1):
            seconds.update(solved.seconds)
            only_errors[(solved.records["reason"] != REASONS.index(Reason.ERROR)).any(axis=0)] = False
            for design, message in solved.failures:
                # One traceback for each design is enough.
                print("failed:", message.partition("\n")[0] if design in first_failures else message, file=sys.stderr)
                first_failures.setdefault(design, message)
            if time.monotonic() - noted > PROGRESS_EVERY_S:
                noted = time.monotonic()
                note_progress(path, count)
            yield solved.records
        # Workers import as they go, so only now is it certain that all of them ran the planned code.
        plan.require_same_inputs(name, designs)

    def columns() -> list[Column]:
        return [
            Column(planned.design_keys[design], first_failures.get(design, ""), bool(broken))
            for design, broken in zip(designs, only_errors, strict=True)
        ]

    plan.require_same_inputs(name, designs)
    path.parent.mkdir(parents=True, exist_ok=True)
    note_progress(path, 0)
    try:
        write_shard(path, records(), columns)
    finally:
        note_progress(path, None)
    return seconds


def load_solver(plan_path: Path, name: str, key: str) -> None:
    """Import and load what a part's solves need, so that a job that is forked from this process starts at once."""
    _new_solver(read_plan(plan_path), name, key)


def _solve_draw(plan_path: Path, name: str, key: str, draw: int) -> SolvedDraw:
    started = time.perf_counter()
    solver = _solver(plan_path, name, key)
    ready = time.perf_counter()
    solved = solver.solve(draw)
    solved.seconds.update({"imports": ready - started})
    return solved


@cache
def _solver(plan_path: Path, name: str, key: str) -> DrawSolver:
    """One per worker process. Its child ends when the worker does."""
    return _new_solver(read_plan(plan_path), name, key)


def _new_solver(plan: Plan, name: str, key: str) -> DrawSolver:
    # The run repeats each distinct note once at its end, however many workers made it.
    logging.basicConfig(format="Note: %(message)s")
    allow_imports_from(plan.folder)
    planned = plan.experiments[name]
    if site := plan.site_path(name):
        import xarray as xr

        trials = Trials(planned.experiment, xr.load_dataset(site, engine="netcdf4"))
    else:
        path = channel_file(planned.experiment)
        trials = Trials(planned.experiment, read_channels(path) if path else None)
    return DrawSolver(trials, planned.parts[key].designs)
