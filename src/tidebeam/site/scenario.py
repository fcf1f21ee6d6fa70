"""The physical setting of a study. The defaults are the scenario `paper`."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from tidebeam.channel.settings import Radio
from tidebeam.site.settings import SiteSettings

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


class Scenario(Radio):
    site: SiteSettings | None = None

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

    def extraction_inputs(self) -> object:
        """Plain JSON values that, with the contents of `site.input_files()`, decide a site's extract."""
        assert self.site is not None
        return self.site.model_dump(mode="json"), self.horizon_m, self.satellite.altitude_km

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
