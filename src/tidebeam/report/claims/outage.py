"""Claims on outage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.claims.cases import (
    Numbers,
    Study,
    headline,
    of_design,
    outage_effect,
    point_cases,
    pooled_share,
    sweeps_with,
)
from tidebeam.report.claims.verdicts import Effect, Finding, Outcome, judge_always
from tidebeam.report.intervals import TAIL
from tidebeam.report.stored_settings import stored, tested_text
from tidebeam.report.summary import levels
from tidebeam.report.words import counted


def no_outage(study: Study, design: str, name: str) -> Finding:
    finding = Finding(f"{design}_outage", f"{name} has no outage", denies=True)
    # A site's heave is Gaussian, and is meant to leave the design interval now and then.
    sweeps = sweeps_with(study, design)
    grids = {each: of_design(grid, design) for each, grid in sweeps.items() if not results.is_site(grid)}
    if not grids:
        return replace(finding, remark=f"Needs a sweep with {design} on random draws, such as outage.")
    cases = [case for each, grid in grids.items() for case in point_cases(levels(grid), _none_seen, experiment=each)]
    outages = [_outage(grid) for grid in grids.values()]
    solutions = sum(int(np.isfinite(outage).sum()) for outage in outages)
    with_outage = sum(int((outage > 0).sum()) for outage in outages)
    remark = f"{with_outage:,} of {counted(solutions, 'solution')} had any outage"
    if with_outage:
        remark += f", the worst {100 * max(np.nan_to_num(outage).max() for outage in outages):.3g}%"
    if any(stored(grid, "outage.errors") == "ball" for grid in grids.values()):
        remark += "; errors were drawn in the ball, not on true steering vectors"
    effects = [pooled_share(f"mean outage over {counted(len(grids), 'experiment')}", *outages)]
    if with_outage:
        effects.insert(
            0, headline("the highest mean outage,", max(cases, key=lambda case: np.nan_to_num(case.effect.value)))
        )
    certain = all(_checked_where_sampled(grid, design) for grid in grids.values())
    return replace(
        finding,
        cases=cases,
        effects=effects,
        remark=f"{remark}.",
        construction="Its beams are checked on a set that holds every sampled error." if certain else "",
        tested=tested_text(grids.values(), "angles.min_deg", "angles.max_deg"),
    )


def _checked_where_sampled(grid: xr.Dataset, design: str) -> bool:
    """The paper's ball is a first-order bound, so only an enclosing one is sure to hold the true channels."""
    specs = stored(grid, "design_specs") or {"robust_arc": {"uncertainty": "arc"}}
    uncertainty = specs.get(design, {}).get("uncertainty", "ball")
    if stored(grid, "outage.errors") == "ball":
        return bool(uncertainty == "ball")
    return bool(uncertainty == "arc" or (uncertainty != "exact" and stored(grid, "scenario.radius") == "enclosing"))


def _none_seen(at: Numbers) -> tuple[Effect, Outcome]:
    # A failed solve yields no beams, so it can hide no outage.
    return outage_effect("", at), judge_always(int(at["outage_draws"]), int(at["feasible"]), int(at["infeasible"]), 0)


def non_robust_outage(study: Study) -> Finding:
    finding = Finding(
        "non_robust_outage",
        "Taking the channel estimate as exact causes outage",
        construction="Least-power beams meet each rate with nothing to spare, so an error can only miss or exceed it.",
    )
    if "outage" not in sweeps_with(study, "non_robust"):
        return replace(finding, remark="Needs the experiment outage, with non_robust.")
    grid = of_design(study["outage"], "non_robust")

    def test(at: Numbers) -> tuple[Effect, Outcome]:
        effect, outcome = _none_seen(at)
        opposite = {Outcome.SUPPORTED: Outcome.CONTRADICTED, Outcome.CONTRADICTED: Outcome.SUPPORTED}
        return effect, opposite.get(outcome, outcome)

    effects = [pooled_share(f"mean outage of any user, for {grid['design_label'].values[0]}", _outage(grid))]
    if "user_outage" in grid.data_vars:
        effects.append(pooled_share("mean outage of one user", _outage(grid, "user_outage")))
    return replace(finding, cases=point_cases(levels(grid), test), effects=effects, tested=tested_text([grid]))


def site_outages(study: Study) -> Iterator[Finding]:
    """At a site the sea may leave the range that was designed for, as often as the coverage allows."""
    for name, grid in study.items():
        about_site = name == "site" or results.goal_of(grid) == "admit"
        robust = [design for design in ("robust", "robust_arc", "time_sharing") if design in grid["design"].values]
        if about_site and results.is_site(grid) and robust and "user_outage" in grid.data_vars:
            yield _site_outage(name, grid, robust)


def _site_outage(name: str, grid: xr.Dataset, designs: list[str]) -> Finding:
    coverage = stored(grid, "scenario.site.coverage")
    finding = Finding(f"{name}_outage", f"In {name}, a served ship's outage stays within what was designed for")
    if any("site.coverage" in str(stored(grid, f"axes.{axis}.keys")) for axis in results.axes_of(grid)):
        return replace(finding, remark="Needs one coverage for the whole experiment.")
    allowed = 100 * (1 - coverage)
    tiers = {tier.replace("_", "-"): f"{tier}_outage" for tier in results.TIERS if f"{tier}_outage" in grid.data_vars}

    def worst_tier(at: Numbers) -> tuple[Effect, Outcome]:
        worst = max(tiers.values(), key=lambda outage: np.nan_to_num(at[outage], nan=-1))
        effect = outage_effect("", at, worst)
        if effect.high <= allowed:
            return effect, Outcome.SUPPORTED
        return effect, Outcome.CONTRADICTED if effect.low > allowed else Outcome.UNDECIDED

    grids = {design: of_design(grid, design) for design in designs}
    remark = f"A coverage of {coverage:g} allows each ship {allowed:.3g}%."
    if 0 < coverage < 1:
        least = int(np.ceil(np.log(TAIL) / np.log(coverage)))
        remark += f" The intervals assume no distribution, so a case needs {least:,} draws or more to lie under that."
    if synthetic := grid.attrs.get("site_synthetic"):
        remark += f" Synthetic {synthetic}."
    return replace(
        finding,
        cases=[
            case for design, each in grids.items() for case in point_cases(levels(each), worst_tier, experiment=design)
        ],
        effects=[
            pooled_share(f"mean outage of one {tier} ship, for {design}", _outage(each, outage))
            for design, each in grids.items()
            for tier, outage in tiers.items()
        ],
        remark=remark,
        construction="The beams are designed for that share of each ship's heave.",
        tested=tested_text([grid]),
    )


def _outage(grid: xr.Dataset, name: str = "outage_probability") -> np.ndarray:
    return np.where(grid["status"].values <= results.FEASIBLE, grid[name].values, np.nan)
