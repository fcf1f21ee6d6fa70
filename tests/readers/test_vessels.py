import numpy as np
import pytest

from tidebeam.errors import InputError
from tidebeam.site import read_vessels

KNOT = 1852 / 3600
TIME = "2023-01-11T06:30:00"
DANISH = "Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Name,ETA"


@pytest.mark.parametrize(
    "text",
    [
        f"MMSI,BaseDateTime,LAT,LON,SOG,COG,VesselName,TransceiverClass\n366000001,{TIME},29.5,-94.25,10,7,A,B",
        "mmsi,base_date_time,longitude,latitude,sog,cog\n366000001,2023-01-11 06:30:00,-94.25,29.5,10,7",
        f"# {DANISH}\n11/01/2023 06:30:00,Class A,219000001,29.5,-94.25,Moored,0,10,7,A,13/01/2023 00:00:00",
        f"# {DANISH}\n11/01/2023 06:30:00,Class B,219000001,29,5,-94,25,Moored,0,10,7,A,".replace(",", ";")
        .replace("29;5", "29,5")
        .replace("94;25", "94,25"),
        f"Time_UTC,Latitude_degrees,Longitude_degrees,SOG_knots\n{TIME},29.5,-94.25,10",
        f"mmsi;lon;lat;date_time_utc;sog\n257000001;-94.25;29.5;{TIME};10",
        "sourcemmsi,speedoverground,lon,lat,t\n227000001,10,-94.25,29.5,1673418600",
        f"time,latitude,longitude,speed\nUTC,degrees_north,degrees_east,km h-1\n{TIME}Z,29.5,265.75,18.52",
        f"time,Lat (°N),Long (°W),Speed [m/s]\n{TIME},29.5,94.25,{10 * KNOT}",
        f"time,ship_lat,ship_lon,wind_speed,vessel_speed_mph\n{TIME},29.5,-94.25,3,{10 * KNOT / 0.44704}",
        f"time\tlat\tlon\tsog\n{TIME}\t29°30'00\"N\t94° 15.0' W\t10 kn",
        f"time,lat,N/S,lon,E/W,sog\n{TIME},29.5,N,94.25,W,10",
        f"ETA_datetime,MovementDateTime,lat,lon,sog\n2024-01-01,{TIME},29.5,-94.25,10",
        "time lat lon sog\n2023-01-11 06:30:00 29.5 -94.25 10",
        f"time lat lon sog\n{TIME} N29.5 −94.25 1e1",
        f"time,lat,lon,sog\n{TIME},+29.5,(94.25),10",
    ],
)
def test_layouts(write, text):
    vessels = read_vessels(write(text))
    assert vessels.sizes == {"report": 1}
    assert vessels["time"].values[0] == np.datetime64(TIME)
    values = [vessels[name].item() for name in ("latitude", "longitude", "speed")]
    assert values == pytest.approx([29.5, -94.25, 10 * KNOT])


def test_only_valid_positions_of_ships_remain(write, caplog):
    rows = [
        ("Class A", 219000001, 55, 12),
        ("Class B", 999000001, 0, -12),  # an anonymised number: 900 is no country code
        ("Base Station", 219000002, 55, 12),
        ("AtoN", 219000003, 55, 12),
        ("SAR Airborne", 219000004, 55, 12),
        ("", "002190047", 55, 12),
        ("", 992191234, 55, 12),
        ("", 111219500, 55, 12),
        ("", 970123456, 55, 12),
        ("Class A", 219000001, 91, 0),
        ("Class A", 219000001, 55, 181),
        ("Class A", 219000001, 0, 0),
        ("Class A", 219000001, "", ""),
        ("Class A", 219000001, 95, 12),
        ("Class A", 219000001, 55, 200),
        ("Class A", 219000001, "55 E", 12),
    ]
    text = "".join(f"07/09/2021 00:00:00,{kind},{mmsi},{lat},{lon},,,1,,,\n" for kind, mmsi, lat, lon in rows)
    vessels = read_vessels(write(f"# {DANISH}\n{text}"))
    assert vessels["latitude"].values.tolist() == [55, 0]
    assert [vessels.attrs[f"skipped_{key}"] for key in ("not_a_ship", "no_position", "bad_position")] == [7, 4, 3]
    assert "skipped 7 from a base station" in caplog.text


@pytest.mark.parametrize("speed", ["102.3", "102.2", "1023", "-49.6", "-0.1", "99.9", "", "NaN", "inf", "fast"])
def test_unknown_speed_keeps_the_position(write, speed):
    vessels = read_vessels(write(f"time,lat,lon,sog\n{TIME},1,2,{speed}\n{TIME},1,3,0\n"))
    np.testing.assert_array_equal(vessels["speed"], [np.nan, 0])


def test_an_assumed_speed_unit_is_announced_and_can_be_set(write, caplog):
    path = write(f"time,lat,lon,speed\n{TIME},1,2,10\n")
    assert read_vessels(path, speed_unit="m/s")["speed"].item() == 10
    assert not caplog.text
    assert read_vessels(path)["speed"].item() == pytest.approx(10 * KNOT)
    assert "scenario.site.vessels.speed_unit" in caplog.text


def test_ships_get_serial_numbers(write):
    names = ["366000009", "366000001", " 366000009.0", "0", "", '"366,000,001"']
    vessels = read_vessels(write("mmsi,time,lat,lon\n" + "".join(f"{name},{TIME},1,2\n" for name in names)))
    assert vessels["ship"].values.tolist() == [0, 1, 0, -1, -1, 1]
    assert np.isnan(vessels["speed"]).all()


def test_the_dataset_can_be_saved(write, tmp_path):
    import xarray as xr

    vessels = read_vessels(write(f"time,lat,lon\n{TIME},1,2\n{TIME},91,181\n"))
    vessels.to_netcdf(tmp_path / "vessels.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "vessels.nc"), vessels)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed_unit": "furlongs"}, "speed_unit.*'knots'"),
        ({"date_order": "dmy"}, "date_order.*'day_first'"),
        ({"time_zone": "Mars/Olympus"}, "time_zone.*not a time zone"),
        ({"columns": {"lat": "y"}}, "columns.lat"),
        ({"columns": {"speed": "fart"}}, "columns.speed is 'fart'.*'time', 'lat', 'lon'"),
        ({"columns": {"latitude": "y"}}, "column for 'y'"),
    ],
)
def test_bad_options_are_named(write, options, message):
    with pytest.raises(InputError, match=message):
        read_vessels(write(f"time,lat,lon\n{TIME},1,2\n"), **options)


def test_message_types_other_than_a_ships_are_skipped(write):
    rows = "".join(f"{kind}, {TIME}, 1, {kind}\n" for kind in [1, 1, 1, 1, 18, 4, 21, 1])
    assert read_vessels(write(f"Message_ID,time,lat,lon\n{rows}"))["longitude"].values.tolist() == [1, 1, 1, 1, 18, 1]


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ([179, 179.5, 180.5], [179, 179.5, -179.5]),
        ([1, 2, 359], [1, 2, -1]),
        ([12, 13, 200], [12, 13]),
        ([-170, 200], [-170]),
    ],
)
def test_longitudes_past_180_are_a_convention_or_corrupt(write, written, read):
    vessels = read_vessels(write("time,lat,lon\n" + "".join(f"{TIME},1,{longitude}\n" for longitude in written)))
    assert vessels["longitude"].values.tolist() == read
