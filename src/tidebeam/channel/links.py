"""One draw's radio links, from where its ships are. K1 ships are near the shore and K2 beyond the horizon."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.problem import FluxLimit
from tidebeam.channel import propagation
from tidebeam.channel.arrays import enclosing_radius, first_order_radius, steering
from tidebeam.channel.needs import Need, needs
from tidebeam.channel.propagation import from_db
from tidebeam.channel.settings import Radio
from tidebeam.channel.streams import Stream, normals


@dataclass(frozen=True)
class SatellitePaths:
    """From the satellite to each ship of a tier. Every array is [K]."""

    slant_range_m: Reals
    off_boresight: Reals  # rad
    angle: Reals  # of departure, from the array's axis, rad


@dataclass(frozen=True)
class Geometry:
    """Where the ships are and how far they may move. Random and site draws differ only in who makes this."""

    near_shore_range_m: Reals  # [K1]
    near_shore_angle: Reals  # [K1], of departure, from the shore array's axis, rad
    near_shore_max_error: Reals  # [K1], rad
    leakage_paths: SatellitePaths  # to the near-shore ships
    off_shore_paths: SatellitePaths
    off_shore_max_error: Reals  # [K2], rad
    heave_m: float = 0.0  # robust designs allow for an antenna height within ± this
    heave_std_m: float | None = None  # the true heave is Gaussian with this deviation; None: uniform in ±heave_m
    covariates: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class TierChannels:
    """The channels h(θ) = line_of_sight ⊙ a(θ) + scatter of one array's users, for |θ − angle| ≤ max_error."""

    line_of_sight: Reals  # [K, M]
    scatter: Complexes  # [K, M]
    angle: Reals  # [K], rad
    max_error: Reals  # [K], rad
    spacing: float  # wavelengths

    @cached_property
    def estimate(self) -> Complexes:
        """The channels at the estimated angles, [K, M]."""
        return self.line_of_sight * steering(self.angle, self.line_of_sight.shape[1], self.spacing) + self.scatter

    def radius(self, kind: str, centered: bool = False) -> Reals:
        """The radius of each user's ball, [K].

        A `centered` ball holds each channel up to a common phase, which changes no SINR. Scatter does not turn
        with that phase, so a tier that has any keeps the plain radius.
        """
        formula = {"first_order": first_order_radius, "enclosing": enclosing_radius}[kind]
        centered = centered and not self.scatter.any()
        return formula(self.line_of_sight, self.angle, self.max_error, self.spacing, centered)


@dataclass(frozen=True)
class Links:
    """One draw at one scenario."""

    near_shore: TierChannels  # at the nominal antenna height
    weakest_near_shore: TierChannels  # at each ship's worst height within the heave; zeros where that is a null
    off_shore: TierChannels
    weakest_off_shore: TierChannels  # in the deepest fade that robust designs allow for
    leakage: Complexes  # [K1, M2]
    design_leakage: Complexes  # the strongest within the heave
    near_shore_need: Need
    off_shore_need: Need
    flux_limit: FluxLimit | None
    geometry: Geometry

    @property
    def noise_w(self) -> float:
        return self.near_shore_need.noise_w

    @property
    def covariates(self) -> dict[str, float]:
        return self.geometry.covariates


def build_links(scenario: Radio, geometry: Geometry, seed: int, draw: int) -> Links:
    """Apply the link budget to a geometry. Rain and scatter come from (seed, draw)."""
    shore, ship = scenario.shore, scenario.ship
    gain = math.sqrt(from_db(shore.gain_dbi + ship.gain_dbi))
    ranges, wavelength = geometry.near_shore_range_m, wavelength_m(scenario)

    def shore_tier(amplitude: Reals) -> TierChannels:
        line_of_sight = np.repeat(gain * amplitude[:, None], shore.antennas, axis=1)
        scatter = np.zeros(line_of_sight.shape, dtype=complex)
        return TierChannels(
            line_of_sight, scatter, geometry.near_shore_angle, geometry.near_shore_max_error, shore.spacing_wavelengths
        )

    def satellite_tier(paths: SatellitePaths, max_error: Reals, stream: Stream) -> TierChannels:
        fading = normals(seed, draw, stream, (len(paths.angle), scenario.satellite.antennas, 3))
        line_of_sight, scatter = _satellite_channels(scenario, paths, fading)
        return TierChannels(line_of_sight, scatter, paths.angle, max_error, scenario.satellite.spacing_wavelengths)

    nominal = weakest = shore_tier(propagation.two_ray_amplitude(ranges, shore.height_m, ship.height_m, wavelength))
    if geometry.heave_m > 0:
        weakest = shore_tier(
            propagation.least_two_ray_amplitude(ranges, shore.height_m, ship.height_m, geometry.heave_m, wavelength)
        )
    off_shore = satellite_tier(geometry.off_shore_paths, geometry.off_shore_max_error, Stream.OFF_SHORE_FADING)
    leakage = satellite_tier(geometry.leakage_paths, np.zeros_like(ranges), Stream.LEAKAGE_FADING).estimate
    near_need, off_need = needs(scenario)
    return Links(
        near_shore=nominal,
        weakest_near_shore=weakest,
        off_shore=off_shore,
        weakest_off_shore=off_shore,
        leakage=leakage,
        design_leakage=leakage,
        near_shore_need=near_need,
        off_shore_need=off_need,
        flux_limit=None,
        geometry=geometry,
    )


def wavelength_m(scenario: Radio) -> float:
    return propagation.SPEED_OF_LIGHT / scenario.carrier_hz


def _satellite_channels(scenario: Radio, paths: SatellitePaths, fading: Reals) -> tuple[Reals, Complexes]:
    """The Rician link's line-of-sight amplitudes and scatter, each [K, M], from standard normals [K, M, 3]."""
    satellite = scenario.satellite
    pattern = propagation.beam_pattern(paths.off_boresight, math.radians(satellite.beam_3db_deg))
    exponent = 1 if satellite.path_loss == "as_printed" else 2
    path = propagation.free_space_amplitude(paths.slant_range_m, wavelength_m(scenario), exponent)
    clear_sky = np.sqrt(from_db(satellite.gain_dbi + scenario.ship.gain_dbi) * pattern) * path
    rain = propagation.rain_amplitude(fading[..., 0], satellite.rain_log_mean, satellite.rain_log_variance)
    amplitude = clear_sky[:, None] * rain / math.sqrt(1 + satellite.rician_factor)
    scatter = np.multiply(math.sqrt(0.5) * amplitude, fading[..., 1] + 1j * fading[..., 2], dtype=np.complex128)
    return math.sqrt(satellite.rician_factor) * amplitude, scatter
