"""Where satellites are, as a station sees them, by SGP4."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError
from sgp4.api import SGP4_ERRORS, Satrec

from tidebeam.array_types import Reals
from tidebeam.errors import InputError
from tidebeam.readers.orbits import Orbit, read_orbits
from tidebeam.site.earth import sight_from_station
from tidebeam.site.settings import MAX_ORBIT_AGE_DAYS, SiteSettings

# An element set in a low orbit drifts by kilometres a day, mostly along the track.
STALE_DAYS = 14
_UNIX_JULIAN_DAY = 2440587.5
_DAY = np.timedelta64(1, "D")
_DECAYED = (1, 6)  # SGP4's errors where drag has ended the orbit

Times = NDArray[np.datetime64]


def look_angles(
    orbit_path: str | os.PathLike[str], latitude_deg: float, longitude_deg: float, times: ArrayLike
) -> xr.Dataset:
    """`elevation_deg`, `azimuth_deg` and `range_km` on (`satellite`, `time`), from a station at sea level.

    orbit_path: a TLE file, or an OMM file in CSV, JSON, XML or KVN. times: ISO 8601 text, datetimes or datetime64;
    UTC unless they state a zone. The elevation is geometric, and negative below the horizon. The azimuth is
    clockwise from true north. A time over 90 days from a satellite's nearest epoch, or past its decay, is an error.
    """
    if not isinstance(orbit_path, str | os.PathLike):
        raise InputError(f"orbit_path must be a file's path, not {type(orbit_path).__name__}")
    try:
        station = SiteSettings(latitude_deg=latitude_deg, longitude_deg=longitude_deg)
    except ValidationError as error:
        raise InputError(f"{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
    moments, orbits = _utc(times), read_orbits(Path(orbit_path).expanduser())
    sights = np.array([track(orbit, station, moments) for orbit in orbits])
    for orbit in orbits:
        if (age := _nearest_set(orbit, moments)[1].max(initial=0)) > STALE_DAYS:
            logging.getLogger("tidebeam.site").warning(
                "%s: a time is %.0f days from the epoch, so the satellite may be far along its track", orbit.name, age
            )
    variables = {
        "elevation_deg": (sights[:, 0], "degree", "elevation"),
        "azimuth_deg": (sights[:, 1], "degree", "azimuth"),
        "range_km": (sights[:, 2] / 1e3, "km", "range"),
    }
    return xr.Dataset(
        {
            name: (("satellite", "time"), values, {"units": units, "long_name": f"{what} of the satellite"})
            for name, (values, units, what) in variables.items()
        },
        coords={"satellite": [orbit.name for orbit in orbits], "time": moments.astype("datetime64[ns]")},
    )


def track(orbit: Orbit, station: SiteSettings, times: Times) -> tuple[Reals, Reals, Reals]:
    """Elevation and azimuth in degrees and range in metres, each from the element set nearest in time."""
    nearest, age = _nearest_set(orbit, times)
    if age.max(initial=0) > MAX_ORBIT_AGE_DAYS:
        worst = age.argmax()
        raise InputError(
            f"{orbit.name}: {_text(times[worst])} is {age[worst]:,.0f} days from the epoch of its elements, "
            f"{_text(epoch_of(orbit.element_sets[nearest[worst]]))}; SGP4 is not to be trusted past "
            f"{MAX_ORBIT_AGE_DAYS} days, so use elements from nearer that time"
        )
    inertial = np.empty((len(times), 3))
    for index in np.unique(nearest):
        own = nearest == index
        inertial[own] = _propagate(orbit.name, orbit.element_sets[index], times[own])
    fixed = (inertial[:, 0] + 1j * inertial[:, 1]) * np.exp(-1j * _sidereal_angle(times))
    return sight_from_station(station, 1e3 * np.column_stack([fixed.real, fixed.imag, inertial[:, 2]]))


def epoch_of(element_set: Satrec) -> np.datetime64:
    days = element_set.jdsatepoch - _UNIX_JULIAN_DAY + element_set.jdsatepochF
    return np.datetime64(round(days * 86400e6), "us")


def _nearest_set(orbit: Orbit, times: Times) -> tuple[NDArray[np.intp], Reals]:
    """For each time, which element set is nearest, and how many days away."""
    epochs = np.array([epoch_of(element_set) for element_set in orbit.element_sets])
    nearest = np.searchsorted(epochs[:-1] + (epochs[1:] - epochs[:-1]) // 2, times)
    return nearest, np.abs(times - epochs[nearest]) / _DAY


def _propagate(name: str, element_set: Satrec, times: Times) -> Reals:
    """Positions in km, in SGP4's frame."""
    epoch = epoch_of(element_set)
    days = (times - epoch) / _DAY
    # Past a decay SGP4 may give positions again with no error, so the way from the epoch is tried too.
    days = np.append(days, np.linspace(min(days.min(), 0), max(days.max(), 0), 500))
    errors, positions, _ = element_set.sgp4_array(
        np.full(len(days), element_set.jdsatepoch), element_set.jdsatepochF + days
    )
    if len(failed := np.flatnonzero((errors != 0) | ~np.isfinite(positions).all(axis=1))):
        first = failed[np.abs(days[failed]).argmin()]
        fate = "has decayed by" if errors[first] in _DECAYED and days[first] >= 0 else "cannot be propagated to"
        raise InputError(
            f"{name} {fate} {_text(epoch + np.timedelta64(round(days[first] * 86400), 's'))}, going by its elements "
            f"of {_text(epoch)} (SGP4: {SGP4_ERRORS.get(errors[first], 'no position')})"
        )
    return positions[: len(times)]


def _sidereal_angle(times: Times) -> Reals:
    """Greenwich mean sidereal time (IAU 1982), with UTC for UT1: under 0.9 s, or 0.42 km at the equator."""
    days = (times - np.datetime64("2000-01-01T12:00")) / _DAY
    return np.radians(280.46061837 + 360.98564736629 * days + 0.000387933 * (days / 36525) ** 2)


def _utc(times: ArrayLike) -> Times:
    given = np.asarray(list(times) if isinstance(times, Iterator) else times)
    if given.ndim > 1 or (given.size and given.dtype.kind not in "MUO"):
        raise InputError("times must be one time or a flat list of them, as ISO 8601 text, datetimes or datetime64")
    try:
        moments = pd.to_datetime(given.reshape(-1), utc=True, format="ISO8601")
    except (ValueError, TypeError) as error:
        raise InputError(f"times must be like 2021-08-06T14:37:13: {str(error).partition('. You')[0]}") from None
    if moments.hasnans:
        raise InputError(f"times has no value at position {moments.isna().argmax()}")
    return moments.tz_localize(None).to_numpy("datetime64[us]")


def _text(time: np.datetime64) -> str:
    return np.datetime_as_string(time, "m").replace("T", " ") + " UTC"
