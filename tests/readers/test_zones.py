from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pytest

from tidebeam.errors import InputError
from tidebeam.site import read_sea_state

OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n1.5,2.5,0.0,{},{},X\n"


def first(path, **options):
    return np.datetime_as_string(read_sea_state(path, **options)["time"].values[0], "m")


@pytest.mark.parametrize(
    ("above", "utc"),
    [
        (OPEN_METEO.format(-36000, "Pacific/Honolulu"), "22:00"),
        (OPEN_METEO.format(3600, "Europe/Berlin"), "11:00"),  # one offset holds all year
        (
            OPEN_METEO.format(19800, "Asia/Kolkata")
            .replace("latitude,longitude,elevation,", "")
            .replace("1.5,2.5,0.0,", ""),
            "06:30",
        ),
        (OPEN_METEO.format(0, "GMT"), "12:00"),
        ("# Time zone: UTC+10", "02:00"),
        ("# timezone = -03:30", "15:30"),
        ("utc_offset_seconds,-7200", "14:00"),
        ("UTC offset (hours): 5.75", "06:15"),
        ("Time zone,Europe/Oslo", "10:00"),
        ("All times are local (GMT-5)", "17:00"),
        ("Times are in AEST", "02:00"),
        ("Times are in UTC", "12:00"),
        ("Exported 2024-01-01 10:00 UTC+1", "12:00"),
        ("Time in port, from NIST", "12:00"),
    ],
)
def test_a_zone_above_the_header(write, above, utc):
    assert first(write(f"{above}\ntime,hs\n2024-07-01T12:00,1\n")) == f"2024-07-01T{utc}"


@pytest.mark.parametrize("above", ["Time zone: CST", "# All times are local", "timezone: Central Standard Time"])
def test_a_vague_zone_above_the_header_needs_the_option(write, above):
    path = write(f"{above}\ntime,hs\n2024-01-01T12:00,1\n")
    with pytest.raises(InputError, match="time_zone"):
        read_sea_state(path)
    assert first(path, time_zone="America/Chicago") == "2024-01-01T18:00"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,m,d,Time,Time zone", "2024,7,1,12:30,UTC"),
        ("Vuosi,Kk,Pv,Klo,Aikavyöhyke", "2024,7,1,15:30,UTC+3"),
        ("time,Tz", "2024-07-01T12:30,5.5"),  # a period
        ("Y,m,d,H,M", "2024,7,1,12,30"),
        ("Year,Month,Day,hh,mm", "2024,7,1,12,30"),
        ("Date/Time (AEST)", "2024-07-01T22:30"),
        ("time (Europe/Oslo)", "2024-07-01T14:30"),
    ],
)
def test_short_names_and_zones_in_the_table(write, header, row):
    assert first(write(f"{header},Wave height (m)\n{row},1\n")) == "2024-07-01T12:30"


@pytest.mark.parametrize("order", [None, "day_first", "month_first"])
def test_mixed_date_orders_are_named_and_neither_is_advised(write, order):
    path = write("Date/Time,Hs\n5/20/2021 10:00,1\n20/05/2022 10:00,2\n")
    with pytest.raises(InputError, match="different orders") as refusal:
        read_sea_state(path, date_order=order)
    assert "date_order=" not in str(refusal.value)


def test_a_zone_that_the_options_accept_is_read(write):
    path = write("time,hs_m\n2024-07-01T12:00,1\n")
    unusual = [name for name in available_timezones() if "/" not in name]
    for name in [*unusual, "Etc/GMT+5", "America/Coyhaique", "Europe/Dublin"]:
        expected = datetime(2024, 7, 1, 12, tzinfo=ZoneInfo(name)).astimezone(UTC)
        assert first(path, time_zone=name) == f"{expected:%Y-%m-%dT%H:%M}"
