"""The adversary's mixture: a few channels of each user's set, and the power limits that have a price.

Here both transmitters are one array, the shore station's antennas first, and a beam is zero on the other's antennas.
So a near-shore channel ends with its leakage.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.jit import in_place_kernel, kernel
from tidebeam.beamforming.system import System

# The owner of a limit. Those on a transmitter's total power have no row.
ANTENNA, SHORE_TOTAL, SATELLITE_TOTAL = -1, -2, -3


class Atoms(NamedTuple):
    rows: Complexes  # [N, M]
    owners: Indices  # [N]: a user, or a kind of limit
    shares: Reals  # [N]: a channel's share θ of its user's price, or a limit's price
    demands: Reals  # [N]: the user's noise, or minus the limit


class Crowd(NamedTuple):
    """The users of both tiers."""

    antennas: Indices  # [K, 2]: where each beam starts and ends
    sinr: Reals
    noise: Reals
    weight: Reals
    near: int  # how many are near-shore


@kernel
def crowd_of(system: System) -> Crowd:
    (near, split), (off, size) = system.shore.fixed.shape, system.satellite.fixed.shape
    antennas, values = np.empty((near + off, 2), np.int64), np.empty((3, near + off))
    for user in range(near + off):
        tier, own = (system.shore, user) if user < near else (system.satellite, user - near)
        antennas[user, 0], antennas[user, 1] = (0, split) if user < near else (split, split + size)
        values[0, user], values[1, user], values[2, user] = tier.sinr[own], tier.noise[own], tier.weight[own]
    return Crowd(antennas, values[0], values[1], values[2], near)


@kernel
def room_for(count: int, size: int) -> Atoms:
    return Atoms(np.zeros((count, size), np.complex128), np.zeros(count, np.int64), np.zeros(count), np.zeros(count))


@kernel
def first(atoms: Atoms, count: int) -> Atoms:
    return Atoms(atoms.rows[:count], atoms.owners[:count], atoms.shares[:count], atoms.demands[:count])


@in_place_kernel
def copy_atom(source: Atoms, index: int, target: Atoms, place: int) -> None:
    for m in range(source.rows.shape[1]):
        target.rows[place, m] = source.rows[index, m]
    target.owners[place], target.shares[place] = source.owners[index], source.shares[index]
    target.demands[place] = source.demands[index]


@in_place_kernel
def total_of(crowd: Crowd, user: int) -> int:
    """The limit on the total power of this user's transmitter."""
    return SHORE_TOTAL if user < crowd.near else SATELLITE_TOTAL


@in_place_kernel
def debit(crowd: Crowd, owner: int, user: int) -> float:
    """What an atom makes of the power that it receives from this user's beam."""
    return -1 / crowd.sinr[user] if owner == user else 1.0
