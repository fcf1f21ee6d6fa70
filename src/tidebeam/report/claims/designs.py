"""Claims that one design needs less power than another."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tidebeam.report.claims.cases import (
    Study,
    difference_test,
    headline,
    of_design,
    point_cases,
    preferred,
    sweeps_with,
)
from tidebeam.report.claims.verdicts import Case, Finding
from tidebeam.report.stored_settings import TIDAL_FACTORS, axis_for, stored, tested_text
from tidebeam.report.summary import ARC_RIVALS, paired_difference
from tidebeam.report.words import counted

BASELINES = {
    "lagrange_duality": "the Lagrange-duality baseline (a reconstruction)",
    "wcpo": "the WCPO baseline (a reconstruction)",
    "uncoordinated": "the uncoordinated baseline (a reconstruction)",
}
_MOST_EFFECTS = 5


def baseline(study: Study, design: str) -> Finding:
    finding = Finding(
        design,
        f"The ball design needs less power than {BASELINES[design]}",
        construction="Our reconstruction restricts the ball design's problem, so it cannot need less.",
    )
    grids = sweeps_with(study, "robust", design)
    if not grids:
        return replace(finding, remark=f"Needs a sweep with robust and {design}, such as comparison.")
    lead = preferred(grids, "comparison")
    finding = _compared(finding, {lead: grids[lead]}, design, "robust", "the baseline")
    return replace(finding, effects=[headline("baseline over ball", case) for case in _ends(finding)])


def own_design(study: Study, design: str, label: str) -> Finding:
    finding = Finding(f"{design}_power", f"{label} needs less power than the ball design")
    grids = sweeps_with(study, "robust", design)
    if not grids:
        return replace(finding, remark=f"Needs a sweep with robust and {design}.")
    finding = _compared(finding, grids, "robust", design, "the ball design")
    specs = stored(next(iter(grids.values())), "design_specs") or {}
    if (uncertainty := specs.get(design, {}).get("uncertainty", "ball")) == "ball":
        remark = " It is checked on the same ball, for which the ball design is optimal, so it cannot need less."
    else:
        remark = f" It is checked on other channels (uncertainty: {uncertainty}), so compare their outage too."
    effects = [headline("ball over it", case) for case in _ends(finding)]
    return replace(finding, effects=effects, remark=finding.remark + remark)


def arc_saving(study: Study, rival: str) -> Finding:
    finding = Finding(
        "arc_saving" if rival == "robust" else f"arc_saving_{rival}",
        f"The arc design needs less power than {ARC_RIVALS[rival]}",
        construction="The margin's beams are one solution of the arc's problem."
        if rival == "margin"
        else "The ball is drawn round the arc, to first order, so it asks for more.",
    )
    grids = _with_errors(sweeps_with(study, rival, "robust_arc"))
    if not grids:
        return replace(finding, remark=f"Needs a sweep with {rival} and robust_arc, such as storm.")
    finding = _compared(finding, grids, rival, "robust_arc", ARC_RIVALS[rival])
    lead = preferred(grids, "storm", "outage", "comparison")
    curve = saving_curve(lead, grids[lead], rival)
    # Past the first setting at which the rival is mostly infeasible, the saving stays infinite.
    end = next((index + 1 for index, case in enumerate(curve) if case.effect.value == np.inf), len(curve))
    shown = curve[:end] if end <= _MOST_EFFECTS else [*curve[: _MOST_EFFECTS - 1], curve[end - 1]]
    return replace(finding, effects=[headline("saving", case) for case in shown])


def saving_curve(name: str, grid: xr.Dataset, rival: str) -> list[Case]:
    """Along the tidal factor if that is swept, with the other axes at their first values."""
    paired = paired_difference(of_design(grid, rival), of_design(grid, "robust_arc"))
    cases = point_cases(paired, difference_test(), experiment=name, along=axis_for(grid, *TIDAL_FACTORS))
    return [case for case in cases if case.group == cases[0].group]


def _with_errors(grids: Study) -> dict[str, xr.Dataset]:
    """Without an error, all the sets are the same point."""
    return {
        name: grid.isel({axis: grid[axis].values != 0}) if (axis := axis_for(grid, *TIDAL_FACTORS)) else grid
        for name, grid in grids.items()
    }


def _compared(finding: Finding, grids: Study, costlier: str, cheaper: str, name: str) -> Finding:
    paired = {
        each: paired_difference(of_design(grid, costlier), of_design(grid, cheaper)) for each, grid in grids.items()
    }
    cases = [
        case for each, summary in paired.items() for case in point_cases(summary, difference_test(), experiment=each)
    ]
    counts = ("pairs", "higher", "lower", "failed")
    pairs, higher, lower, failed = (sum(int(each[count].sum()) for each in paired.values()) for count in counts)
    remark = (
        f"Of {counted(pairs, 'pair')} of solves, {name} needs more power in {higher:,},"
        f" the same in {pairs - higher - lower:,} and less in {lower:,}."
    ) + (f" In {failed:,} more, a solve failed." if failed else "")
    return replace(finding, cases=cases, remark=remark, tested=tested_text(grids.values()))


def _ends(finding: Finding) -> list[Case]:
    return [finding.cases[0], *finding.cases[1:][-1:]]
