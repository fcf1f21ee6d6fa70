"""Uniform linear arrays, and how far an angle error moves their channels. Spacing is in wavelengths."""

import numpy as np
from numpy.polynomial import chebyshev

from tidebeam.array_types import Complexes, Reals


def steering(angle: Reals, antennas: int, spacing: float) -> Complexes:
    """aₖ(θ) = exp(−2πj·spacing·k·cos θ), k = 0…M−1. Angles [...] give [..., M]."""
    return np.exp(-2j * np.pi * spacing * np.cos(angle)[..., None] * np.arange(antennas))


def first_order_radius(
    line_of_sight: Reals, angle: Reals, max_error: Reals, spacing: float, centered: bool = False
) -> Reals:
    """The paper's radius ε·‖∂h/∂θ‖ = ε·2π·spacing·|sin θ|·‖k ⊙ g‖. Amplitudes g [K, M] give [K].

    `centered` counts k from the middle of the array, which takes a common phase out of h.
    """
    antennas = line_of_sight.shape[1]
    k = np.arange(antennas) - centered * (antennas - 1) / 2
    slope = np.sqrt(((k * line_of_sight) ** 2).sum(axis=1))
    return max_error * 2 * np.pi * spacing * np.abs(np.sin(angle)) * slope


def enclosing_radius(
    line_of_sight: Reals, angle: Reals, max_error: Reals, spacing: float, centered: bool = False
) -> Reals:
    """The greatest ‖h(θ) − h(θ̄)‖ over |θ − θ̄| ≤ ε, exactly. Amplitudes g [K, M] give [K].

    With t = 2π·spacing·(cos θ − cos θ̄), its square is 4·Σ gₖ²·sin²(kt/2). That is even in t, and h has period 2π,
    so only t from 0 to min(max |t|, π) matters. `centered` counts k from the middle of the array.
    """
    power = line_of_sight**2
    reach = np.minimum(2 * np.pi * spacing * _greatest_cosine_change(angle, max_error), np.pi)
    if not centered:
        return _farthest(power, reach)
    # The middle may lie between two antennas, so count in half spacings.
    antennas = power.shape[1]
    half_spacings = np.abs(2 * np.arange(antennas) - (antennas - 1))
    return _farthest(power @ np.eye(antennas)[half_spacings], reach / 2)


def _farthest(power: Reals, reach: Reals) -> Reals:
    """The greatest 2·√(Σ powerₖ·sin²(kt/2)) for t from 0 to reach ≤ π.

    Every term rises up to t = π/(M − 1); past that, the peak may be inside the interval, at a root of the
    derivative of a polynomial in cos t.
    """
    k = np.arange(power.shape[1])
    squared = (power * np.sin(reach[:, None] * k / 2) ** 2).sum(axis=1)
    for user in np.flatnonzero((reach * k[-1] > np.pi) & (squared > 0)):
        slope = chebyshev.chebtrim(chebyshev.chebder(power[user] / power[user, 1:].max()), 1e-14)
        # Any point of the interval is a fair candidate, so roots need no test for being real or inside it.
        turning = np.arccos(np.clip(chebyshev.chebroots(slope).real, np.cos(reach[user]), 1))
        squared[user] = (np.sin(turning[:, None] * k / 2) ** 2 @ power[user]).max(initial=squared[user])
    return 2 * np.sqrt(squared)


def _greatest_cosine_change(angle: Reals, max_error: Reals) -> Reals:
    """max |cos θ − cos θ̄| over |θ − θ̄| ≤ ε. The cosine turns back at end-fire, so each way stops there."""
    folded = np.abs(np.remainder(angle + np.pi, 2 * np.pi) - np.pi)
    steps = np.array([-np.minimum(max_error, folded), np.minimum(max_error, np.pi - folded)])
    # As a product of sines, which keeps its digits for a small step.
    return np.abs(2 * np.sin(folded + steps / 2) * np.sin(steps / 2)).max(axis=0)
