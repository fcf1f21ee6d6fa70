"""What a second run computes, what it leaves alone, and what it says."""

import os
import re
import shutil

import xarray as xr
from harness import ROOT, SNAKEMAKE, assert_same_numbers
from studies import NO_FIGURES, POINTS, RESULT, RUN


def planned_rules(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all"}


def test_draws_and_settings_can_go_back_and_forth(study, expected):
    study.compute("draws=4")
    with xr.open_dataset(study / RESULT) as in_a_notebook:
        output = study.run(*RUN, "run.shard_draws=1", "-j", "16", *NO_FIGURES)
        assert_same_numbers(in_a_notebook.load(), expected.isel(draw=slice(4)))
    assert "Replacing small.nc in results, made with draws=4 (now 6)." in output
    assert "4 solves to do" in output and "a chatty design" not in output and "report.html" not in output
    assert len(study.solves()) == 2 * POINTS
    assert_same_numbers(study / RESULT, expected)

    output = study.run(*RUN, "draws=5", "seed=1", "-v", *NO_FIGURES)
    assert "draws=6 (now 5), seed=0 (now 1)" in output and {"shard", "merge"} <= planned_rules(output)
    assert len(study.solves()) == 5 * POINTS
    assert xr.load_dataset(study / RESULT).attrs["seed"] == 1

    shutil.rmtree(study / ".snakemake")  # What is up to date must not depend on Snakemake's memory.
    study.run(*RUN, "draws=5", *NO_FIGURES)
    assert study.solves() == []
    assert_same_numbers(study / RESULT, expected.isel(draw=slice(5)))


def test_a_figure_a_setting_or_a_damaged_result_reruns_only_its_own(study, tmp_path):
    output = study / "résultats #2 c=d"
    shutil.copyfile(study / "conf/experiment/small.yaml", study / "conf/experiment/second.yaml")
    study.add_to_snakefile('onsuccess:\n    print("my own hook")')

    def snakemake(*overrides, dry=False):
        words = " ".join(["draws=2 designs=[robust, non_robust]", *overrides, f"output='{output.name}'"])
        return study.run(*SNAKEMAKE, "-j", "2", *["-n"] * dry, "--config", f"overrides={words}")

    assert "my own hook" in snakemake("experiments=small")
    first = (output / "small.nc").stat()
    snakemake("experiments=second")
    assert (output / "small.nc").stat().st_mtime_ns == first.st_mtime_ns
    assert (output / "report.html").read_text(encoding="utf-8").count("data:image/png") == 2

    both = "experiments=[small,second]"
    again = snakemake(both, "run.shard_draws=1")
    assert "Nothing to be done" in again and "16 solves: " in again and f"{output.name}/report.html" in again

    os.truncate(output / "second.nc", first.st_size // 2)
    changed = snakemake(both, "experiment.small.seed=1", dry=True)
    assert "merged/second" in changed and "\n8 solves to do" in changed

    package = shutil.copytree(ROOT / "src", tmp_path / "edited/src")
    for name in ("conf", "workflow", "environment.yml"):
        (package.parent / name).symlink_to(ROOT / name)
    study.environment["PYTHONPATH"] = str(package)
    shutil.rmtree(output / "work")  # Finished results do not need their shards.
    (output / "second.nc").unlink()
    with (package / "tidebeam/report/style.py").open("a") as source:
        source.write("EDITED = True\n")
    assert planned_rules(snakemake("experiments=small", dry=True)) == {"summary", "report"}
