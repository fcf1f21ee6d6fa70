"""Ranges and angles on the WGS 84 ellipsoid, from the station and from the satellite."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyproj import Geod, Transformer

from tidebeam.array_types import Indices, Reals
from tidebeam.channel.flux import Pose
from tidebeam.channel.links import SatellitePaths
from tidebeam.site.settings import SiteSettings

SHORTEST_DEGREE_OF_LATITUDE_M = 110_574
_WGS84 = Geod(ellps="WGS84")
_CARTESIAN = Transformer.from_pipeline("+proj=cart +ellps=WGS84")


class Sight(NamedTuple):
    """The satellite from the station."""

    elevation_deg: float
    azimuth_deg: float
    range_m: float


@dataclass(frozen=True)
class SatelliteView:
    """Each ship as the satellite sees it. Every array is [N]."""

    slant_range_m: Reals
    off_boresight: Reals  # from the line to the station, rad
    angle: Reals  # of departure, from the array's axis, rad
    elevation: Reals  # of the satellite above the ship's horizon, rad
    pose: Pose

    def paths(self, ships: Indices) -> SatellitePaths:
        # A satellite that has set neither serves nor leaks.
        slant_range = np.where(self.elevation[ships] > 0, self.slant_range_m[ships], np.inf)
        return SatellitePaths(slant_range, self.off_boresight[ships], self.angle[ships], self.elevation[ships])


def range_and_bearing(site: SiteSettings, latitude: Reals, longitude: Reals) -> tuple[Reals, Reals]:
    """The geodesic from the station: its length in metres, and its bearing there in degrees from 0 to 360."""
    bearing, _, distance = _WGS84.inv(*_station(site, len(latitude)), longitude, latitude)
    return np.asarray(distance).reshape(-1), np.asarray(bearing).reshape(-1) % 360


def shore_angle(site: SiteSettings, bearing_deg: Reals) -> Reals:
    """The departure angle from the shore array's axis, in [0, π]. A line of antennas cannot tell its sides apart."""
    return np.radians(np.abs((bearing_deg - site.array_bearing_deg + 180) % 360 - 180))


def position(site: SiteSettings, range_m: Reals, bearing_deg: Reals) -> tuple[Reals, Reals]:
    """The longitude and the latitude at the end of each geodesic from the station."""
    longitude, latitude, _ = _WGS84.fwd(*_station(site, len(range_m)), bearing_deg, range_m)
    return np.atleast_1d(longitude), np.atleast_1d(latitude)


def sight_from_station(site: SiteSettings, points: Reals) -> tuple[Reals, Reals, Reals]:
    """Elevation and azimuth in degrees, and range in metres, of Earth-centred points [N, 3]."""
    frame = [_direction(site.longitude_deg, site.latitude_deg, *way) for way in ((90, 0), (0, 0), (0, 90))]
    east, north, up = np.array(frame) @ (points - _station_point(site)).T
    level = np.hypot(east, north)
    return np.degrees(np.arctan2(up, level)), np.degrees(np.arctan2(east, north)) % 360, np.hypot(level, up)


def standing_sight(site: SiteSettings, altitude_m: float) -> Sight:
    """A satellite at the site's own elevation and azimuth, and at `altitude_m`."""
    from scipy.optimize import brentq  # slow to import, and an orbit does not need it

    elevation, azimuth = site.satellite_elevation_deg, site.satellite_azimuth_deg
    station, toward = _station_point(site), _direction(site.longitude_deg, site.latitude_deg, azimuth, elevation)
    farthest = altitude_m + 2 * _WGS84.a
    distance = brentq(lambda along: _geodetic(station + along * toward)[2] - altitude_m, 0, farthest, xtol=1e-6)
    return Sight(elevation, azimuth, distance)


def satellite_view(site: SiteSettings, sight: Sight, range_m: Reals, bearing_deg: Reals) -> SatelliteView:
    """The satellite aims its elements at the station, and keeps its line of antennas level."""
    toward = _direction(site.longitude_deg, site.latitude_deg, sight.azimuth_deg, sight.elevation_deg)
    satellite = _station_point(site) + sight.range_m * toward
    below_longitude, below_latitude, altitude = _geodetic(satellite)
    axis, across = (_direction(below_longitude, below_latitude, site.satellite_axis_deg + turn, 0) for turn in (0, 90))

    longitude, latitude = position(site, range_m, bearing_deg)
    paths = np.column_stack(_CARTESIAN.transform(longitude, latitude, np.zeros(len(range_m)))) - satellite
    return SatelliteView(
        slant_range_m=np.linalg.norm(paths, axis=1),
        off_boresight=_angle_between(paths, -toward),
        angle=_angle_between(paths, axis),
        elevation=_angle_between(paths, _direction(longitude, latitude, 0, 90)) - np.pi / 2,
        pose=Pose(altitude, float(-toward @ axis), float(-toward @ across)),
    )


def _station_point(site: SiteSettings) -> Reals:
    return np.array(_CARTESIAN.transform(site.longitude_deg, site.latitude_deg, 0.0))


def _geodetic(point: Reals) -> tuple[float, float, float]:
    x, y, z = point
    return _CARTESIAN.transform(x, y, z, direction="INVERSE")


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
