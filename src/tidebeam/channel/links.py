"""One draw's radio links, from where its ships are. K1 ships are near the shore and K2 beyond the horizon."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.problem import FluxLimit
from tidebeam.channel import propagation
from tidebeam.channel.arrays import enclosing_radius, first_order_radius, steering
from tidebeam.channel.flux import Pose, flux_limit
from tidebeam.channel.needs import Need, needs
from tidebeam.channel.propagation import from_db
from tidebeam.channel.reflection import Fade, sea_fade
from tidebeam.channel.round_sea import round_sea_amplitude
from tidebeam.channel.settings import Radio
from tidebeam.channel.streams import Stream, normals


@dataclass(frozen=True)
class SatellitePaths:
    """From the satellite to each ship of a tier. Every array is [K]."""

    slant_range_m: Reals
    off_boresight: Reals  # rad
    angle: Reals  # of departure, from the array's axis, rad
    elevation: Reals | None = None  # of the satellite above the ship's horizon, rad; a random draw has none


@dataclass(frozen=True)
class Coast:
    """What a draw at a site knows and a random one does not."""

    pose: Pose
    wave_height_m: float
    coverage: float  # the share of each ship's heave for which robust designs keep its rate
    off_shore_range_m: Reals  # [K2], from the shore station
    off_shore_angle: Reals  # [K2], of departure, from the shore array's axis, rad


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
    coast: Coast | None = None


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

    def scaled(self, power_gain: Reals) -> "TierChannels":
        """The same channels with each user's power times its gain, [K]."""
        factor = np.sqrt(power_gain)[:, None]
        return replace(self, line_of_sight=factor * self.line_of_sight, scatter=factor * self.scatter)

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
    leakage_fade: Fade | None = None  # by the sea's reflection
    off_shore_fade: Fade | None = None

    @property
    def covariates(self) -> dict[str, float]:
        return self.geometry.covariates


def build_links(scenario: Radio, geometry: Geometry, seed: int, draw: int) -> Links:
    """Apply the link budget to a geometry. Rain and scatter come from (seed, draw)."""
    near_need, off_need = needs(scenario)
    near_shore, weakest_near_shore = _shore_tiers(scenario, geometry)

    def satellite_tier(paths: SatellitePaths, max_error: Reals, stream: Stream) -> TierChannels:
        fading = normals(seed, draw, stream, (len(paths.angle), scenario.satellite.antennas, 3))
        line_of_sight, scatter = _satellite_channels(scenario, paths, fading)
        return TierChannels(line_of_sight, scatter, paths.angle, max_error, scenario.satellite.spacing_wavelengths)

    off_shore = satellite_tier(geometry.off_shore_paths, geometry.off_shore_max_error, Stream.OFF_SHORE_FADING)
    leakage = satellite_tier(geometry.leakage_paths, np.zeros_like(near_shore.angle), Stream.LEAKAGE_FADING).estimate
    leakage = math.sqrt(near_need.share_heard(off_need)) * leakage
    coast, satellite = geometry.coast, scenario.satellite
    links = Links(
        near_shore=near_shore,
        weakest_near_shore=weakest_near_shore,
        off_shore=off_shore,
        weakest_off_shore=off_shore,
        leakage=leakage,
        design_leakage=leakage,
        near_shore_need=near_need,
        off_shore_need=off_need,
        flux_limit=flux_limit(coast.pose, satellite, off_need.bandwidth_hz)
        if coast and satellite.flux.enforce
        else None,
        geometry=geometry,
    )
    return _with_sea_reflection(links, scenario, coast) if coast and satellite.sea_reflection else links


def wavelength_m(scenario: Radio) -> float:
    return propagation.SPEED_OF_LIGHT / scenario.carrier_hz


def shore_amplitude(scenario: Radio, range_m: Reals, ship_height_m: Reals | float) -> Reals:
    """The amplitude gain of the path from the shore, without the antennas."""
    model = round_sea_amplitude if scenario.shore.path == "round_sea" else propagation.two_ray_amplitude
    return model(range_m, scenario.shore.height_m, ship_height_m, wavelength_m(scenario))


