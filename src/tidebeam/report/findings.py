"""The paper's claims and the arc's saving, each tested on whatever results there are."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report import results
from tidebeam.report.cases import (
    Numbers,
    difference_test,
    of_design,
    outage_effect,
    overall_change,
    point_cases,
    step_cases,
)
from tidebeam.report.convergence_figure import CLAIMED_ITERATIONS
from tidebeam.report.intervals import median_interval, share_interval
from tidebeam.report.summary import levels, paired_difference
from tidebeam.report.verdicts import Case, Effect, Finding, Outcome, judge_always

# Grids (see `results.as_grid`) by experiment name.
Study = Mapping[str, xr.Dataset]

_BASELINES = {
    "lagrange_duality": "the Lagrange-duality baseline (a reconstruction)",
    "wcpo": "the WCPO baseline (a reconstruction)",
    "uncoordinated": "the uncoordinated baseline (a reconstruction)",
}


def paper_findings(study: Study) -> list[Finding]:
    """The paper's claims, which are about its own design, `robust`."""
    return [
        _convergence(study),
        _rate(study),
        _trend(study, "near_shore_users", "users", 1, "Power rises with the number of near-shore users"),
        _trend(study, "off_shore_users", "users", 1, "Power rises with the number of off-shore users"),
        _near_shore_costs_more(study),
        _trend(study, "shore_antennas", "antennas", -1, "Power falls with the number of shore antennas"),
        _trend(study, "satellite_antennas", "antennas", -1, "Power falls with the number of satellite antennas"),
        _trend(study, "shore_tide", "tidal_factor", 1, "Power rises with the near-shore tidal factor"),
        _trend(study, "satellite_tide", "tidal_factor", 1, "Power rises with the off-shore tidal factor"),
        _no_outage(study, "robust", "The ball design has no outage"),
        _non_robust_outage(study),
        *(_baseline(study, design, name) for design, name in _BASELINES.items()),
    ]


def further_findings(study: Study) -> list[Finding]:
    """What tidebeam adds to the paper."""
    findings = [
        _arc_saving(study),
        _no_outage(study, "robust_arc", "The arc design has no outage"),
        _trend(study, "heave", "heave", 1, "Power rises with heave"),
    ]
    return [*findings, _site_outage(study["site"])] if "site" in study else findings


def _with(study: Study, *designs: str, axis: str | None = None) -> dict[str, xr.Dataset]:
    """The sweeps that hold these designs and, if one is named, several numbers along that axis."""
    return {
        name: grid
        for name, grid in study.items()
        if "iterations" not in grid
        and set(designs) <= set(grid["design"].values)
        and (axis is None or (axis in results.varying_axes(grid) and grid[axis].dtype.kind in "iuf"))
    }


def _preferred(grids: Study, *names: str) -> str:
    return next(name for name in (*names, *grids) if name in grids)


def _convergence(study: Study) -> Finding:
    finding = Finding("convergence", f"Algorithm 1 converges within {CLAIMED_ITERATIONS} iterations")
    grid = study.get("convergence")
    if grid is None or "iterations" not in grid:
        return replace(finding, remark="Needs the experiment convergence.")
    grid = grid.isel(design=[0])
    feasible = grid["status"].values <= results.FEASIBLE
    # A run that never met its stopping rule has no finite count.
    needed = np.where(feasible, np.where(grid["converged"].values == 1, grid["iterations"].values, np.inf), np.nan)
    summary = levels(grid)
    dimensions = summary["failed"].dims
    summary["late"] = dimensions, (needed > CLAIMED_ITERATIONS).sum(-1)
    for name, values in zip(("value", "low", "high"), median_interval(needed, summary["failed"].values), strict=True):
        summary[name] = dimensions, values

    def test(at: Numbers) -> tuple[Effect, Outcome]:
        effect = Effect("", at["value"], at["low"], at["high"], "iterations", int(at["feasible"]))
        return effect, judge_always(*(int(at[name]) for name in ("late", "feasible", "infeasible", "failed")))

    cases = point_cases(summary, test)
    runs, in_time = int(feasible.sum()), int((needed <= CLAIMED_ITERATIONS).sum())
    remark = f"{in_time} of {results.counted(runs, 'run')} with beams converged in time"
    if np.isfinite(needed).any():
        remark += f"; the slowest to converge took {int(needed[np.isfinite(needed)].max())}"
    effects = [
        _pooled_share("runs converged in time", np.where(feasible, needed <= CLAIMED_ITERATIONS, np.nan)),
        replace(cases[0].effect, label=f"median at {cases[0].place}"),
    ]
    return replace(finding, cases=cases, effects=effects, remark=f"{remark}.")


def _rate(study: Study) -> Finding:
    finding = Finding("rate", "Power rises with the required rate")
    grids = {name: of_design(grid, "robust") for name, grid in _with(study, "robust", axis="rate").items()}
    if not grids:
        return replace(finding, remark="Needs a sweep of robust over several rates.")
    cases = [case for name, grid in grids.items() for case in step_cases(grid, "rate", 1, name)]
    lead = _preferred(grids, "near_shore_users", "comparison")
    return replace(finding, cases=cases, effects=[overall_change(grids[lead], "rate", lead)])


