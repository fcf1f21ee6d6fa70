"""From intervals to verdicts. A claim is tested case by case, and the cases together decide its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.summary import TIE_DB
from tidebeam.report.words import number_text, typeset

_LONGEST_SCOPE = 4


class Outcome(StrEnum):
    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    TIED = "tied"
    UNDECIDED = "undecided"
    INFEASIBLE = "infeasible"  # nothing to measure, so it has no vote


class Verdict(StrEnum):
    HOLDS = "holds"
    NONE_SEEN = "none seen"
    PARTLY = "holds only for"
    FAILS = "does not hold"
    TOO_FEW = "too few draws"
    UNTESTED = "not tested"
    BY_CONSTRUCTION = "by construction"


@dataclass(frozen=True)
class Effect:
    """An estimate with its 95% interval, from `draws` draws. `of_events` marks a share of which 0 means none seen."""

    label: str
    value: float
    low: float
    high: float
    units: str
    draws: int
    of_events: bool = False

    @property
    def size(self) -> str:
        if self.of_events and self.value == 0:
            return f"none seen in {self.draws:,}"
        return "no estimate" if np.isnan(self.value) else f"{self._number(self.value)}{self._suffix}"

    @property
    def interval(self) -> str:
        if not (self.low > -np.inf or self.high < np.inf):
            return "no interval"
        if self.units.startswith("dB") and self.low == self.high and np.isinf(self.low):
            return "infeasible"
        if self.of_events and self.value == 0:
            return f"at most {self._number(self.high)}{self._suffix}"
        return f"{self._number(self.low)} to {self._number(self.high)}"

    @property
    def _suffix(self) -> str:
        return self.units if self.units == "%" else f" {self.units}"

    def _number(self, value: float) -> str:
        if self.units != "dB":
            return number_text(value)
        decimals = 2 if abs(value) >= 0.1 else 3 if abs(value) >= 0.01 else 4
        return typeset(f"{value:+.{decimals}f}") if round(value, decimals) else "0"


@dataclass(frozen=True)
class Case:
    """One test of a claim, within a `group` of like tests, over `axis` from `start` to `end` (equal for a point)."""

    group: str
    axis: str
    start: str
    end: str
    units: str
    effect: Effect
    outcome: Outcome

    @property
    def place(self) -> str:
        return ", ".join(filter(None, [self.group, _stretches([self])]))


@dataclass(frozen=True)
class Finding:
    """`remark` adds facts to the verdict; in a finding without cases it says what was missing.

    `construction` says why the claim cannot fail, if it cannot. `tested` gives the ranges that its cases span.
    `denies` marks a claim that something never happens, which draws can refute but not prove.
    """

    key: str
    claim: str
    cases: Sequence[Case] = ()
    effects: Sequence[Effect] = ()
    remark: str = ""
    construction: str = ""
    tested: str = ""
    denies: bool = False

    @property
    def verdict(self) -> Verdict:
        outcomes = {case.outcome for case in self.cases}
        if not outcomes:
            return Verdict.UNTESTED
        # A case against what should be certain points to a fault, and must show.
        if self.construction and Outcome.CONTRADICTED not in outcomes:
            return Verdict.BY_CONSTRUCTION
        if outcomes & {Outcome.CONTRADICTED, Outcome.TIED}:
            return Verdict.PARTLY if Outcome.SUPPORTED in outcomes else Verdict.FAILS
        if outcomes - {Outcome.INFEASIBLE} != {Outcome.SUPPORTED}:
            return Verdict.TOO_FEW
        return Verdict.NONE_SEEN if self.denies else Verdict.HOLDS

    @property
    def is_broken(self) -> bool:
        return self.verdict in (Verdict.PARTLY, Verdict.FAILS)

    @property
    def verdict_text(self) -> str:
        if self.verdict != Verdict.NONE_SEEN:
            return self.verdict.value
        return f"none seen in {max(case.effect.draws for case in self.cases):,}"

    @property
    def breaks(self) -> str:
        """Where cases speak against the claim."""
        against = [outcome for outcome in (Outcome.CONTRADICTED, Outcome.TIED) if outcome in self.tally]
        return "; ".join(f"{outcome.value} at {self.scope(outcome)}" for outcome in against)

    @property
    def tally(self) -> dict[Outcome, int]:
        counts = {outcome: sum(case.outcome == outcome for case in self.cases) for outcome in Outcome}
        return {outcome: count for outcome, count in counts.items() if count}

    def scope(self, outcome: Outcome = Outcome.SUPPORTED) -> str:
        """Where the cases with this outcome lie, in few words."""
        groups: dict[str, list[Case]] = {}
        for case in self.cases:
            groups.setdefault(case.group, []).append(case)
        stretches = {
            group: _stretches(chosen)
            for group, cases in groups.items()
            if (chosen := [case for case in cases if case.outcome == outcome])
        }
        if len(stretches) == len(groups) and len(set(stretches.values())) == 1:
            return next(iter(stretches.values()))
        parts = [f"{stretch} ({group})" if group else stretch for group, stretch in stretches.items()]
        if len(parts) > _LONGEST_SCOPE:
            count = f"{self.tally[outcome]} of the {len(self.cases)} cases"
            return count if outcome == Outcome.SUPPORTED else f"{count}, such as {'; '.join(parts[:2])}"
        return "; ".join(parts)


def judge_rise(effect: Effect, infeasible: int) -> Outcome:
    """Whether a paired difference in dB is positive. `infeasible` counts the draws infeasible on both sides."""
    if effect.draws < MIN_DRAWS <= infeasible:
        return Outcome.INFEASIBLE
    if effect.low > TIE_DB:
        return Outcome.SUPPORTED
    if effect.high <= TIE_DB:
        return Outcome.TIED if effect.low >= -TIE_DB else Outcome.CONTRADICTED
    return Outcome.UNDECIDED


def judge_always(exceptions: int, feasible: int, infeasible: int, failed: int) -> Outcome:
    """Whether something is true of every feasible draw. One exception refutes it, and a failed draw could be one."""
    if exceptions:
        return Outcome.CONTRADICTED
    if failed:
        return Outcome.UNDECIDED
    if feasible >= MIN_DRAWS:
        return Outcome.SUPPORTED
    return Outcome.INFEASIBLE if infeasible >= MIN_DRAWS else Outcome.UNDECIDED


def _stretches(cases: Sequence[Case]) -> str:
    """For example 'antennas 8 to 12, 14 to 16': steps that meet are joined."""
    spans: list[list[str]] = []
    for case in cases:
        if spans and spans[-1][1] == case.start:
            spans[-1][1] = case.end
        else:
            spans.append([case.start, case.end])
    values = ", ".join(start if start == end else f"{start} to {end}" for start, end in spans)
    return f"{cases[0].axis.replace('_', ' ')} {values} {cases[0].units}".strip()
