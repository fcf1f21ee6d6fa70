"""Random numbers addressed by (seed, draw, purpose, user).

Each user has a generator of its own for each purpose, and what depends on the array is drawn antenna by antenna.
So adding a user or an antenna changes nothing that was there, and neither does the order of work. The caches
hold read-only results of pure functions; they save time when a draw is visited at many grid points in turn.
"""

from enum import IntEnum
from functools import lru_cache

import numpy as np

from tidebeam.array_types import Reals


class Stream(IntEnum):
    """What the numbers are for. Stored results are rebuilt from these values: add to them, never change one."""

    SHARED_ANGLE = 0
    NEAR_SHORE_PLACE = 1
    OFF_SHORE_PLACE = 2
    LEAKAGE_FADING = 3
    OFF_SHORE_FADING = 4
    NEAR_SHORE_ERROR = 5
    OFF_SHORE_ERROR = 6
    NEAR_SHORE_BALL = 7
    OFF_SHORE_BALL = 8
    HEAVE = 9
    SITE = 10
    RANDOM_START = 11
    OFF_SHORE_HEAVE = 12
    USER_CHANNELS = 13


def generator(seed: int, draw: int, stream: Stream, user: int = 0, block: int = 0) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(draw, int(stream), user, block))
    return np.random.Generator(np.random.PCG64(sequence))


@lru_cache(maxsize=32)
def uniforms(seed: int, draw: int, stream: Stream, shape: tuple[int, ...], block: int = 0) -> Reals:
    """Uniform on [0, 1), shaped (users, rows, ...). More users or more rows extend the same array."""
    values = np.empty(shape)
    for user in range(shape[0]):
        generator(seed, draw, stream, user, block).random(out=values[user])
    values.flags.writeable = False
    return values


@lru_cache(maxsize=16)
def normals(seed: int, draw: int, stream: Stream, shape: tuple[int, ...], block: int = 0) -> Reals:
    """Standard normal, shaped (users, rows, ...). More users or more rows extend the same array."""
    values = np.empty(shape)
    for user in range(shape[0]):
        generator(seed, draw, stream, user, block).standard_normal(out=values[user])
    values.flags.writeable = False
    return values
