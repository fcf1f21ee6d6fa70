from pathlib import Path

import xarray as xr
from report.synthetic import result

from tidebeam import analysis


def test_the_public_surface_is_small():
    assert sorted(analysis.__all__) == ["compare", "plot", "rebuild_problem", "summarize"]


def test_a_lazily_opened_file_is_analysed_and_left_unchanged(tmp_path: Path):
    original = result(designs=("robust", "robust_arc"), effect=lambda at: at.design == "robust")
    original.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as stored:
        xr.testing.assert_identical(analysis.summarize(stored), analysis.summarize(original))
        saving = analysis.compare(stored, design="robust_arc").sel(design="robust")
        assert saving["median_difference"].round(9).values.tolist() == [1, 1, 1]
        assert analysis.plot(stored.sel(design="robust"))._repr_png_().startswith(b"\x89PNG")
        xr.testing.assert_equal(stored, original)


def test_summaries_are_labelled_and_can_be_stored(tmp_path: Path):
    for name, summary in {
        "levels": analysis.summarize(result()),
        "paired": analysis.compare(result(), rate=0.1),
    }.items():
        assert all({"units", "long_name"} <= set(variable.attrs) for variable in summary.data_vars.values())
        summary.to_netcdf(tmp_path / f"{name}.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / f"{name}.nc"), summary)
