"""A site's files are one more source of draws for the same rules."""

import shutil

import xarray as xr
from harness import ROOT, TIDEBEAM
from studies import NO_FIGURES


def test_files_are_read_once_and_again_only_when_they_change(study):
    ships = study / "ships #1 a=é.csv"
    shutil.copyfile(ROOT / "src/tidebeam/readers/example/synthetic_vessels.csv", ships)
    run = (*TIDEBEAM, "run", "site", f"scenario.site.vessels.path={ships.name}", "draws=4", "run.shard_draws=2")

    output = study.run(*run)
    assert (study.snakemake_log().count("rule site:"), study.snakemake_log().count("rule shard:")) == (1, 2)
    result = xr.load_dataset(study / "results/site.nc")
    assert output.count(result.attrs["site_summary"]) == 1
    assert result.wave_height.notnull().all() and result.total_power.notnull().any()
    assert "data:image/png" in (study / "results/report.html").read_text(encoding="utf-8")

    ships.touch()
    assert "Nothing to be done" in study.run(*run)

    ships.write_text("".join(ships.read_text().splitlines(keepends=True)[:6]))
    output = study.run(*run, *NO_FIGURES, fails=True)
    assert "rule site:" in study.snakemake_log() and "rule shard:" not in study.snakemake_log()
    assert "ships" in output[output.rindex("Error: ") :].splitlines()[0] and "Traceback" not in output
    xr.testing.assert_identical(xr.load_dataset(study / "results/site.nc"), result)
