"""The claim that Algorithm 1 converges soon."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.claims.cases import Numbers, Study, headline, point_cases, pooled_share
from tidebeam.report.claims.verdicts import Case, Effect, Finding, Outcome, judge_always
from tidebeam.report.convergence_panels import CLAIMED_ITERATIONS
from tidebeam.report.intervals import median_interval
from tidebeam.report.stored_settings import tested_text
from tidebeam.report.summary import levels
from tidebeam.report.words import counted


def convergence(study: Study) -> Finding:
    finding = Finding("convergence", f"Algorithm 1 converges within {CLAIMED_ITERATIONS} iterations")
    grids = {name: grid.isel(design=[0]) for name, grid in study.items() if results.is_convergence(grid)}
    if not grids:
        return replace(finding, remark="Needs the experiment convergence.")
    needed = [_iterations(grid) for grid in grids.values()]
    cases = [case for name, each in zip(grids, needed, strict=True) for case in _cases(grids[name], each, name)]
    every = np.concatenate([each[~np.isnan(each)] for each in needed])
    remark = f"{(every <= CLAIMED_ITERATIONS).sum()} of {counted(every.size, 'run')} converged in time"
    if np.isfinite(every).any():
        remark += f"; the slowest to converge took {int(every[np.isfinite(every)].max())}"
    late = [np.where(np.isnan(each), np.nan, each > CLAIMED_ITERATIONS) for each in needed]
    effects = [headline("median", cases[0]), pooled_share("late runs", *late)]
    return replace(finding, cases=cases, effects=effects, remark=f"{remark}.", tested=tested_text(grids.values()))


def _iterations(grid: xr.Dataset) -> np.ndarray:
    """Infinite for a run that never met its stopping rule. NaN without beams, unless it was late before it failed."""
    iterations = grid["iterations"].values
    counts = np.where(grid["converged"].values == 1, iterations, np.inf)
    return np.where((grid["status"].values <= results.FEASIBLE) | (iterations > CLAIMED_ITERATIONS), counts, np.nan)


def _cases(grid: xr.Dataset, needed: np.ndarray, experiment: str) -> list[Case]:
    summary = levels(grid)
    dimensions = summary["failed"].dims
    summary["late"] = dimensions, (needed > CLAIMED_ITERATIONS).sum(-1)
    counted_failures = ((grid["status"].values == results.FAILED) & ~np.isnan(needed)).sum(-1)
    summary["feasible"], summary["failed"] = (
        summary["feasible"] + counted_failures,
        summary["failed"] - counted_failures,
    )
    for name, values in zip(("value", "low", "high"), median_interval(needed, summary["failed"].values), strict=True):
        summary[name] = dimensions, values

    def test(at: Numbers) -> tuple[Effect, Outcome]:
        effect = Effect("", at["value"], at["low"], at["high"], "iterations", int(at["feasible"]))
        return effect, judge_always(*(int(at[name]) for name in ("late", "feasible", "infeasible", "failed")))

    return point_cases(summary, test, experiment=experiment)
