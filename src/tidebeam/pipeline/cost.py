"""Rough seconds of work on one core. They size the shards and tell the time left, and never touch a number."""

import math
from collections.abc import Sequence

from tidebeam.channel.needs import needs
from tidebeam.config.schema import DesignSpec, Experiment, Scenario
from tidebeam.experiment.designs import is_built_in

# One solve with 8 antennas and 10 users, fitted to the default study.
_EASY_S, _HARD_S, _CVXPY_S = 0.0004, 0.015, 2.5
_RESTRICTION_S = 0.01  # LD and WCPO
_UNKNOWN_S = 0.01  # a user's design, unless it is marked as slow
_AROUND_A_SOLVE_S, _OUTAGE_SAMPLE_S = 0.0003, 1.5e-6
# By uncertainty, in tidal factor × antennas, the angle error over the beam's width: where nearly every solve at
# 0.1 bit/s/Hz is hard, and where the set holds a zero channel, which makes a solve infeasible at once.
_ROUGHNESS = {"ball": (0.12, 0.36), "centered_ball": (0.24, 0.72), "arc": (0.7, math.inf)}
_SOLVES = {"least_power": 1, "max_rate": 12, "admit": 6}
_CONVERGENCE_SOLVES = 5  # a run of Algorithm 1 from a random start, in hard solves


def seconds_per_draw(experiment: Experiment, scenarios: Sequence[Scenario], design: str) -> float:
    """For one design at each of the grid's `scenarios`."""
    spec, seconds = experiment.design_specs[design], 0.0
    for scenario in scenarios:
        tiers = [
            (scenario.near_shore.users, scenario.near_shore.tidal_factor, scenario.shore.antennas),
            (scenario.off_shore.users, scenario.off_shore.tidal_factor, scenario.satellite.antennas),
        ]
        for (users, tidal_factor, antennas), need in zip(tiers, needs(scenario), strict=True):
            hard_share = _hard_share(spec.uncertainty, tidal_factor * antennas, need.rate)
            hard_share = 1.0 if scenario.satellite.flux.enforce else hard_share  # the saddle point knows no flux limit
            solve, growth = _solve_seconds(experiment, spec, hard_share)
            seconds += max(0.1, users / 10 * (antennas / 8) ** growth) * solve * _SOLVES[experiment.goal]
        seconds += _AROUND_A_SOLVE_S + _OUTAGE_SAMPLE_S * experiment.outage.samples
    return seconds


def _hard_share(uncertainty: str, roughness: float, rate: float) -> float:
    """Of the solves that need the relaxation."""
    all_hard, infeasible = _ROUGHNESS.get(uncertainty, (1.0, 0.0))
    return 0.0 if roughness >= infeasible else min(1.0, (roughness / all_hard) ** 2 * (rate / 0.1) ** 1.5)


def _solve_seconds(experiment: Experiment, spec: DesignSpec, hard_share: float) -> tuple[float, float]:
    """The seconds, and the power of the antennas with which they grow."""
    steps = _CONVERGENCE_SOLVES if experiment.kind == "convergence" else 1
    if not is_built_in(spec):
        return (_CVXPY_S if spec.slow else _UNKNOWN_S), 1
    if experiment.method == "penalty":
        return steps * _CVXPY_S, 3
    if experiment.kind == "convergence":
        return steps * _HARD_S, 1
    if spec.target.endswith(("lagrange_duality", "wcpo")):
        return _RESTRICTION_S, 1
    if spec.target.endswith(("margin", "time_sharing")):
        return _EASY_S, 1
    return _EASY_S + hard_share * _HARD_S, 1
