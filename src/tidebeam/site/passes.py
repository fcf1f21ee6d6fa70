"""The moments at which a station has a satellite high enough, and how often it has one."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.errors import InputError
from tidebeam.readers.orbits import Orbit, element_set, read_orbits
from tidebeam.site.settings import OrbitSettings, SiteSettings
from tidebeam.site.tracks import epoch_of, track

STEP_S = 10
MAX_MOMENTS = 5_000
MAX_SATELLITE_DAYS = 6_000  # about a minute
_SYNTHETIC_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
_EQUATORIAL_RADIUS_KM, _GRAVITY_KM3_S2 = 6378.137, 398600.8


@dataclass(frozen=True)
class Passes:
    """A pass is a stretch of time in which any satellite is high enough. The highest one serves."""

    moments: Reals  # [3, N]: elevation and azimuth in degrees, range in metres; equally likely
    visible_share: float
    per_day: float
    longest_gap_h: float
    summary: str


def find_passes(site: SiteSettings) -> Passes:
    """The times follow the elements' epoch and not the ships' or the buoy's, since only their statistics matter."""
    settings, path = site.orbit, site.orbit.locate()
    orbits = [_circular(settings)] if path is None else _chosen(read_orbits(path), settings)
    newest = max(epoch_of(orbit.element_sets[-1]) for orbit in orbits)
    start = newest if settings.start is None else np.datetime64(settings.start, "us")
    times = start + np.arange(round(settings.days * 86400 / STEP_S)) * np.timedelta64(STEP_S, "s")
    highest = np.full((3, len(times)), -np.inf)
    for orbit in orbits:
        try:
            sight = np.array(track(orbit, site, times))
        except InputError as error:
            raise InputError(
                f"{path or 'the circular orbit'}: {error}.\nThe orbit is sampled for {settings.days:g} days from "
                f"{np.datetime_as_string(start, 'D')}; change scenario.site.orbit.start or days, or name the "
                "satellites to use in scenario.site.orbit.satellites."
            ) from None
        highest = np.where(sight[0] > highest[0], sight, highest)

    names = ", ".join(orbit.name for orbit in orbits) if len(orbits) <= 6 else f"{len(orbits)} satellites"
    subject = names if path is None else f"{path.name}: {names}"
    subject += f", for {settings.days:g} days from {np.datetime_as_string(start, 'D')}"
    seen = np.flatnonzero(highest[0] >= settings.min_elevation_deg)
    if not len(seen):
        raise InputError(
            f"{subject}: no satellite rises above {settings.min_elevation_deg:g}° at the station; the highest is "
            f"{highest[0].max():.1f}°. Lower scenario.site.orbit.min_elevation_deg, or check the station and the orbit."
        )
    gaps = np.diff(seen, prepend=-1, append=len(times)) - 1
    share, per_day = len(seen) / len(times), (1 + np.count_nonzero(gaps[1:-1])) / settings.days
    longest_gap_h = gaps.max() * STEP_S / 3600
    summary = (
        f"{subject}\n  a satellite is above {settings.min_elevation_deg:g}° for {share:.2%} of the time, in "
        f"{per_day:.1f} passes a day, with gaps of up to {longest_gap_h:.1f} h"
    )
    kept = seen[np.linspace(0, len(seen) - 1, min(len(seen), MAX_MOMENTS)).round().astype(int)]
    return Passes(highest[:, kept], share, per_day, longest_gap_h, summary)


def _circular(settings: OrbitSettings) -> Orbit:
    period_s = 2 * math.pi * math.sqrt((_EQUATORIAL_RADIUS_KM + settings.altitude_km) ** 3 / _GRAVITY_KM3_S2)
    epoch = _SYNTHETIC_EPOCH if settings.start is None else datetime.fromisoformat(settings.start + "Z")
    elements = element_set(epoch, {"MEAN_MOTION": 86400 / period_s, "INCLINATION": settings.inclination_deg})
    name = f"A synthetic circular orbit at {settings.altitude_km:g} km, inclined {settings.inclination_deg:g}°"
    return Orbit(name, "", (elements,))


def _chosen(orbits: list[Orbit], settings: OrbitSettings) -> list[Orbit]:
    def named(orbit: Orbit, name: str) -> bool:
        return name.casefold() == orbit.name.casefold() or name.lstrip("0") == orbit.number

    for name in settings.satellites:
        if not any(named(orbit, name) for orbit in orbits):
            known = ", ".join(orbit.name for orbit in orbits[:20]) + ", …" * (len(orbits) > 20)
            raise InputError(f"scenario.site.orbit.satellites: {settings.path} has no {name!r}; it has {known}")
    if settings.satellites:
        orbits = [orbit for orbit in orbits if any(named(orbit, name) for name in settings.satellites)]
    if len(orbits) * settings.days > MAX_SATELLITE_DAYS:
        raise InputError(
            f"{settings.path}: {len(orbits):,} satellites for {settings.days:g} days are more than "
            f"{MAX_SATELLITE_DAYS:,} satellite-days. Name those to use in scenario.site.orbit.satellites, "
            "or lower scenario.site.orbit.days."
        )
    return orbits
