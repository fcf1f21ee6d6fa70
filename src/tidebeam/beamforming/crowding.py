"""Ships that may share a direction, more of them than one direction can serve.

If the channels of some users can all be multiples of one, each takes the share 1 − 2^−rate of the power received
from that direction, and noise takes a share too. So the shares must add up to less than 1. At exactly 1 the problem
is only weakly infeasible, which no central path can show. With M antennas the same holds for all users and M.
"""

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.beamforming.dense import ROUNDING
from tidebeam.beamforming.solution import Solution
from tidebeam.beamforming.system import System, Tier, channels_at

_SAME = 8 * ROUNDING


def refuse_crowded(system: System, solver: str) -> Solution | None:
    """`infeasible` if a tier has such users."""
    for name, tier in (("near-shore", system.shore), ("off-shore", system.satellite)):
        shares, antennas = tier.sinr / (1 + tier.sinr), tier.fixed.shape[1]
        if shares.sum() < 1 - _SAME:
            continue
        if shares.sum() >= antennas * (1 - _SAME):
            return Solution.infeasible(solver, f"the {name} rates need Σ(1 − 2^−rate) below the {antennas} antennas")
        groups = np.concatenate([_sharing_an_angle(tier), _sharing_a_direction(tier)])
        if (loads := groups @ shares).max() >= 1 - _SAME:
            users = ", ".join(map(str, np.flatnonzero(groups[loads.argmax()])))
            return Solution.infeasible(
                solver, f"{name} users {users} may lie in one direction, which needs Σ(1 − 2^−rate) < 1"
            )
    return None


def _sharing_an_angle(tier: Tier) -> Reals:
    """[K, K]: for the low end of each arc of pure line of sight, the like arcs that hold it, modulo a turn."""
    low, high = tier.phases.T
    holds = (low[:, None] - low) % (2 * np.pi) <= high - low
    pure = ~np.any(tier.fixed, axis=1) & np.any(tier.moving, axis=1)
    if not pure.any():
        return np.zeros((0, len(low)))
    return holds & pure[:, None] & pure & _within(tier.moving + ~pure[:, None], tier.moving, np.zeros(len(low)))


def _sharing_a_direction(tier: Tier) -> Reals:
    """[K², K]: for the direction between each two balls, those that hold a multiple of it. An arc offers its middle."""
    centers = channels_at(tier, np.arange(len(tier.sinr)), tier.phases.mean(axis=1))
    norms = np.linalg.norm(centers, axis=1)
    units, spans = centers / norms[:, None], np.arcsin(np.minimum(tier.radius / norms, 1)) + 1e-100
    overlaps = units @ units.conj().T
    apart = np.arccos(np.minimum(abs(overlaps), 1)) + 1e-100
    # On the shortest way between two centres, at the same share of each ball's angular radius.
    own = np.sin(apart * spans / (spans[:, None] + spans))
    other = own.T * np.exp(1j * np.angle(overlaps))
    directions = (own[:, :, None] * units[:, None] + other[:, :, None] * units)[np.triu_indices(len(units))]
    return _within(directions, centers, tier.radius)


def _within(directions: np.ndarray, channels: np.ndarray, radii: Reals) -> Reals:
    """[directions, K]: whether a multiple of the direction lies within each channel's radius."""
    units = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    rests = channels - (units.conj() @ channels.T)[:, :, None] * units[:, None]
    return np.linalg.norm(rests, axis=2) <= radii + _SAME * np.linalg.norm(channels, axis=1)
