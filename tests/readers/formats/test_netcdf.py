import gzip

import numpy as np
import pytest
import xarray as xr
from readers.made_up import HEIGHTS, HOURS, REPORTS, assert_fleet, assert_waves, skipped

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.site import read_sea_state, read_vessels

TIMES, WAVES = np.array(HOURS, "datetime64[ns]"), np.array(HEIGHTS)
STANDARD = {"standard_name": "sea_surface_wave_significant_height", "units": "m"}
DAYS = (TIMES - np.datetime64("1950-01-01")) / np.timedelta64(1, "D")


@pytest.fixture
def save(tmp_path):
    def write(variables, format="NETCDF4", **encoding):
        xr.Dataset(dict(variables)).to_netcdf(tmp_path / "sea.nc", format=format, encoding=encoding)
        return tmp_path / "sea.nc"

    return write


def at_level(values, fill):
    return np.column_stack([np.full(4, fill), values, np.full(4, fill)])


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_buoy_with_depths_and_flags_that_state_no_meanings(save, format):
    variables = {
        "TIME": ("TIME", DAYS, {"units": "days since 1950-01-01T00:00:00Z"}),
        "LATITUDE": ("LATITUDE", [50.0, 50.1, 50.2, 50.3]),
        "LONGITUDE": ("LONGITUDE", [1.0, 1.1, 1.2, 1.3]),
        "VTDH": (("TIME", "DEPTH"), at_level([1.25, 2.5, np.nan, 3], np.nan), STANDARD),
        "VTDH_QC": (("TIME", "DEPTH"), at_level([1, 4, 9, 2], 9).astype("i1")),
    }
    sea = read_sea_state(
        save(variables, format, VTDH={"dtype": "i4", "scale_factor": 0.001, "_FillValue": -(2**31) + 1})
    )
    assert_waves(sea, [0, 3])
    assert skipped(sea) == {"flagged": 1, "no_wave_height": 1}


@pytest.mark.parametrize("name", ["waveFlagPrimary", "state"])
def test_a_files_own_meanings_beat_any_scheme_but_not_the_option(save, name):
    meanings = {"flag_values": np.int8([1, 2, 4]), "flag_meanings": "bad_data not_evaluated good"}
    variables = {
        "gpsTime": ("gpsTime", TIMES[:2]),
        "waveTime": ("waveTime", TIMES),
        "waveHs": ("waveTime", WAVES.astype("f4"), {"units": "meter", "ancillary_variables": name}),
        name: ("waveTime", np.int8([4, 1, 2, 4]), meanings),
    }
    assert_waves(read_sea_state(save(variables)), [0, 2, 3])
    assert_waves(read_sea_state(save(variables), good_flags=[1]), [1])


def test_a_variable_known_by_its_attributes_or_by_the_option(save):
    variables = {"t0": ("n", TIMES), "a": ("n", 100 * WAVES, STANDARD | {"units": "cm"}), "b": ("n", WAVES[::-1])}
    assert_waves(read_sea_state(save(variables)))
    other = read_sea_state(save(variables), columns={"wave_height": "b", "time": "t0"})
    assert other["wave_height"].values.tolist() == HEIGHTS[::-1]


def test_one_point_with_dimensions_of_its_own_packed(save, write):
    variables = {
        "time": ("time", TIMES),
        "latitude": ("latitude", [1.0]),
        "longitude": ("longitude", [2.0]),
        "wave_height": (("time", "latitude", "longitude"), np.reshape([*HEIGHTS[:3], 99], (4, 1, 1))),
    }
    assert_waves(read_sea_state(write(gzip.compress(save(variables).read_bytes()))), [0, 1, 2])


def grid(land=np.nan):
    """The west is land. The sea at 60 N, 359.5 E has the waves; the other cells have more."""
    heights = WAVES[:, None, None] + np.array([[1, 0, 2], [3, 4, 5.0]])
    heights[:, :, 0] = land
    return {
        "valid_time": ("valid_time", TIMES),
        "latitude": ("latitude", [60.0, 59.5]),
        "longitude": ("longitude", [359.0, 359.5, 359.75]),
        "expver": ("valid_time", ["0001"] * 4),
        "swh": (("valid_time", "latitude", "longitude"), heights, {"units": "m"}),
    }


