"""How often a design's beams miss their rates on the true channels, by Monte Carlo."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.channel.links import Links, TierChannels, wavelength_m
from tidebeam.channel.propagation import two_ray_amplitude
from tidebeam.channel.streams import Stream, normals, uniforms

if TYPE_CHECKING:
    from tidebeam import Solution
    from tidebeam.config.schema import OutageSettings, Scenario

# Optimal beams meet their SINR target with equality, so a shortfall below this share is rounding, not outage.
ROUNDING = 1e-9
# Samples are drawn in blocks of this size, which bounds the memory. Changing it changes the samples.
BLOCK = 250
# Steering vectors are kept for reuse up to this many users × antennas, which is 4 MB a block.
CACHED_SIZE = 1024


@dataclass(frozen=True)
class Outage:
    """Shares of the error samples in which a rate is missed; NaN without beams."""

    any_user: float
    near_shore: Reals  # [K1]
    off_shore: Reals  # [K2]


@dataclass(frozen=True)
class _Block:
    """Some consecutive error samples of one draw. Every design and grid point sees the same."""

    seed: int
    draw: int
    index: int
    size: int

    def uniform(self, stream: Stream, users: int) -> Reals:
        """[K, S], on [0, 1)."""
        return uniforms(self.seed, self.draw, stream, (users, self.size), self.index)

    def normal(self, stream: Stream, users: int, rows: int) -> Reals:
        """[K, rows, S]."""
        return normals(self.seed, self.draw, stream, (users, rows, BLOCK), self.index)[..., : self.size]


def sample_outage(
    links: Links, scenario: Scenario, solution: Solution, settings: OutageSettings, seed: int, draw: int
) -> Outage:
    """Each ship's angle error and heave are independent of each other and of every other ship's."""
    near, off = links.near_shore, links.off_shore
    if solution.shore_beams is None or solution.satellite_beams is None:
        return Outage(np.nan, np.full(len(near.angle), np.nan), np.full(len(off.angle), np.nan))

    def margin(
        tier: TierChannels, beams: Complexes, rate: float, block: _Block, error: Stream, direction: Stream
    ) -> Reals:
        if settings.errors == "angle":
            return _margin(_amplitudes_on_arc(tier, beams, block, error), rate)
        users, antennas = beams.shape
        uniform, normal = block.uniform(error, users), block.normal(direction, users, 2 * antennas)
        return _margin(beams @ channels_in_ball(tier.estimate, tier.radius(scenario.radius), uniform, normal), rate)

    shore = (near, solution.shore_beams, scenario.near_shore.rate)
    satellite = (off, solution.satellite_beams, scenario.off_shore.rate)
    leakage = (np.abs(links.leakage @ solution.satellite_beams.T) ** 2).sum(axis=1, keepdims=True)
    any_user, per_user = 0, np.zeros(len(near.angle) + len(off.angle))
    for index, start in enumerate(range(0, settings.samples, BLOCK)):
        block = _Block(seed, draw, index, min(BLOCK, settings.samples - start))
        near_margin = margin(*shore, block, Stream.NEAR_SHORE_ERROR, Stream.NEAR_SHORE_BALL)
        if links.geometry.heave_m or links.geometry.heave_std_m:
            near_margin *= _heave_gain(links, scenario, block)
        off_margin = margin(*satellite, block, Stream.OFF_SHORE_ERROR, Stream.OFF_SHORE_BALL)
        missed = np.concatenate([near_margin - leakage, off_margin]) < links.noise_w
        any_user += int(np.count_nonzero(missed.any(axis=0)))
        per_user += missed.sum(axis=1)
    shares = per_user / settings.samples
    return Outage(any_user / settings.samples, shares[: len(near.angle)], shares[len(near.angle) :])


def _margin(amplitudes: Complexes, rate: float) -> Reals:
    """signal/Γ − interference, the noise that each user can bear, [K, S]. Overwrites amplitudes [K, beam, S]."""
    weights = np.full((len(amplitudes), len(amplitudes)), -1.0)
    np.fill_diagonal(weights, 1 / (math.expm1(rate * math.log(2)) * (1 - ROUNDING)))
    parts = amplitudes.view(np.float64)
    parts *= parts
    sums = (weights[:, None, :] @ parts)[:, 0]
    return sums[:, 0::2] + sums[:, 1::2]


def _amplitudes_on_arc(tier: TierChannels, beams: Complexes, block: _Block, stream: Stream) -> Complexes:
    """What each user receives of each beam on its true channels, [K, beam, S]."""
    coefficients = tier.line_of_sight[:, None, :] * beams
    coefficients[:, :, 0] += tier.scatter @ beams.T  # a₀(θ) is 1, so it can carry the part that does not move
    sample = _steering_samples if beams.size <= CACHED_SIZE else _steering_samples.__wrapped__
    angles = tuple(tier.angle.tolist()), tuple(tier.max_error.tolist())
    return coefficients @ sample(*angles, beams.shape[1], tier.spacing, block, stream)


@lru_cache(maxsize=8)
def _steering_samples(
    angle: tuple[float, ...], max_error: tuple[float, ...], antennas: int, spacing: float, block: _Block, stream: Stream
) -> Complexes:
    """Steering vectors [K, M, S] at errors uniform in ±max_error. They serve every design and rate of a draw."""
    errors = np.array(max_error)[:, None] * (2 * block.uniform(stream, len(angle)) - 1)
    step = np.exp(-2j * np.pi * spacing * np.cos(np.array(angle)[:, None] + errors))
    # A steering vector is the powers of one phasor, and a product costs far less than an exponential.
    vectors = np.ones((antennas, *step.shape), dtype=complex)
    for k in range(1, antennas):
        np.multiply(vectors[k - 1], step, out=vectors[k])
    vectors.flags.writeable = False
    return vectors.transpose(1, 0, 2)


def channels_in_ball(center: Complexes, radius: Reals, uniform: Reals, normal: Reals) -> Complexes:
    """Channels [K, M, S] uniform in each user's ball, from uniforms [K, S] and standard normals [K, 2M, S]."""
    length = radius[:, None] * uniform ** (1 / normal.shape[1]) / np.sqrt((normal**2).sum(axis=1))
    return center[:, :, None] + length[:, None, :] * (normal[:, 0::2] + 1j * normal[:, 1::2])


def _heave_gain(links: Links, scenario: Scenario, block: _Block) -> Reals:
    """The two-ray power gain at sampled antenna heights over that at the nominal height, [K1, S]."""
    geometry, height = links.geometry, scenario.ship.height_m
    ranges = geometry.near_shore_range_m[:, None]
    if geometry.heave_std_m is None:
        heave = geometry.heave_m * (2 * block.uniform(Stream.HEAVE, len(ranges)) - 1)
    else:
        heave = geometry.heave_std_m * block.normal(Stream.HEAVE, len(ranges), 1)[:, 0]
    # An antenna at or below the mean sea surface receives nothing.
    true, nominal = (
        two_ray_amplitude(ranges, scenario.shore.height_m, ship_height, wavelength_m(scenario))
        for ship_height in (np.maximum(height + heave, 0), height)
    )
    return (true / nominal) ** 2
