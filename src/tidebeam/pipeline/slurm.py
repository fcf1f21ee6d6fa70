"""Snakemake's Slurm executor, mended where the plugin has no option. docs/cluster.md has the cases.

The plugin (2.8) takes a preempted job, or one that its query does not list, to be running. It forgets every job when
its query fails, and it lets a sleeping poll hold up the end of the run.
"""

import asyncio
import os
import shlex
import subprocess
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import query_job_status, query_job_status_squeue

UNLISTED = "no longer listed"
_ENDED = {
    UNLISTED,
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}
# A job that Slurm requeues looks ended for a moment, and a file from another node takes a while to show.
_LOOKS = 2


class Executor(plugin.Executor):
    def __init__(self, workflow: Any, logger: Any) -> None:
        self._unfinished: dict[Any, Any] = {}  # each submitted job's SubmittedJobInfo
        self._outputs_before: dict[Any, list[int | None]] = {}
        self._seen_ended: Counter[str] = Counter()
        # Slurm's own switch for listing the jobs of hidden partitions.
        os.environ.setdefault("SQUEUE_ALL", "1")
        super().__init__(workflow, logger)
        self._preemption_warning = True  # It would tell the user that Slurm resumes the job.

    def run_job_pre(self, job: Any) -> None:
        self._outputs_before[job] = _dates(job.output)
        super().run_job_pre(job)

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self._unfinished[job_info.job] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        self._unfinished.pop(job_info.job, None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        self._unfinished.pop(job_info.job, None)
        # A shard is written whole or not at all, so it counts however its job ended afterwards.
        if job_info.job.name == "shard" and self._wrote_outputs(job_info.job):
            super().report_job_success(job_info)
        else:
            super().report_job_error(job_info, msg, **details)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for _ in super().check_active_jobs(active_jobs):
            pass
        waiting = [info for info in active_jobs if self._unfinished.get(info.job) is info]
        for cluster, infos in _by_cluster(waiting).items():
            states, _ = await query_job_status(
                f"{query_job_status_squeue(self.run_uuid)} --all --array {shlex.join(cluster)}", self.logger
            )
            if states is None:
                self.logger.warning("Note: squeue does not answer. The run waits until it does; Ctrl-C ends it.")
            for info in infos:
                state = None if states is None else states.get(info.external_jobid, UNLISTED)
                if not self._has_ended(info.external_jobid, state):
                    yield info
                elif self._wrote_outputs(info.job) and not await self.workflow.persistence.incomplete(info.job):
                    self.report_job_success(info)
                else:
                    _cancel_quietly(info.external_jobid, cluster)
                    self.report_job_error(info, f"Slurm job {info.external_jobid} is {state}. ")

    def cancel(self) -> None:
        """The plugin would go on submitting, and would miss the jobs that a poll has in hand."""
        self._job_submission_executor.shutdown(cancel_futures=True)
        try:
            self.cancel_jobs(list(self._unfinished.values()))
        finally:
            self.shutdown()

    async def _wait_for_jobs(self) -> None:
        polling = asyncio.create_task(super()._wait_for_jobs())
        while self.wait and not polling.done():
            await asyncio.wait([polling], timeout=0.2)
        if polling.done():
            polling.result()

    def _has_ended(self, slurm_id: str, state: str | None) -> bool:
        if state not in _ENDED:
            del self._seen_ended[slurm_id]
            return False
        self._seen_ended[slurm_id] += 1
        self.next_seconds_between_status_checks = self.executor_settings.init_seconds_before_status_checks
        return self._seen_ended[slurm_id] >= _LOOKS

    def _wrote_outputs(self, job: Any) -> bool:
        return all(
            now not in (None, old) for now, old in zip(_dates(job.output), self._outputs_before[job], strict=True)
        )


def _dates(paths: Iterable[str]) -> list[int | None]:
    return [path.stat().st_mtime_ns if path.exists() else None for path in map(Path, map(str, paths))]


def _by_cluster(infos: list[Any]) -> dict[tuple[str, ...], list[Any]]:
    """By the options that point Slurm's commands at a job's cluster."""
    groups: dict[tuple[str, ...], list[Any]] = defaultdict(list)
    for info in infos:
        name = next(filter(None, map(info.job.resources.get, ("cluster", "clusters", "slurm_cluster"))), None)
        groups[("--clusters", str(name)) if name else ()].append(info)
    return groups


def _cancel_quietly(slurm_id: str, cluster: tuple[str, ...]) -> None:
    """In case the job still exists, out of sight, and would run beside its next attempt."""
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(["scancel", *cluster, slurm_id], capture_output=True, timeout=10, check=False)