@pytest.mark.parametrize("land", [np.nan, 0, -9999, 9.96921e36])
def test_of_a_grid_the_sea_cell_nearest_the_station(save, land):
    sea = read_sea_state(save(grid(land)), latitude_deg=60, longitude_deg=-1)
    assert_waves(sea)
    assert "the sea at 60, 359.5 was taken, 28 km from the station" in sea.attrs["summary"]


def test_a_grid_at_one_time(save):
    assert_waves(read_sea_state(save(xr.Dataset(grid()).isel(valid_time=0)), latitude_deg=60, longitude_deg=-1), [0])


def test_a_grid_whose_two_versions_share_the_times(save):
    variables = grid()
    halves = np.where(np.eye(2).repeat(2, axis=0)[..., None, None], variables["swh"][1][:, None], np.nan)
    variables |= {"expver": ("expver", [1, 5]), "swh": (("valid_time", "expver", "latitude", "longitude"), halves)}
    assert_waves(read_sea_state(save(variables), latitude_deg=60, longitude_deg=-0.5))


PLACES = {"lat": ("station", [10.0, 11.0]), "lon": ("station", [20.0, 20.0])}
RAGGED = {"time": ("obs", np.tile(TIMES, 2)), "hs": ("obs", np.r_[WAVES + 1, WAVES])}


@pytest.mark.parametrize(
    "variables",
    [
        {"time": ("time", TIMES), "hs": (("station", "time"), [WAVES + 1, WAVES])},
        {"time": (("station", "obs"), [TIMES, TIMES]), "hs": (("station", "obs"), [WAVES + 1, WAVES])},
        RAGGED | {"row_size": ("station", [4, 4], {"sample_dimension": "obs"})},
        RAGGED | {"owner": ("obs", [0] * 4 + [1] * 4, {"instance_dimension": "station"})},
    ],
)
def test_of_several_buoys_the_nearest(save, variables):
    assert_waves(read_sea_state(save(PLACES | variables), latitude_deg=10.9, longitude_deg=20))
    with pytest.raises(InputError, match=r"2 places.*latitude_deg"):
        read_sea_state(save(PLACES | variables))


def test_ships(save):
    mmsi, times, north, east, knots = map(np.array, zip(*REPORTS, strict=True))
    variables = {"mmsi": mmsi, "time": times.astype("datetime64[s]"), "lat": north, "lon": east, "sog": knots}
    assert_fleet(read_vessels(save({name: ("obs", values) for name, values in variables.items()})))


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("end", [-12, 60])
def test_a_cut_file_is_not_read_as_zeros(save, write, format, end):
    path = save({"time": ("time", TIMES), "hs": ("time", WAVES)}, format)
    with pytest.raises(InputError, match=r"table\.csv cannot be read as NetCDF; it may be damaged or cut short"):
        read_sea_state(write(path.read_bytes()[:end]))


def test_refusals(save, monkeypatch):
    with pytest.raises(InputError, match=r"no waves near the station.*latitudes 59.5 to 60"):
        read_sea_state(save(grid()), latitude_deg=0, longitude_deg=0)
    with pytest.raises(InputError, match="latitude_deg must be"):
        read_sea_state(save(grid()), latitude_deg=60)
    with pytest.raises(InputError, match=r"column for wave height.*'sst'"):
        read_sea_state(save({"time": ("time", TIMES), "sst": ("time", WAVES)}))
    with pytest.raises(InputError, match="share a time"):
        read_sea_state(save({"time": ("time", TIMES), "hs": (("member", "time"), [WAVES, WAVES + 1])}))
    monkeypatch.setattr(limits, "NETCDF_VALUES", 3)
    with pytest.raises(InputError, match="limit for NetCDF"):
        read_sea_state(save({"time": ("time", TIMES), "hs": ("time", WAVES)}))
