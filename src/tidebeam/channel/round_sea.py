"""The path from the shore over a round sea: ITU-R P.526's smooth-earth diffraction, for vertical polarisation."""

import numpy as np
from numpy.typing import ArrayLike

from tidebeam.array_types import Reals
from tidebeam.channel.propagation import SEA_CONDUCTIVITY, SEA_PERMITTIVITY, SPEED_OF_LIGHT, free_space_amplitude
from tidebeam.errors import InputError

EFFECTIVE_RADIUS_M = 4 / 3 * 6371e3  # standard refraction
# The formulas are 0/0 at the surface, though the loss has a limit there.
_LEAST_HEIGHT_M = 1e-3


def sea_path_loss_db(
    distance_km: ArrayLike, carrier_hz: ArrayLike, shore_height_m: ArrayLike, ship_height_m: ArrayLike
) -> Reals:
    """The basic loss between isotropic antennas over a smooth, round sea, in dB. The arguments broadcast.

    It is free space plus the diffraction loss of ITU-R P.526, for vertical polarisation, sea water (ε = 80,
    σ = 5 S/m) and 4/3 of the Earth's radius. It has no troposcatter, so past about 60 km it overstates the loss.
    """
    given = {
        "distance_km": distance_km,
        "carrier_hz": carrier_hz,
        "shore_height_m": shore_height_m,
        "ship_height_m": ship_height_m,
    }
    arrays = [_positive(name, value) for name, value in given.items()]
    try:
        distance, carrier, shore, ship = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in zip(given, arrays, strict=True))
        raise InputError(f"the shapes do not broadcast: {shapes}") from None
    if (carrier < 1e7).any():
        raise InputError(f"carrier_hz is in Hz, and the model holds from 10 MHz up; got {carrier.min():g}")
    return -20 * np.log10(round_sea_amplitude(1e3 * distance, shore, ship, SPEED_OF_LIGHT / carrier))


def round_sea_amplitude(
    distance: Reals, mast_height: ArrayLike, ship_height: ArrayLike, wavelength: ArrayLike
) -> Reals:
    """The amplitude gain of the path; lengths in metres. It has no null, even at the surface."""
    mast, ship = np.maximum(mast_height, _LEAST_HEIGHT_M), np.maximum(ship_height, _LEAST_HEIGHT_M)
    wavelength = np.asarray(wavelength)
    # Within the horizon, the loss is that on the smaller Earth that the ray would graze, scaled by the clearance.
    grazing_radius = distance**2 / (2 * (np.sqrt(mast) + np.sqrt(ship)) ** 2)
    loss = _first_term_db(distance, mast, ship, wavelength, np.minimum(grazing_radius, EFFECTIVE_RADIUS_M))
    share = np.clip(1 - _clearance(distance, mast, ship, wavelength), 0, 1)
    return free_space_amplitude(distance, wavelength) * 10 ** (-share * np.maximum(loss, 0) / 20)


def _first_term_db(distance: Reals, mast: Reals, ship: Reals, wavelength: Reals, radius: Reals) -> Reals:
    """−F(X) − G(mast) − G(ship). The Recommendation's constants are for GHz, km and heights in m."""
    f, a = SPEED_OF_LIGHT / wavelength / 1e9, radius / 1e3
    conduction = 18 * SEA_CONDUCTIVITY / f
    admittance = 0.036 * (a * f) ** (-1 / 3) * np.hypot(SEA_PERMITTIVITY, conduction)
    admittance /= np.sqrt(np.hypot(SEA_PERMITTIVITY - 1, conduction))
    beta = (1 + 1.6 * admittance**2 + 0.67 * admittance**4) / (1 + 4.5 * admittance**2 + 1.53 * admittance**4)
    x = 21.88 * beta * np.cbrt(f / a**2) * distance / 1e3
    distance_term = np.where(x >= 1.6, 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425)

    def height_gain(height: Reals) -> Reals:
        b = 0.9575 * beta**2 * np.cbrt(f**2 / a) * height
        excess = np.maximum(b, 2) - 1.1
        gain = np.where(b > 2, 17.6 * np.sqrt(excess) - 5 * np.log10(excess) - 8, 20 * np.log10(b + 0.1 * b**3))
        return np.maximum(gain, 2 + 20 * np.log10(admittance))

    return -distance_term - height_gain(mast) - height_gain(ship)


def _clearance(distance: Reals, mast: Reals, ship: Reals, wavelength: Reals) -> Reals:
    """The ray's height at the point of reflection, over 0.552 of the first Fresnel radius; negative if it is cut."""
    tilt, bulge = (mast - ship) / (mast + ship), distance**2 / (4 * EFFECTIVE_RADIUS_M * (mast + ship))
    scale = np.sqrt(3 * bulge / (bulge + 1))
    # The point of reflection is the root of a cubic.
    offset = 2 / scale * np.sin(np.arcsin(1.5 * tilt * scale / (bulge + 1)) / 3)
    to_mast, to_ship = distance * (1 + offset) / 2, distance * (1 - offset) / 2
    height = (mast * to_ship + ship * to_mast) / distance - to_mast * to_ship / (2 * EFFECTIVE_RADIUS_M)
    return height / (0.552 * np.sqrt(wavelength * to_mast * to_ship / distance))


def _positive(name: str, value: ArrayLike) -> Reals:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r}") from None
    if (unfit := ~(np.isfinite(array) & (array > 0))).any():
        raise InputError(f"{name} must be positive and finite, not {array[unfit].flat[0]:g}")
    return array
