"""After a run, in words: the solves by status, what failed, and where to look."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from tidebeam.pipeline.run import Run
from tidebeam.results.store import read_attributes

_STATUSES = ("optimal", "feasible", "infeasible", "failed")


def outcome(run: Run, *, has_report: bool) -> Iterator[str]:
    totals: Counter[str] = Counter()
    for name, attributes in _results(run).items():
        totals.update({key: int(value) for key, value in attributes.items() if key.endswith("_count")})
        # A design that always failed is an error, and is told last.
        if (failed := attributes.get("failed_count")) and ("failures" in attributes or "error" not in attributes):
            logs = run.plan.work / "logs" / "shard" / name
            yield f"Warning: {name} has {failed:,} failed solves, kept with that status. {logs} says why."
            yield from attributes.get("failures", "").splitlines()
    if totals:
        counts = {status: totals[f"{status}_count"] for status in _STATUSES}
        by_status = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        yield f"{sum(counts.values()):,} solves: {by_status}; {totals['fallback_count']:,} fell back to CVXPY."
    yield f"The results are in {run.plan.output}." + f" The report is {run.plan.output / 'report.html'}" * has_report


def design_errors(run: Run) -> list[str]:
    """A message for each design that failed on every draw."""
    return list(dict.fromkeys(each["error"] for each in _results(run).values() if "error" in each))


def _results(run: Run) -> dict[str, dict[str, Any]]:
    """The attributes of this plan's results. A run that was given other targets may have left older ones."""
    found = {name: read_attributes(run.result(name)) for name in run.plan.experiments}
    return {
        name: each for name, each in found.items() if each.get("fingerprint") == run.plan.experiments[name].fingerprint
    }
