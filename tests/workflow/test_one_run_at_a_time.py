"""Only the run that holds an output folder changes it."""

import psutil
import xarray as xr
from harness import SNAKEMAKE, assert_same_numbers, finish
from joblib import cpu_count
from studies import NO_FIGURES, RESULT, RUN

from tidebeam.pipeline.launch import plan_run

WITHOUT_FLOCK = """
import errno, fcntl, os

def flock(*arguments):
    raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

fcntl.flock = flock
"""


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_other_commands_leave_a_live_run_alone(study, expected):
    study.close_gate(after_solves=0)
    with study.started(*RUN, "run.shard_draws=3", "-j", "1", *NO_FIGURES) as process:
        study.wait_at_gate(process)
        merged = plan_run(study / "conf", ["experiments=small", f"output={study / 'results'}"]).merged("small")
        merged.parent.mkdir(parents=True)
        merged.write_text("merged, and about to be published")
        before = files_in(study / "results")

        assert "another run is writing to results" in study.run(*RUN, fails=True)
        config = ("--config", "overrides=experiments=small")
        assert "another run is writing" in study.run(*SNAKEMAKE, "--delete-all-output", *config, fails=True)
        assert "results/report.html" in study.run(*SNAKEMAKE, "--summary", *config)
        assert files_in(study / "results") == before

        # Queued jobs keep their plan, and another folder is free.
        settings = study / "conf/config.yaml"
        settings.write_text(settings.read_text().replace("seed: 0", "seed: 5"))
        study.run(*RUN, "designs=non_robust", "draws=1", "output=b", *NO_FIGURES)
        study.open_gate()
        finish(process)
    assert_same_numbers(study / RESULT, expected)
    assert xr.load_dataset(study / "b/small.nc").attrs["seed"] == 5


def test_without_flock_a_second_run_is_still_refused_and_a_high_job_count_does_not_crowd_the_cores(study, expected):
    study.add_to_snakefile(WITHOUT_FLOCK)
    cores = min(cpu_count(), 2)
    study.environment["LOKY_MAX_CPU_COUNT"] = str(cores)
    study.close_gate(after_solves=0)
    with study.started(*RUN, "run.shard_draws=2", "-j", "16", *NO_FIGURES) as process:
        study.wait_at_gate(process)
        assert f"It is process {process.pid}" in study.run(*RUN, fails=True)
        jobs = [child for child in psutil.Process(process.pid).children() if "job shard" in " ".join(child.cmdline())]
        assert len(jobs) == cores
        study.open_gate()
        assert "results has no file locks (Function not implemented)" in finish(process)
    assert_same_numbers(study / RESULT, expected)
