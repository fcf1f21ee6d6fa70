"""The true gains of a draw's links as its ships heave."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.channel.links import Links, wavelength_m
from tidebeam.channel.propagation import two_ray_amplitude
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
    ranges = geometry.near_shore_range_m[:, None]
    if geometry.heave_std_m is None:
        heave = geometry.heave_m * (2 * uniforms(seed, draw, Stream.HEAVE, (len(ranges), size), block) - 1)
    else:
        heave = geometry.heave_std_m * normals(seed, draw, Stream.HEAVE, (len(ranges), size), block)
    true, nominal = (
        two_ray_amplitude(ranges, scenario.shore.height_m, ship_height, wavelength_m(scenario))
        for ship_height in (np.maximum(height + heave, 0), height)
    )
    return Gains((true / nominal) ** 2)
