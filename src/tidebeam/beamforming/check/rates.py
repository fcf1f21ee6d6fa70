"""Whether beams keep each user's rate on every channel of its set."""

from typing import NamedTuple

import numpy as np

from tidebeam.beamforming.arguments import Complexes, Indices, Reals
from tidebeam.beamforming.check.arc import least_on_arc
from tidebeam.beamforming.check.ball import least_on_ball
from tidebeam.beamforming.dense import ROUNDING, abs2, amplitude, norm2, times
from tidebeam.beamforming.jit import kernel
from tidebeam.beamforming.system import System, Tier, fill_channel

EXACT = 1e-11  # accuracy of a worst case, relative to the user's noise and leakage
_MARGIN_ACCURACY = 1e-9


class WorstCase(NamedTuple):
    """User i keeps its rate if surplus[i] covers its noise and leakage."""

    surplus: Reals  # [K], a lower bound on the least signal/Γ − interference over the set
    channels: Complexes  # [K, M], where it is least
    phases: Reals  # [K], and at which φ


@kernel
def disturbances(system: System, satellite_beams: Complexes) -> Reals:
    """[K1]: noise plus leakage at each near-shore user."""
    total = system.shore.noise.copy()
    for user in range(len(total)):
        for beam in range(len(satellite_beams)):
            total[user] += abs2(amplitude(system.leakage[user], satellite_beams[beam]))
    return total


@kernel
def worst_case(tier: Tier, beams: Complexes, owners: Indices, disturbance: Reals, accuracy: float) -> WorstCase:
    """Beam b carries the signal of user owners[b]; several for one user stand for a covariance of higher rank."""
    users = len(tier.sinr)
    result = WorstCase(np.empty(users), np.empty_like(tier.fixed), np.empty(users))
    for user in range(users):
        result.surplus[user], result.phases[user] = _least_surplus(
            tier, user, beams, owners, 1 / tier.sinr[user], accuracy * disturbance[user], result.channels[user]
        )
    return result


@kernel
def rate_margin(tier: Tier, beams: Complexes, disturbance: Reals, surplus: Reals) -> float:
    """The least worst-case rate less its target, bit/s/Hz, for beams that keep every rate."""
    owners, channel = np.arange(len(beams)), np.empty(tier.fixed.shape[1], np.complex128)
    margin = np.inf
    for user in range(len(beams)):
        # The worst SINR lies between Γ and Γ·surplus/disturbance, and matters only below the margin so far.
        sinr, need = tier.sinr[user], disturbance[user]
        low, high = sinr, min(sinr * surplus[user] / need, (1 + sinr) * 2**margin - 1)
        trial = high
        while high - low > _MARGIN_ACCURACY * low:
            if _least_surplus(tier, user, beams, owners, 1 / trial, EXACT * need, channel)[0] >= need:
                low = trial
            else:
                high = trial
            trial = (low + high) / 2
        margin = min(margin, np.log2((1 + low) / (1 + sinr)))
    return margin


@kernel
def _least_surplus(
    tier: Tier, user: int, beams: Complexes, owners: Indices, credit: float, tolerance: float, worst: Complexes
) -> tuple[float, float]:
    size = beams.shape[1]
    form = np.zeros((size, size), np.complex128)
    magnitude = 0.0
    for beam in range(len(beams)):
        sign = credit if owners[beam] == user else -1.0
        magnitude += abs(sign) * norm2(beams[beam])
        for m in range(size):
            left = times(beams[beam, m], sign)
            for n in range(m + 1):
                form[m, n] += left * beams[beam, n].conjugate()
    for m in range(size):
        for n in range(m):
            form[n, m] = form[m, n].conjugate()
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
