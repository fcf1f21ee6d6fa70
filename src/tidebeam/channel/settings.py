"""The antennas, ships and noise of a study. The defaults are the scenario `paper`."""

from itertools import pairwise
from typing import Any, Literal

from pydantic import field_validator

from tidebeam.channel.propagation import horizon_m
from tidebeam.channel.waveforms import SatelliteWaveform, TerrestrialWaveform, Waveforms
from tidebeam.settings import Section, setting

MAX_ANTENNAS = 256
MAX_USERS = 128

FluxMask = tuple[tuple[float, float, float], ...]


class Noise(Section):
    model: Literal["fixed", "thermal"] = setting("fixed", "noise model; `fixed` is power_dbm, `thermal` is kTB")
    power_dbm: float = setting(-110.0, "noise power; `fixed` only", "dBm", ge=-250, le=100)
    temperature_k: float = setting(300.0, "noise temperature; `thermal` only", "K", ge=1, le=1e9)
    bandwidth_hz: float = setting(20e6, "bandwidth; for `thermal` noise and for flux", "Hz", ge=1, le=1e12)


class Ship(Section):
    gain_dbi: float = setting(20.0, "ship antenna gain", "dBi", ge=-100, le=100)
    height_m: float = setting(10.0, "ship antenna height", "m", gt=0, le=1e4)
    pattern: Literal["isotropic", "dipole"] = setting(
        "isotropic", "ship antenna pattern; `dipole` is an upright whip with its gain at the horizon, at a site only"
    )


class Shore(Section):
    antennas: int = setting(8, "shore station antennas", ge=1, le=MAX_ANTENNAS)
    spacing_wavelengths: float = setting(0.5, "shore element spacing in wavelengths", gt=0, le=100)
    gain_dbi: float = setting(30.0, "shore antenna gain", "dBi", ge=-100, le=100)
    height_m: float = setting(50.0, "shore mast height", "m", gt=0, le=1e4)
    power_limit_dbm: float | None = setting(47.0, "shore power limit; in total, null for none", "dBm", ge=-250, le=250)
    path: Literal["two_ray", "round_sea"] = setting(
        "two_ray", "shore path; two rays over a flat sea, or ITU-R P.526's diffraction round it"
    )


class Flux(Section):
    """The limit on the satellite's power flux density at the ground."""

    enforce: bool = setting(False, "flux limit enforced; on the whole footprint, at a site only")
    mask: FluxMask = setting(
        ((0.0, -149.0, 0.16), (45.0, -142.0, 0.53), (60.0, -134.0, 0.1)),
        "flux mask; rows of the ground elevation in degrees from which they hold, dB(W/m²) there, and dB per degree; "
        "assumed",
    )
    reference_bandwidth_hz: float = setting(4e3, "bandwidth of the flux mask; assumed", "Hz", ge=1, le=1e12)

    @field_validator("mask", mode="before")
    @classmethod
    def _rows_of_three(cls, rows: Any) -> Any:
        lists = list | tuple
        if not (isinstance(rows, lists) and rows and all(isinstance(row, lists) and len(row) == 3 for row in rows)):
            raise ValueError("must be rows of [from elevation, level, slope], such as [[0, -149, 0.16], [45, -142, 0]]")
        return rows

    @field_validator("mask")
    @classmethod
    def _covers_the_sky(cls, rows: FluxMask) -> FluxMask:
        spans = list(pairwise([*(row[0] for row in rows), 90]))
        if rows[0][0] != 0 or any(start >= end for start, end in spans):
            raise ValueError("must have rows whose elevations start at 0, ascend and stay below 90")
        for (start, end), (_, level, slope) in zip(spans, rows, strict=True):
            if not all(-300 <= value <= 0 for value in (level, level + slope * (end - start))):
                raise ValueError(f"must stay between -300 and 0 dB(W/m²), and the row from {start:g}° does not")
        return rows


