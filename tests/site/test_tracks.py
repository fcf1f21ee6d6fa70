"""Look angles and passes, against Skyfield."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from elements import ECCENTRIC, INCLINED, POLAR, SINKING, tle, tle_file
from skyfield.api import EarthSatellite, load, wgs84

from tidebeam.errors import InputError
from tidebeam.site import look_angles
from tidebeam.site.passes import find_passes
from tidebeam.site.settings import SiteSettings

CLOCK = load.timescale()
EPOCH = datetime(2023, 3, 5, 18, tzinfo=UTC)


def skyfield(fields):
    return EarthSatellite(*tle(fields)[1:], ts=CLOCK)


@pytest.mark.parametrize("station", [(0, 0), (69.65, 18.96), (-33.9, 151.2), (-89, -179.9), (21.3, 202.1)])
def test_look_angles_agree_with_skyfield(write, station):
    times = [EPOCH + timedelta(days=day) for day in np.random.default_rng(0).uniform(-30, 30, 200)]
    angles = look_angles(write(tle_file(POLAR, INCLINED, ECCENTRIC)), *station, times)
    assert angles["range_km"].dims == ("satellite", "time")
    for fields in (POLAR, INCLINED, ECCENTRIC):
        own = angles.sel(satellite=fields["OBJECT_NAME"])
        elevation, azimuth, distance = (skyfield(fields) - wgs84.latlon(*station)).at(CLOCK.utc(times)).altaz()
        np.testing.assert_allclose(own["elevation_deg"], elevation.degrees, atol=0.01)
        np.testing.assert_allclose((own["azimuth_deg"] - azimuth.degrees + 180) % 360, 180, atol=0.05)
        np.testing.assert_allclose(own["range_km"], distance.km, atol=0.1)


@pytest.mark.parametrize(
    "times",
    [
        "2023-03-05 18:00",
        ["2023-03-05T20:00:00+02:00"],
        np.datetime64("2023-03-05T18", "h"),
        datetime(2023, 3, 5, 13, tzinfo=timezone(timedelta(hours=-5))),
        pd.date_range("2023-03-05 19:00", periods=1, tz="Europe/Oslo"),
    ],
    ids=repr,
)
def test_times_in_any_form_are_utc(write, times):
    assert look_angles(write(tle_file(POLAR)), 0, 0, times)["time"] == np.datetime64("2023-03-05T18:00")


def test_each_time_takes_the_nearest_of_a_satellites_element_sets(write):
    later, times = POLAR | {"EPOCH": "2023-09-01T00:00:00"}, ["2023-09-02", "2023-03-06"]
    both = look_angles(write(tle_file(later, POLAR)), 10, 20, times)["range_km"].values[0]
    for index, fields in enumerate([later, POLAR]):
        assert both[index] == pytest.approx(
            look_angles(write(tle_file(fields)), 10, 20, times[index])["range_km"].item()
        )


@pytest.mark.parametrize(
    ("fields", "latitude", "times", "message"),
    [
        (POLAR, 0, "2028-03-05", "TERN 1: 2028-03-05 00:00 UTC is 1,826 days from the epoch"),
        (SINKING, 0, "2023-03-20", "STONE has decayed by 2023-03-(09|10)"),
        (SINKING, 0, "2023-05-30", "STONE has decayed by 2023-03-(09|10)"),
        (POLAR, 91, "2023-03-05", "latitude_deg"),
        (POLAR, 0, [1678039200], "times must be"),
        (POLAR, 0, "05/03/2023", "times must be"),
        (POLAR, 0, np.datetime64("NaT", "s"), "no value at position 0"),
    ],
)
def test_a_fault_is_named(write, fields, latitude, times, message):
    with pytest.raises(InputError, match=message):
        look_angles(write(tle_file(fields)), latitude, 0, times)


def test_stale_elements_get_a_warning(write, caplog):
    look_angles(write(tle_file(POLAR)), 0, 0, "2023-04-05")
    assert "TERN 1: a time is 30 days from the epoch" in caplog.text


def test_passes_agree_with_skyfields_risings_and_settings(write):
    orbit = {"path": str(write(tle_file(INCLINED, POLAR))), "days": 4, "min_elevation_deg": 15}
    station = {"latitude_deg": 45, "longitude_deg": -60}
    passes = find_passes(SiteSettings(**station, orbit=orbit | {"satellites": 90001}))
    start = CLOCK.utc(EPOCH)
    times, events = skyfield(POLAR).find_events(wgs84.latlon(45, -60), start, start + 4, 15)
    rises, sets = times.tt[events == 0], times.tt[events == 2]
    assert passes.per_day == len(rises) / 4
    assert passes.visible_share == pytest.approx((sets - rises).sum() / 4, rel=0.01)
    assert passes.longest_gap_h == pytest.approx(24 * (rises[1:] - sets[:-1]).max(), abs=0.01)
    assert passes.moments[0].min() >= 15
    assert find_passes(SiteSettings(**station, orbit=orbit)).visible_share > 1.5 * passes.visible_share


def test_a_circular_orbit_over_the_pole_is_seen_there_for_the_closed_form_share():
    passes = find_passes(SiteSettings(latitude_deg=90, orbit={"path": "example", "inclination_deg": 90, "days": 3}))
    half_arc = np.degrees(np.arccos(6357 / 6978 * np.cos(np.radians(10)))) - 10
    assert passes.visible_share == pytest.approx(half_arc / 180, rel=0.03)
    assert "synthetic" in passes.summary


@pytest.mark.parametrize(
    ("orbit", "message"),
    [
        ({"satellites": "petrel"}, "no satellite rises above 10° at the station"),
        ({"satellites": "TERN"}, "has no 'TERN'; it has TERN 1, PETREL"),
        ({"start": "2024-12-31"}, r"(?s)days from the epoch.*scenario\.site\.orbit\.start"),
    ],
)
def test_an_orbit_that_cannot_serve_says_why(write, orbit, message):
    orbit = {"path": str(write(tle_file(POLAR, INCLINED))), "days": 1} | orbit
    with pytest.raises(InputError, match=message):
        find_passes(SiteSettings(latitude_deg=85, orbit=orbit))
