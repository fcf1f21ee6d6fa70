"""What a second run computes, and what it leaves alone."""

import os
import re
import shutil

import psutil
import xarray as xr
from harness import POINTS, ROOT, SMALL, SNAKEMAKE, TIDEBEAM, Folder, assert_same_numbers, finish
from joblib import cpu_count

RUN = (*TIDEBEAM, "run", *SMALL)
NO_FIGURES = ("--", "results/outage.nc")


def planned_rules(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all"}


def test_draws_and_settings_can_go_back_and_forth(folder, unbroken):
    result = folder / "results/outage.nc"
    folder.run(*RUN, "draws=4", *NO_FIGURES)
    assert len(folder.solves()) == 4 * POINTS

    with xr.open_dataset(result) as in_a_notebook:
        folder.run(*RUN, "draws=6", "run.shard_draws=1", "-j", "16", *NO_FIGURES)
        assert_same_numbers(in_a_notebook.load(), unbroken.isel(draw=slice(4)))
    assert len(folder.solves()) == 2 * POINTS
    assert_same_numbers(result, unbroken)

    folder.run(*RUN, "draws=5", "seed=1", *NO_FIGURES)
    assert len(folder.solves()) == 5 * POINTS
    assert xr.load_dataset(result).attrs["seed"] == 1

    shutil.rmtree(folder / ".snakemake")  # What is up to date must not depend on Snakemake's memory.
    folder.run(*RUN, "draws=5")
    assert folder.solves() == []
    assert_same_numbers(result, unbroken.isel(draw=slice(5)))
    assert "Nothing to be done" in folder.run(*RUN, "draws=5", "run.shard_draws=2")

    os.truncate(result, result.stat().st_size // 2)
    assert planned_rules(folder.run(*RUN, "draws=5", "--", "-n")) == {"merge", "publish", "summary", "report"}


def test_a_figure_a_setting_or_a_second_study_reruns_only_its_own(tmp_path):
    folder = Folder(tmp_path / "étude #1 a=b")
    folder.run(*TIDEBEAM, "init", ".")
    output = folder / "résultats #2 c=d"

    def snakemake(*overrides, dry=False):
        words = " ".join(["draws=2 designs=[robust, non_robust]", *overrides, f"output='{output.name}'"])
        return folder.run(*SNAKEMAKE, "-j", "2", *["-n"] * dry, "--config", f"overrides={words}")

    snakemake("experiments=comparison")
    assert (output / "report.html").read_text(encoding="utf-8").count("data:image/png") == 1
    first = (output / "comparison.nc").stat()
    snakemake("experiments=heave")
    assert (output / "comparison.nc").stat().st_mtime_ns == first.st_mtime_ns
    report = (output / "report.html").read_text(encoding="utf-8")
    assert report.count("data:image/png") == 2

    both = "experiments=[comparison,heave]"
    changed = snakemake(both, "experiment.heave.seed=1", dry=True)
    assert "shards/heave" in changed and "shards/comparison" not in changed and "merged/comparison" not in changed

    package = shutil.copytree(ROOT / "src", tmp_path / "edited", ignore=shutil.ignore_patterns("__pycache__"))
    folder.environment["PYTHONPATH"] = str(package)
    shutil.rmtree(output / "work")  # Finished results do not need their shards.
    with (package / "tidebeam/report/style.py").open("a") as source:
        source.write("EDITED = True\n")
    assert planned_rules(snakemake(both, dry=True)) == {"summary", "report"}


def test_queued_jobs_keep_their_plan_while_a_second_study_runs_beside_them(folder, unbroken):
    folder.run(*TIDEBEAM, "init", ".")
    command = (*RUN, "draws=6", "run.shard_draws=3", "-j", "1")
    folder.close_gate(after_solves=0)
    with folder.started(*command, *NO_FIGURES) as process:
        folder.wait_at_gate(process)
        config = folder / "conf/config.yaml"
        config.write_text(config.read_text().replace("seed: 0", "seed: 5"))
        assert "another run is writing to results" in folder.run(*command, *NO_FIGURES, fails=True)
        folder.run(*RUN[:4], "comparison", "designs=non_robust", "draws=1", "output=b", "--", "b/comparison.nc")
        folder.open_gate()
        finish(process)
    assert_same_numbers(folder / "results/outage.nc", unbroken)
    assert xr.load_dataset(folder / "b/comparison.nc").attrs["seed"] == 5


def test_a_high_job_count_does_not_crowd_the_cores(folder, unbroken):
    cores = min(cpu_count(), 2)
    folder.environment["LOKY_MAX_CPU_COUNT"] = str(cores)
    folder.close_gate(after_solves=0)
    with folder.started(*RUN, "draws=6", "run.shard_draws=2", "-j", "16", *NO_FIGURES) as process:
        folder.wait_at_gate(process)
        assert len(psutil.Process(process.pid).children()) == cores
        folder.open_gate()
        finish(process)
    assert_same_numbers(folder / "results/outage.nc", unbroken)


def test_a_shard_with_several_workers_gives_each_one_thread(folder, unbroken):
    folder.run(*RUN, "draws=6", "-j", "2", *NO_FIGURES, "--set-threads", "shard=2")
    assert {threads for _, threads in folder.solves()} == {1}
    assert_same_numbers(folder / "results/outage.nc", unbroken)