def _shore_tiers(scenario: Radio, geometry: Geometry) -> tuple[TierChannels, TierChannels]:
    """At the nominal height, and at each ship's worst."""
    shore, ship, ranges, heave = scenario.shore, scenario.ship, geometry.near_shore_range_m, geometry.heave_m
    gain = math.sqrt(from_db(shore.gain_dbi + ship.gain_dbi))

    def tier(amplitude: Reals) -> TierChannels:
        line_of_sight = np.repeat(gain * amplitude[:, None], shore.antennas, axis=1)
        scatter = np.zeros(line_of_sight.shape, dtype=complex)
        return TierChannels(
            line_of_sight, scatter, geometry.near_shore_angle, geometry.near_shore_max_error, shore.spacing_wavelengths
        )

    nominal = tier(shore_amplitude(scenario, ranges, ship.height_m))
    if heave == 0:
        return nominal, nominal
    if shore.path == "round_sea":
        # The gain is mostly least at the lowest height, but P.526's formulas have shallow dips.
        heights = ship.height_m + heave * np.linspace(-1, 1, 33)[:, None]
        return nominal, tier(shore_amplitude(scenario, ranges, heights).min(axis=0))
    least = propagation.least_two_ray_amplitude(ranges, shore.height_m, ship.height_m, heave, wavelength_m(scenario))
    return nominal, tier(least)


def _satellite_channels(scenario: Radio, paths: SatellitePaths, fading: Reals) -> tuple[Reals, Complexes]:
    """The Rician link's line-of-sight amplitudes and scatter, each [K, M], from standard normals [K, M, 3]."""
    satellite, ship = scenario.satellite, scenario.ship
    pattern = propagation.beam_pattern(paths.off_boresight, math.radians(satellite.beam_3db_deg))
    if ship.pattern == "dipole" and paths.elevation is not None:
        pattern = pattern * propagation.dipole_pattern(paths.elevation)
    exponent = 1 if satellite.path_loss == "as_printed" else 2
    path = propagation.free_space_amplitude(paths.slant_range_m, wavelength_m(scenario), exponent)
    clear_sky = np.sqrt(from_db(satellite.gain_dbi + ship.gain_dbi - satellite.polarization_loss_db) * pattern) * path
    rain = propagation.rain_amplitude(fading[..., 0], satellite.rain_log_mean, satellite.rain_log_variance)
    if not satellite.scatter:
        return clear_sky[:, None] * rain, np.zeros(rain.shape, dtype=complex)
    amplitude = clear_sky[:, None] * rain / math.sqrt(1 + satellite.rician_factor)
    scatter = np.multiply(math.sqrt(0.5) * amplitude, fading[..., 1] + 1j * fading[..., 2], dtype=np.complex128)
    return math.sqrt(satellite.rician_factor) * amplitude, scatter


def _with_sea_reflection(links: Links, scenario: Radio, coast: Coast) -> Links:
    """A fade scales an off-shore ship's signal and interference alike, so a quantile of it is an exact design.

    A near-shore ship's heave moves its link and its leakage at once, so each takes its worst over one interval.
    """
    geometry = links.geometry

    def fade(paths: SatellitePaths) -> Fade:
        assert paths.elevation is not None
        height, roughness = scenario.ship.height_m, scenario.satellite.roughness
        return sea_fade(paths.elevation, height, coast.wave_height_m, wavelength_m(scenario), roughness)

    near, off = fade(geometry.leakage_paths), fade(geometry.off_shore_paths)
    return replace(
        links,
        off_shore=links.off_shore.scaled(off.nominal),
        weakest_off_shore=links.off_shore.scaled(off.exceeded(coast.coverage, geometry.heave_std_m or 0.0)),
        leakage=links.leakage * np.sqrt(near.nominal)[:, None],
        design_leakage=links.leakage * np.sqrt(near.strongest(geometry.heave_m))[:, None],
        leakage_fade=near,
        off_shore_fade=off,
    )
