"""Operations on the relaxation's covariances W, one [K, M, M] array per tier, shared by both solvers."""

from collections.abc import Sequence

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.verdict import inspect
from tidebeam.beamforming.system import System, channels_at

_TINY = 1e-300


def power_costs(system: System) -> list[Complexes]:
    """Cⱼ = αⱼI, so that Σ tr(C W) is the weighted power."""
    tiers = system.shore, system.satellite
    return [(tier.weight[:, None, None] * np.eye(tier.fixed.shape[1])).astype(np.complex128) for tier in tiers]


def penalized_costs(plain: Complexes, beams: Complexes, penalty: Reals | float) -> Complexes:
    """α·(I + ρ·(I − eeᴴ)), with e along the user's beam: power in other directions costs more."""
    along = beams / (np.linalg.norm(beams, axis=1, keepdims=True) + _TINY)
    across = plain - plain[:, :1, :1].real * (along[:, :, None] * along.conj()[:, None, :])
    return plain + np.reshape(penalty, (-1, 1, 1)) * across


def rank_gaps(covariances: Complexes) -> Reals:
    """[K]: 1 − λ_max/tr W, which is zero at rank one."""
    values = np.maximum(np.linalg.eigvalsh(covariances), 0)
    return 1 - values[:, -1] / np.maximum(values.sum(axis=1), _TINY)


def _needs(system: System, covariances: Sequence[Complexes]) -> tuple[Reals, Reals]:
    """Noise plus leakage at each user of each tier."""
    leaks = np.sum((system.leakage @ covariances[1].sum(axis=0)) * system.leakage.conj(), axis=1).real
    return system.shore.noise + leaks, system.satellite.noise


def missed_phases(
    system: System, covariances: Sequence[Complexes], cuts: Sequence[Sequence[Reals]], share: float
) -> list[tuple[int, int, float]]:
    """(tier, user, worst phase) of each arc that misses its need by more than `share` between its `cuts`."""
    misses = []
    for index, (tier, need) in enumerate(zip(system[:2], _needs(system, covariances), strict=True)):
        if not (tier.phases[:, 0] < tier.phases[:, 1]).any():
            continue
        worst = inspect(tier, covariances[index], need)
        for user in np.flatnonzero(worst.surplus < need * (1 - share)).tolist():
            # What is missed at the cuts themselves is the solver's own error, which another cut does not cure.
            rows = channels_at(tier, user, cuts[index][user])
            form = (1 + 1 / tier.sinr[user]) * covariances[index][user] - covariances[index].sum(axis=0)
            if worst.surplus[user] < np.sum(rows @ form * rows.conj(), axis=1).real.min() - share * need[user]:
                misses.append((index, user, float(worst.phases[user])))
    return misses
