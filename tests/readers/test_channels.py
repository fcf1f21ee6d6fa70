import h5py
import numpy as np
import pytest
import scipy.io
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.readers.channels import read_channels, to_channels

DIMENSIONS = {
    "near_shore": ("draw", "k1", "m1"),
    "near_shore_radius": ("draw", "k1"),
    "off_shore": ("draw", "k2", "m2"),
    "off_shore_radius": ("draw", "k2"),
    "leakage": ("draw", "k1", "m2"),
}


def arrays(**sizes):
    rng, sizes = np.random.default_rng(0), {"draw": 6, "k1": 2, "m1": 3, "k2": 4, "m2": 5} | sizes
    real = {name: rng.random([sizes[d] for d in dimensions]) for name, dimensions in DIMENSIONS.items()}
    return {name: array if array.ndim == 2 else array + 1j * rng.random(array.shape) for name, array in real.items()}


def as_matlab(array):
    """MATLAB drops the last dimensions of size 1, down to two."""
    return array[..., 0] if array.ndim == 3 and array.shape[2] == 1 else array


def save_npz(path, given):
    with path.open("wb") as file:
        np.savez_compressed(file, **given)


def save_mat(path, given):
    scipy.io.savemat(path, {name: as_matlab(array) for name, array in given.items()}, appendmat=False)


def save_mat_73(path, given, header=b"MATLAB 7.3 MAT-file"):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in given.items():
            stored = np.ascontiguousarray(as_matlab(array).T)
            if not array.size:
                file[name] = np.array(array.shape, "u8")
                file[name].attrs["MATLAB_empty"] = np.uint8(1)
            else:
                file[name] = stored.view([("real", float), ("imag", float)]) if np.iscomplexobj(stored) else stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(header.ljust(124) + b"\x00\x02IM")


def save_nc_complex(path, given):
    xr.Dataset({n: (DIMENSIONS[n], a) for n, a in given.items()}).to_netcdf(path, engine="netcdf4", auto_complex=True)


def save_nc_parts(path, given):
    """In the classic format, and with the draws last."""
    variables = {
        name: ((*DIMENSIONS[name], "part"), np.stack([a.real, a.imag], -1)) if a.ndim == 3 else (DIMENSIONS[name], a)
        for name, a in given.items()
    }
    xr.Dataset(variables).transpose(..., "draw").to_netcdf(path, engine="netcdf4", format="NETCDF3_CLASSIC")


SAVERS = [save_npz, save_mat, save_mat_73, save_nc_complex, save_nc_parts]


def assert_read(channels, given):
    for name, array in given.items():
        np.testing.assert_array_equal(getattr(channels, name), array, strict=True)


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("sizes", [{}, {"m1": 1, "m2": 1}, {"draw": 1}, {"k1": 1}, {"draw": 3, "k1": 3}], ids=str)
def test_every_format_gives_the_arrays_back(save, sizes, tmp_path):
    save(tmp_path / "h", arrays(**sizes))
    assert_read(read_channels(tmp_path / "h"), arrays(**sizes))


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("kept", [0.1, 0.9])
def test_a_file_that_was_cut_short_is_named(save, kept, tmp_path):
    path = tmp_path / "cut"
    save(path, arrays())
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="cut is damaged"):
        read_channels(path)


@pytest.mark.parametrize("sizes", [{"draw": 1}, {"k1": 1}, {"m1": 1}, {"k1": 1, "m2": 1}, {"k2": 1}], ids=str)
def test_squeezed_arrays_are_read_where_the_others_decide(sizes):
    given = arrays(**sizes)
    assert_read(to_channels({name: array.squeeze() for name, array in given.items()}), given)


def test_an_hdf5_mat_file_with_the_header_of_an_older_matlab(tmp_path):
    save_mat_73(tmp_path / "h.mat", arrays(), b"MATLAB 7.0 MAT-file")
    assert_read(read_channels(tmp_path / "h.mat"), arrays())


@pytest.mark.parametrize("save", [save_npz, save_mat, save_mat_73])
def test_an_empty_tier_keeps_its_shape(save, tmp_path):
    save(tmp_path / "h", arrays(k2=0))
    assert_read(read_channels(tmp_path / "h"), arrays(k2=0))


