import numpy as np
import pytest
from readers.made_up import KNOT, REPORTS, assert_fleet

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.site import read_vessels


@pytest.fixture
def fleet(write):
    def save(header, per_degree=1, per_knot=1, tail=""):
        rows = [
            f"{mmsi},{time},{north * per_degree:.10g},{east * per_degree:.10g},{knots * per_knot:g}{tail}\n"
            for mmsi, time, north, east, knots in REPORTS
        ]
        return write(f"{header}\n{''.join(rows)}")

    return save


@pytest.mark.parametrize(
    ("header", "per_degree", "tail"),
    [
        ("MMSI,TIMESTAMP,LAT,LON,SPEED,STATUS,COURSE,HEADING,SHIP_ID", 1, ",0,90,91,7"),
        ("mmsi,timestamp,lat,lon,speed,status,course,heading", 1, ",0,90,91"),
        ("mmsi,time,lat,lon,speed (knots x10)", 1, ""),
        ("MMSI,TSTAMP,LATITUDE,LONGITUDE,SOG,COG,NAVSTAT", 600_000, ",900,0"),
    ],
)
def test_raw_units_of_recognised_publishers(fleet, header, per_degree, tail):
    assert_fleet(read_vessels(fleet(header, per_degree, 10, tail)))


def test_the_same_names_over_plain_units_are_read_plainly(fleet):
    assert_fleet(read_vessels(fleet("MMSI,TIMESTAMP,LAT,LON,SPEED,STATUS,COURSE,SHIP_ID", tail=",0,90,7")))
    assert_fleet(read_vessels(fleet("MMSI,TSTAMP,LATITUDE,LONGITUDE,SOG,COG,NAVSTAT", tail=",90,0")))


@pytest.mark.parametrize("speed", ["sog", "speed_knots"])
def test_a_fleet_that_makes_forty_knots_is_refused_until_its_unit_is_named(fleet, speed):
    path = fleet(f"mmsi,time,lat,lon,{speed}", per_knot=10)
    with pytest.raises(InputError, match=r"40 knots.*vessels\.speed_unit=tenths_of_a_knot"):
        read_vessels(path)
    assert_fleet(read_vessels(path, speed_unit="tenths_of_a_knot"))


def test_a_few_fast_ferries_are_no_wrong_unit(write):
    speeds = [0, 0, 8, 9, 12, 14, 15, 18, 20, 42, 43, 44, 102.3, 102.3]
    path = write("time,lat,lon,sog\n" + "".join(f"2024-01-01,1,2,{speed}\n" for speed in speeds))
    assert read_vessels(path)["speed"].max() == pytest.approx(44 * KNOT)


def test_whole_number_positions_of_anyone_else_need_their_unit(fleet):
    path = fleet("mmsi,time,lat,lon,sog", 600_000, 10)
    with pytest.raises(InputError, match=r"vessels\.position_unit=ais"):
        read_vessels(path)
    assert_fleet(read_vessels(path, position_unit="ais"))


def test_raw_positions_with_their_thousands_parted(write):
    vessels = read_vessels(write("MMSI;TSTAMP;LATITUDE;LONGITUDE\n257000001;1.700.000.000;33.600.000;-300.000\n"))
    assert (vessels["latitude"].item(), vessels["longitude"].item()) == (56, -0.5)


def test_raw_codes_for_not_available_in_any_block(write, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1)
    rows = ["600000,1200000,1023", "54600000,108600000,5", "600,300,1024", "600000,1200000,99"]
    text = "".join(f"257000001,1700000000,{row}\n" for row in rows)
    vessels = read_vessels(write("MMSI,TSTAMP,LATITUDE,LONGITUDE,SOG\n" + text))
    assert vessels["latitude"].values.tolist() == [1, 0.001, 1]
    np.testing.assert_allclose(vessels["speed"], [np.nan, np.nan, 9.9 * KNOT])
    assert vessels.attrs["skipped_no_position"] == 1


@pytest.mark.parametrize("name", ["Message_ID", "msg_type", "message_nr"])
def test_63_knots_is_unknown_in_message_27_alone(write, name):
    path = write(
        f"time,lat,lon,{name},sog\n" + "".join(f"2024-01-01,1,2,{row}\n" for row in ["27,63", "1,63", "27,14"])
    )
    np.testing.assert_allclose(read_vessels(path)["speed"], [np.nan, 63 * KNOT, 14 * KNOT])


def test_serial_numbers_are_no_message_types(write):
    path = write("time,lat,lon,message_id\n" + "".join(f"2024-01-01,1,2,{serial}\n" for serial in range(1, 6)))
    assert read_vessels(path).sizes["report"] == 5


def test_the_segments_of_a_track_are_one_ship(write):
    rows = [
        f"{east},{north},{time},{knots},{mmsi}-2023-11-14T22:{row}3:20.000000Z-1\n"
        for row, (mmsi, time, north, east, knots) in enumerate(REPORTS)
    ]
    assert_fleet(read_vessels(write("lon,lat,timestamp,speed,seg_id\n" + "".join(rows))))


def test_positions_in_well_known_text(write):
    rows = [f"{mmsi},{time},POINT ({east} {north}),{knots}\n" for mmsi, time, north, east, knots in REPORTS]
    assert_fleet(read_vessels(write("mmsi,time,geometry,sog\n" + "".join(rows))))
