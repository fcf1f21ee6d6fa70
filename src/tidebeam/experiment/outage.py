"""How often a design's beams miss their rates on the true channels, by Monte Carlo."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tidebeam.channel.arrays import Complex
from tidebeam.channel.links import Links, Tier, wavelength_m
from tidebeam.channel.propagation import Real, two_ray_amplitude
from tidebeam.channel.streams import Stream, normals, uniforms

if TYPE_CHECKING:
    from tidebeam import Solution
    from tidebeam.config.schema import OutageSettings, Scenario

# Optimal beams meet their SINR target with equality, so a shortfall below this share is rounding, not outage.
ROUNDING = 1e-9
# Samples are drawn in blocks of this size, which bounds the memory. Changing it changes the samples.
BLOCK = 250


@dataclass(frozen=True)
class Outage:
    """Shares of the error samples in which a rate is missed; NaN without beams."""

    any_user: float
    near_shore: Real  # [K1]
    off_shore: Real  # [K2]


@dataclass(frozen=True)
class _Block:
    """Some consecutive error samples of one draw. Every design and grid point sees the same."""

    seed: int
    draw: int
    index: int
    size: int

    def uniform(self, stream: Stream, users: int) -> Real:
        """[K, S], on [0, 1)."""
        return uniforms(self.seed, self.draw, stream, (users, self.size), self.index)

    def normal(self, stream: Stream, users: int, rows: int) -> Real:
        """[K, rows, S]."""
        return normals(self.seed, self.draw, stream, (users, rows, BLOCK), self.index)[..., : self.size]


def sample_outage(
    links: Links, scenario: Scenario, solution: Solution, settings: OutageSettings, seed: int, draw: int
) -> Outage:
    """Each ship's angle error and heave are independent of each other and of every other ship's."""
    near, off = links.near_shore, links.off_shore
    if solution.shore_beams is None or solution.satellite_beams is None:
        return Outage(np.nan, np.full(len(near.angle), np.nan), np.full(len(off.angle), np.nan))

    def received(tier: Tier, beams: Complex, block: _Block, error: Stream, direction: Stream) -> Real:
        uniform = block.uniform(error, len(tier.angle))
        if settings.errors == "angle":
            channels = channels_on_arc(tier, uniform)
        else:
            normal = block.normal(direction, len(tier.angle), 2 * beams.shape[1])
            channels = channels_in_ball(tier.estimate, tier.radius(scenario.radius), uniform, normal)
        return _power(beams @ channels)

    near_noise = links.noise_w + _power(links.leakage @ solution.satellite_beams.T).sum(axis=1, keepdims=True)
    any_user, per_user = 0, np.zeros(len(near.angle) + len(off.angle))
    for index, start in enumerate(range(0, settings.samples, BLOCK)):
        block = _Block(seed, draw, index, min(BLOCK, settings.samples - start))
        from_shore = received(near, solution.shore_beams, block, Stream.NEAR_SHORE_ERROR, Stream.NEAR_SHORE_BALL)
        if links.geometry.heave_m or links.geometry.heave_std_m:
            from_shore *= _heave_gain(links, scenario, block)[:, None, :]
        from_orbit = received(off, solution.satellite_beams, block, Stream.OFF_SHORE_ERROR, Stream.OFF_SHORE_BALL)
        missed = np.concatenate(
            [
                _missed(from_shore, near_noise, scenario.near_shore.rate),
                _missed(from_orbit, links.noise_w, scenario.off_shore.rate),
            ]
        )
        any_user += int(missed.any(axis=0).sum())
        per_user += missed.sum(axis=1)
    shares = per_user / settings.samples
    return Outage(any_user / settings.samples, shares[: len(near.angle)], shares[len(near.angle) :])


def channels_on_arc(tier: Tier, uniform: Real) -> Complex:
    """True channels [K, M, S] at angle errors uniform in ±max_error, from uniforms [K, S]."""
    angle = tier.angle[:, None] + tier.max_error[:, None] * (2 * uniform - 1)
    step = np.exp(-2j * np.pi * tier.spacing * np.cos(angle))
    # A steering vector is the powers of one phasor, and a product costs far less than an exponential.
    channels = np.empty((tier.line_of_sight.shape[1], *step.shape), dtype=complex)
    channels[0] = 1
    for k in range(1, len(channels)):
        np.multiply(channels[k - 1], step, out=channels[k])
    channels *= tier.line_of_sight.T[:, :, None]
    channels += tier.scatter.T[:, :, None]
    return channels.transpose(1, 0, 2)


def channels_in_ball(center: Complex, radius: Real, uniform: Real, normal: Real) -> Complex:
    """Channels [K, M, S] uniform in each user's ball, from uniforms [K, S] and standard normals [K, 2M, S]."""
    length = radius[:, None] * uniform ** (1 / normal.shape[1]) / np.sqrt((normal**2).sum(axis=1))
    return center[:, :, None] + length[:, None, :] * (normal[:, 0::2] + 1j * normal[:, 1::2])


def _heave_gain(links: Links, scenario: Scenario, block: _Block) -> Real:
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


def _missed(received: Real, noise: Real | float, rate: float) -> np.ndarray:
    """Whether each user misses its rate, [K, S], from the power it receives of each beam, [K, K, S]."""
    own = np.arange(len(received))
    signal = received[own, own]
    received[own, own] = 0
    target = np.expm1(rate * np.log(2)) * (1 - ROUNDING)
    return signal < target * (received.sum(axis=1) + noise)


def _power(amplitude: Complex) -> Real:
    return amplitude.real**2 + amplitude.imag**2
