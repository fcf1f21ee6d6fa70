"""Turn a covariance into one beam that radiates the same power in every direction (Fejér–Riesz)."""

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.system import Tier


def sees_pattern_only(tier: Tier) -> bool:
    """Whether every channel is a multiple of a steering vector, so that only the radiation pattern matters."""
    return not tier.fixed.any() and bool((tier.moving == tier.moving[:, :1]).all())


def same_pattern_beam(covariance: Complexes) -> Complexes:
    """w with |a(φ) w|² = a(φ) W a(φ)ᴴ for all φ, and so with the same power."""
    size = len(covariance)
    lags = np.array([np.trace(covariance, offset) for offset in range(1 - size, size)])
    # The roots pair up as z and 1/z̄; those inside the unit circle make the beam.
    roots = np.roots(lags)
    beam = np.poly(roots[np.argsort(abs(roots))[: size - 1]])[::-1]
    return beam * np.sqrt(lags[size - 1].real) / np.linalg.norm(beam)
