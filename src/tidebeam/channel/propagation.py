"""Path gains over the sea and from orbit. Lengths are in metres and angles in radians."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tidebeam.array_types import Reals

SPEED_OF_LIGHT = 299_792_458.0
BOLTZMANN = 1.380649e-23
HALF_POWER_ARGUMENT = 2.07123  # where the Bessel beam pattern is 3 dB down
SEA_PERMITTIVITY = 80.0  # relative
SEA_CONDUCTIVITY = 5.0  # S/m


def from_db(decibels: float) -> float:
    return 10 ** (decibels / 10)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio else -math.inf


def watts(dbm: float) -> float:
    return from_db(dbm - 30)


def thermal_noise_w(temperature_k: float, bandwidth_hz: float) -> float:
    return BOLTZMANN * temperature_k * bandwidth_hz


def horizon_m(mast_height: float, ship_height: float, earth_radius: float) -> float:
    """The longest line of sight between two antennas: the sum of √(H² + 2·H·Re) over both."""
    return sum(math.sqrt(height * (height + 2 * earth_radius)) for height in (mast_height, ship_height))


def two_ray_amplitude(distance: ArrayLike, mast_height: float, ship_height: ArrayLike, wavelength: float) -> Reals:
    """λ/(2πd) · sin(2π·Ht·Hu/(λd)): the direct ray plus its reflection off the sea. Signed."""
    distance = np.asarray(distance)
    phase = 2 * np.pi * mast_height / (wavelength * distance) * np.asarray(ship_height)
    return wavelength / (2 * np.pi * distance) * np.sin(phase)


def least_two_ray_amplitude(
    distance: Reals, mast_height: float, ship_height: float, heave: float, wavelength: float
) -> Reals:
    """The two-ray amplitude of least size for Hu within ±heave; exactly 0 if that holds a null.

    |sin| is concave between its zeros, so with no zero inside the interval the least is at an end.
    """
    heights = np.array([[ship_height - heave], [ship_height + heave]])
    half_turns = 2 * mast_height * heights / (wavelength * distance)
    holds_null = np.ceil(half_turns[0]) <= half_turns[1]
    low, high = two_ray_amplitude(distance, mast_height, heights, wavelength)
    return np.where(holds_null, 0.0, np.where(np.abs(low) <= np.abs(high), low, high))


def free_space_amplitude(distance: ArrayLike, wavelength: Reals | float, exponent: float = 2) -> Reals:
    """λ/(4πD). With exponent 1 the power falls as D, not D², which is how the paper prints it."""
    return wavelength / (4 * np.pi * np.asarray(distance) ** (exponent / 2))


def beam_pattern(off_boresight: ArrayLike, angle_3db: float) -> Reals:
    """P(φ)/G_max = (J₁(ψ)/(2ψ) + 36·J₃(ψ)/ψ³)², with ψ = 2.07123·sin φ / sin φ_3dB."""
    from scipy.special import jv  # not at the top: checking a configuration should not wait for SciPy

    # Below 1e-9 the pattern is 1 to rounding; the floor avoids 0/0 on boresight.
    psi = np.maximum(HALF_POWER_ARGUMENT * np.abs(np.sin(off_boresight)) / math.sin(angle_3db), 1e-9)
    return (jv(1, psi) / (2 * psi) + 36 * jv(3, psi) / psi**3) ** 2


def dipole_pattern(elevation: Reals) -> Reals:
    """An upright half-wave dipole's gain over its gain at the horizon: (cos(π/2·sin ψ)/cos ψ)²."""
    # In the angle from the zenith, where the formula is 0/0.
    zenith = np.maximum(np.pi / 2 - np.abs(elevation), 1e-9)
    return (np.sin(np.pi * np.sin(zenith / 2) ** 2) / np.sin(zenith)) ** 2


def rain_amplitude(standard_normal: Reals, log_mean: float, log_variance: float) -> Reals:
    """10^(−A/20), where the attenuation A in dB has ln A ~ N(log_mean, log_variance)."""
    attenuation_db = np.exp(log_mean + math.sqrt(log_variance) * standard_normal)
    return np.exp(-math.log(10) / 20 * attenuation_db)
