"""format_1.nc was written by the commit that fixed format version 1, and format_1_site.nc by release 1d55ebd.

They must stay readable: never regenerate them.
"""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from harness import run_here

from tidebeam import solve
from tidebeam.analysis import rebuild_problem, summarize
from tidebeam.report.page import write_report
from tidebeam.results.store import open_result

FIXTURE = Path(__file__).with_name("format_1.nc")


@pytest.fixture(scope="module")
def stored():
    return open_result(FIXTURE)


def test_it_opens_whole_with_plain_xarray(stored):
    with xr.open_dataset(FIXTURE) as plain:
        xr.testing.assert_identical(plain.load(), stored)
    assert stored.attrs["format_version"] == 1 and len(stored.data_vars) == 19
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in stored.variables.values())
    assert np.bincount(stored.status.values.ravel()).tolist() == [18, 2, 8, 0, 8]
    assert stored.total_power[0, 0, 0, 0].item() == 1.4532642202085862e-08


def test_a_new_result_has_all_that_it_has(stored, unbroken):
    assert set(stored.attrs) <= set(unbroken.attrs)
    for name, old in stored.data_vars.items():
        if "part" not in old.dims:
            new = unbroken[name]
            assert (new.dims, new.dtype, new.units) == (old.dims, old.dtype, old.units)
            assert new.attrs.get("flag_meanings", "").startswith(old.attrs.get("flag_meanings", ""))


def test_its_problems_are_rebuilt_with_the_stored_channels(stored):
    point = stored.sel(design="robust", rate=0.2, tidal_factor=0.01, draw=2)
    problem = rebuild_problem(point, design="robust", draw=2)
    rebuilt = {
        "near_shore_channels": problem.near_shore.channels.center,
        "off_shore_channels": problem.off_shore.channels.center,
        "leakage": problem.leakage,
    }
    for name, channels in rebuilt.items():
        np.testing.assert_allclose(channels, point[name].values @ [1, 1j], rtol=1e-9)


def test_it_is_summarised_and_reported(stored, tmp_path):
    assert summarize(stored).feasible.sel(design="robust", rate=0.1).values.tolist() == [3, 0]
    copy = tmp_path / "outage.nc"
    copy.write_bytes(FIXTURE.read_bytes())
    write_report([copy], tmp_path / "report.html")
    assert stored.title in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_site_result_is_rebuilt_and_a_new_run_repeats_it(tmp_path):
    old = open_result(FIXTURE.with_name("format_1_site.nc"))
    for design in old.design.values:
        power = old.objective.sel(design=design, rate=0.1, draw=1).item()
        assert solve(rebuild_problem(old, design=design, draw=1)).objective == pytest.approx(power, rel=2e-4, abs=0)
    new = run_here(
        tmp_path, "experiments=site", "draws=2", "experiment.site.axes.rate.values=[0.1]", "store_beams=true"
    )
    assert set(old.variables) <= set(new.variables)
    for name in ("near_shore_channels", "off_shore_channels", "leakage", "wave_height"):
        np.testing.assert_allclose(new[name], old[name], rtol=1e-9)
    np.testing.assert_allclose(new.outage_probability, old.outage_probability, atol=0.011)
    write_report([FIXTURE.with_name("format_1_site.nc")], tmp_path / "report.html")
    assert old.title in (tmp_path / "report.html").read_text(encoding="utf-8")
