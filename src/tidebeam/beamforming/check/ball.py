"""The least value of a quadratic form on a ball: a trust-region subproblem."""

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.dense import abs2, cholesky, norm2, solve_lower, solve_upper
from tidebeam.beamforming.jit import kernel

_MAX_STEPS = 120


@kernel
def least_on_ball(form: Complexes, center: Complexes, radius: float, tolerance: float, worst: Complexes) -> float:
    """min h N hᴴ over ‖h − h̄‖ ≤ r, from below and within the absolute `tolerance`.

    With b = N h̄ᴴ, each μ ≥ 0 that makes N + μI positive definite gives the lower bound
    h̄ b − bᴴ(N + μI)⁻¹b − μr², and the best μ gives the minimum. `worst` receives a channel of the ball,
    the minimiser if that is unique.
    """
    size = len(center)
    gradient, error = np.zeros(size, np.complex128), np.empty(size, np.complex128)
    factor = np.empty((size, size), np.complex128)
    central, magnitude, low = 0.0, 0.0, 0.0
    for m in range(size):
        worst[m] = center[m]
        low = max(low, -form[m, m].real)
        for n in range(size):
            gradient[m] += form[m, n] * center[n].conjugate()
            magnitude += abs2(form[m, n])
        central += (center[m] * gradient[m]).real
    if radius == 0 or magnitude == 0:
        return central
    slope = np.sqrt(norm2(gradient)) / radius
    high = slope + 2 * np.sqrt(magnitude)
    shift = slope - central / norm2(center)
    best = -np.inf
    for _ in range(_MAX_STEPS):
        if not low < shift < high:
            shift = (low + high) / 2
            if not low < shift < high:
                break
        if not cholesky(form, shift, factor):
            low = shift
            continue
        for m in range(size):
            error[m] = gradient[m]
        solve_lower(factor, error)
        best = max(best, central - norm2(error) - shift * radius**2)
        solve_upper(factor, error)
        length = np.sqrt(norm2(error))
        for m in range(size):
            worst[m] = center[m] - error[m].conjugate() * min(1.0, radius / length)
        if length > radius:
            low = shift
        else:
            high = shift
        # The bound is concave in μ with slope ‖e‖² − r², so this is the most it can still gain.
        if abs(length**2 - radius**2) * (high - low) <= tolerance:
            break
        solve_lower(factor, error)
        shift += length**2 / norm2(error) * (length / radius - 1)  # Newton's step on 1/‖e‖ = 1/r
    return best