def _trend(study: Study, experiment: str, axis: str, sign: int, claim: str) -> Finding:
    grid = _with(study, "robust", axis=axis).get(experiment)
    if grid is None:
        return Finding(experiment, claim, remark=f"Needs the experiment {experiment}, with robust and the axis {axis}.")
    grid = of_design(grid, "robust")
    return Finding(experiment, claim, step_cases(grid, axis, sign), [overall_change(grid, axis)])


def _near_shore_costs_more(study: Study) -> Finding:
    """Adds equally many users to either tier of one common system, and compares the two totals."""
    finding = Finding("near_over_off", "An added near-shore user costs more power than an added off-shore one")
    grids = _with(study, "robust", axis="users")
    if not {"near_shore_users", "off_shore_users"} <= set(grids):
        return replace(finding, remark="Needs the experiments near_shore_users and off_shore_users, with robust.")
    near, off = of_design(grids["near_shore_users"], "robust"), of_design(grids["off_shore_users"], "robust")
    (near_base, near_rest), (off_base, off_rest) = _split_users(off, "near_shore"), _split_users(near, "off_shore")
    if near_rest != off_rest or results.axes_of(near) != results.axes_of(off):
        return replace(finding, remark="The two user experiments differ in seed or scenario, so cannot be paired.")
    near = near.assign_coords(users=near["users"].values - near_base)
    off = off.assign_coords(users=off["users"].values - off_base)
    near, off = xr.align(near.isel(users=near["users"].values > 0), off, join="inner")
    if not near["status"].size:
        return replace(finding, remark="The two user experiments never add the same number of users at the same rate.")
    paired = paired_difference(near, off).rename(users="added_users")
    cases = point_cases(paired, difference_test())
    remark = f"Both start from {near_base} near-shore and {off_base} off-shore users."
    return replace(finding, cases=cases, effects=[_headline("near-shore over off-shore", cases[0])], remark=remark)


def _split_users(grid: xr.Dataset, tier: str) -> tuple[int, object]:
    """The tier's user count, and all else that two experiments must share for their draws to pair."""
    config = results.configuration(grid)
    scenario = config["scenario"]
    users = scenario[tier]["users"]
    for name in ("near_shore", "off_shore"):
        del scenario[name]["users"]
        if "rate" in grid.dims:
            del scenario[name]["rate"]
    return users, (config["seed"], scenario)


def _no_outage(study: Study, design: str, claim: str) -> Finding:
    finding = Finding(f"{design}_outage", claim)
    # A site's heave is Gaussian, and is meant to leave the design interval now and then.
    grids = {name: of_design(grid, design) for name, grid in _with(study, design).items() if not results.is_site(grid)}
    if not grids:
        return replace(finding, remark=f"Needs a sweep with {design} on random draws, such as outage.")

    def test(at: Numbers) -> tuple[Effect, Outcome]:
        # A failed solve yields no beams, so it can hide no outage.
        return outage_effect("", at), judge_always(
            int(at["outage_draws"]), int(at["feasible"]), int(at["infeasible"]), 0
        )

    cases = [case for name, grid in grids.items() for case in point_cases(levels(grid), test, experiment=name)]
    outages = [_outage(grid) for grid in grids.values()]
    solutions = sum(int(np.isfinite(outage).sum()) for outage in outages)
    with_outage = sum(int((outage > 0).sum()) for outage in outages)
    remark = f"{with_outage:,} of {results.counted(solutions, 'solution')} had any outage"
    if with_outage:
        remark += f", the worst {100 * max(np.nan_to_num(outage).max() for outage in outages):.3g}%"
    if any(results.configuration(grid).get("outage", {}).get("errors") == "ball" for grid in grids.values()):
        remark += "; errors were drawn in the ball, not on true steering vectors"
    effect = _pooled_share(f"mean outage over {results.counted(len(grids), 'experiment')}", *outages)
    return replace(finding, cases=cases, effects=[effect], remark=f"{remark}.")


def _non_robust_outage(study: Study) -> Finding:
    finding = Finding("non_robust_outage", "Taking the channel estimate as exact causes outage")
    if "outage" not in _with(study, "non_robust"):
        return replace(finding, remark="Needs the experiment outage, with non_robust.")
    grid = of_design(study["outage"], "non_robust")

    def test(at: Numbers) -> tuple[Effect, Outcome]:
        none_seen = judge_always(int(at["outage_draws"]), int(at["feasible"]), int(at["infeasible"]), 0)
        opposite = {Outcome.SUPPORTED: Outcome.CONTRADICTED, Outcome.CONTRADICTED: Outcome.SUPPORTED}
        return outage_effect("", at), opposite.get(none_seen, none_seen)

    effect = _pooled_share(f"mean outage of {grid['design_label'].values[0]}", _outage(grid))
    return replace(finding, cases=point_cases(levels(grid), test), effects=[effect])


