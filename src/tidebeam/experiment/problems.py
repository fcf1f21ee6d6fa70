"""From a scenario and a draw to the problems that the designs solve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from tidebeam import Arc, Ball, Problem, Users
from tidebeam.channel.geometry import random_geometry
from tidebeam.channel.links import Links, TierChannels, build_links
from tidebeam.channel.propagation import watts
from tidebeam.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from tidebeam.site.scenario import Scenario


def draw_links(scenario: Scenario, seed: int, draw: int, site: xr.Dataset | None = None) -> Links:
    """The links of one draw. `site` holds the ships and buoy records of a scenario that has a site."""
    if scenario.site is None:
        return build_links(scenario, random_geometry(scenario, seed, draw), seed, draw)
    if site is None:
        raise InputError("the scenario has a site, so its draws need the site's ships and buoy records")
    from tidebeam.site.geometry import site_geometry

    return build_links(scenario, site_geometry(scenario, site, seed, draw), seed, draw)


def exact_problem(links: Links, scenario: Scenario) -> Problem:
    """The estimate taken as exact: no angle error, and every antenna at its nominal height."""
    near, off = (Ball(center=t.estimate, radius=np.zeros(len(t.angle))) for t in (links.near_shore, links.off_shore))
    return _problem(links, scenario, near, off)


def ball_problem(links: Links, scenario: Scenario) -> Problem:
    """The paper's uncertainty, around the channel at each ship's worst height."""
    tiers = (links.weakest_near_shore, links.off_shore)
    near, off = (Ball(center=tier.estimate, radius=tier.radius(scenario.radius)) for tier in tiers)
    return _problem(links, scenario, near, off)


def arc_problem(links: Links, scenario: Scenario) -> Problem:
    """Exactly the channels that the angle error can cause, at each ship's worst height."""
    return _problem(links, scenario, _arc(links.weakest_near_shore), _arc(links.off_shore))


def _arc(tier: TierChannels) -> Arc:
    return Arc(
        line_of_sight=tier.line_of_sight,
        scatter=tier.scatter,
        angle=tier.angle,
        max_error=tier.max_error,
        spacing=tier.spacing,
    )


def _problem(links: Links, scenario: Scenario, near_channels: Ball | Arc, off_channels: Ball | Arc) -> Problem:
    near, off = scenario.near_shore, scenario.off_shore
    return Problem(
        near_shore=Users(channels=near_channels, rate=near.rate, noise=links.noise_w, weight=near.weight),
        off_shore=Users(channels=off_channels, rate=off.rate, noise=links.noise_w, weight=off.weight),
        leakage=links.leakage,
        shore_power_limit=_limit_w(scenario.shore.power_limit_dbm),
        antenna_power_limit=_limit_w(scenario.satellite.power_limit_dbm),
    )


def _limit_w(dbm: float | None) -> float:
    return math.inf if dbm is None else watts(dbm)
