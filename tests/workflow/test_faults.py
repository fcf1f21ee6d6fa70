"""After each fault, the same command finishes with the numbers of an unbroken run."""

import os
import resource
import signal
import subprocess

import psutil
import pytest
import xarray as xr
from harness import SNAKEMAKE, assert_same_numbers, finish
from studies import NO_FIGURES, POINTS, RESULT, RUN, Study, wait_until

TWO_SHARDS = (*RUN, "run.shard_draws=3", "-j", "1", *NO_FIGURES)
IN_THE_SECOND_SHARD = 4 * POINTS


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_and_a_kill_keep_the_old_result_and_the_finished_shards(study, expected):
    old = study.compute("draws=2", "seed=1")
    study.close_gate(IN_THE_SECOND_SHARD)
    with study.started(*TWO_SHARDS) as process:
        study.wait_at_gate(process)
        os.killpg(process.pid, signal.SIGINT)
        output = finish(process, fails=True)
    assert "The run was stopped" in output.splitlines()[-1]
    assert "Traceback" not in output and "Error" not in output and "Trying again" not in output

    with study.started(*TWO_SHARDS) as process:
        study.wait_at_gate(process)
        os.killpg(process.pid, signal.SIGKILL)
    assert_same_numbers(study / RESULT, old)

    study.open_gate()
    study.solves()
    study.run(*TWO_SHARDS)
    assert len(study.solves()) == 3 * POINTS
    assert_same_numbers(study / RESULT, expected)


def test_jobs_that_outlive_a_killed_snakemake_do_no_harm_and_leave_no_process(study, expected):
    study.close_gate(IN_THE_SECOND_SHARD)
    with study.started(*TWO_SHARDS) as process:
        study.wait_at_gate(process)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        process.wait()
        study.open_gate()
        study.run(*TWO_SHARDS)
        finish(process, fails=True)
        assert all(map(has_ended, psutil.wait_procs(family, timeout=1)[1]))
    assert_same_numbers(study / RESULT, expected)


def test_a_killed_worker_is_noticed_while_its_solve_still_waits(study, expected):
    study.close_gate(after_solves=0)
    with study.started(*RUN, "run.shard_draws=6", "-j", "2", *NO_FIGURES, "--set-threads", "shard=2") as process:
        worker = psutil.Process(study.wait_at_gate(process)).parent()
        assert "popen_loky_posix" in " ".join(worker.cmdline())
        worker.kill()
        wait_until(lambda: "Trying to restart job" in study.snakemake_log(), process)
        study.open_gate()
        assert "Trying again, since a shard job raised TerminatedWorkerError" in finish(process)
    assert {threads for _, threads in study.solves()} == {1}
    assert_same_numbers(study / RESULT, expected)


def test_a_killed_job_server_and_a_damaged_shard_are_made_up_for_in_the_same_run(study, expected):
    study.close_gate(IN_THE_SECOND_SHARD)
    with study.started(*RUN, "run.shard_draws=3", "-j", "1", *NO_FIGURES) as process:
        job = psutil.Process(study.wait_at_gate(process)).parent()
        assert "job_server" in " ".join(job.parent().cmdline())
        job.parent().kill()
        job.kill()
        (shard,) = (study / "results/work/shards").rglob("[0-9]-[0-9].npz")
        contents = bytearray(shard.read_bytes())
        contents[len(contents) // 2] ^= 0xFF
        shard.write_bytes(contents)
        study.open_gate()
        output = finish(process)
    assert "Trying again, since a shard job failed: its process was killed" in output
    assert study.snakemake_log().count("rule merge:") == 1
    assert_same_numbers(study / RESULT, expected)


@pytest.mark.parametrize(
    ("first_release", "words", "attempts"),
    [(False, (), 3), (False, ("--retries", "0"), 1), (True, ("--profile", "mine"), 4)],
    ids=["default", "command", "profile in an old folder"],
)
def test_the_users_retries_win(first_release, words, attempts, tmp_path):
    study = Study(tmp_path, first_release=first_release)
    (study / "mine").mkdir()
    (study / "mine/config.yaml").write_text("retries: 3")
    (study / "fault").write_text("kill")
    overrides = "overrides=experiments=small run.shard_draws=6"
    output = study.run(*SNAKEMAKE, RESULT, "-j", "1", *words, "--config", overrides, fails=True)
    assert len(study.solves()) == attempts
    assert output.count("Error: a shard job failed: its process was killed") == 1
    assert output.count("The run did not finish") == 1 and len(output.splitlines()) < 12


def test_a_hung_solver_is_reported_at_the_end(study):
    study.close_gate(after_solves=2 * POINTS - 1)
    output = study.run(*RUN, "draws=2", "time_limit_s=2", "-j", "1", "run.shard_draws=2", *NO_FIGURES)
    assert "Warning: small has 1 failed solves" in output
    (log,) = (study / "results/work/logs/shard/small").rglob("*.log")
    assert "rate=0.2 draw=1: the solver overran" in log.read_text()


def test_a_design_that_fails_on_every_draw_ends_the_run_with_its_traceback(study, expected):
    (study / "fault").write_text("raise")
    (study / "conf/design/moody.yaml").write_text("solver: {_target_: moody.beams}")
    (study / "moody.py").write_text("def beams(problem):\n    assert problem.near_shore.rate[0] < 0.15, 'too fast'")
    output = study.run(*RUN, "designs=watched,moody", *NO_FIGURES, fails=True)
    assert "failed in 6 of 12 solves" in output and "too fast" in output
    error = output[output.index("Error: ") :]
    assert "conf/design/watched.yaml" in error and 'watched.py", line' in error and "no beams today" in error
    assert "24 solves: " in output and "18 failed" in output and len(output.splitlines()) < 30

    (study / "fault").unlink()
    study.run(*RUN, "designs=watched,moody", *NO_FIGURES)
    assert_same_numbers(xr.load_dataset(study / RESULT).sel(design=["watched"]), expected)


def test_a_merge_that_cannot_write_keeps_the_old_result_and_is_not_retried(study, expected):
    def small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    study.compute()
    old = study.compute("draws=2")
    output = study.run(*RUN, *NO_FIGURES, "--retries", "2", fails=True, preexec_fn=small_files_only)
    assert "Error: a merge job raised" in output
    assert study.snakemake_log().count("Error in rule merge") == 1
    assert_same_numbers(study / RESULT, old)
    study.run(*RUN, *NO_FIGURES)
    assert_same_numbers(study / RESULT, expected)


@pytest.mark.system
@pytest.mark.parametrize("free_bytes", [0, 60_000])
def test_a_full_disk_keeps_the_old_result(free_bytes, tmp_path, expected):
    """With no room the run stops at its start; with a little, in a job."""
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        study = Study(tmp_path)
        old = study.compute("draws=3")
        disk = os.statvfs(tmp_path)
        (study / "filler").write_bytes(bytes(disk.f_bavail * disk.f_frsize - free_bytes))
        output = study.run(*RUN, *NO_FIGURES, fails=True)
        assert "No space left" in output or "disk full" in output or "disk is full" in output
        assert_same_numbers(study / RESULT, old)
        (study / "filler").unlink()
        study.run(*RUN, *NO_FIGURES)
        assert_same_numbers(study / RESULT, expected)
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)
