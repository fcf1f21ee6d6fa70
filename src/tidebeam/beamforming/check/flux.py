"""The satellite's radiation pattern against its limit, at every departure phase."""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.arc import least_of_polynomial, polynomial_at
from tidebeam.beamforming.dense import ROUNDING, times
from tidebeam.beamforming.jit import kernel

_ACCURACY = 1e-11
_MAX_ROUNDS = 20


@kernel
def flux_overloads(covariances: Complexes, phases: Reals, limits: Reals) -> tuple[Reals, Reals]:
    """Between each two neighbouring `phases`: the largest a(φ)·ΣW·a(φ)ᴴ over its limit, from above, and that φ.

    The limit is linear there, so share·limit − pattern is a polynomial with a tilt. The share grows to the ratio at
    its least point until nothing is negative (Dinkelbach's method).
    """
    pieces, size = max(len(phases) - 1, 0), covariances.shape[1]
    shares, worst = np.zeros(pieces), np.empty(pieces)
    terms = np.zeros(size, np.complex128)  # of minus the pattern
    for beam in range(len(covariances) if pieces else 0):
        for m in range(size):
            for n in range(m + 1):
                terms[m - n] -= times(covariances[beam, m, n], 2.0 if n < m else 1.0)
    for piece in range(pieces):
        low, high, least_limit = phases[piece], phases[piece + 1], min(limits[piece], limits[piece + 1])
        slope = (limits[piece + 1] - limits[piece]) / (high - low)
        share, phase, floor = 0.0, low, 0.0
        for _ in range(_MAX_ROUNDS):
            ratio = -polynomial_at(terms, phase)[0] / (limits[piece] + slope * (phase - low))
            if floor < 0 and not ratio > share * (1 + _ACCURACY):
                break
            share, worst[piece] = ratio, phase
            floor, phase = least_of_polynomial(terms, share * slope, low, high, _ACCURACY * least_limit)
            floor += share * limits[piece] + 4 * ROUNDING * size * terms[0].real
            if floor >= 0:
                break
        shares[piece] = share + max(0.0, -floor) / least_limit
    return shares, worst
