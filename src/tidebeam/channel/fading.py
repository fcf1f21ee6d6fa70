"""The true gains of a draw's links as its ships heave."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.channel.links import Links, shore_amplitude
from tidebeam.channel.reflection import Fade
from tidebeam.channel.settings import Radio
from tidebeam.channel.streams import Stream, normals, uniforms


class Gains(NamedTuple):
    """Power gains over those at the nominal height: [K, S], or 1.0 for a link that heave does not change."""

    near_shore: Reals | float = 1.0
    leakage: Reals | float = 1.0
    off_shore: Reals | float = 1.0


def sample_gains(links: Links, scenario: Radio, seed: int, draw: int, block: int, size: int) -> Gains:
    """The first `size` samples of a block. Ships heave independently; a ship's link and its leakage share a heave."""
    geometry, height = links.geometry, scenario.ship.height_m
    if not (geometry.heave_m or geometry.heave_std_m):
        return Gains()

    def heave(stream: Stream, ships: int) -> Reals:
        if geometry.heave_std_m is None:
            return geometry.heave_m * (2 * uniforms(seed, draw, stream, (ships, size), block) - 1)
        return geometry.heave_std_m * normals(seed, draw, stream, (ships, size), block)

    def faded(fade: Fade | None, stream: Stream) -> Reals | float:
        return 1.0 if fade is None else fade.at(heave(stream, len(fade.phase))) / fade.nominal[:, None]

    ranges = geometry.near_shore_range_m[:, None]
    true_height = np.maximum(height + heave(Stream.HEAVE, len(ranges)), 0)
    return Gains(
        near_shore=(shore_amplitude(scenario, ranges, true_height) / shore_amplitude(scenario, ranges, height)) ** 2,
        leakage=faded(links.leakage_fade, Stream.HEAVE),
        off_shore=faded(links.off_shore_fade, Stream.OFF_SHORE_HEAVE),
    )
