"""From a draw's links to the problems that the designs solve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from tidebeam.array_types import Complexes
from tidebeam.beamforming.problem import Arc, Ball, Problem, Users
from tidebeam.channel.links import Links
from tidebeam.channel.propagation import watts
from tidebeam.experiment.channels import AnyLinks, draw_links

if TYPE_CHECKING:
    from tidebeam.site.scenario import Scenario


class Sets(NamedTuple):
    """The channels that a design allows for."""

    near_shore: Ball | Arc
    off_shore: Ball | Arc
    leakage: Complexes


def uncertainty_sets(links: AnyLinks, scenario: Scenario, uncertainty: str) -> Sets:
    """`exact` is the estimate at the nominal height. The others lie around each ship's weakest channel."""
    if uncertainty == "exact":
        return Sets(Ball(links.near_shore.estimate, 0.0), Ball(links.off_shore.estimate, 0.0), links.leakage)
    near: Ball | Arc
    off: Ball | Arc
    if uncertainty == "arc":
        assert isinstance(links, Links)
        near, off = (
            Arc(tier.line_of_sight, tier.scatter, tier.angle, tier.max_error, tier.spacing)
            for tier in (links.weakest_near_shore, links.weakest_off_shore)
        )
    else:
        near, off = (
            Ball(tier.estimate, tier.radius(scenario.radius, centered=uncertainty == "centered_ball"))
            for tier in (links.weakest_near_shore, links.weakest_off_shore)
        )
    return Sets(near, off, links.design_leakage)


def pose(links: AnyLinks, scenario: Scenario, sets: Sets) -> Problem:
    near, off = links.near_shore_need, links.off_shore_need
    return Problem(
        near_shore=Users(sets.near_shore, near.rate, near.noise_w, scenario.near_shore.weight),
        off_shore=Users(sets.off_shore, off.rate, off.noise_w, scenario.off_shore.weight),
        leakage=sets.leakage,
        shore_power_limit=_limit_w(scenario.shore.power_limit_dbm),
        antenna_power_limit=_limit_w(scenario.satellite.power_limit_dbm),
        flux_limit=links.flux_limit,
    )


def problem_of(links: AnyLinks, scenario: Scenario, uncertainty: str) -> Problem:
    return pose(links, scenario, uncertainty_sets(links, scenario, uncertainty))


def draw_problem(scenario: Scenario, uncertainty: str, seed: int, draw: int) -> Problem:
    """One problem of the paper's model."""
    return problem_of(draw_links(scenario, seed, draw), scenario, uncertainty)


def _limit_w(dbm: float | None) -> float:
    return math.inf if dbm is None else watts(dbm)
