"""The designs that an experiment can name. A new one is a function and a line in DESIGNS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tidebeam import Problem, Solution, solve
from tidebeam.channel.links import Links
from tidebeam.experiment.problems import arc_problem, ball_problem, exact_problem

if TYPE_CHECKING:
    from tidebeam.site.scenario import Scenario


@dataclass(frozen=True)
class Design:
    label: str
    problem: Callable[[Links, Scenario], Problem]
    solve: Callable[..., Solution]  # (problem, method, *, time_limit)
    slow: bool = False  # goes through CVXPY, so it is solved on `slow_draws` draws only


def _baseline(name: str) -> Callable[..., Solution]:
    """A baseline that is imported when it is called, so that checking a configuration loads no solver."""

    def call(*args: Any, **options: Any) -> Solution:
        return getattr(import_module("tidebeam.beamforming.baselines"), name)(*args, **options)

    return call


DESIGNS: dict[str, Design] = {
    "robust": Design("Robust, ball", ball_problem, solve),
    "robust_arc": Design("Robust, arc", arc_problem, solve),
    "non_robust": Design("Non-robust (reconstruction)", exact_problem, _baseline("non_robust")),
    "lagrange_duality": Design("LD (reconstruction)", ball_problem, _baseline("lagrange_duality"), slow=True),
    "wcpo": Design("WCPO (reconstruction)", ball_problem, _baseline("wcpo"), slow=True),
    "uncoordinated": Design("Uncoordinated (reconstruction)", ball_problem, _baseline("uncoordinated")),
}
