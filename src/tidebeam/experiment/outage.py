"""The rates that a design's beams achieve on the true channels, and how often they miss, by Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.channel.fading import Gains, sample_gains
from tidebeam.channel.links import Links, TierChannels
from tidebeam.channel.streams import Stream, normals, uniforms
from tidebeam.results.variables import QUANTILES

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from tidebeam.beamforming.solution import Solution
    from tidebeam.config.schema import OutageSettings, Scenario
    from tidebeam.experiment.channels import AnyLinks, GivenTier

# Optimal beams meet their SINR target with equality, so a shortfall below this share is rounding, not outage.
ROUNDING = 1e-9
# Samples are drawn in blocks of this size, which bounds the memory. Changing it changes the samples.
BLOCK = 250
# True channels are kept for the next design or rate if they are at most this many numbers, which is 32 MB.
KEPT_CHANNELS = 2**21
# The inner quantiles come from the first so many rates; the least and the greatest come from all.
KEPT_RATES = 2**22

_QUANTILES = np.array(QUANTILES)
_NEAR_STREAMS = Stream.NEAR_SHORE_ERROR, Stream.NEAR_SHORE_BALL
_OFF_STREAMS = Stream.OFF_SHORE_ERROR, Stream.OFF_SHORE_BALL


@dataclass(frozen=True)
class Outage:
    """Shares of the error samples in which a rate is missed. NaN without beams, and for a user who is not served."""

    any_user: float
    near_shore: Reals  # [K1]
    off_shore: Reals  # [K2]
    achieved_rate: Reals  # at QUANTILES, over the served users and the samples, bit/s/Hz


class _Block(NamedTuple):
    """Some consecutive error samples."""

    near_shore: Complexes  # [M1, K1, S]
    off_shore: Complexes  # [M2, K2, S]
    gains: Gains


class TrueChannels:
    """The error samples of one draw. Every design and grid point sees the same random numbers.

    Each ship's angle error and heave are independent of each other and of every other ship's.
    With errors in the ball, `centered` takes the ball that is measured from the array's centre.
    """

    def __init__(
        self,
        links: AnyLinks,
        scenario: Scenario,
        settings: OutageSettings,
        seed: int,
        draw: int,
        centered: bool = False,
    ) -> None:
        self._links, self._scenario, self._settings = links, scenario, settings
        self._seed, self._draw, self._centered = seed, draw, centered
        self._kept: list[_Block] = []

    def outage(
        self,
        solution: Solution,
        rates: tuple[float, float] | None = None,
        served: NDArray[np.bool_] | None = None,
    ) -> Outage:
        """`rates` are the two tiers' targets, by default the links' own. `served` is [K1 + K2], by default all."""
        links, samples = self._links, self._settings.samples
        near, off = len(links.leakage), len(links.off_shore.estimate)
        shares = np.full(near + off, np.nan)
        if solution.shore_beams is None or (served is not None and not served.any()):
            return Outage(np.nan, shares[:near], shares[near:], np.full(len(QUANTILES), np.nan))
        rows = slice(None) if served is None else served
        rates = rates or (links.near_shore_need.rate, links.off_shore_need.rate)
        near_least, off_least = (math.expm1(rate * math.log(2)) * (1 - ROUNDING) for rate in rates)
        least = np.array([near_least] * near + [off_least] * off)[rows, None]

        any_user, per_user, kept, ends = 0, 0, [], []
        for index, block in enumerate(self._blocks()):
            sinr = self._sinr(solution, block)[rows]
            missed = sinr < least
            if missed.any():
                any_user += int(np.count_nonzero(missed.any(axis=0)))
                per_user += missed.sum(axis=1)
            if index * BLOCK * len(least) < KEPT_RATES:
                kept.append(sinr.ravel())
            else:
                ends += [sinr.min(), sinr.max()]
        shares[rows] = per_user / samples
        achieved = np.log1p(_quantiles(np.concatenate(kept), ends)) / math.log(2)
        return Outage(any_user / samples, shares[:near], shares[near:], achieved)

    def _sinr(self, solution: Solution, block: _Block) -> Reals:
        """[K1 + K2, S]. A ship that is served in turn has the leakage of the satellite's worst slot."""
        links, gains, in_turn = self._links, block.gains, solution.time_shared
        shore, satellite = solution.shore_beams, solution.satellite_beams
        assert shore is not None and satellite is not None
        leaked = _power(links.leakage @ satellite.T)
        leakage = leaked.max(axis=1, initial=0) if in_turn else leaked.sum(axis=1)
        near_noise = links.near_shore_need.noise_w + gains.leakage * leakage[:, None]
        near = _tier_sinr(shore, block.near_shore, gains.near_shore, near_noise, in_turn)
        off = _tier_sinr(satellite, block.off_shore, gains.off_shore, links.off_shore_need.noise_w, in_turn)
        return np.concatenate([near, off])

    def _blocks(self) -> Iterable[_Block]:
        if self._kept:
            return self._kept
        links, samples = self._links, self._settings.samples
        blocks = (self._block(index, min(BLOCK, samples - at)) for index, at in enumerate(range(0, samples, BLOCK)))
        if samples * (links.near_shore.estimate.size + links.off_shore.estimate.size) > KEPT_CHANNELS:
            return blocks
        self._kept = list(blocks)
        return self._kept

    def _block(self, index: int, size: int) -> _Block:
        links, seed, draw = self._links, self._seed, self._draw

        def channels(tier: TierChannels | GivenTier, error: Stream, direction: Stream) -> Complexes:
            users, antennas = tier.estimate.shape
            uniform = uniforms(seed, draw, error, (users, size), index)
            if isinstance(tier, TierChannels) and self._settings.errors == "angle":
                return _channels_on_arc(tier, uniform)
            normal = normals(seed, draw, direction, (users, 2 * antennas, BLOCK), index)[..., :size]
            radius = tier.radius(self._scenario.radius, self._centered)
            return np.ascontiguousarray(channels_in_ball(tier.estimate, radius, uniform, normal).transpose(1, 0, 2))

        gains = sample_gains(links, self._scenario, seed, draw, index, size) if isinstance(links, Links) else Gains()
        return _Block(channels(links.near_shore, *_NEAR_STREAMS), channels(links.off_shore, *_OFF_STREAMS), gains)


