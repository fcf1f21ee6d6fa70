"""The physical setting of a study. The defaults are the scenario `paper`."""

from collections.abc import Collection, Iterator, Mapping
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
_STANDING_KEYS = ("satellite.altitude_km", "site.satellite_elevation_deg", "site.satellite_azimuth_deg")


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
        if self.site is None and key.startswith(("site.", "satellite.flux.")):
            return "the scenario has no site (use scenario=site)"
        return next((reason for holds, keys, reason in self._overridden() if holds and key in keys), None)

    def _overridden(self) -> Iterator[tuple[bool, Collection[str], str]]:
        """Conditions, the keys that each leaves without effect, and why."""
        satellite, fixed_noise = self.satellite, self.noise.model == "fixed"
        why = "the noise power is fixed (set scenario.noise.model=thermal)"
        yield fixed_noise, ["noise.temperature_k"], why
        # A site spreads its flux over the bandwidth.
        yield fixed_noise and self.site is None, ["noise.bandwidth_hz"], why
        yield not fixed_noise, ["noise.power_dbm"], "the noise is thermal (set scenario.noise.model=fixed)"
        yield not satellite.scatter, ["satellite.rician_factor"], "scenario.satellite.scatter is false"
        yield not satellite.sea_reflection, ["satellite.roughness"], "scenario.satellite.sea_reflection is false"
        waveforms = {"near_shore": self.near_shore.waveform, "off_shore": self.off_shore.waveform}
        for tier, waveform in waveforms.items():
            yield bool(waveform), [f"{tier}.rate"], f"a waveform sets the rate (set scenario.{tier}.waveform=null)"
        yield all(waveforms.values()), ["noise.bandwidth_hz"], "each tier's waveform sets its bandwidth"
        for name, waveform in self.waveforms:
            keys = [f"waveforms.{name}.{key}" for key, _ in waveform]
            yield name not in waveforms.values(), keys, f"no tier uses the waveform {name}"
        if (site := self.site) is None:
            return
        why = "a site takes ranges, angles, their errors and heave from its files and the scenario.site keys"
        yield True, RANDOM_GEOMETRY_KEYS, why
        yield not site.exclude_land, ["site.own_ground_km"], "scenario.site.exclude_land is false"
        why = "the satellite follows scenario.site.orbit (set its path to null for one that stands still)"
        yield site.orbit.moves, _STANDING_KEYS, why
        keys = [f"site.orbit.{key}" for key, _ in site.orbit if key != "path"]
        yield not site.orbit.moves, keys, "the satellite stands still (set scenario.site.orbit.path)"
        yield site.orbit.synthetic, ["site.orbit.satellites"], "scenario.site.orbit.path names no file"
        keys = ["site.orbit.altitude_km", "site.orbit.inclination_deg"]
        yield not site.orbit.synthetic, keys, "the orbit comes from the file scenario.site.orbit.path"

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        near = self.near_shore
        if near.users + self.off_shore.users == 0:
            raise ValueError("scenario.near_shore.users and scenario.off_shore.users are both 0")
        if self.site is not None:
            return self
        of_a_site = {
            "ship.pattern": self.ship.pattern != "isotropic",
            "satellite.sea_reflection": self.satellite.sea_reflection,
            "satellite.flux.enforce": self.satellite.flux.enforce,
        }
        for key, used in of_a_site.items():
            if used:
                raise ValueError(f"scenario.{key} needs the satellite's place in the sky; use scenario=site or vdes")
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