def _site_outage(grid: xr.Dataset) -> Finding:
    finding = Finding("site_outage", "At the site, the robust designs' outage stays within what the coverage allows")
    designs = [design for design in ("robust", "robust_arc") if design in grid["design"].values]
    if not designs or not results.is_site(grid) or results.axes_of(grid) != ["rate"]:
        return replace(finding, remark="Needs the experiment site, over rate alone, with a robust design.")
    scenario = results.configuration(grid)["scenario"]
    coverage, users = scenario["site"]["coverage"], scenario["near_shore"]["users"]
    allowed = 100 * (1 - coverage**users)

    def test(at: Numbers) -> tuple[Effect, Outcome]:
        effect = outage_effect("", at)
        if effect.high <= allowed:
            return effect, Outcome.SUPPORTED
        return effect, Outcome.CONTRADICTED if effect.low > allowed else Outcome.UNDECIDED

    cases = [case for name in designs for case in point_cases(levels(of_design(grid, name)), test, experiment=name)]
    effects = [_pooled_share(f"mean outage of {name}", _outage(of_design(grid, name))) for name in designs]
    remark = (
        f"A coverage of {coverage:g} for each of {results.counted(users, 'near-shore ship')} allows {allowed:.3g}%."
    )
    if synthetic := grid.attrs.get("site_synthetic"):
        remark += f" Synthetic {synthetic}."
    return replace(finding, cases=cases, effects=effects, remark=remark)


def _baseline(study: Study, design: str, name: str) -> Finding:
    finding = Finding(design, f"The ball design needs less power than {name}")
    grids = _with(study, "robust", design)
    if not grids:
        return replace(finding, remark=f"Needs a sweep with robust and {design}, such as comparison.")
    grid = grids[_preferred(grids, "comparison")]
    paired = paired_difference(of_design(grid, design), of_design(grid, "robust"))
    cases = point_cases(paired, difference_test())
    effects = [_headline("baseline over ball", case) for case in (cases[0], *cases[1:][-1:])]
    return replace(finding, cases=cases, effects=effects, remark=_pair_counts("baseline", [paired]))


def _arc_saving(study: Study) -> Finding:
    finding = Finding("arc_saving", "The arc design needs less power than the ball design")
    paired = {}
    for name, grid in _with(study, "robust", "robust_arc").items():
        if "tidal_factor" in grid.dims:  # without an error, the two sets are the same point
            grid = grid.isel(tidal_factor=grid["tidal_factor"].values != 0)
        if grid["status"].size:
            paired[name] = paired_difference(of_design(grid, "robust"), of_design(grid, "robust_arc"))
    if not paired:
        return replace(finding, remark="Needs a sweep with robust and robust_arc, such as outage or storm.")
    cases = [case for name, each in paired.items() for case in point_cases(each, difference_test(), experiment=name)]

    lead = _preferred(paired, "storm", "outage", "comparison")
    along = "tidal_factor" if "tidal_factor" in paired[lead].dims else None
    curve = point_cases(paired[lead], difference_test(), experiment=lead, along=along)
    curve = [case for case in curve if case.group == curve[0].group]
    # Past the first setting at which the ball is mostly infeasible, the saving stays infinite.
    end = next((index + 1 for index, case in enumerate(curve) if case.effect.value == np.inf), len(curve))
    effects = [_headline("saving", case) for case in curve[:end][:6]]
    if lead != "comparison":  # the unchanged scenario comes first
        effects[:0] = [_headline("saving", case) for case in cases if case.group == "comparison"][:1]
    return replace(finding, cases=cases, effects=effects, remark=_pair_counts("ball", list(paired.values())))


def _headline(what: str, case: Case) -> Effect:
    return replace(case.effect, label=f"{what} at {case.place}")


def _pair_counts(name: str, comparisons: list[xr.Dataset]) -> str:
    counts = ("pairs", "higher", "lower", "failed")
    pairs, higher, lower, failed = (sum(int(each[count].sum()) for each in comparisons) for count in counts)
    return (
        f"Of {results.counted(pairs, 'pair')} of solves, the {name} needs more power in {higher:,},"
        f" the same in {pairs - higher - lower:,} and less in {lower:,}."
    ) + (f" In {failed:,} more, a solve failed." if failed else "")


def _outage(grid: xr.Dataset) -> np.ndarray:
    return np.where(grid["status"].values <= results.FEASIBLE, grid["outage_probability"].values, np.nan)


def _pooled_share(label: str, *shares: np.ndarray) -> Effect:
    """Averages each draw over all its points first: they share its channels, so they are not independent."""
    total, count = np.zeros((2, max(each.shape[-1] for each in shares)))
    for each in shares:
        rows = each.reshape(-1, each.shape[-1])
        total[: rows.shape[1]] += np.nansum(rows, axis=0)
        count[: rows.shape[1]] += np.isfinite(rows).sum(axis=0)
    value, low, high = (100 * float(part) for part in share_interval(total[count > 0] / count[count > 0]))
    return Effect(label, value, low, high, "%", int((count > 0).sum()))