def sample_outage(
    links: AnyLinks, scenario: Scenario, solution: Solution, settings: OutageSettings, seed: int, draw: int
) -> Outage:
    """The outage of one solution that serves everyone."""
    return TrueChannels(links, scenario, settings, seed, draw).outage(solution)


def channels_in_ball(center: Complexes, radius: Reals, uniform: Reals, normal: Reals) -> Complexes:
    """Channels [K, M, S] uniform in each user's ball, from uniforms [K, S] and standard normals [K, 2M, S]."""
    length = radius[:, None] * uniform ** (1 / normal.shape[1]) / np.sqrt((normal**2).sum(axis=1))
    return center[:, :, None] + length[:, None, :] * (normal[:, 0::2] + 1j * normal[:, 1::2])


def _channels_on_arc(tier: TierChannels, uniform: Reals) -> Complexes:
    """Channels [M, K, S] at errors uniform in ±max_error, from uniforms [K, S]."""
    angles = tier.angle[:, None] + tier.max_error[:, None] * (2 * uniform - 1)
    step = np.exp(-2j * np.pi * tier.spacing * np.cos(angles))
    # A steering vector is the powers of one phasor, and a product costs far less than an exponential.
    channels = np.ones((tier.line_of_sight.shape[1], *step.shape), dtype=complex)
    for k in range(1, len(channels)):
        np.multiply(channels[k - 1], step, out=channels[k])
    channels *= tier.line_of_sight.T[:, :, None]
    channels += tier.scatter.T[:, :, None]
    return channels


def _tier_sinr(
    beams: Complexes, channels: Complexes, gain: Reals | float, noise: Reals | float, in_turn: bool
) -> Reals:
    """[K, S], from beams [K, M] and channels [M, K, S]. For ships served in turn, the SINR of their mean rate."""
    antennas, users, samples = channels.shape
    received = _power(beams @ channels.reshape(antennas, users * samples))
    own = received.reshape(users * users, samples)[:: users + 1]
    signal = gain * own
    if in_turn:
        return np.expm1(np.log1p(signal / noise) / max(np.count_nonzero(beams.any(axis=1)), 1))
    own[:] = 0  # Subtracting the signal from the sum would lose the digits of a deep null.
    return signal / (gain * received.sum(axis=0).reshape(users, samples) + noise)


def _power(amplitudes: Complexes) -> Reals:
    """|·|², overwriting the amplitudes."""
    parts = amplitudes.view(np.float64)
    parts *= parts
    return parts[:, 0::2] + parts[:, 1::2]


def _quantiles(values: Reals, ends: list[float]) -> Reals:
    """As `np.quantile` with the method "lower", but sooner. `ends` are further candidates for the first and last."""
    values.sort()
    quantiles = values[(_QUANTILES * (len(values) - 1)).astype(int)]
    if ends:
        quantiles[0], quantiles[-1] = min(values[0], *ends), max(values[-1], *ends)
    return quantiles
