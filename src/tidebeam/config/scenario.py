"""The physical setting of a study. The defaults are the scenario `paper`."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from tidebeam.channel.propagation import horizon_m
from tidebeam.config.base import Section, setting
from tidebeam.config.site import SiteSettings

MAX_ANTENNAS = 256
MAX_USERS = 128

# Under a site, real ships and buoy records take the place of these.
RANDOM_GEOMETRY_KEYS = (
    "angles.min_deg",
    "angles.max_deg",
    "angles.shared",
    "heave_m",
    "near_shore.min_range_km",
    "near_shore.max_range_km",
    "near_shore.tidal_factor",
    "off_shore.tidal_factor",
)


class Noise(Section):
    model: Literal["fixed", "thermal"] = setting("fixed", "noise model; `fixed` is power_dbm, `thermal` is kTB")
    power_dbm: float = setting(-110.0, "noise power; `fixed` only", "dBm", ge=-250, le=100)
    temperature_k: float = setting(300.0, "noise temperature; `thermal` only", "K", ge=1, le=1e9)
    bandwidth_hz: float = setting(20e6, "bandwidth; `thermal` only", "Hz", ge=1, le=1e12)


class Ship(Section):
    gain_dbi: float = setting(20.0, "ship antenna gain", "dBi", ge=-100, le=100)
    height_m: float = setting(10.0, "ship antenna height", "m", gt=0, le=1e4)


class Shore(Section):
    antennas: int = setting(8, "shore station antennas", ge=1, le=MAX_ANTENNAS)
    spacing_wavelengths: float = setting(0.5, "shore element spacing in wavelengths", gt=0, le=100)
    gain_dbi: float = setting(30.0, "shore antenna gain", "dBi", ge=-100, le=100)
    height_m: float = setting(50.0, "shore mast height", "m", gt=0, le=1e4)
    power_limit_dbm: float | None = setting(47.0, "shore power limit; in total, null for none", "dBm", ge=-250, le=250)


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


class NearShore(Section):
    users: int = setting(4, "near-shore users", ge=0, le=MAX_USERS)
    rate: float = setting(0.1, "near-shore rate", "bit/s/Hz", gt=0, le=30)
    tidal_factor: float = setting(0.005, "near-shore tidal factor; angle error bound over angle", ge=0, le=1)
    weight: float = setting(1.0, "near-shore weight; of each user's power in the objective", ge=1e-9, le=1e9)
    min_range_km: float = setting(5.0, "least near-shore range", "km", ge=1e-3)
    max_range_km: float = setting(35.0, "greatest near-shore range; within the horizon", "km", ge=1e-3)


class OffShore(Section):
    users: int = setting(6, "off-shore users", ge=0, le=MAX_USERS)
    rate: float = setting(0.1, "off-shore rate", "bit/s/Hz", gt=0, le=30)
    tidal_factor: float = setting(0.005, "off-shore tidal factor; angle error bound over angle", ge=0, le=1)
    weight: float = setting(1.0, "off-shore weight; of each user's power in the objective", ge=1e-9, le=1e9)


class Angles(Section):
    min_deg: float = setting(30.0, "least departure angle; from the array's axis", "degree", ge=0, le=180)
    max_deg: float = setting(150.0, "greatest departure angle", "degree", ge=0, le=180)
    shared: bool = setting(False, "one departure angle for all links; otherwise one per link")


class Scenario(Section):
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
    site: SiteSettings | None = None

    @property
    def horizon_m(self) -> float:
        """How far the shore station reaches."""
        return horizon_m(self.shore.height_m, self.ship.height_m, 1e3 * self.earth_radius_km)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A validated copy with dotted keys replaced, such as {"shore.antennas": 16}."""
        tree = self.model_dump()
        for key, value in values.items():
            *sections, leaf = key.removeprefix("scenario.").split(".")
            node = tree
            for section in sections:
                node = node[section]
            node[leaf] = value
        return Scenario.model_validate(tree)

    def why_unused(self, key: str) -> str | None:
        """The reason that a dotted key has no effect in this scenario, or None if it has one."""
        key = key.removeprefix("scenario.")
        if self.site is None and key.startswith("site."):
            return "the scenario has no site (use scenario=site)"
        if self.site is not None and key in RANDOM_GEOMETRY_KEYS:
            return "a site takes ranges, angles, their errors and heave from its files and the scenario.site keys"
        if self.noise.model == "fixed" and key in ("noise.temperature_k", "noise.bandwidth_hz"):
            return "the noise power is fixed (set scenario.noise.model=thermal)"
        if self.noise.model == "thermal" and key == "noise.power_dbm":
            return "the noise is thermal (set scenario.noise.model=fixed)"
        return None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        near = self.near_shore
        if near.users + self.off_shore.users == 0:
            raise ValueError("scenario.near_shore.users and scenario.off_shore.users are both 0")
        if self.site is not None:
            return self
        if self.angles.min_deg > self.angles.max_deg:
            raise ValueError(
                f"scenario.angles.min_deg ({self.angles.min_deg:g}) exceeds max_deg ({self.angles.max_deg:g})"
            )
        if near.min_range_km > near.max_range_km:
            raise ValueError(
                f"scenario.near_shore.min_range_km ({near.min_range_km:g}) exceeds max_range_km ({near.max_range_km:g})"
            )
        if near.users and 1e3 * near.max_range_km > self.horizon_m:
            raise ValueError(
                f"scenario.near_shore.max_range_km ({near.max_range_km:g}) is past the horizon, which is "
                f"{self.horizon_m / 1e3:.3f} km for scenario.shore.height_m={self.shore.height_m:g} "
                f"and scenario.ship.height_m={self.ship.height_m:g}"
            )
        return self
