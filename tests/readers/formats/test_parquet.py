import gzip
import io
import struct

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from readers.made_up import HEIGHTS, HOURS, REPORTS, assert_fleet, assert_waves, iso

from tidebeam.errors import InputError
from tidebeam.site import read_sea_state, read_vessels

MMSI, TIMES, NORTH, EAST, KNOTS = map(list, zip(*REPORTS, strict=True))
PLACE, SECONDS = {"lat": NORTH, "lon": EAST}, pa.array(TIMES, pa.timestamp("s"))
POINTS = list(zip(EAST, NORTH, strict=True))


def parquet(columns):
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), buffer, row_group_size=3, write_page_checksum=True)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "columns",
    [
        {"date_time_utc": [iso(time, "%F %T") for time in TIMES], **PLACE, "message_nr": [1, 3, 18, 1]},
        {"time": SECONDS.cast(pa.timestamp("ns", "Asia/Tokyo")), **PLACE, "mmsi": pa.array(MMSI, pa.float64())},
        {
            "time": TIMES,
            **PLACE,
            "sog": pa.array(KNOTS, pa.float32()),
            "mmsi": pa.array(map(str, MMSI)).dictionary_encode(),
        },
        {"date": SECONDS.cast(pa.date32()), "time": SECONDS.cast(pa.time64("us")), **PLACE, "other": [[1]] * 4},
        {"base_date_time": SECONDS, "geometry": [struct.pack("<BIdd", 1, 1, *point) for point in POINTS]},
        {"base_date_time": SECONDS, "geometry": [struct.pack(">BIdd", 0, 1, *point) for point in POINTS]},
        {"base_date_time": SECONDS, "geometry": [{"x": east, "y": north} for east, north in POINTS]},
    ],
)
def test_ships(write, columns):
    assert_fleet(read_vessels(write(parquet({"mmsi": MMSI, "sog": KNOTS} | columns))))


def test_waves_with_gaps_an_index_and_a_zone_packed(write):
    frame = pd.DataFrame({"hs": [*HEIGHTS[:3], None]}, pd.DatetimeIndex(HOURS, name="time") + pd.Timedelta("1h"))
    assert_waves(read_sea_state(write(gzip.compress(frame.to_parquet())), time_zone="Europe/Oslo"), [0, 1, 2])


def test_refusals(write):
    whole = parquet({"time": SECONDS, **PLACE})
    for damaged in (whole[:-20], whole[:4], whole.replace(struct.pack("d", 58.75)[-3:], b"abc")):
        with pytest.raises(InputError, match=r"table\.csv cannot be read as Parquet"):
            read_vessels(write(damaged))
    with pytest.raises(InputError, match=r"column for time.*'lat', 'lon'"):
        read_vessels(write(parquet(PLACE)))
