import pytest
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.results.store import open_result, write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), write_atomically(path) as temporary:
        temporary.write_text("ne")
        raise OSError("full")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("table.csv", "old")]


@pytest.mark.parametrize(
    ("attributes", "message"), [({}, "not a tidebeam result"), ({"format_version": 2}, "version 2")]
)
def test_a_foreign_or_newer_file_is_refused(attributes, message, tmp_path):
    xr.Dataset(attrs=attributes).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(InputError, match=message):
        open_result(tmp_path / "other.nc")


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n")
    with pytest.raises(InputError, match=r"cut\.nc cannot be read"):
        open_result(tmp_path / "cut.nc")
