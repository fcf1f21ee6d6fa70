"""The first stage: a game between the beams and an adversary who mixes channels from each user's set.

Each round solves the mixture exactly, which bounds the power from below, and finds the worst channels for its beams,
which bounds it from above. Those channels join the mixture. Where the relaxation has rank one, the bounds meet.
"""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Index, Reals
from tidebeam.beamforming.certificate import Certificate, Prices
from tidebeam.beamforming.check.rates import covariances_of, disturbances, worst_case
from tidebeam.beamforming.check.verdict import needed_scale
from tidebeam.beamforming.dense import abs2, add_gram, amplitude, norm2
from tidebeam.beamforming.engine.ascent import better_shares
from tidebeam.beamforming.engine.atoms import (
    SATELLITE_TOTAL,
    SHORE_TOTAL,
    Atoms,
    Crowd,
    crowd_of,
)
from tidebeam.beamforming.engine.duality import Optimum, optimum_at
from tidebeam.beamforming.engine.exchange import first_atoms, limit_loads, next_atoms
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel
from tidebeam.beamforming.system import Beams, System, Tier

_PATIENCE = 8  # rounds in a row that may fail to cut the best gap to _PROGRESS of it
_PROGRESS = 0.6
_JUMP = 0.25  # balls leave their channels for the worst ones as long as that cuts the gap to this share
_TRIES = 5  # of ever shorter steps
_STUBBORN_PATIENCE, _STUBBORN_TRIES = 30, 10
_STIFFEN, _RELAX = 8.0, 3.0  # the damping, after a try that fails and one that does not


class Estimate(NamedTuple):
    """How large one tier's beams and multipliers are, for the central path to start from."""

    beams: Complexes
    prices: Reals
    signals: Reals  # over Γ


class Saddle(NamedTuple):
    beams: Beams  # the best that kept every rate and limit once scaled, or else the last
    estimates: tuple[Estimate, Estimate]
    certificate: Certificate
    gap: float


@entry_point
def saddle_point(system: System, pooled: bool, target_gap: float, rounds: int, stubborn: bool) -> Saddle:
    """With `pooled`, only the sum of the satellite's antenna limits is imposed. A flux limit is not.

    A `stubborn` game damps its steps instead of halving them, and gives up later. It is slower, and settles more often.
    """
    crowd = crowd_of(system)
    atoms, guesses = first_atoms(system, crowd)
    last = optimum = optimum_at(crowd, atoms, np.zeros(len(guesses)), guesses, 5e-4)
    mixed, best = atoms, optimum.beams
    jumping, gap, best_gap, mark, stalled = len(atoms.rows) == len(guesses), np.inf, np.inf, np.inf, 0
    damping, patience, tries = (1.0, _STUBBORN_PATIENCE, _STUBBORN_TRIES) if stubborn else (0.0, _PATIENCE, _TRIES)
    for _ in range(rounds):
        if not last.settled:
            break
        optimum, mixed = last, atoms
        worst, power, excess = _worst_channels(system, crowd, optimum.beams, pooled, target_gap / 100)
        new_gap = max(power / optimum.value - 1, excess)
        jumping &= new_gap < min(1.0, _JUMP * gap) and excess <= 0
        gap = new_gap
        if excess <= 0 and gap < best_gap:
            best, best_gap = optimum.beams, gap
        mark, stalled = (gap, 0) if gap < _PROGRESS * mark else (mark, stalled + 1)
        if best_gap <= target_gap or stalled > patience:
            break
        atoms = next_atoms(system, crowd, atoms, optimum, worst, jumping, pooled, target_gap)
        tolerance = max(1e-7, min(5e-4, 0.1 * gap)) if not jumping else 5e-4
        current = wanted = atoms.shares.copy()
        for attempt in range(tries):
            if not jumping and (stubborn or not attempt):
                wanted = better_shares(crowd, Atoms(atoms.rows, atoms.owners, current, atoms.demands), optimum, damping)
            for atom in range(len(current)):
                atoms.shares[atom] = current[atom] + (wanted[atom] - current[atom]) / (1 if stubborn else 2**attempt)
            last = optimum_at(crowd, atoms, optimum.prices, optimum.beams, tolerance)
            if jumping or not last.settled or last.value >= optimum.value * (1 - target_gap / 10):
                break
            damping *= _STIFFEN
        else:
            break
        damping /= _RELAX
    shore, shore_prices = _tier_results(crowd, mixed, optimum, atoms, last, system.shore, np.int64(0))
    satellite, prices = _tier_results(crowd, mixed, optimum, atoms, last, system.satellite, np.int64(1))
    split, shore_price, antenna_prices = system.shore.fixed.shape[1], 0.0, np.zeros(system.leakage.shape[1])
    for atom in range(len(atoms.rows)):
        owner = atoms.owners[atom]
        shore_price += atoms.shares[atom] * (owner == SHORE_TOTAL)
        for m in range(len(antenna_prices) if owner < 0 else 0):
            antenna_prices[m] += atoms.shares[atom] * (atoms.rows[atom, split + m].real + (owner == SATELLITE_TOTAL))
    certificate = Certificate(shore_prices, prices, shore_price, antenna_prices, np.zeros(0), np.zeros(0))
    return Saddle(
        _split(system, best if best_gap < np.inf else optimum.beams), (shore, satellite), certificate, best_gap
    )


