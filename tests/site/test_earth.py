"""Against cases worked without pyproj. The equator is a circle of radius A, so plane trigonometry is exact there."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from tidebeam.site.earth import range_and_bearing, satellite_view, shore_angle, standing_sight
from tidebeam.site.settings import SiteSettings

A, FLATTENING = 6378137.0, 1 / 298.257223563
E2 = FLATTENING * (2 - FLATTENING)
ALTITUDE = 600e3


def seen_from(station, ship):
    site = SiteSettings(latitude_deg=station[0], longitude_deg=station[1])
    return tuple(value.item() for value in range_and_bearing(site, np.array([ship[0]]), np.array([ship[1]])))


@pytest.mark.parametrize(
    ("start", "end", "bearing"),
    [(10, 11, 90), (179.5, -179.5, 90), (-179.5, 179.5, 270), (180, 179, 270), (359.5, 0.5, 90)],
)
def test_a_degree_of_the_equator(start, end, bearing):
    assert seen_from((0, start), (0, end)) == pytest.approx((A * math.pi / 180, bearing))


def test_a_meridian_arc():
    arc, _ = quad(lambda lat: A * (1 - E2) / (1 - E2 * math.sin(lat) ** 2) ** 1.5, *np.radians([28.0, 29.31]))
    assert seen_from((29.31, -94.79), (28, -94.79)) == pytest.approx((arc, 180))


def test_an_oblique_line_across_the_antimeridian():
    # Gauss's mid-latitude formulas, good to a few parts in a million over 30 km.
    middle, north, east = np.radians([52.1, 0.2, 0.3])
    w = math.sqrt(1 - E2 * math.sin(middle) ** 2)
    x, y = A / w * math.cos(middle) * east, A * (1 - E2) / w**3 * north
    bearing = math.degrees(math.atan2(x, y) - east * math.sin(middle) / 2)
    assert seen_from((52, 179.9), (52.2, -179.8)) == pytest.approx((math.hypot(x, y), bearing), rel=1e-5)


def test_departure_from_the_shore_array():
    angle = shore_angle(SiteSettings(array_bearing_deg=350), np.array([350.0, 20, 80, 170, 260, 320]))
    np.testing.assert_allclose(np.degrees(angle), [0, 30, 90, 180, 90, 30], atol=1e-12)


@pytest.mark.parametrize("longitude", [0, 179.9, -180])
@pytest.mark.parametrize("elevation", [90, 30, 1])
def test_the_satellite_in_the_plane_of_the_equator(longitude, elevation):
    site = SiteSettings(
        longitude_deg=longitude, satellite_elevation_deg=elevation, satellite_azimuth_deg=90, satellite_axis_deg=90
    )
    east = np.array([150e3, 20e3, -200e3])
    view = satellite_view(site, standing_sight(site, ALTITUDE), np.abs(east), np.where(east > 0, 90.0, 270.0))

    orbit = A + ALTITUDE
    nadir_to_station = math.asin(A * math.cos(math.radians(elevation)) / orbit)
    central = math.pi / 2 - math.radians(elevation) - nadir_to_station - east / A  # from the ship east to the satellite
    slant = np.sqrt(A**2 + orbit**2 - 2 * A * orbit * np.cos(central))
    nadir_to_ship = np.arcsin(A * np.sin(central) / slant)
    np.testing.assert_allclose(view.slant_range_m, slant, rtol=1e-7)
    np.testing.assert_allclose(view.angle, math.pi / 2 + nadir_to_ship, atol=1e-7)
    np.testing.assert_allclose(view.off_boresight, np.abs(nadir_to_ship - nadir_to_station), atol=1e-7)
    np.testing.assert_allclose(view.elevation, math.pi / 2 - np.abs(central + nadir_to_ship), atol=1e-7)


def test_the_satellite_off_the_equator_agrees_with_a_sphere():
    site = SiteSettings(
        latitude_deg=-45, longitude_deg=170, satellite_elevation_deg=30, satellite_azimuth_deg=0, satellite_axis_deg=0
    )
    view = satellite_view(
        site, standing_sight(site, ALTITUDE), np.array([0, 100e3, 100e3, 100e3]), np.array([0.0, 0, 90, 270])
    )
    radius = 6367.4e3  # of the meridian at 45°
    nadir = math.asin(radius * math.cos(math.radians(30)) / (radius + ALTITUDE))
    slant = math.sqrt((radius / 2) ** 2 + ALTITUDE**2 + 2 * ALTITUDE * radius) - radius / 2
    assert view.slant_range_m[0] == pytest.approx(slant, rel=1e-3)
    assert view.elevation[0] == pytest.approx(math.radians(30))
    assert view.angle[0] == pytest.approx(math.pi / 2 + nadir, rel=1e-3)
    assert view.angle[1] < view.angle[0]
    assert view.off_boresight[2:] == pytest.approx([math.atan(100e3 / slant)] * 2, rel=1e-3)
