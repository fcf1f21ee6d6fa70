"""From intervals to verdicts. A claim is tested case by case, and the cases together decide its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tidebeam.report.intervals import MIN_DRAWS
from tidebeam.report.summary import TIE_DB

_LONGEST_SCOPE = 4


class Outcome(StrEnum):
    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    TIED = "tied"
    UNDECIDED = "undecided"
    INFEASIBLE = "infeasible"  # nothing to measure, so it has no vote


class Verdict(StrEnum):
    HOLDS = "holds"
    FAILS = "does not hold"
    PARTLY = "holds only for"
    TOO_FEW = "too few draws"
    UNTESTED = "not tested"


@dataclass(frozen=True)
class Effect:
    """An estimate with its 95% interval, from `draws` draws."""

    label: str
    value: float
    low: float
    high: float
    units: str
    draws: int

    @property
    def size(self) -> str:
        return "no estimate" if np.isnan(self.value) else f"{self._number(self.value)}{self._suffix}"

    @property
    def interval(self) -> str:
        if not (self.low > -np.inf or self.high < np.inf):
            return "no interval"
        return f"{self._number(self.low)} to {self._number(self.high)}"

    @property
    def _suffix(self) -> str:
        return self.units if self.units == "%" else f" {self.units}"

    def _number(self, value: float) -> str:
        if self.units != "dB":
            text = np.format_float_positional(value, precision=3, fractional=False, trim="-")
        else:
            decimals = 2 if abs(value) >= 0.1 else 3 if abs(value) >= 0.01 else 4
            text = f"{value:+.{decimals}f}" if round(value, decimals) else "0"
        return text.replace("inf", "∞").replace("-", "−")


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
    """`remark` adds facts to the verdict; in a finding without cases it says what was missing."""

    key: str
    claim: str
    cases: Sequence[Case] = ()
    effects: Sequence[Effect] = ()
    remark: str = ""

    @property
    def verdict(self) -> Verdict:
        outcomes = {case.outcome for case in self.cases}
        if not outcomes:
            return Verdict.UNTESTED
        if outcomes & {Outcome.CONTRADICTED, Outcome.TIED}:
            return Verdict.PARTLY if Outcome.SUPPORTED in outcomes else Verdict.FAILS
        return Verdict.HOLDS if outcomes - {Outcome.INFEASIBLE} == {Outcome.SUPPORTED} else Verdict.TOO_FEW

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
            return f"{self.tally[outcome]} of the {len(self.cases)} cases"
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
