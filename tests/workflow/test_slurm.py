"""The Slurm profile against a real one-node cluster: .ci/with-slurm python -m pytest -m system."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from harness import SNAKEMAKE, assert_same_numbers, finish
from studies import NO_FIGURES, POINTS, RESULT, RUN, Study, wait_until

pytestmark = [
    pytest.mark.system,
    # Never a cluster that happens to be configured here: these tests cancel jobs.
    pytest.mark.skipif("TIDEBEAM_TEST_SLURM" not in os.environ, reason="needs the cluster that .ci/with-slurm starts"),
]

ON_SLURM = ("--profile", "workflow/profiles/slurm", "--set-threads", "shard=2", "--jobs", "1")
# No option keeps the plugin from waiting 10 s longer after each poll that finds nothing new.
POLL_EVERY_SECOND = """
from tidebeam.pipeline.slurm import Executor

Executor.next_seconds_between_status_checks = property(lambda self: 1, lambda self, seconds: None)
"""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def states():
    return dict(line.split("|") for line in slurm("squeue", "--noheader", "--states=all", "--format=%i|%T"))


def preempt(mode):
    """Have an urgent job take the node from the running one, and give that one's id."""
    (job,) = slurm("squeue", "--noheader", "--states=RUNNING", "--format=%i")
    slurm("scontrol", "update", "PartitionName=test", f"PreemptMode={mode}")
    slurm("sbatch", "--partition=urgent", "--cpus-per-task=2", "--mem=100", "--output=/dev/null", "--wrap=sleep 3")
    return job


def test_a_users_design_survives_a_cancelled_a_requeued_and_a_preempted_job_under_the_frozen_plan(study, expected):
    output, earlier = "résultats #2 c=d", states()
    overrides = f"experiments=small output='{output}' 'experiment.small.title=\"Quoted\" and $dollar'"

    study.add_to_snakefile(POLL_EVERY_SECOND)
    study.close_gate(after_solves=0)
    with study.started(*SNAKEMAKE, *ON_SLURM, "--config", f"overrides={overrides}") as process:
        study.wait_at_gate(process)
        (study / "conf/config.yaml").write_text("seed: [edited while jobs are queued")
        job, cpus, megabytes, limit = slurm("squeue", "--noheader", "--states=RUNNING", "--format=%i %C %m %l")
        assert (cpus, megabytes, limit) == ("2", "3000M", "16:00")
        slurm("scancel", job)
        wait_until(lambda: states()[job] == "CANCELLED", process)
        (study / "waiting").unlink(missing_ok=True)  # The second worker's.

        study.wait_at_gate(process)
        job = preempt("REQUEUE")
        wait_until(lambda: states()[job] == "PENDING", process)
        (study / "waiting").unlink(missing_ok=True)
        slurm("scontrol", "update", f"JobId={job}", "StartTime=now+3")  # Slurm would hold it for two minutes.

        study.wait_at_gate(process)
        assert preempt("CANCEL") == job
        wait_until(lambda: states()[job] == "PREEMPTED", process)
        study.open_gate()
        said = finish(process)

    assert f"Trying again, since a shard job failed: Slurm job {job} is PREEMPTED." in said
    assert "CANCELLED" in said and said.count("Trying again") == 2 and len(said.splitlines()) < 30
    # The urgent jobs, the shard, the merge, the summary and the report.
    ended = sorted(state for job, state in states().items() if job not in earlier)
    assert ended == ["CANCELLED", *["COMPLETED"] * 6, "PREEMPTED"]
    assert_same_numbers(study / output / "small.nc", expected)
    assert "$dollar" in (study / output / "report.html").read_text(encoding="utf-8")


def test_ctrl_c_cancels_the_jobs_without_waiting_for_the_next_poll(study, expected):
    rarely = ("--slurm-init-seconds-before-status-checks", "1000", "--seconds-between-status-checks", "1000")
    study.close_gate(after_solves=0)
    with study.started(*RUN, "--", *ON_SLURM, *rarely) as process:
        study.wait_at_gate(process)
        os.killpg(process.pid, signal.SIGINT)
        assert "The run was stopped" in finish(process, fails=True)
    assert not {"PENDING", "RUNNING"} & set(states().values())
    study.open_gate()
    study.run(*RUN, *NO_FIGURES)
    assert_same_numbers(study / RESULT, expected)


@pytest.fixture
def forgetful_slurm():
    settings = Path(os.environ["SLURM_CONF"])
    usual = settings.read_text()
    settings.write_text(usual.replace("MinJobAge=3600", "MinJobAge=2"))
    slurm("scontrol", "reconfigure")
    yield
    settings.write_text(usual)
    slurm("scontrol", "reconfigure")


def test_a_folder_of_the_first_release_runs_where_slurm_forgets_jobs_at_once(forgetful_slurm, tmp_path, expected):
    """The plugin then asks sacct, which fails without accounting."""
    study = Study(tmp_path, first_release=True)
    study.add_to_snakefile(POLL_EVERY_SECOND)
    with study.started(*RUN, *NO_FIGURES, *ON_SLURM) as process:
        wait_until((study / "solves").exists, process)
        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: not states(), process, every_s=1)
        process.send_signal(signal.SIGCONT)
        finish(process)
    assert len(study.solves()) == 6 * POINTS
    assert_same_numbers(study / RESULT, expected)
