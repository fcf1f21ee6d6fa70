"""Problems made from another: fewer users, another rate, or other sets of channels."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tidebeam.array_types import Complexes
from tidebeam.beamforming.problem import Arc, Ball, Problem, Users


def only(problem: Problem, served: NDArray[np.bool_]) -> Problem:
    """The problem of the users marked in `served`, [K1 + K2]."""
    near, off = served[: len(problem.leakage)], served[len(problem.leakage) :]
    return replace(
        problem,
        near_shore=_some(problem.near_shore, near),
        off_shore=_some(problem.off_shore, off),
        leakage=problem.leakage[near],
    )


def at_rate(problem: Problem, rate: float) -> Problem:
    near, off = (Users(old.channels, rate, old.noise, old.weight) for old in (problem.near_shore, problem.off_shore))
    return replace(problem, near_shore=near, off_shore=off)


def with_channels(problem: Problem, near_shore: Ball | Arc, off_shore: Ball | Arc) -> Problem:
    return replace(
        problem,
        near_shore=replace(problem.near_shore, channels=near_shore),
        off_shore=replace(problem.off_shore, channels=off_shore),
    )


def estimate(channels: Ball | Arc) -> Complexes:
    """[K, M]: a ball's centre, or an arc's channel at the estimated angle."""
    if isinstance(channels, Ball):
        return channels.center
    phases = 2 * np.pi * channels.spacing * np.outer(np.cos(channels.angle), np.arange(channels.shape[1]))
    return channels.line_of_sight * np.exp(-1j * phases) + channels.scatter


def first_order_ball(arc: Arc, origin: float) -> Ball:
    """Radius ε·‖∂h/∂θ‖, with the phase measured at antenna number `origin`. The paper measures it at antenna 0."""
    slope = np.linalg.norm(arc.line_of_sight * (np.arange(arc.shape[1]) - origin), axis=1)
    return Ball(estimate(arc), arc.max_error * 2 * np.pi * arc.spacing * np.abs(np.sin(arc.angle)) * slope)


def _some(users: Users, chosen: NDArray[np.bool_]) -> Users:
    old = users.channels
    channels = (
        Ball(old.center[chosen], old.radius[chosen])
        if isinstance(old, Ball)
        else Arc(old.line_of_sight[chosen], old.scatter[chosen], old.angle[chosen], old.max_error[chosen], old.spacing)
    )
    return Users(channels, users.rate[chosen], users.noise[chosen], users.weight[chosen])