class Satellite(Section):
    antennas: int = setting(8, "satellite antennas", ge=1, le=MAX_ANTENNAS)
    spacing_wavelengths: float = setting(0.5, "satellite element spacing in wavelengths", gt=0, le=100)
    gain_dbi: float = setting(55.0, "satellite antenna gain; on boresight", "dBi", ge=-100, le=100)
    beam_3db_deg: float = setting(0.4, "satellite 3 dB angle; from boresight", "degree", ge=1e-6, le=90)
    altitude_km: float = setting(550.0, "satellite altitude", "km", ge=1, le=1e6)
    power_limit_dbm: float | None = setting(
        30.0, "satellite power limit; per antenna, null for none", "dBm", ge=-250, le=250
    )
    rician_factor: float = setting(10.0, "Rician factor; linear", ge=0, le=1e12)
    rain_log_mean: float = setting(-2.6, "rain log-mean; the mean of ln(attenuation in dB)", ge=-100, le=5)
    rain_log_variance: float = setting(1.63, "rain log-variance; the variance of ln(attenuation in dB)", ge=0, le=25)
    path_loss: Literal["free_space", "as_printed"] = setting(
        "free_space", "satellite path loss; `free_space` grows as distance squared, `as_printed` as distance"
    )
    scatter: bool = setting(True, "Rician scatter; known, and independent between antennas")
    polarization_loss_db: float = setting(0.0, "polarisation loss; from the satellite to a ship", "dB", ge=0, le=100)
    sea_reflection: bool = setting(False, "sea reflection; it fades the satellite's signal, at a site only")
    roughness: Literal["miller_brown", "ament"] = setting("miller_brown", "roughness model; of the sea's reflection")
    flux: Flux = Flux()


class NearShore(Section):
    users: int = setting(4, "near-shore users", ge=0, le=MAX_USERS)
    rate: float = setting(0.1, "near-shore rate", "bit/s/Hz", gt=0, le=30)
    waveform: TerrestrialWaveform | None = setting(None, "near-shore waveform; it replaces the rate and the bandwidth")
    tidal_factor: float = setting(0.005, "near-shore tidal factor; angle error bound over angle", ge=0, le=1)
    weight: float = setting(1.0, "near-shore weight; of each user's power in the objective", ge=1e-9, le=1e9)
    min_range_km: float = setting(5.0, "least near-shore range", "km", ge=1e-3)
    max_range_km: float = setting(35.0, "greatest near-shore range; within the horizon", "km", ge=1e-3)


class OffShore(Section):
    users: int = setting(6, "off-shore users", ge=0, le=MAX_USERS)
    rate: float = setting(0.1, "off-shore rate", "bit/s/Hz", gt=0, le=30)
    waveform: SatelliteWaveform | None = setting(None, "off-shore waveform; it replaces the rate and the bandwidth")
    tidal_factor: float = setting(0.005, "off-shore tidal factor; angle error bound over angle", ge=0, le=1)
    weight: float = setting(1.0, "off-shore weight; of each user's power in the objective", ge=1e-9, le=1e9)


class Angles(Section):
    min_deg: float = setting(30.0, "least departure angle; from the array's axis", "degree", ge=0, le=180)
    max_deg: float = setting(150.0, "greatest departure angle", "degree", ge=0, le=180)
    shared: bool = setting(False, "one departure angle for all links; otherwise one per link")


class Radio(Section):
    """A scenario without its site: all that the channel model needs."""

    carrier_hz: float = setting(160e6, "carrier frequency", "Hz", ge=1e5, le=1e12)
    earth_radius_km: float = setting(6371.0, "Earth radius; 8495 allows for standard refraction", "km", ge=1e3, le=1e6)
    heave_m: float = setting(0.0, "heave; a ship's antenna height varies by this much either way", "m", ge=0, le=1e3)
    radius: Literal["first_order", "enclosing"] = setting(
        "first_order", "ball radius; the paper's first-order bound, or the least that holds every true channel"
    )
    noise: Noise = Noise()
    ship: Ship = Ship()
    shore: Shore = Shore()
    satellite: Satellite = Satellite()
    near_shore: NearShore = NearShore()
    off_shore: OffShore = OffShore()
    angles: Angles = Angles()
    waveforms: Waveforms = Waveforms()

    @property
    def horizon_m(self) -> float:
        """How far the shore station reaches."""
        return horizon_m(self.shore.height_m, self.ship.height_m, 1e3 * self.earth_radius_km)
