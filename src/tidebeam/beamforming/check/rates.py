"""Whether beams keep each user's rate on every channel of its set."""

from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.arc import least_on_arc
from tidebeam.beamforming.check.ball import least_on_ball
from tidebeam.beamforming.dense import ROUNDING, abs2, add_outer, add_scaled, amplitude, norm2, trace
from tidebeam.beamforming.jit import kernel
from tidebeam.beamforming.system import Tier, fill_channel

EXACT = 1e-11  # accuracy of a worst case, relative to the user's noise and leakage
_MARGIN_ACCURACY = 1e-9


class WorstCase(NamedTuple):
    """User i keeps its rate if surplus[i] covers its noise and leakage."""

    surplus: Reals  # [K], a lower bound on the least signal/Γ − interference over the set
    channels: Complexes  # [K, M], where it is least
    phases: Reals  # [K], and at which φ


@kernel
def covariances_of(beams: Complexes) -> Complexes:
    """[K, M, M]: W = w wᴴ"""
    users, size = beams.shape
    covariances = np.zeros((users, size, size), np.complex128)
    for user in range(users):
        add_outer(covariances[user], 1.0, beams[user])
    return covariances


@kernel
def disturbances(noise: Reals, leakage: Complexes, satellite_beams: Complexes) -> Reals:
    """[K1]: noise plus leakage at each near-shore user."""
    total = np.empty(len(noise))
    for user in range(len(total)):
        total[user] = noise[user]
        for beam in range(len(satellite_beams)):
            total[user] += abs2(amplitude(leakage[user], satellite_beams[beam]))
    return total


@kernel
def worst_case(tier: Tier, covariances: Complexes, disturbance: Reals, accuracy: float) -> WorstCase:
    """Each user's least surplus, to `accuracy` times its disturbance."""
    users = len(tier.sinr)
    result = WorstCase(np.empty(users), np.empty(tier.fixed.shape, np.complex128), np.empty(users))
    for user in range(users):
        result.surplus[user], result.phases[user] = _least_surplus(
            tier, user, covariances, tier.sinr[user], accuracy * disturbance[user], result.channels[user]
        )
    return result


@kernel
def rate_margin(tier: Tier, covariances: Complexes, disturbance: Reals, surplus: Reals) -> float:
    """The least worst-case rate less its target, bit/s/Hz, for beams that keep every rate."""
    channel = np.empty(tier.fixed.shape[1], np.complex128)
    margin = np.inf
    for user in range(len(surplus)):
        # The worst SINR lies between Γ and Γ·surplus/disturbance, and matters only below the margin so far.
        sinr, need = tier.sinr[user], disturbance[user]
        low, high = sinr, min(sinr * surplus[user] / need, (1 + sinr) * 2**margin - 1)
        trial = high
        while high - low > _MARGIN_ACCURACY * low:
            if _least_surplus(tier, user, covariances, trial, EXACT * need, channel)[0] >= need:
                low = trial
            else:
                high = trial
            trial = (low + high) / 2
        margin = min(margin, np.log2((1 + low) / (1 + sinr)))
    return margin


@kernel
def _least_surplus(
    tier: Tier, user: int, covariances: Complexes, sinr: float, tolerance: float, worst: Complexes
) -> tuple[float, float]:
    size = len(worst)
    form = np.zeros((size, size), np.complex128)
    magnitude = 0.0
    for other in range(len(covariances)):
        sign = 1 / sinr if other == user else -1.0
        add_scaled(form, sign, covariances[other])
        magnitude += abs(sign) * trace(covariances[other])
    phase = tier.phases[user, 0]
    if phase < tier.phases[user, 1]:
        least, phase = least_on_arc(form, tier, user, tolerance)
        fill_channel(tier, user, phase, worst)
    else:
        center = np.empty(size, np.complex128)
        fill_channel(tier, user, phase, center)
        least = least_on_ball(form, center, tier.radius[user], tolerance, worst)
    # Forming N cancels large terms; give up what rounding could have added.
    reach = np.sqrt(norm2(tier.fixed[user])) + np.sqrt(norm2(tier.moving[user])) + tier.radius[user]
    return least - 4 * ROUNDING * magnitude * reach**2, phase
