"""Slurm jobs that end unseen, with scripts in the place of Slurm's commands. test_slurm.py has the real thing."""

import os
import signal

from harness import assert_same_numbers, finish
from studies import NO_FIGURES, RESULT, RUN, wait_until

# Each submission takes the next line of ./fates: whether the job writes its shard, then its state in each poll.
SBATCH = r"""
shard=$(echo "$*" | sed 's/.*wildcards_small_\([0-9a-f]*\)_\([0-9]*\)_\([0-9]*\).*/small\/\1\/\2-\3.npz/')
id=$(flock submitted sh -c "echo $shard >> submitted; wc -l < submitted")
set -- $(sed -n "${id}p" fates)
[ "$1" = writes ] && install -D "ready/work/shards/$shard" "results/work/shards/$shard"
shift
printf '%s\n' "$@" > "job-$id"
echo "$id"
"""
# The plugin's query starts a poll, and sees no hidden job. The run's own, with --all, follows it.
SQUEUE = r"""
case "$*" in *--all*) all=yes ;; esac
for job in job-*; do
    [ -e "$job" ] || continue
    state=$(head -n 1 "$job")
    [ -n "$all" ] && [ "$(wc -l < "$job")" -gt 1 ] && sed -i 1d "$job"
    case $state in
        no-answer) exit 1 ;;
        purged) ;;
        hidden) [ -z "$all$SQUEUE_ALL" ] || echo "${job#job-}|RUNNING" ;;
        *) echo "${job#job-}|$state" ;;
    esac
done
"""
OTHERS = {"scancel": 'echo "$@" >> cancelled', "scontrol": "echo MinJobAge = 300 sec", "sinfo": "echo 'test*'"}


def on_mock_slurm(study, fates, *, poll_s):
    (study / "bin").mkdir()
    scripts = dict.fromkeys(("sacct", "sacctmgr", "sshare", "srun"), "exit 1") | OTHERS
    for name, script in (scripts | {"sbatch": SBATCH, "squeue": SQUEUE}).items():
        (study / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (study / "bin" / name).chmod(0o755)
    study.environment["PATH"] = f"{study / 'bin'}:{os.environ['PATH']}"
    (study / "fates").write_text("".join(f"{fate}\n" for fate in fates))
    study.add_to_snakefile("localrules: merge")
    polls = ("--slurm-init-seconds-before-status-checks", str(poll_s), "--seconds-between-status-checks", str(poll_s))
    return study.started(*RUN, "run.shard_draws=1", *NO_FIGURES, "--profile", "workflow/profiles/slurm", *polls)


def test_a_job_that_ended_unseen_is_kept_if_it_wrote_its_shard_and_else_submitted_again(study, expected):
    study.compute("run.shard_draws=1", output="ready")
    fates = [
        "fails PREEMPTED",
        "fails RUNNING purged",
        "writes purged",
        "writes PREEMPTED",
        "writes hidden hidden hidden COMPLETED",
        "writes no-answer PREEMPTED PENDING COMPLETED",  # Slurm requeues this one.
        *["writes COMPLETED"] * 2,
    ]
    with on_mock_slurm(study, fates, poll_s=1) as process:
        output = finish(process)
    submitted = (study / "submitted").read_text().split()
    assert len(set(submitted[:6])) == 6 and sorted(submitted[6:]) == sorted(submitted[:2])
    assert not {"5", "6"} & set((study / "cancelled").read_text().split())
    assert "job 1 is PREEMPTED" in output and "job 2 is no longer listed" in output
    assert output.count("squeue does not answer") == 1 and len(output.splitlines()) < 30
    assert_same_numbers(study / RESULT, expected)


def test_ctrl_c_cancels_every_job_without_waiting_for_the_next_poll(study):
    with on_mock_slurm(study, ["fails PENDING"] * 6, poll_s=1000) as process:
        wait_until(lambda: (study / "job-6").exists() and study.snakemake_log().count("been submitted") == 6, process)
        os.killpg(process.pid, signal.SIGINT)
        assert "The run was stopped" in finish(process, fails=True)
    assert sorted((study / "cancelled").read_text().split()) == list("123456")
