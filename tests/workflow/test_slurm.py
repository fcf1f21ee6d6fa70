"""The Slurm profile against a real one-node cluster: .ci/with-slurm python -m pytest -m system."""

import os
import subprocess

import pytest
from harness import SMALL, SNAKEMAKE, TIDEBEAM, Folder, assert_same_numbers, finish

pytestmark = [
    pytest.mark.system,
    # Never a cluster that happens to be configured here: this test cancels jobs.
    pytest.mark.skipif("TIDEBEAM_TEST_SLURM" not in os.environ, reason="needs the cluster that .ci/with-slurm starts"),
]


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_a_cancelled_job_is_retried_under_the_frozen_plan(tmp_path, unbroken):
    folder = Folder(tmp_path / "étude #1 a=b")
    folder.run(*TIDEBEAM, "init", ".")
    output = "résultats #2 c=d"
    overrides = " ".join([*SMALL, "draws=6", "run.shard_draws=3", f"output='{output}'"])
    overrides += " 'experiment.outage.title=\"Quoted\" and $dollar'"
    impatient = ("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1")
    this_node = ("--set-threads", "shard=2", "--jobs", "1")
    command = (*SNAKEMAKE, "--profile", "workflow/profiles/slurm", *impatient, *this_node)

    folder.close_gate(after_solves=0)
    with folder.started(*command, "--config", f"overrides={overrides}") as process:
        folder.wait_at_gate(process)
        (folder / "conf/config.yaml").write_text("seed: [edited while jobs are queued")
        job, cpus, megabytes, limit = slurm("squeue", "--noheader", "--states=RUNNING", "--format=%i %C %m %l")
        assert (cpus, megabytes, limit) == ("2", "3000M", "16:00")
        slurm("scancel", job)
        folder.open_gate()
        log = finish(process)

    assert "Trying to restart job" in log
    states = slurm("squeue", "--noheader", "--states=all", "--format=%T")
    # Two shards, the merge, the summary and the report.
    assert sorted(states) == ["CANCELLED", *["COMPLETED"] * 5]
    assert_same_numbers(folder / output / "outage.nc", unbroken)
    assert "$dollar" in (folder / output / "report.html").read_text(encoding="utf-8")
