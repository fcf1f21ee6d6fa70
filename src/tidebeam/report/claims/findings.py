"""The list of claims."""

from tidebeam.report.claims import designs, outage, trends
from tidebeam.report.claims.cases import Study
from tidebeam.report.claims.convergence import convergence
from tidebeam.report.claims.verdicts import Finding
from tidebeam.report.style import BUILT_IN_DESIGNS
from tidebeam.report.summary import ARC_RIVALS


def paper_findings(study: Study) -> list[Finding]:
    """The paper's claims, which are about its own design, `robust`."""
    return [
        convergence(study),
        *(trends.trend(study, claim) for claim in trends.PAPER_TRENDS),
        trends.near_shore_costs_more(study),
        outage.no_outage(study, "robust", "The ball design"),
        outage.non_robust_outage(study),
        *(designs.baseline(study, design) for design in designs.BASELINES),
    ]


def further_findings(study: Study) -> list[Finding]:
    """What tidebeam adds to the paper."""
    return [
        *(designs.arc_saving(study, rival) for rival in ARC_RIVALS),
        outage.no_outage(study, "robust_arc", "The arc design"),
        trends.trend(study, trends.HEAVE),
        *outage.site_outages(study),
    ]


def own_findings(study: Study) -> list[Finding]:
    """The same two questions for each design that is not built in."""
    labels = {
        design: f"“{label}”"
        for grid in study.values()
        for design, label in zip(grid["design"].values.tolist(), grid["design_label"].values, strict=True)
        if design not in BUILT_IN_DESIGNS
    }
    return [
        finding
        for design, label in labels.items()
        for finding in (designs.own_design(study, design, label), outage.no_outage(study, design, label))
    ]
