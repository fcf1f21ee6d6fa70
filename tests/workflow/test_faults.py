"""After each fault, the same command finishes with the numbers of an unbroken run."""

import os
import resource
import signal
import subprocess

import psutil
import pytest
from harness import POINTS, SMALL, TIDEBEAM, Folder, assert_same_numbers, finish, run_here

RUN = (*TIDEBEAM, "run", *SMALL, "run.shard_draws=3", "-j", "1")
NO_FIGURES = ("--", "results/outage.nc")
IN_THE_SECOND_SHARD = 4 * POINTS


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_stopped_run_keeps_the_old_result_and_continues(blow, folder, unbroken):
    old = run_here(folder / "results", *SMALL, "draws=2", "seed=1")
    command = (*RUN, "draws=6", "--", "--omit-from", "summary")
    folder.close_gate(IN_THE_SECOND_SHARD)
    with folder.started(*command) as process:
        folder.wait_at_gate(process)
        os.killpg(process.pid, blow)
        assert "Traceback" not in finish(process, fails=True)
    assert_same_numbers(folder / "results/outage.nc", old)
    folder.open_gate()
    folder.solves()
    folder.run(*command)
    assert len(folder.solves()) == 3 * POINTS
    assert_same_numbers(folder / "results/outage.nc", unbroken)


def test_jobs_that_outlive_a_killed_snakemake_do_no_harm(folder, unbroken):
    folder.close_gate(IN_THE_SECOND_SHARD)
    with folder.started(*RUN, "draws=6", *NO_FIGURES) as process:
        folder.wait_at_gate(process)
        process.kill()
        process.wait()
        folder.open_gate()
        folder.run(*RUN, "draws=6", *NO_FIGURES)
    assert_same_numbers(folder / "results/outage.nc", unbroken)


def test_a_killed_worker_is_made_up_for_in_the_same_run(folder, unbroken):
    folder.close_gate(after_solves=2)
    with folder.started(
        *RUN, "draws=6", "run.shard_draws=6", "-j", "2", *NO_FIGURES, "--set-threads", "shard=2"
    ) as process:
        worker = psutil.Process(folder.wait_at_gate(process)).parent()
        assert "popen_loky_posix" in " ".join(worker.cmdline())
        worker.kill()
        folder.open_gate()
        assert "TerminatedWorkerError" in finish(process)
    assert_same_numbers(folder / "results/outage.nc", unbroken)


def test_a_hung_solver_is_reported_at_the_end(folder):
    folder.close_gate(after_solves=2 * POINTS - 1)
    output = folder.run(*RUN, "draws=2", "time_limit_s=2", *NO_FIGURES)
    assert "Warning: outage has 1 failed solves" in output
    (log,) = (folder / "results/work/logs/shard/outage").rglob("*.log")
    assert "rate=0.2 tidal_factor=0.01 draw=1: the solver overran" in log.read_text()


def test_a_merge_that_cannot_write_keeps_the_old_result(folder, unbroken):
    def small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    run_here(folder / "results", *SMALL, "draws=6")
    old = run_here(folder / "results", *SMALL, "draws=2")
    command = (*RUN, "draws=6", "--", "--omit-from", "summary")
    assert "Error in a merge job" in folder.run(*command, fails=True, preexec_fn=small_files_only)
    assert_same_numbers(folder / "results/outage.nc", old)
    folder.run(*command)
    assert_same_numbers(folder / "results/outage.nc", unbroken)


@pytest.mark.system
@pytest.mark.parametrize("free_bytes", [0, 60_000])
def test_a_full_disk_keeps_the_old_result(free_bytes, tmp_path, unbroken):
    """With no room the run stops at its start; with a little, in the merge."""
    folder = Folder(tmp_path / "small", watched=False)
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder.path], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        old = run_here(folder / "results", *SMALL, "draws=3")
        disk = os.statvfs(folder.path)
        (folder / "filler").write_bytes(bytes(disk.f_bavail * disk.f_frsize - free_bytes))
        command = (*RUN, "draws=6", "--", "--omit-from", "summary")
        output = folder.run(*command, fails=True)
        assert "No space left" in output or "disk full" in output
        assert_same_numbers(folder / "results/outage.nc", old)
        (folder / "filler").unlink()
        folder.run(*command)
        assert_same_numbers(folder / "results/outage.nc", unbroken)
    finally:
        subprocess.run(["umount", "--lazy", folder.path], check=True)
