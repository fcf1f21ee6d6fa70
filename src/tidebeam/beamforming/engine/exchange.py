"""Which channels and limits the adversary mixes in each round."""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.dense import abs2, norm2, times
from tidebeam.beamforming.engine.atoms import (
    ANTENNA,
    SATELLITE_TOTAL,
    SHORE_TOTAL,
    Atoms,
    Crowd,
    copy_atom,
    first,
    room_for,
)
from tidebeam.beamforming.engine.duality import Optimum
from tidebeam.beamforming.jit import in_place_kernel, kernel
from tidebeam.beamforming.system import System, Tier, fill_channel


@kernel
def first_atoms(system: System, crowd: Crowd) -> tuple[Atoms, Complexes]:
    """The centre of each ball, or both ends of each arc; and beams matched to the centres."""
    users, size = len(crowd.sinr), system.shore.fixed.shape[1] + system.leakage.shape[1]
    atoms, guesses, count = room_for(2 * users, size), np.zeros((users, size), np.complex128), 0
    for user in range(users):
        tier, own = (system.shore, user) if user < crowd.near else (system.satellite, user - crowd.near)
        low, high = crowd.antennas[user, 0], crowd.antennas[user, 1]
        fill_channel(tier, own, (tier.phases[own, 0] + tier.phases[own, 1]) / 2, guesses[user, low:high])
        for m in range(low, high):
            guesses[user, m] = guesses[user, m].conjugate()
        ends = 2 if tier.phases[own, 0] < tier.phases[own, 1] else 1
        for end in range(ends):
            fill_channel(tier, own, tier.phases[own, end], _claim(system, crowd, atoms, count, user))
            atoms.shares[count] = 1 / ends
            count += 1
    return first(atoms, count), guesses


@kernel
def next_atoms(
    system: System,
    crowd: Crowd,
    atoms: Atoms,
    optimum: Optimum,
    worst: tuple[Complexes, Complexes],
    jumping: bool,
    pooled: bool,
    target_gap: float,
) -> Atoms:
    """Those that have a share, and without one: the worst channels and the limits that are passed."""
    users, size = optimum.beams.shape
    loads, split = limit_loads(system, optimum.beams, pooled), system.shore.fixed.shape[1]
    found, count, priced = room_for(len(atoms.rows) + 2 * users + len(loads), size), 0, np.zeros(len(loads))
    weight_of_limits = 1.0
    for atom in range(0 if jumping else len(atoms.rows)):
        owner = atoms.owners[atom]
        if owner >= 0 and atoms.shares[atom] > 0:
            copy_atom(atoms, atom, found, count)
            count += 1
        elif owner < 0:
            load = int(owner != SHORE_TOTAL)
            for m in range(size - split):
                load += m * int(atoms.rows[atom, split + m].real)
            priced[load] = atoms.shares[atom]
            weight_of_limits -= atoms.shares[atom] * atoms.demands[atom] / optimum.value
    kept = count
    for load in range(0 if jumping else len(loads)):
        if priced[load] > 0 or loads[load] > 1 - target_gap:
            owner = SHORE_TOTAL if load == 0 else SATELLITE_TOTAL if pooled else ANTENNA
            limit = system.shore_limit if load == 0 else system.antenna_limit * (size - split if pooled else 1)
            found.owners[count], found.shares[count] = owner, priced[load]
            # A little is left for the scaling that makes the beams keep every rate.
            found.demands[count] = -limit * (1 - target_gap / 2 / weight_of_limits)
            found.rows[count, split + load - 1] = owner == ANTENNA
            count += 1
    for user in range(users):
        side = int(user >= crowd.near)
        tier, own = (system.satellite, user - crowd.near) if side else (system.shore, user)
        if tier.radius[own] > 0 and _pull_outward(
            tier, own, first(found, kept), user, crowd.antennas[user, 0], _claim(system, crowd, found, count, user)
        ):
            count += 1
        if jumping or tier.radius[own] > 0 or tier.phases[own, 0] < tier.phases[own, 1]:
            row = _claim(system, crowd, found, count, user)
            for m in range(len(row)):
                row[m] = worst[side][own, m]
            found.shares[count] = jumping
            count += 1
    return first(found, count)


@kernel
def limit_loads(system: System, beams: Complexes, pooled: bool) -> Reals:
    """The shares taken of the shore station's limit, and then of the satellite's pooled limit or each antenna's."""
    split, size = system.shore.fixed.shape[1], system.leakage.shape[1]
    loads = np.zeros(2 if pooled else 1 + size)
    for user in range(len(beams)):
        loads[0] += norm2(beams[user, :split]) / system.shore_limit
        for m in range(size):
            loads[1 if pooled else 1 + m] += (
                abs2(beams[user, split + m]) / system.antenna_limit / (size if pooled else 1)
            )
    return loads


@kernel
def _claim(system: System, crowd: Crowd, atoms: Atoms, place: int, user: int) -> Complexes:
    """Give an empty atom to the user, and return the part of its row that is still to be filled."""
    low, high = crowd.antennas[user, 0], crowd.antennas[user, 1]
    atoms.owners[place], atoms.demands[place] = user, crowd.noise[user]
    for m in range(system.leakage.shape[1] if user < crowd.near else 0):
        atoms.rows[place, high + m] = system.leakage[user, m]
    return atoms.rows[place, low:high]


@in_place_kernel
def _pull_outward(tier: Tier, own: int, atoms: Atoms, user: int, low: int, channel: Complexes) -> bool:
    """channel ← the mean of the user's atoms, moved out to the ball's surface. Mostly the saddle point is near it."""
    count = 0
    for atom in range(len(atoms.rows)):
        if atoms.owners[atom] == user:
            count += 1
            for m in range(len(channel)):
                channel[m] += times(atoms.rows[atom, low + m] - tier.fixed[own, m], atoms.shares[atom])
    length = np.sqrt(norm2(channel))
    for m in range(len(channel)):
        channel[m] = tier.fixed[own, m] + times(channel[m], tier.radius[own] / length)
    return count > 1 and length > 0
