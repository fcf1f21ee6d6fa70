"""Of the places in a NetCDF file, grid cells or buoys, the one with a sea that is nearest the station."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from pyproj import Geod

from tidebeam.readers.cells import Mask, compact
from tidebeam.readers.source import Source

FARTHEST_KM = 500
_PLACES_TRIED = 2_000
_VALUES_AT_A_TIME = 2_000_000


def has_sea(heights: np.ndarray) -> Mask:
    """Land is a fill value, declared or not, or zero."""
    return (heights > 0) & (heights < 9000)


def at_station(data: xr.Dataset, height: Hashable, time_dims: Sequence[Hashable], source: Source) -> xr.Dataset:
    """The data of one place. A file of one place, or of a moving one, is returned as it is."""
    north, east = _coordinate(data, "latitude"), _coordinate(data, "longitude")
    if north is None or east is None:
        return data
    north, east = xr.broadcast(north, east)
    owners = _owners(data, north.dims, data[height].dims)
    gridded = set(north.dims) <= set(data[height].dims) and not (time_dims and set(time_dims) <= set(north.dims))
    if north.size == 1 or not (gridded or owners is not None):
        return data
    latitudes, longitudes = north.values.ravel().astype(float), east.values.ravel().astype(float)
    distances = np.zeros(north.size)
    if source.station:
        latitude, longitude = (np.full(north.size, degrees) for degrees in source.station)
        distances = Geod(ellps="WGS84").inv(longitude, latitude, longitudes, latitudes)[2] / 1e3
    nearest = np.argsort(distances, kind="stable")[:_PLACES_TRIED]
    if owners is None:
        nearest = nearest[
            _at_sea(data[height], dict(zip(north.dims, np.unravel_index(nearest, north.shape), strict=True)))
        ]
    else:
        nearest = nearest[np.isin(nearest, owners.values[has_sea(data[height].values)])]
    if not source.station and (len(nearest) > 1 or north.size > _PLACES_TRIED):
        raise source.error(
            f"it holds waves at {north.size:,} places. Give the station's position, as with latitude_deg="
            f"{np.nanmedian(latitudes):g}, longitude_deg={np.nanmedian(longitudes):g}, to take the nearest"
        )
    if not len(nearest) or not distances[nearest[0]] <= FARTHEST_KM:
        raise source.error(
            f"it has no waves near the station: its places are land, all zeros, or over {FARTHEST_KM} km away. "
            f"It spans latitudes {np.nanmin(latitudes):g} to {np.nanmax(latitudes):g} "
            f"and longitudes {np.nanmin(longitudes):g} to {np.nanmax(longitudes):g}"
        )
    place = nearest[0]
    away = f", {distances[place]:.0f} km from the station" if source.station else ""
    source.note(f"of {north.size:,} places, the sea at {latitudes[place]:g}, {longitudes[place]:g} was taken{away}")
    if owners is not None:
        return data.isel({owners.dims[0]: owners.values == place})
    return data.isel(dict(zip(north.dims, np.unravel_index(place, north.shape), strict=True)))


def _coordinate(data: xr.Dataset, axis: str) -> xr.DataArray | None:
    spellings = (axis, axis[:3], f"nav{axis[:3]}", f"station{axis}")
    found = [name for name in data.variables if data[name].attrs.get("standard_name") == axis]
    found += [name for name in data.variables if compact(str(name)) in spellings]
    return data[found[0]] if found else None


def _owners(data: xr.Dataset, place_dims: Sequence[Hashable], dims: Sequence[Hashable]) -> xr.Variable | None:
    """Each record's buoy, where CF's ragged arrays keep the records of all in one row."""
    for variable in data.variables.values():
        if (variable.attrs.get("instance_dimension"),) == place_dims and variable.dims == dims:
            return variable
        if (variable.attrs.get("sample_dimension"),) == dims and variable.dims == place_dims:
            return xr.Variable(dims, np.repeat(np.arange(variable.size), variable.values.astype(int)))
    return None


def _at_sea(heights: xr.DataArray, places: dict[Any, np.ndarray]) -> Mask:
    """Which of these places ever have a wave. Only the box around them is read, a slab at a time."""
    window = heights.variable.isel({dim: slice(at.min(), at.max() + 1) for dim, at in places.items()})
    if window.ndim == len(places):  # a grid at one time
        window = window.set_dims(("time", *window.dims))
    others = [dim for dim in window.dims if dim not in places]
    longest = max(others, key=lambda dim: window.sizes[dim])
    step = max(1, _VALUES_AT_A_TIME * window.sizes[longest] // max(window.size, 1))
    within = tuple(at - at.min() for at in places.values())
    sea = np.zeros(len(within[0]), bool)
    for start in range(0, window.sizes[longest], step):
        slab = window.isel({longest: slice(start, start + step)}).load().transpose(*places, *others).values
        sea |= has_sea(slab[within]).reshape(len(sea), -1).any(axis=1)
    return sea
