"""A site's files are one more source of draws for the same rules."""

import shutil

import xarray as xr
from harness import ROOT, TIDEBEAM


def test_files_are_read_once_and_again_only_when_they_change(folder):
    ships = folder / "ships #1 a=é.csv"
    shutil.copyfile(ROOT / "src/tidebeam/readers/example/synthetic_vessels.csv", ships)
    run = (*TIDEBEAM, "run", "site", f"scenario.site.vessels.path={ships.name}", "draws=4", "run.shard_draws=2")

    output = folder.run(*run)
    assert (output.count("rule site:"), output.count("rule shard:")) == (1, 2)
    result = xr.load_dataset(folder / "results/site.nc")
    assert result.attrs["site_summary"] in output
    assert result.wave_height.notnull().all() and result.total_power.notnull().any()
    assert (folder / "results/report.html").read_text(encoding="utf-8").count("data:image/png") == 1

    ships.touch()
    assert "Nothing to be done" in folder.run(*run)

    folder.solves()
    ships.write_text("".join(ships.read_text().splitlines(keepends=True)[:6]))
    output = folder.run(*run, fails=True)
    assert "rule site:" in output and "rule shard:" not in output and "Traceback" not in output
    assert "ships" in output[output.rindex("Error: ") :].splitlines()[0]
    assert folder.solves() == []
    xr.testing.assert_identical(xr.load_dataset(folder / "results/site.nc"), result)
