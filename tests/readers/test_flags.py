import pytest
from readers.made_up import HEIGHTS, HOURS, assert_waves, skipped

from tidebeam.errors import InputError
from tidebeam.site import read_sea_state


@pytest.fixture
def flagged(write):
    def read(header, flags, row="{time},{height},{flag}", **options):
        rows = [row.format(time=t, height=h, flag=f) for t, h, f in zip(HOURS, HEIGHTS, flags, strict=True)]
        return read_sea_state(write("\n".join([header, *rows, ""])), **options)

    return read


@pytest.mark.parametrize(
    ("header", "flags", "kept"),
    [
        ("DATE,VCAR,Q_FLAG", "1470", [0, 2, 3]),
        ("DATE,VWH$,Q_FLAG", "3561", [1, 2, 3]),
        ("Date/Time (GMT),Hs (Hm0)(m),Flag", "0148", [0, 2, 3]),
        ("Date/Time (GMT),Hs (Hm0)(m),Flag", "2397", [0, 1, 3]),
        ("time,VHM0,VHM0_QC", "0238", [0, 1, 3]),
        ("time,VAVH,VAVH_QC", ["1.0", "4.0", "", "9"], [0, 2]),
        ("time,sea_surface_wave_significant_height,sea_surface_wave_significant_height_qc_agg", "1234", [0, 1]),
        ("time,waveHs,waveFlagPrimary", "4192", [1, 3]),
        ("time,hs_m,hs_qartod", "1141", [0, 1, 3]),
        ("time,hs,hs_qc", "1412", [0, 2, 3]),
        ("time,hs,quality", ["Good", "FAIL", "not evaluated", "suspect"], [0, 2]),
    ],
)
def test_each_publishers_bad_records_are_left_out_and_counted(flagged, header, flags, kept):
    sea = flagged(header, flags)
    assert_waves(sea, kept)
    assert skipped(sea) == {"flagged": 4 - len(kept)}


def test_the_marine_institutes_zero_is_unchecked(flagged):
    assert_waves(flagged("station_id,time,WaveHeight,QC_Flag", "0191", "M9,{time},{height},{flag}"), [0, 1, 3])


def test_only_the_heights_and_the_times_flags_count(flagged):
    row = "{time},{flag},{height},1,8,4"
    assert_waves(flagged("TIME,TIME_QC,VHM0,VHM0_QC,VTPK,VTPK_QC", "1141", row), [0, 1, 3])
    row = "{time},8,4,{height},{flag}"
    assert_waves(flagged("time,Tp,QC,Hs,QC", "1141", row, flag_scheme="qartod"), [0, 1, 3])


def test_an_unknown_scheme_names_the_options_that_settle_it(flagged):
    with pytest.raises(InputError, match=r"'flag'.*\(0, 1\).*unknown scheme.*sea_state\.flag_scheme.*good_flags=\[1\]"):
        flagged("time,hs,flag", "0100")
    assert_waves(flagged("time,hs,flag", "0100", flag_scheme="cco"), [0, 2, 3])
    assert_waves(flagged("time,hs,flag", "0100", flag_scheme="qartod"), [1])
    assert_waves(flagged("time,hs,flag", "0100", flag_scheme="ignore"))
    assert_waves(flagged("time,hs,Kvalitet", "GYGR", good_flags=["g", "Y"], columns={"flag": "Kvalitet"}), [0, 1, 2])
    with pytest.raises(InputError, match="not both"):
        flagged("time,hs,flag", "0100", flag_scheme="cco", good_flags=[0])


def test_one_unknown_flag_throughout_is_announced_unless_it_looks_bad(flagged, caplog):
    assert_waves(flagged("time,hs_m,flag", "1111"))
    assert "flag_scheme" in caplog.text
    with pytest.raises(InputError, match="flag_scheme"):
        flagged("time,hs_m,flag", "4444")
    for flags in (["", "", "x", ""], ["good", "good", "adrift", "good"], "0010"):
        with pytest.raises(InputError, match="unknown scheme"):
            flagged("time,hs_m,qc", flags)


@pytest.mark.parametrize("gap", ["", "0.00", "99.00"])
def test_a_second_height_takes_over_where_the_first_stops(write, gap):
    rows = ["1,1.25,1.1", "1,2.5,2.4", f"0,{gap},0.75", f"4,{gap},9.0"]
    text = "".join(f"C1,02/13/2024 0{hour}:00,{row}\n" for hour, row in enumerate(rows))
    sea = read_sea_state(write("STN_ID,DATE,Q_FLAG,VCAR,VWH$,\n" + text))
    assert_waves(sea, [0, 1, 2])
    assert skipped(sea) == {"flagged": 1}
    assert "where 'VCAR' has no height, 'VWH$' was read" in sea.attrs["summary"]


def test_each_height_keeps_its_own_unit_and_flags(write):
    rows = ["1.25,1,900,4", ",9,250,1", ",9,900,4", "3.0,1,,9"]
    path = write("time,VHM0 (m),VHM0_QC,VAVH (cm),VAVH_QC\n" + "".join(map("{},{}\n".format, HOURS, rows)))
    assert_waves(read_sea_state(path), [0, 1, 3])
    assert_waves(read_sea_state(path, columns={"wave_height": "VHM0"}), [0, 3])


def test_a_swell_fills_no_gap(write):
    sea = read_sea_state(write("#YY MM DD hh mm WVHT SwH\n2024 02 13 00 00 1.25 1.0\n2024 02 13 01 00 MM 0.4\n"))
    assert_waves(sea, [0])


def test_zeros_are_land_but_a_calm_is_a_calm(write):
    def read(*rows):
        return read_sea_state(write("time,wave_height,wave_period\n" + "".join(map("{},{}\n".format, HOURS, rows))))

    for period in ("0.00", "", "4"):
        with pytest.raises(InputError, match=r"every wave height is zero.*land"):
            read(*[f"0.00,{period}"] * 4)
    sea = read("0,0", "0,3.5", "1,6")
    assert (sea["wave_height"].values.tolist(), skipped(sea)) == ([0, 1], {"all_zero": 1})
