"""What a solve returns."""

from dataclasses import dataclass
from enum import StrEnum
from math import inf, nan

import numpy as np

from tidebeam.array_types import Complexes

OPTIMALITY_GAP = 1e-4
SOLVERS = ("none", "engine", "mosek", "scs", "clarabel")


class Status(StrEnum):
    """The verdict, which comes from checking beams and certificates and never from a solver's own report."""

    OPTIMAL = "optimal"  # the beams passed the worst-case check and are within OPTIMALITY_GAP of the lower bound
    FEASIBLE = "feasible"  # the beams passed the check; the gap is larger
    INFEASIBLE = "infeasible"  # shown to have no solution
    FAILED = "failed"  # neither


class Reason(StrEnum):
    """Why a solve stopped short of a proof. Results store the position in this list: add at the end only."""

    NONE = "none"
    HIGHER_RANK = "higher_rank"  # the relaxation is solved but not rank one; `lower_bound` holds its optimum
    TIME_LIMIT = "time_limit"
    BREAKDOWN = "breakdown"  # a solver ran out of precision
    ERROR = "error"  # an exception or a crash


@dataclass(frozen=True)
class Iteration:
    """One iterate of Algorithm 1."""

    objective: float  # weighted power Σ α·tr W, W
    rank_gap: float  # largest 1 − λ_max(W)/tr W over the users; zero when all are rank one
    penalty: float  # the ρ this iterate was solved with; zero for the start


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Beams that passed the exact worst-case check, or the reason why there are none."""

    status: Status
    shore_beams: Complexes | None = None  # [K1, M1], a beam per row; the received amplitude is h @ w
    satellite_beams: Complexes | None = None  # [K2, M2]
    objective: float = nan  # weighted power of these beams, W
    lower_bound: float = 0.0  # no feasible beams have a smaller objective, W
    rate_margin: float = nan  # least worst-case rate minus its target over the users, bit/s/Hz
    solver: str = "none"  # one of SOLVERS
    fell_back: bool = False  # the engine reached no verdict and handed over to CVXPY
    reason: Reason = Reason.NONE  # why the status is `failed`, or `feasible` and not `optimal`
    message: str = ""  # why there are no beams
    history: tuple[Iteration, ...] = ()  # Algorithm 1 only
    converged: bool = False  # Algorithm 1 met its stopping rule
    time_shared: bool = False  # a tier sends its nonzero beams in turn, for equal times; powers are averages

    @classmethod
    def failure(cls, message: str, solver: str = "none", reason: Reason = Reason.BREAKDOWN) -> "Solution":
        """No verdict was reached."""
        return cls(status=Status.FAILED, message=message, solver=solver, reason=reason)

    @classmethod
    def out_of_time(cls, solver: str = "none") -> "Solution":
        return cls.failure("the time limit was reached", solver, Reason.TIME_LIMIT)

    @classmethod
    def infeasible(
        cls, solver: str, message: str = "a dual certificate shows that no beams keep every rate"
    ) -> "Solution":
        """The problem was shown to have no solution."""
        return cls(status=Status.INFEASIBLE, lower_bound=inf, message=message, solver=solver)

    @property
    def gap(self) -> float:
        """objective / lower_bound − 1; NaN without beams."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def shore_power(self) -> float:
        """Unweighted power of the shore beams, W; NaN without beams."""
        return _power(self.shore_beams, self.time_shared)

    @property
    def satellite_power(self) -> float:
        """Unweighted power of the satellite beams, W; NaN without beams."""
        return _power(self.satellite_beams, self.time_shared)


def relative_gap(objective: float, lower_bound: float) -> float:
    """objective / lower_bound − 1, where no power at all is optimal."""
    if lower_bound > 0:
        return objective / lower_bound - 1
    return objective * inf if objective else 0.0


def _power(beams: Complexes | None, time_shared: bool) -> float:
    if beams is None:
        return nan
    turns = max(int(beams.any(axis=1).sum()), 1) if time_shared else 1
    return float(np.vdot(beams, beams).real) / turns
