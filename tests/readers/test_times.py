from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.readers.stamps import parse_stamp
from tidebeam.site import read_vessels


@pytest.fixture
def times(write):
    def read(header, *rows, **options):
        vessels = read_vessels(write(f"{header};lat;lon\n" + "".join(f"{row};1;2\n" for row in rows)), **options)
        return np.datetime_as_string(vessels["time"].values, "s").tolist()

    return read


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(
            ("time", spelling)
            for spelling in [
                "2023-01-31T18:30:00",
                "2023-01-31 18:30",
                "2023-01-31T18:30:00.000Z",
                "2023-01-31 18:30:00 UTC",
                "2023-01-31T18:30:00+00:00",
                "2023-02-01T00:00:00+05:30",
                "2023-01-31 12:30:00 -0600",
                "2023/1/31 18:30",
                "31/01/2023 18:30",
                "31.01.2023 18.30.00",
                "31-01-2023 18:30",
                "1/31/2023 6:30 PM",
                "1/31/23 6:30:00\u202fp.m.",
                "31-JAN-23 18:30",
                "January 31st, 2023 at 6:30 pm",
                "Tue, 31 Jan 2023 18:30:00 GMT",
                "Tue Jan 31 18:30:00 UTC 2023",
                "20230131_183000",
                "20230131T183000Z",
                "202301311830",
                "1675189800",
                "1675189800.0",
                "1675189800000",
                "1675189800000000000",
                "44957,7708333333",
            ]
        ),
        ("Date;Time", "2023-01-31;18:30:00"),
        ("Date;Time", "2023-01-31 00:00:00;6:30 PM"),
        ("Date;Time", "20230131;1830"),
        ("Date;Time", "44957;18:30"),
        ("date;timestamp", "2023-01-31;2023-01-31 18:30"),
        ("date;timestamp", "2023-01-31;1675189800"),
        ("date;hour;minute", "2023-01-31;18;30"),
        ("Year;Month;Day;Hour;Minute;Second", "2023.0;1;31;18;30;0"),
        ("Year;Month;Day;Time", "2023;Jan;31;18:30"),
        ("Time (UTC+1)", "2023-01-31 19:30"),
        ("time (hours since 2023-01-01 00:00:00)", "738.5"),
    ],
)
def test_spellings(times, header, row):
    assert times(header, row) == ["2023-01-31T18:30:00"]


def test_a_units_row_may_give_the_origin(write):
    text = "time,lat,lon\nseconds since 2000-01-01T00:00:00Z,degrees_north,degrees_east\n86400,1,2\n"
    assert read_vessels(write(text))["time"].values[0] == np.datetime64("2000-01-02")


def test_clock_digits_that_lost_their_zeros(times):
    assert times("date;time", "2023-01-31;15", "2023-01-31;1830") == ["2023-01-31T00:15:00", "2023-01-31T18:30:00"]


def test_twelve_and_twenty_four_o_clock(times):
    read = times("time", "2023-01-31 12:05 AM", "2023-01-31 12:05 PM", "2023-01-31 24:00", "2023-01-31 25:00")
    assert read == ["2023-01-31T00:05:00", "2023-01-31T12:05:00", "2023-02-01T00:00:00"]


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(
        [
            (None, "%Y%m%d%H%M%S"),
            (None, "%a %b %d %H:%M:%S %Y"),
            (None, "%d %B %Y, %I:%M:%S %p"),
            ("day_first", "%d.%m.%Y %H.%M.%S"),
            ("month_first", "%m-%d-%y %H:%M:%S"),
            ("year_first", "%y/%m/%d %H:%M:%S"),
        ]
    ),
)
def test_any_time_survives_formatting(moment, layout):
    order, pattern = layout
    stamp = parse_stamp(moment.strftime(pattern))
    assert stamp.days[order] + stamp.clock == moment.replace(microsecond=0)


def test_an_open_date_order_names_its_option(times):
    with pytest.raises(InputError, match=r"'01/02/2024'.*date_order=\"day_first\".*scenario.site.vessels.date_order"):
        times("time", "01/01/2024", "01/02/2024")
    assert times("time", "01/02/2024", date_order="day_first") == ["2024-02-01T00:00:00"]
    assert times("time", "01/02/2024", date_order="month_first") == ["2024-01-02T00:00:00"]
    assert times("Date (mm/dd/yyyy)", "01/02/2024") == ["2024-01-02T00:00:00"]
    assert times("time", "02/02/2024") == ["2024-02-02T00:00:00"]


def test_dotted_dates_are_day_first_and_say_so(times, caplog):
    assert times("time", "01.02.2024") == ["2024-02-01T00:00:00"]
    assert "date_order" in caplog.text


def test_a_date_in_a_later_block_settles_the_order(times, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 3)
    assert times("time", *["01/02/2024"] * 20, "01/13/2024")[0] == "2024-01-02T00:00:00"


def test_contradictory_dates_are_refused(times):
    with pytest.raises(InputError, match="'13/01/2024' and '01/13/2024'"):
        times("time", "13/01/2024", "01/13/2024")
    with pytest.raises(InputError, match="cannot be month first"):
        times("time", "13/01/2024", date_order="month_first")


def test_time_zones(times):
    rows = ("2023-01-31 12:00:00", "2023-07-31 12:00:00", "2023-07-31 12:00:00Z", "2023-11-05 01:30:00")
    read = times("time", *rows, time_zone="America/Chicago")
    assert read == ["2023-01-31T18:00:00", "2023-07-31T17:00:00", "2023-07-31T12:00:00"]
    assert times("time_utc", rows[0], time_zone="America/Chicago") == ["2023-01-31T12:00:00"]
    assert times("time", "2023-01-31T12:00:00Z", "2023-01-31T12:00:00+01:00", "2023-01-31T12:00:00") == [
        "2023-01-31T12:00:00",
        "2023-01-31T11:00:00",
        "2023-01-31T12:00:00",
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [("time", "2023-01-31 12:00 CST"), ("Time (CST)", "2023-01-31 12:00"), ("local_time", "2023-01-31 12:00")],
)
def test_local_time_needs_its_zone(times, header, row):
    with pytest.raises(InputError, match=r"scenario\.site\.vessels\.time_zone"):
        times(header, row)
    assert times(header, row, time_zone="America/Chicago") == ["2023-01-31T18:00:00"]


@pytest.mark.parametrize("row", ["18:30:00", "42", "2023-02-30", "0001-01-01T00:00:00", "1e400", "now"])
def test_what_is_no_time_is_not_made_one(times, row):
    with pytest.raises(InputError, match="no readable time"):
        times("time", row)


def test_now_is_no_time_among_iso_times(times):
    assert times("time", "2023-01-31T18:30:00", "now", "today") == ["2023-01-31T18:30:00"]
