"""`RUN` as the first release's Snakefile uses it: with a method for each of its three hooks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tidebeam.pipeline.launch import take_over
from tidebeam.pipeline.run import Run

_FIXED_RETRIES = 2


class _Run(Run):
    def __init__(self, conf_dir: Path, config: Mapping[str, Any], workflow: Any) -> None:
        # That release's rules give every shard several workers on a large machine.
        run, self._execution = take_over(conf_dir, config, workflow, cheap_jobs=False)
        super().__init__(run.plan, run.plan_path)
        self._workflow = workflow

    def start(self) -> None:
        """Its shard rule has `retries: 2`, which would beat the user's setting."""
        for rule in self._workflow.rules:
            if rule.name == "shard" and rule.restart_times == _FIXED_RETRIES:
                rule.restart_times = None

    def finish(self) -> str:
        return self._execution.last_words() if self._execution else ""

    def explain_failure(self) -> str:
        return self._execution.last_words(failed=True) if self._execution else ""


prepare_run = _Run
