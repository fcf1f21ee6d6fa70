"""The adversary's move on arcs. Each user has two angles, mostly the ends of its interval, and a mixture of them."""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.rates import WorstCase
from tidebeam.beamforming.dense import abs2, amplitude, inner, norm2, solve_lower, times
from tidebeam.beamforming.engine.duality import Mixture, add_moment_image, balance
from tidebeam.beamforming.jit import in_place_kernel, kernel
from tidebeam.beamforming.system import Tier, fill_channel

_SWEEPS = 40


@kernel
def worsen_mixtures(tier: Tier, estimate: Mixture, worst: WorstCase) -> None:
    """Move the nearer angle to the worst one, then take Newton's step on the shares, kept within [0, 1]."""
    users, size = estimate.beams.shape
    for user in range(users):
        phase = worst.phases[user]
        atom = int(abs(estimate.phases[1, user] - phase) < abs(estimate.phases[0, user] - phase))
        estimate.phases[atom, user] = phase
        fill_channel(tier, user, phase, estimate.channels[atom, user])
    slopes, forces = np.empty(users), np.zeros((users, users, size), np.complex128)
    for user in range(users):
        slopes[user] = _shift_share(tier, estimate, user, forces[user])
    curvature = np.zeros((users, users))
    for user in range(users):
        for other in range(user + 1):
            for beam in range(users):
                curvature[user, other] += 2 * inner(forces[user, beam], forces[other, beam]).real
            curvature[other, user] = curvature[user, other]
    _maximize_on_box(slopes, curvature, estimate.shares)


@kernel
def _shift_share(tier: Tier, estimate: Mixture, user: int, forces: Complexes) -> float:
    """The dual value's slope in the user's second share. forces[j] ← L⁻¹·ΔZⱼ·wⱼ, which gives its curvature."""
    users = len(forces)
    slope, costs, price_changes = 0.0, np.zeros(users), np.zeros(users)
    for owner in range(users):
        beam = estimate.beams[owner]
        for atom in range(2):
            channel = estimate.channels[atom, user]
            heard, weight = amplitude(channel, beam), (2 * atom - 1) * estimate.prices[user] * _debit(tier, user, owner)
            slope += weight * abs2(heard)
            costs[owner] += weight * abs2(heard) / norm2(beam)
            for m in range(len(beam)):
                forces[owner, m] += channel[m].conjugate() * times(heard, weight)
    balance(estimate.coupling, True, costs, price_changes)
    for owner in range(users):
        for other in range(users):
            factor = price_changes[other] * _debit(tier, other, owner)
            add_moment_image(estimate, other, estimate.beams[owner], factor, forces[owner])
        solve_lower(estimate.factor, forces[owner])
    return slope


@in_place_kernel
def _debit(tier: Tier, user: int, owner: int) -> float:
    return -1 / tier.sinr[user] if owner == user else 1.0


@in_place_kernel
def _maximize_on_box(slopes: Reals, curvature: Reals, shares: Reals) -> None:
    for _ in range(_SWEEPS):
        for user in range(len(slopes)):
            if curvature[user, user] > 0:
                share = min(1.0, max(0.0, shares[1, user] + slopes[user] / curvature[user, user]))
                for other in range(len(slopes)):
                    slopes[other] -= curvature[user, other] * (share - shares[1, user])
                shares[0, user], shares[1, user] = 1 - share, share
