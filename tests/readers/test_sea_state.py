import numpy as np
import pytest

from tidebeam.errors import InputError
from tidebeam.site import read_sea_state

OLD_NAMES = "WD   WSPD GST  WVHT  DPD   APD  MWD  BAR    ATMP  WTMP  DEWP  VIS"
NEW_NAMES = "WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS"
UNITS = "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC  degC  degC   mi    ft"


def ndbc(header, *records):
    rows = (
        f"{time} 110  3.1  4.6 {height} 14.30 99.00 999 1012.0  25.0  25.7 999.0 99.0{tail}"
        for time, height, tail in records
    )
    return "\n".join([header, *rows]) + "\n"


def records(dataset):
    times = np.datetime_as_string(dataset["time"].values, "m")
    return list(zip(times.tolist(), dataset["wave_height"].values.round(6).tolist(), strict=True))


@pytest.mark.parametrize(
    ("header", "time", "tail", "expected"),
    [
        (f"YY MM DD hh {OLD_NAMES}", "86 02 03 04", "", "1986-02-03T04:00"),
        (f"YY MM DD hh {OLD_NAMES}", "04 02 03 04", "", "2004-02-03T04:00"),
        (f"YYYY MM DD hh {OLD_NAMES}", "1999 02 03 00", "", "1999-02-03T00:00"),
        (f"YYYY MM DD hh {OLD_NAMES}  TIDE", "2000 02 03 04", "", "2000-02-03T04:00"),
        (f"YYYY MM DD hh {OLD_NAMES}  TIDE", "2003 02 03 04", " 99.00", "2003-02-03T04:00"),
        (f"YYYY MM DD hh mm {OLD_NAMES}  TIDE", "2005 02 03 04 50", " 99.00", "2005-02-03T04:50"),
        (f"#YY  MM DD hh mm {NEW_NAMES}  TIDE\n{UNITS}", "2016 02 03 04 50", " 99.00", "2016-02-03T04:50"),
        (f"#YY  MM DD hh mm {NEW_NAMES} PTDY  TIDE\n{UNITS}", "2022 02 03 04 05", " +1.6 MM", "2022-02-03T04:05"),
        (f"#yy  mm dd hh mm {NEW_NAMES.lower()}", "2016 02 03 04 50", "", "2016-02-03T04:50"),
        (f"#YY\xa0MM DD HH MM {NEW_NAMES}", "2016\t2 3 4 5", "", "2016-02-03T04:05"),
    ],
)
def test_every_ndbc_header(write, header, time, tail, expected):
    sea = read_sea_state(write(ndbc(header, (time, "99.00", tail), (time, "02.60", tail), (time, "MM", tail))))
    assert records(sea) == [(expected, 2.6)]
    assert (sea.attrs["rows"], sea.attrs["skipped_no_wave_height"]) == (3, 2)
    assert sea["wave_height"].attrs["units"] == "m"


def test_real_time_file_is_sorted_and_its_mm_is_no_unit(write):
    rows = ["2022 06 05 13 00 MM MM MM MM", "2022 06 05 12 50 MM MM MM 0.5", "2022 06 05 11 50 MM MM MM 0.7"]
    sea = read_sea_state(write("\n".join(["#YY MM DD hh mm WDIR WSPD GST WVHT", *rows])))
    assert records(sea) == [("2022-06-05T11:50", 0.7), ("2022-06-05T12:50", 0.5)]


def test_years_joined_end_to_end_each_use_their_own_header(write):
    text = ndbc(f"YY MM DD hh {OLD_NAMES}", ("98 12 31 23", "1.10", "")) + ndbc(
        f"#YY  MM DD hh mm {NEW_NAMES}\n{UNITS}\n# the buoy was moved", ("2007 01 01 00 50", "2.20", "")
    )
    sea = read_sea_state(write(text))
    assert records(sea) == [("1998-12-31T23:00", 1.1), ("2007-01-01T00:50", 2.2)]
    assert sea.attrs["rows"] == 2


