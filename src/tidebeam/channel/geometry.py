"""The paper's random placement of ships."""

import math

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.channel.links import Geometry, SatellitePaths
from tidebeam.channel.settings import Radio
from tidebeam.channel.streams import Stream, uniforms


def random_geometry(scenario: Radio, seed: int, draw: int) -> Geometry:
    """Uniform ranges, departure angles and off-boresight angles; the error bound is tidal factor × angle."""
    near, off, angles = scenario.near_shore, scenario.off_shore, scenario.angles

    def departure(uniform: Reals) -> Reals:
        if angles.shared:
            uniform = np.full_like(uniform, uniforms(seed, draw, Stream.SHARED_ANGLE, (1, 1))[0, 0])
        return np.radians(angles.min_deg + (angles.max_deg - angles.min_deg) * uniform)

    def satellite_paths(place: Reals) -> SatellitePaths:
        return SatellitePaths(
            slant_range_m=np.full(len(place), 1e3 * scenario.satellite.altitude_km),
            off_boresight=math.radians(scenario.satellite.beam_3db_deg) * place[:, 0],
            angle=departure(place[:, 1]),
        )

    near_place = uniforms(seed, draw, Stream.NEAR_SHORE_PLACE, (near.users, 4))
    near_angle = departure(near_place[:, 2])
    off_shore_paths = satellite_paths(uniforms(seed, draw, Stream.OFF_SHORE_PLACE, (off.users, 2)))
    return Geometry(
        near_shore_range_m=1e3 * (near.min_range_km + (near.max_range_km - near.min_range_km) * near_place[:, 3]),
        near_shore_angle=near_angle,
        near_shore_max_error=near.tidal_factor * near_angle,
        leakage_paths=satellite_paths(near_place),
        off_shore_paths=off_shore_paths,
        off_shore_max_error=off.tidal_factor * off_shore_paths.angle,
        heave_m=scenario.heave_m,
    )
