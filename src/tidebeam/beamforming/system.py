"""A `Problem` as plain arrays of fixed types, which compiled code can take."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.dense import norm2
from tidebeam.beamforming.jit import entry_point, kernel
from tidebeam.beamforming.problem import Ball, Problem, Users


class Tier(NamedTuple):
    """One transmitter's users. User i has the channels within radius[i] of

        h(φ) = fixed[i] + moving[i] · exp(−j·k·φ),   phases[i, 0] ≤ φ ≤ phases[i, 1].

    A ball has no moving part, and an arc has no radius.
    """

    fixed: Complexes  # [K, M]
    moving: Complexes  # [K, M]
    phases: Reals  # [K, 2]; φ = 2π·spacing·cos θ
    radius: Reals  # [K]
    sinr: Reals  # [K], the target Γ
    noise: Reals  # [K]
    weight: Reals  # [K]


class System(NamedTuple):
    shore: Tier
    satellite: Tier
    leakage: Complexes  # [K1, M2]
    shore_limit: float
    antenna_limit: float
    flux_phases: Reals  # the corners of the flux limit; empty if there is none
    flux_limits: Reals


class Beams(NamedTuple):
    shore: Complexes  # [K1, M1]
    satellite: Complexes  # [K2, M2]


def to_system(problem: Problem) -> System:
    flux = problem.flux_limit
    return System(
        _to_tier(problem.near_shore),
        _to_tier(problem.off_shore),
        problem.leakage.copy(),
        problem.shore_power_limit,
        problem.antenna_power_limit,
        np.zeros(0) if flux is None else flux.phases.copy(),
        np.zeros(0) if flux is None else flux.limits.copy(),
    )


def _to_tier(users: Users) -> Tier:
    # Copies, because Numba types read-only arrays differently and would compile everything twice.
    channels, count = users.channels, len(users.rate)
    demands = np.expm1(np.log(2) * users.rate), users.noise.copy(), users.weight.copy()
    if isinstance(channels, Ball):
        moving = np.zeros(channels.shape, np.complex128)
        return Tier(channels.center.copy(), moving, np.zeros((count, 2)), channels.radius.copy(), *demands)
    low, high = channels.angle - channels.max_error, channels.angle + channels.max_error
    cosines = np.sort(np.cos([low, high]).T, axis=1)
    # Across end-fire the cosine turns back inside the interval.
    for end, (turn, cosine) in enumerate([(np.pi, -1.0), (0.0, 1.0)]):
        cosines[(turn - low) % (2 * np.pi) <= high - low, end] = cosine
    phases = np.ascontiguousarray(2 * np.pi * channels.spacing * cosines)
    return Tier(channels.scatter.copy(), channels.line_of_sight.copy(), phases, np.zeros(count), *demands)


@kernel
def fill_channel(tier: Tier, user: int, phase: float, channel: Complexes) -> None:
    """channel ← h(φ)"""
    step, turn = complex(np.cos(phase), -np.sin(phase)), 1 + 0j
    for m in range(len(channel)):
        channel[m] = tier.fixed[user, m] + tier.moving[user, m] * turn
        turn *= step


@kernel
def central_channels(tier: Tier) -> Complexes:
    """[K, M]: the middle of each user's set."""
    channels = np.empty_like(tier.fixed)
    for user in range(len(channels)):
        fill_channel(tier, user, (tier.phases[user, 0] + tier.phases[user, 1]) / 2, channels[user])
    return channels


@entry_point
def solitary_powers(tier: Tier) -> Reals:
    """[K]: Γσ²/(‖h̄‖ − r)², which each user needs at least; infinite if its set holds the zero channel."""
    channels = central_channels(tier)
    powers = np.empty(len(channels))
    for user in range(len(channels)):
        reach = np.sqrt(norm2(channels[user])) - tier.radius[user]
        powers[user] = tier.sinr[user] * tier.noise[user] / reach**2 if reach > 0 else np.inf
    return powers


def channels_at(tier: Tier, user: int | Indices, phases: Reals) -> Complexes:
    """[len(phases), M]: h(φ) at each phase, of one user or of a user for each."""
    return tier.fixed[user] + tier.moving[user] * np.exp(-1j * np.outer(phases, np.arange(tier.fixed.shape[1])))
