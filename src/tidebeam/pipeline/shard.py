"""The shard job: solve a range of draws under joblib, and write them as they arrive."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed, parallel_config
from tqdm import tqdm

from tidebeam.pipeline.plan import Plan, read_plan
from tidebeam.pipeline.shard_file import draws_in, write_shard
from tidebeam.pipeline.solving import DrawSolver, SolvedDraw

PROGRESS_EVERY_S = 15.0


def run_shard(plan: Plan, plan_path: Path, path: Path, workers: int) -> Counter[str]:
    """Make the shard at `path`, …/EXPERIMENT/KEY/START-STOP.npz. Returns the workers' seconds by activity."""
    name, key, draws = path.parent.parent.name, path.parent.name, draws_in(path)
    planned = plan.experiments[name]
    stages = ("solve", "site") if planned.site else ("solve",)
    seconds: Counter[str] = Counter()

    def records() -> Iterator[np.ndarray]:
        started = reported = time.monotonic()
        with parallel_config("loky", inner_max_num_threads=1):
            parallel = Parallel(min(workers, len(draws)), return_as="generator")
            solved_draws = parallel(delayed(_solve_draw)(plan_path, name, key, draw) for draw in draws)
        for count, solved in enumerate(solved_draws, start=1):
            seconds.update(solved.seconds)
            for failure in solved.failures:
                print(f"failed: {failure}", file=sys.stderr)
            if (now := time.monotonic()) - reported > PROGRESS_EVERY_S:
                reported, label = now, f"{name}, draws {draws[0]} to {draws[-1]}"
                meter = tqdm.format_meter(count, len(draws), now - started, ncols=0, prefix=label, unit="draw")
                print(meter, flush=True)
            yield np.frombuffer(solved.records, solved.dtype).reshape(-1, len(planned.parts[key].designs))
        # Workers import as they go, so only now is it certain that all of them ran the planned code.
        plan.require_same_code(*stages)

    plan.require_same_code(*stages)
    write_shard(path, records())
    return seconds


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
    # The run repeats each distinct note once at its end, however many workers made it.
    logging.basicConfig(format="Note: %(message)s")
    plan = read_plan(plan_path)
    planned, site = plan.experiments[name], plan.site_path(name)
    if site is None:
        return DrawSolver(planned.experiment, planned.parts[key].designs)
    import xarray as xr

    return DrawSolver(planned.experiment, planned.parts[key].designs, xr.load_dataset(site, engine="netcdf4"))