def test_netcdf_dimensions_are_ordered_by_name_where_their_sizes_are_equal(tmp_path):
    given = arrays(draw=3, k1=3, m1=3, k2=3, m2=3)
    dataset = xr.Dataset({name: (DIMENSIONS[name], array) for name, array in given.items()})
    dataset.transpose("m2", "m1", "k1", "draw", "k2").to_netcdf(tmp_path / "h.nc", auto_complex=True)
    assert_read(read_channels(tmp_path / "h.nc"), given)
    one_cell = xr.Dataset({"near_shore": dataset.near_shore.rename(m1="antenna").T, "near_shore_radius": 0.0})
    one_cell.to_netcdf(tmp_path / "cell.nc", auto_complex=True)
    assert_read(read_channels(tmp_path / "cell.nc"), {"near_shore": given["near_shore"]})


def test_the_radius_tells_one_user_from_one_draw():
    matrix = np.ones((4, 3))
    for radius, shape in {(4, 1): (4, 1, 3), (1, 4): (1, 4, 3), (4, 3): (4, 3, 1)}.items():
        assert to_channels({"near_shore": matrix, "near_shore_radius": np.ones(radius)}).near_shore.shape == shape
    for radius in (np.ones(4), 0.1):
        with pytest.raises(InputError, match=r"may mean draw=4, K1=.* or draw="):
            to_channels({"near_shore": matrix, "near_shore_radius": radius})


def test_one_cell_with_one_radius_for_all(tmp_path):
    save_mat(
        tmp_path / "h.mat",
        {"near_shore": np.ones((6, 2, 3), "f4"), "near_shore_radius": np.array(0.5), "off_shore": np.empty((0, 0))},
    )
    channels = read_channels(tmp_path / "h.mat")
    assert channels.near_shore_radius.tolist() == [[0.5, 0.5]] * 6 and channels.near_shore.dtype == complex
    assert channels.off_shore.shape == (6, 0, 1) and not channels.leakage.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"near_shore": None, "H": np.ones(2)}, "no array near_shore; found: .*H"),
        ({"near_shore_radius": None}, "near_shore needs the array near_shore_radius; it is 0"),
        ({"off_shore": None, "off_shore_radius": None}, "leakage needs the array off_shore"),
        ({"leakage": None, "Leakage": np.ones(2)}, "rename Leakage to leakage"),
        ({"near_shore": np.ones((3, 2, 6))}, r"near_shore \[draw, K1, M1\].*but near_shore is \[3, 2, 6\]"),
        ({"leakage": np.ones((6, 2, 3))}, r"leakage is \[6, 2, 3\]"),
        ({"off_shore": np.full((6, 4, 5), np.nan)}, r"off_shore must be finite, but is nan at \[0, 0, 0\]"),
        ({"off_shore_radius": -np.ones((6, 4))}, "off_shore_radius must be finite and not negative"),
        ({"off_shore_radius": np.ones((6, 4), complex)}, "real numbers, not complex"),
        ({"near_shore": np.array(["h"])}, "near_shore must be a full array of numbers, not text"),
        ({"near_shore": np.array([{}])}, "cannot be read: Object arrays"),
    ],
)
def test_a_bad_array_is_named(change, message, tmp_path):
    save_npz(tmp_path / "h.npz", {name: array for name, array in (arrays() | change).items() if array is not None})
    with pytest.raises(InputError, match=rf"h\.npz.*{message}"):
        read_channels(tmp_path / "h.npz")


def test_a_gap_in_a_netcdf_file_is_no_channel(tmp_path):
    channels = xr.DataArray([[[1.0, np.nan]]], dims=DIMENSIONS["near_shore"])
    dataset = xr.Dataset({"near_shore": channels, "near_shore_radius": 0.0})
    dataset.to_netcdf(tmp_path / "h.nc", encoding={"near_shore": {"_FillValue": -9.0}})
    with pytest.raises(InputError, match=r"is nan at \[0, 0, 1\]"):
        read_channels(tmp_path / "h.nc")


def test_a_missing_or_foreign_file_is_named(write, tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.mat: No such file"):
        read_channels(tmp_path / "nowhere.mat")
    with pytest.raises(InputError, match=r"h\.mat is not a \.mat.*-v7"):
        read_channels(write("# Created by Octave", "h.mat"))
