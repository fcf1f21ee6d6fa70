"""Snakemake's own log always goes to its file. On the terminal, a quiet run shows only what the user must see."""

import logging
import re
from collections.abc import Callable
from typing import Any

from tidebeam.pipeline.jobs import JOB_NAMES

OUR_RULES = (*JOB_NAMES, "publish")
_TERMINAL = "DefaultStreamHandler"
# The run says each of these in its own words.
_RETOLD = ("RuleException:\nCalledProcessError", "Exiting because a job execution failed")
_DETAILS = re.compile("For further error details|Detailed failure reason unavailable|sbatch call:")


class SnakemakeLog(logging.Handler):
    """Takes the place of Snakemake's handler for the terminal."""

    def __init__(self, workflow: Any, say: Callable[[str], None], *, verbose: bool) -> None:
        super().__init__()
        self._workflow, self._say = workflow, say
        logger, settings = workflow.logger_manager.logger, workflow.output_settings
        self._terminal = next((handler for handler in logger.handlers if handler.name == _TERMINAL), None)
        asked_for_more = settings.verbose or settings.printshellcmds or settings.debug_dag or settings.dryrun
        self.quiet = self._terminal is not None and not (verbose or asked_for_more)
        self.causes: dict[int, str] = {}  # by job id: what the executor said of its last failure
        if self.quiet:
            logger.removeHandler(self._terminal)
        logger.addHandler(self)

    @property
    def files(self) -> list[str]:
        return self._workflow.logger_manager.get_logfile()

    def emit(self, record: Any) -> None:
        our_job_failed = getattr(record, "event", None) == "job_error" and record.rule_name in OUR_RULES
        if our_job_failed:
            self.causes[record.jobid] = _DETAILS.split(record.rule_msg or "")[0].strip()
        if self._terminal is None or not self.quiet:
            return
        text = str(record.msg)
        if self._workflow.execution_settings is None:  # Not a run: --summary, --lint and the like.
            if not text.startswith("Assuming unrestricted shared filesystem"):
                self._terminal.handle(record)
            return
        matters = record.levelno >= logging.WARNING or text.startswith("Will exit after")
        if matters and not our_job_failed and not text.startswith(_RETOLD):
            self._say(self._terminal.format(record))
