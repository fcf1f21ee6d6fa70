"""The fade of a satellite's signal at a ship, where the direct ray meets its reflection off the sea.

The field is the direct one times 1 + ρ·Γ·exp(−2j·k·h·sin ψ), at antenna height h and elevation ψ. That is one number
a ship, the same from every satellite antenna, so only its size matters.
"""

import math
from dataclasses import dataclass

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.channel.propagation import SEA_CONDUCTIVITY, SEA_PERMITTIVITY, SPEED_OF_LIGHT

_VACUUM_PERMITTIVITY = 8.8541878e-12
# A Gaussian phase of this deviation is uniform round the circle, to one part in 10⁸.
_UNIFORM_SPREAD = 2 * math.pi
_TURNS = 2 * np.pi * np.arange(-7, 8)[:, None]


@dataclass(frozen=True)
class Fade:
    """Each ship's power gain, 1 + strength² − 2·strength·cos(phase + slope·heave). Every array is [K]."""

    strength: Reals  # |ρ·Γ|, below 1
    phase: Reals  # at the nominal height, from the deepest fade, in [−π, π]
    slope: Reals  # rad per metre of heave

    @property
    def nominal(self) -> Reals:
        return self._gain(self.phase)

    def at(self, heave: Reals) -> Reals:
        """Heaves [K, S] give gains [K, S]."""
        return self._gain(self.phase + self.slope * heave.T).T

    def strongest(self, heave: float) -> Reals:
        """The greatest gain within ±heave."""
        return self._gain(np.minimum(np.abs(self.phase) + self.slope * heave, np.pi))

    def exceeded(self, coverage: float, heave_std: float) -> Reals:
        """The gain that is reached for the share `coverage` of a Gaussian heave.

        The gain rises with the phase's distance from the deepest fade, so bisect for the distance within which the
        wrapped Gaussian phase has 1 − coverage of its mass.
        """
        from scipy.special import ndtr

        spread = np.clip(self.slope * heave_std, 1e-300, _UNIFORM_SPREAD)
        centers = self.phase + _TURNS
        low, step = np.zeros_like(self.phase), np.pi
        for _ in range(36):
            step /= 2
            trial = low + step
            deeper = (ndtr((trial - centers) / spread) - ndtr((-trial - centers) / spread)).sum(axis=0)
            low = np.where(deeper <= 1 - coverage, trial, low)
        return self._gain(low)

    def _gain(self, phase: Reals) -> Reals:
        return (1 - self.strength) ** 2 + 4 * self.strength * np.sin(phase / 2) ** 2


def sea_fade(elevation: Reals, height: float, wave_height: float, wavelength: float, roughness: str) -> Fade:
    """Elevations [K] in radians, of which those below the horizon reflect nothing; lengths in metres."""
    slope = 4 * np.pi / wavelength * np.sin(np.maximum(elevation, 0))
    reflected = coherent_share(slope * wave_height / 4, roughness) * fresnel_vertical(elevation, wavelength)
    reflected = np.where(elevation > 0, reflected, 0)
    return Fade(np.abs(reflected), np.angle(-reflected.conj() * np.exp(1j * slope * height)), slope)


def fresnel_vertical(elevation: Reals, wavelength: float) -> Complexes:
    """Γ of a smooth sea for vertical polarisation."""
    conduction = SEA_CONDUCTIVITY * wavelength / (2 * np.pi * SPEED_OF_LIGHT * _VACUUM_PERMITTIVITY)
    permittivity = complex(SEA_PERMITTIVITY, -conduction)
    inward, root = permittivity * np.sin(elevation), np.sqrt(permittivity - np.cos(elevation) ** 2)
    return (inward - root) / (inward + root)


def coherent_share(phase_spread: Reals, roughness: str) -> Reals:
    """ρ: Ament's exp(−x) or Miller and Brown's exp(−x)·I₀(x), with x half the variance of the phase off the waves."""
    from scipy.special import i0e

    x = phase_spread**2 / 2
    return np.exp(-x) if roughness == "ament" else i0e(x)
