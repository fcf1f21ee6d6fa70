"""Rough seconds of work on one core. They size the shards and tell the time left, and never touch a number."""

from collections.abc import Sequence

from tidebeam.config.schema import DesignSpec, Experiment, Scenario
from tidebeam.experiment.designs import is_built_in

# One solve with 8 antennas and 10 users.
_EASY_S, _HARD_S, _CVXPY_S = 0.0004, 0.005, 2.5
_RESTRICTION_S = 0.01  # LD and WCPO
_UNKNOWN_S = 0.01  # a user's design, unless it is marked as slow
_AROUND_A_SOLVE_S, _OUTAGE_SAMPLE_S = 0.0002, 1e-6
# The share of hard solves reaches 1 at about this angle error over the beam's width, as tidal factor × antennas.
_ALL_HARD = 0.3
_SOLVES = {"least_power": 1, "max_rate": 12, "admit": 6}
_CONVERGENCE_SOLVES = 20  # a run of Algorithm 1 from a random start, in hard solves


def seconds_per_draw(experiment: Experiment, scenarios: Sequence[Scenario], design: str) -> float:
    """For one design at each of the grid's `scenarios`."""
    spec, seconds = experiment.design_specs[design], 0.0
    for scenario in scenarios:
        tiers = (scenario.near_shore, scenario.shore), (scenario.off_shore, scenario.satellite)
        roughness = max(tier.tidal_factor * array.antennas for tier, array in tiers)
        solve, growth = _solve_seconds(experiment, spec, min(1.0, (roughness / _ALL_HARD) ** 2))
        size = max(0.2, sum(tier.users / 10 * (array.antennas / 8) ** growth for tier, array in tiers))
        seconds += size * solve * _SOLVES[experiment.goal]
        seconds += _AROUND_A_SOLVE_S + _OUTAGE_SAMPLE_S * experiment.outage.samples
    return seconds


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
    return _EASY_S + (spec.uncertainty != "exact") * hard_share * _HARD_S, 1
