"""The first release still holds. Never regenerate first_release/: it was made by commit 1d55ebd.

folder/ is what its `tidebeam init` wrote, and results/ what it computed there with the settings below.
"""

import runpy
import shutil

import numpy as np
import pytest
import xarray as xr
from harness import SNAKEMAKE, TIDEBEAM, Folder
from studies import FIRST_RELEASE

from tidebeam import solve
from tidebeam.analysis import rebuild_problem
from tidebeam.results.store import open_result

RECORDED = FIRST_RELEASE / "results"
SMALL_SYSTEM = ("shore.antennas=4", "satellite.antennas=4", "near_shore.users=2", "off_shore.users=2")
COMPARISON = ("draws=2", "slow_draws=1", *(f"experiment.comparison.scenario.{each}" for each in SMALL_SYSTEM))


@pytest.fixture
def old(tmp_path):
    return Folder(shutil.copytree(FIRST_RELEASE / "folder", tmp_path / "old", symlinks=True))


def assert_same_powers(folder, name):
    now, then = (xr.load_dataset(each / f"{name}.nc") for each in (folder / "results", RECORDED))
    assert then.total_power.notnull().any()
    for variable in ("total_power", "objective"):
        xr.testing.assert_allclose(
            now[variable].reset_coords(drop=True), then[variable].reset_coords(drop=True), rtol=2e-4, atol=0
        )
    assert set(then.variables) <= set(now.variables) and set(then.attrs) <= set(now.attrs)


def test_its_folder_runs_with_snakemake_and_reports_its_results_too(old):
    (old / "results").mkdir()
    shutil.copyfile(RECORDED / "comparison.nc", old / "results/comparison.nc")
    output = old.run(*SNAKEMAKE, "-j", "16", "--config", f"overrides=experiments=comparison {' '.join(COMPARISON)}")
    assert_same_powers(old, "comparison")
    for name in ("comparison.csv", "figures/comparison.pdf", "figures/comparison.png", "report.html"):
        assert (old / "results" / name).stat().st_size
    assert "comparison.nc in results, made with the same settings, but other code" in output
    assert output.count(" 0 failed") == 1 and len(output.splitlines()) < 30


def test_its_folder_runs_with_the_command(old):
    names = ("outage", "shore_antennas", "storm", "convergence")
    old.run(*TIDEBEAM, "run", *names, "site", "draws=2", "slow_draws=1", "--", "--omit-from", "summary")
    for name in names:
        assert_same_powers(old, name)
    # The model of a site has been corrected since.
    assert xr.load_dataset(old / "results/site.nc").total_power.notnull().any()


@pytest.mark.parametrize("path", sorted(RECORDED.glob("*.nc")), ids=lambda path: path.stem)
def test_its_results_open_and_rebuild(path):
    result = open_result(path)
    xr.testing.assert_identical(result, xr.load_dataset(path))
    stored = result.objective.sel(design="robust").isel(draw=1)
    indices = np.argwhere(stored.notnull().values)
    for index in (indices[0], indices[-1]):
        point = stored[tuple(index)]
        axes = {axis: point[axis].item() for axis in result.attrs["axes"].split()}
        solution = solve(rebuild_problem(result, design="robust", draw=1, **axes))
        assert solution.objective == pytest.approx(point.item(), rel=2e-4, abs=0)


def test_a_program_written_against_it_runs(tmp_path, monkeypatch):
    shutil.copytree(RECORDED, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(FIRST_RELEASE / "program.py")
    assert (tmp_path / "storm.pdf").read_bytes().startswith(b"%PDF")
