"""The least value of a quadratic form on an arc: a trigonometric polynomial on an interval."""

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.dense import ROUNDING
from tidebeam.beamforming.jit import kernel
from tidebeam.beamforming.system import Tier

_MAX_DEPTH = 64


@kernel
def least_on_arc(form: Complexes, tier: Tier, user: int, tolerance: float) -> tuple[float, float]:
    """min h(φ) N h(φ)ᴴ over the user's whole interval, from below and within `tolerance`, and the worst φ."""
    terms = _coefficients(form, tier.moving[user], tier.fixed[user])
    return least_of_polynomial(terms, 0.0, tier.phases[user, 0], tier.phases[user, 1], tolerance)


@kernel
def least_of_polynomial(
    terms: Complexes, tilt: float, low: float, high: float, tolerance: float
) -> tuple[float, float]:
    """The same for Re Σ termsₖ·exp(−j·k·φ) + tilt·(φ − low) on [low, high].

    Branch and bound: on a piece of the interval the polynomial is at least its second-order Taylor
    expansion less the largest possible remainder, and a piece is split until that rules it out.
    """
    size, third_derivative = 0.0, 0.0
    for k in range(len(terms)):
        size += abs(terms[k])
        third_derivative += k**3 * abs(terms[k])
    half = min((high - low) / 2, np.pi)  # the period at the lower end of the tilt holds the least value
    if not size + half < np.inf:
        return -np.inf, low
    tolerance = max(tolerance, 4 * ROUNDING * size)
    middles, halves = np.empty(_MAX_DEPTH), np.empty(_MAX_DEPTH)
    middles[0], halves[0], pending = low + half if tilt >= 0 else high - half, half, 1
    best, worst_phase, floor = np.inf, low, np.inf
    while pending:
        pending -= 1
        middle, half = middles[pending], halves[pending]
        value, slope, curvature = polynomial_at(terms, middle)
        value, slope = value + tilt * (middle - low), slope + tilt
        step = -slope / curvature if curvature * half > abs(slope) else -half if slope > 0 else half
        bound = value + step * (slope + curvature * step / 2)
        remainder = third_derivative * half**3 / 6
        if bound - remainder < best - tolerance:
            candidate = polynomial_at(terms, middle + step)[0] + tilt * (middle + step - low)
            if candidate < best:
                best, worst_phase = candidate, middle + step
        if bound - remainder >= best - tolerance or 2 * remainder <= tolerance or pending + 2 > _MAX_DEPTH:
            floor = min(floor, bound - remainder)
            continue
        downhill = half / 2 if step > 0 else -half / 2
        middles[pending], middles[pending + 1] = middle - downhill, middle + downhill
        halves[pending] = halves[pending + 1] = half / 2
        pending += 2
    return floor, worst_phase


@kernel
def _coefficients(form: Complexes, moving: Complexes, fixed: Complexes) -> Complexes:
    """c such that h(φ) N h(φ)ᴴ = Re Σ cₖ·exp(−j·k·φ)."""
    terms = np.zeros(len(moving), np.complex128)
    for m in range(len(moving)):
        pull = 0j
        for n in range(len(moving)):
            pull += form[m, n] * fixed[n].conjugate()
        terms[0] += fixed[m] * pull + moving[m] * form[m, m] * moving[m].conjugate()
        terms[m] += 2 * moving[m] * pull
        for n in range(m):
            terms[m - n] += 2 * moving[m] * form[m, n] * moving[n].conjugate()
    return terms


@kernel
def polynomial_at(terms: Complexes, phase: float) -> tuple[float, float, float]:
    """The polynomial and its first two derivatives."""
    step, turn = complex(np.cos(phase), -np.sin(phase)), 1 + 0j
    value, slope, curvature = 0.0, 0.0, 0.0
    for k in range(len(terms)):
        term = terms[k] * turn
        value += term.real
        slope += k * term.imag
        curvature -= k * k * term.real
        turn *= step
    return value, slope, curvature
