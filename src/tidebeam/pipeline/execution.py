"""What goes on around Snakemake's execution of the rules: the lock, the frozen plan, the job servers and the messages.

Snakemake's hooks would not do. `onstart` comes after it has looked at the files, and none runs if there is no work.
Reading the Snakefile is too early, since `--summary` and a second, refused command read it too.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import MaxJobsPerTimespan

from tidebeam.errors import InputError
from tidebeam.pipeline import job_server, machine, outlook
from tidebeam.pipeline.console import Console, plain_errors
from tidebeam.pipeline.folder_lock import locked
from tidebeam.pipeline.jobs import JOB_NAMES
from tidebeam.pipeline.outcome import design_errors, outcome
from tidebeam.pipeline.run import ONE_THREAD, Run
from tidebeam.pipeline.snakemake_log import SnakemakeLog
from tidebeam.pipeline.watch import Watch
from tidebeam.results.store import UNFINISHED_PREFIX, write_atomically

_ABANDONED_AFTER_S = 24 * 3600
_CONTINUE = "Finished shards and results are kept; the same command continues from them."


class Execution:
    """Making one puts it between Snakemake's command and its `workflow`."""

    def __init__(self, run: Run, workflow: Any, *, verbose: bool) -> None:
        self._run, self._workflow = run, workflow
        self._console = Console(sys.stderr, redraw=sys.stderr.isatty() and os.environ.get("TERM") != "dumb")
        self._log = SnakemakeLog(workflow, self._console.say, verbose=verbose)
        self._console.redraw &= self._log.quiet
        self._watch: Watch | None = None
        self._has_spoken = False
        if workflow.output_settings.dryrun:
            workflow.execute = partial(self._preview, workflow.execute)
        else:
            workflow.execute = partial(self._execute, workflow.execute)
            workflow.delete_output = plain_errors()(self._holding_the_folder()(workflow.delete_output))

    def last_words(self, *, failed: bool = False) -> str:
        """Given once: a Snakefile's own hook may have printed them."""
        if self._has_spoken:
            return ""
        self._has_spoken = True
        if failed:
            return self._explain_failure()
        return "\n".join(outcome(self._run, has_report=any(job.name == "report" for job in self._workflow.dag.jobs)))

    def _preview(self, execute: Callable[..., None], **settings: Any) -> None:
        execute(**settings)
        resources = self._workflow.resource_settings
        cores = outlook.local_cores(resources.cores) if resources.nodes is None else None
        print(*outlook.preview(self._run, cores), sep="\n", flush=True)

    def _execute(self, execute: Callable[..., None], executor_plugin: Any, **settings: Any) -> None:
        if executor_plugin.name == "slurm":
            from tidebeam.pipeline.slurm import Executor

            executor_plugin = replace(executor_plugin, executor=Executor)
        workflow = self._workflow
        _drop_default_rate_limit(workflow.scheduling_settings)
        with plain_errors(), self._holding_the_folder():
            for leftover in self._run.outdated():  # An interrupted run's; it would pass for finished work.
                leftover.unlink(missing_ok=True)
            self._freeze_plan()
            try:
                with ExitStack() as while_jobs_run:
                    workflow.onstart(partial(self._start, while_jobs_run, workflow._onstart))
                    workflow.onsuccess(_in_turn(while_jobs_run.close, workflow._onsuccess))
                    workflow.onerror(_in_turn(while_jobs_run.close, workflow._onerror))
                    execute(executor_plugin=executor_plugin, **settings)
            except WorkflowError as error:
                if "did not complete successfully" not in str(error):
                    raise
                raise SystemExit(self.last_words(failed=True) or 1) from None
            self._finish()

    @contextmanager
    def _holding_the_folder(self) -> Iterator[None]:
        with ExitStack() as stack:
            with self._writing():
                if remark := stack.enter_context(locked(self._run.plan.output, self._run.plan.work)):
                    self._console.say(f"Note: {remark}")
            yield

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write to the output folder {self._run.plan.output}: {error.strerror}") from None

    def _freeze_plan(self) -> None:
        with self._writing(), write_atomically(self._run.plan_path) as temporary:
            temporary.write_text(self._run.plan.model_dump_json(indent=1), encoding="utf-8")

    def _start(self, while_jobs_run: ExitStack, users_hook: Callable[[Any], None], log: Any) -> None:
        """Snakemake has found that there is work, and starts it next."""
        users_hook(log)
        workflow, say = self._workflow, self._console.say
        if workflow.touch:
            return
        self._watch = watch = Watch(self._run.plan, workflow, self._console, self._log.causes)
        if watch.total.solves:
            machine.require_solvers()
        if workflow.local_exec and not workflow.deployment_settings.deployment_method:
            jobs = watch.rules.intersection(JOB_NAMES)
            while_jobs_run.enter_context(job_server.serving(workflow.snakemake_tmp_dir, jobs, ONE_THREAD))
        if "publish" in watch.rules:
            for line in outlook.replacements(self._run):
                say(line)
        cores = outlook.local_cores(workflow.resource_settings.cores) if workflow.local_exec else None
        say(outlook.to_do(watch.total, cores))
        if watch.total.solves and outlook.must_compile(self._run.plan):
            say(outlook.COMPILING)
        _remove_abandoned_files(self._run.plan.work)
        while_jobs_run.enter_context(watch.watching())

    def _finish(self) -> None:
        for name in self._run.plan.experiments:  # Drop the second names of the published files.
            merged = self._run.merged(name)
            for path in merged.parent.glob("?" * len(merged.stem) + ".nc"):
                path.unlink()
        if not len(self._workflow.dag) and self._log.quiet:
            print("Nothing to be done.")
        if words := self.last_words():
            print(words, flush=True)
        if errors := design_errors(self._run):
            raise InputError("\nError: ".join(errors))

    def _explain_failure(self) -> str:
        if not self._workflow.scheduler.failed:
            return f"The run was stopped. {_CONTINUE}"
        # Snakemake's own output has buried them by now.
        errors = list(dict.fromkeys(self._watch.errors))[:5] if self._watch and not self._log.quiet else []
        logs = " and ".join([str(self._run.plan.work / "logs"), *map(os.path.relpath, self._log.files)])
        return "\n".join([*errors, f"The run did not finish. {_CONTINUE}", f"The logs are in {logs}"])


def _in_turn(first: Callable[[], None], hook: Callable[[Any], None]) -> Callable[[Any], None]:
    def both(log: Any) -> None:
        first()
        hook(log)

    return both


def _drop_default_rate_limit(settings: Any) -> None:
    """It never binds, but for each job that ends it wakes the scheduler once more a second, and delays the exit."""
    limit, default = settings.max_jobs_per_timespan, MaxJobsPerTimespan.parse_choice("100/1s")
    if limit and (limit.max_jobs, limit.timespan) == (default.max_jobs, default.timespan):
        settings.max_jobs_per_timespan = None


def _remove_abandoned_files(work: Path) -> None:
    """A killed job leaves its temporary file. A young one may belong to a job that outlived its Snakemake."""
    for path in work.rglob(f"{UNFINISHED_PREFIX}*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
                path.unlink()
