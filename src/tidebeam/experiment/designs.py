"""The designs that an experiment can name. A new one is a function and a line in DESIGNS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tidebeam import Problem, Solution
from tidebeam.channel.links import Links
from tidebeam.experiment.problems import arc_problem, ball_problem, exact_problem

if TYPE_CHECKING:
    from tidebeam.config.scenario import Scenario


@dataclass(frozen=True)
class Design:
    label: str
    problem: Callable[[Links, Scenario], Problem]
    solve: Callable[..., Solution]  # (problem, method, *, time_limit)
    slow: bool = False  # goes through CVXPY, so it is solved on `slow_draws` draws only


def _on_first_use(module: str, name: str) -> Callable[..., Solution]:
    """A solver that is imported when it is called, so that checking a configuration loads none."""

    def call(*args: Any, **options: Any) -> Solution:
        return getattr(import_module(module), name)(*args, **options)

    return call


_solve = _on_first_use("tidebeam", "solve")
_baseline = partial(_on_first_use, "tidebeam.beamforming.baselines")

DESIGNS: dict[str, Design] = {
    "robust": Design("Robust, ball", ball_problem, _solve),
    "robust_arc": Design("Robust, arc", arc_problem, _solve),
    "non_robust": Design("Non-robust (reconstruction)", exact_problem, _baseline("non_robust")),
    "lagrange_duality": Design("LD (reconstruction)", ball_problem, _baseline("lagrange_duality"), slow=True),
    "wcpo": Design("WCPO (reconstruction)", ball_problem, _baseline("wcpo"), slow=True),
    "uncoordinated": Design("Uncoordinated (reconstruction)", ball_problem, _baseline("uncoordinated")),
}
