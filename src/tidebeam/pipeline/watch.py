"""Following a run's jobs: how far they are, what they have to say, and why they fail."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tidebeam.pipeline import job_log, retries
from tidebeam.pipeline.console import Console
from tidebeam.pipeline.outlook import JOB_SECONDS, Work, duration, work_of_shard
from tidebeam.pipeline.plan import Plan
from tidebeam.pipeline.shard_file import progress_of
from tidebeam.pipeline.snakemake_log import OUR_RULES

_MOST_MESSAGES = 8
_NO_CAUSE = "it left no message, so it was killed or the disk is full"


class Watch:
    def __init__(self, plan: Plan, workflow: Any, console: Console, causes: Mapping[int, str]) -> None:
        self._dag, self._scheduler, self._console, self._causes = workflow.dag, workflow.scheduler, console, causes
        self._look_every_s = 0.25 if workflow.local_exec else 2.0
        self._open = {job: _work_of(plan, job) for job in self._dag.needrun_jobs() if job.name in OUR_RULES and job.log}
        self.total = sum(self._open.values(), Work())
        self.rules = {job.name for job in self._open}
        self.errors: list[str] = []
        self._ended = Work()
        self._failures: dict[Any, tuple[int, str]] = {}  # by job: the attempt that failed, and why
        self._messages: set[str] = set()
        self._first_progress: tuple[float, float] | None = None  # when, and the seconds of work done by then

    @contextmanager
    def watching(self) -> Iterator[None]:
        for job in self._open:  # An earlier run's log would speak for a job that never started.
            _log_of(job).unlink(missing_ok=True)
        report_failure = self._scheduler.error_callback

        def on_failure(job: Any) -> None:
            if job in self._open:
                self._note_failure(job)
            report_failure(job)

        def keep_looking() -> None:
            while not ended.wait(self._look_every_s):
                self._collect()
                self._show_progress()

        self._scheduler.error_callback = on_failure
        ended, thread = threading.Event(), threading.Thread(target=keep_looking, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
            self._console.hide_progress()
            self._collect()

    def _note_failure(self, job: Any) -> None:
        path = _log_of(job)
        log = job_log.read(path)
        cause = log.error or self._causes.get(self._dag.jobid(job)) or log.last_line or _NO_CAUSE
        retries.decide(job, lasting=log.lasting)
        self._failures[job] = job.attempt, cause if log.error else f"a {job.name} job failed: {cause}"

    def _collect(self) -> None:
        """A failure is told only once the scheduler has acted on it, which after Ctrl-C it does not."""
        for job, work in list(self._open.items()):
            given_up = job in self._scheduler.failed
            if job in self._failures and (given_up or job.attempt > self._failures[job][0]):
                cause = self._failures.pop(job)[1]
                if given_up:
                    self.errors.append(f"Error: {cause}")
                self._tell(job, self.errors[-1] if given_up else f"Trying again, since {cause}")
            if given_up or self._dag.finished(job):
                self._tell(job)
                self._ended += work
                del self._open[job]

    def _tell(self, job: Any, *last: str) -> None:
        for message in (*job_log.read(_log_of(job)).messages, *last):
            self._messages.add(message)
            if len(self._messages) <= _MOST_MESSAGES or message in self.errors[:_MOST_MESSAGES]:
                self._console.say(message)
            else:
                self._console.say("Further messages are only in the jobs' logs, under work/logs.")

    def _show_progress(self) -> None:
        done = self._ended
        for job in self._scheduler.running.copy():
            if job.name == "shard" and (work := self._open.get(job)):
                share = progress_of(Path(job.output[0]))
                if not share:  # It may be waiting for something, such as the lock of the compiled engine.
                    self._tell(job)
                done += Work(int(share * work.solves), share * work.seconds)
        solving = done.solves < self.total.solves
        text = f"{done.solves:,} of {self.total.solves:,} solves" if solving else "writing results and figures"
        self._console.show_progress(done.seconds / (self.total.seconds or 1), text + self._time_left(done.seconds))

    def _time_left(self, done_s: float) -> str:
        """At the pace since the first progress, so that neither compiling nor a wait in the queue counts."""
        if done_s and self._first_progress is None:
            self._first_progress = time.monotonic(), done_s
        if self._first_progress is None or done_s <= self._first_progress[1]:
            return ""
        since, done_then_s = self._first_progress
        pace = (time.monotonic() - since) / (done_s - done_then_s)
        return f", {duration(max(pace * (self.total.seconds - done_s), 1))} left"


def _work_of(plan: Plan, job: Any) -> Work:
    return work_of_shard(plan, Path(job.output[0])) if job.name == "shard" else Work(0, JOB_SECONDS.get(job.name, 0))


def _log_of(job: Any) -> Path:
    return Path(job.log[0])
