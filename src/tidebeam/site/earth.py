"""Ranges and angles on the WGS 84 ellipsoid, from the station and from the satellite."""

from dataclasses import dataclass

import numpy as np
from pyproj import Geod, Transformer
from scipy.optimize import brentq

from tidebeam.array_types import Reals
from tidebeam.site.settings import SiteSettings

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class SatelliteView:
    """Each ship as the satellite sees it. Every array is [N]."""

    slant_range_m: Reals
    off_boresight: Reals  # from the line to the station, rad
    angle: Reals  # of departure, from the array's axis, rad
    elevation: Reals  # of the satellite above the ship's horizon, rad


def range_and_bearing(site: SiteSettings, latitude: Reals, longitude: Reals) -> tuple[Reals, Reals]:
    """The geodesic from the station: its length in metres, and its bearing there in degrees from 0 to 360."""
    bearing, _, distance = _WGS84.inv(*_station(site, len(latitude)), longitude, latitude)
    return np.asarray(distance).reshape(-1), np.asarray(bearing).reshape(-1) % 360


def shore_angle(site: SiteSettings, bearing_deg: Reals) -> Reals:
    """The departure angle from the shore array's axis, in [0, π]. A line of antennas cannot tell its sides apart."""
    return np.radians(np.abs((bearing_deg - site.array_bearing_deg + 180) % 360 - 180))


def satellite_view(site: SiteSettings, altitude_m: float, range_m: Reals, bearing_deg: Reals) -> SatelliteView:
    """The satellite lies along the station's line of sight, at `altitude_m`, and aims its beam at the station."""
    cartesian = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    station = np.array(cartesian.transform(site.longitude_deg, site.latitude_deg, 0.0))
    sight = _direction(site.longitude_deg, site.latitude_deg, site.satellite_azimuth_deg, site.satellite_elevation_deg)

    def geodetic(along: float) -> tuple[float, float, float]:
        x, y, z = station + along * sight
        return cartesian.transform(x, y, z, direction="INVERSE")

    along = brentq(lambda along: geodetic(along)[2] - altitude_m, 0, altitude_m + 2 * _WGS84.a, xtol=1e-6)
    axis = _direction(*geodetic(along)[:2], site.satellite_axis_deg, 0)

    longitude, latitude, _ = map(np.atleast_1d, _WGS84.fwd(*_station(site, len(range_m)), bearing_deg, range_m))
    ships = np.column_stack(cartesian.transform(longitude, latitude, np.zeros(len(range_m))))
    paths = ships - (station + along * sight)
    return SatelliteView(
        slant_range_m=np.linalg.norm(paths, axis=1),
        off_boresight=_angle_between(paths, -sight),
        angle=_angle_between(paths, axis),
        elevation=_angle_between(paths, _direction(longitude, latitude, 0, 90)) - np.pi / 2,
    )


def _station(site: SiteSettings, count: int) -> tuple[Reals, Reals]:
    return np.full(count, site.longitude_deg), np.full(count, site.latitude_deg)


def _direction(longitude: Reals | float, latitude: Reals | float, azimuth: float, elevation: float) -> Reals:
    """The Earth-centred unit vector [..., 3] of a local azimuth and elevation; all in degrees."""
    lon, lat, turn, tilt = map(np.radians, (longitude, latitude, azimuth, elevation))
    east, north, up = np.cos(tilt) * np.sin(turn), np.cos(tilt) * np.cos(turn), np.sin(tilt)
    outward = up * np.cos(lat) - north * np.sin(lat)
    x, y = outward * np.cos(lon) - east * np.sin(lon), outward * np.sin(lon) + east * np.cos(lon)
    return np.stack([x, y, up * np.sin(lat) + north * np.cos(lat)], axis=-1)


def _angle_between(first: Reals, second: Reals) -> Reals:
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), (first * second).sum(axis=-1))