@pytest.mark.parametrize(
    ("header", "value", "metres"),
    [
        ("time,wave_height", "1.5", 1.5),
        ("Date/Time,Hs (m)", "1.5", 1.5),
        ("TIME (UTC),Significant wave height (Hm0) [m]", "1.5", 1.5),
        ("time,VHM0", "0", 0),
        ("timestamp,WaveHeight_ft", "10", 3.048),
        ("time,Wave height in feet", "10", 3.048),
        ("time,Hm0 [cm]", "99", 0.99),
        ("time,Hm0 [cm]", '"1,050"', 10.5),
        ("time,wvht\nUTC,ft", "10", 3.048),
        ("time,hs", "10 ft", 3.048),
        ("time,Hmax,wave_period,hs", "9,8,1.5", 1.5),
        ("time,hs_ft,hs_m", "10,3.048", 3.048),
    ],
)
def test_plain_tables_and_their_units(write, header, value, metres):
    assert records(read_sea_state(write(f"{header}\n2023-01-11 06:00,{value}\n"))) == [("2023-01-11T06:00", metres)]


@pytest.mark.parametrize(
    "code", ["99", "99.00", "99.9", "999", "9999.0", "-9", "-99.9", "-999", "MM", "NaN", "n/a", "-", ""]
)
def test_missing_value_codes_never_become_data(write, code):
    sea = read_sea_state(write(f"time,hs_ft\n2023-01-01,{code}\n2023-01-02,10\n"))
    assert records(sea) == [("2023-01-02T00:00", 3.048)]
    assert sea.attrs["skipped_no_wave_height"] == 1


def test_skipped_rows_are_counted_by_reason_and_shown(write, caplog):
    rows = ["01,1.0", "01,1.2", "02,#DIV/0!", "03,1e37", "32,1.0", "04,1,5", "05,"]
    sea = read_sea_state(write("time,hs_m\n" + "".join(f"2023-01-{row}\n" for row in rows)))
    assert records(sea) == [("2023-01-01T00:00", 1.2)]
    counts = {key.removeprefix("skipped_"): n for key, n in sea.attrs.items() if key.startswith("skipped_")}
    assert counts == {"repeated_time": 1, "bad_wave_height": 2, "bad_time": 1, "misaligned": 1, "no_wave_height": 1}
    assert "1 of 7 rows are valid" in caplog.text
    assert "skipped 2 with a wave height that is unreadable" in caplog.text


def test_centimetres_without_a_unit_are_refused_until_named(write):
    path = write("time,hs\n" + "".join(f"2023-01-0{day},{20 * day}\n" for day in range(1, 6)))
    with pytest.raises(InputError, match=r'height_unit="cm".*scenario\.site\.sea_state\.height_unit=cm'):
        read_sea_state(path)
    np.testing.assert_allclose(read_sea_state(path, height_unit="cm")["wave_height"], [0.2, 0.4, 0.6, 0.8, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,hs (fathoms)\n2023-01-01,1\n", "'fathoms'.*height_unit"),
        ("time,hs\nUTC,dm\n2023-01-01,1\n", "'dm'.*height_unit"),
        ("time,hs\n2023-01-01,99.00\n", "none of its 1 rows.*no wave height"),
        ("time,hs,Hs\n2023-01-01,1,2\n", "columns 2 .* and 3 .*columns.wave_height"),
        ("time,Seegang\n2023-01-01,1\n", "'Seegang'.*scenario.site.sea_state.columns.wave_height=NAME"),
        ("time,hs\n" + "".join(f"2023-01-01,{n}\n" for n in range(9)), "share a time.*one buoy"),
    ],
)
def test_refusals_name_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        read_sea_state(write(text))


def test_columns_can_be_named(write):
    path = write("Zeit;Seegang (cm)\n13.01.2023 06:00;150\n")
    sea = read_sea_state(path, columns={"time": "zeit", "wave_height": "Seegang (cm)"})
    assert records(sea) == [("2023-01-13T06:00", 1.5)]