@kernel
def _split(system: System, beams: Complexes) -> Beams:
    near, split = system.shore.fixed.shape
    shore, satellite = np.empty_like(system.shore.fixed), np.empty_like(system.satellite.fixed)
    _copy_part(beams, np.int64(0), np.int64(0), shore)
    _copy_part(beams, near, split, satellite)
    return Beams(shore, satellite)


@in_place_kernel
def _copy_part(source: Complexes, row: Index, column: Index, target: Complexes) -> None:
    for k in range(target.shape[0]):
        for m in range(target.shape[1]):
            target[k, m] = source[row + k, column + m]


@kernel
def _worst_channels(
    system: System, crowd: Crowd, joint: Complexes, pooled: bool, accuracy: float
) -> tuple[tuple[Complexes, Complexes], float, float]:
    """Also the power at which these beams keep every rate, and by what share that passes a limit."""
    beams, noise = _split(system, joint), system.satellite.noise
    satellite = worst_case(system.satellite, covariances_of(beams.satellite), noise, accuracy)
    satellite_scale = needed_scale(satellite.surplus, noise)
    need = disturbances(system.shore.noise, system.leakage, beams.satellite)
    shore = worst_case(system.shore, covariances_of(beams.shore), need, accuracy)
    for user in range(len(need)):
        need[user] += (satellite_scale - 1) * (need[user] - system.shore.noise[user])
    shore_scale, power = needed_scale(shore.surplus, need), 0.0
    if not shore_scale + satellite_scale < np.inf:
        return (shore.channels, satellite.channels), np.inf, np.inf
    for user in range(len(joint)):
        power += crowd.weight[user] * norm2(joint[user]) * (shore_scale if user < crowd.near else satellite_scale)
    loads = limit_loads(system, joint, pooled)
    overload = loads[0] * shore_scale
    for load in range(1, len(loads)):
        overload = max(overload, loads[load] * satellite_scale)
    return (shore.channels, satellite.channels), power, overload - 1 + 1e-9


@kernel
def _tier_results(
    crowd: Crowd, mixed: Atoms, optimum: Optimum, atoms: Atoms, last: Optimum, tier: Tier, side: Index
) -> tuple[Estimate, Prices]:
    """The estimate is the last that settled. The certificate takes the very last prices, which may have run away."""
    (users, size), start = tier.fixed.shape, side * crowd.near
    low, beams = side * (atoms.rows.shape[1] - size), np.empty_like(tier.fixed)
    _copy_part(optimum.beams, start, low, beams)
    signals, moments = np.zeros(users), np.zeros((users, size, size), np.complex128)
    for atom in range(len(mixed.rows)):
        own = mixed.owners[atom] - start
        if 0 <= own < users:
            signals[own] += mixed.shares[atom] * abs2(amplitude(mixed.rows[atom], optimum.beams[start + own]))
    for atom in range(len(atoms.rows)):
        own = atoms.owners[atom] - start
        if 0 <= own < users and atoms.shares[atom] > 0:
            add_gram(moments[own], last.prices[start + own] * atoms.shares[atom], atoms.rows[atom, low : low + size])
    for own in range(users):
        signals[own] /= tier.sinr[own]
    return Estimate(beams, optimum.prices[start : start + users], signals), Prices(
        last.prices[start : start + users], moments
    )
