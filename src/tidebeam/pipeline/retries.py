"""Which failed jobs are started again."""

import io
import sys
from contextlib import redirect_stderr
from functools import cache
from typing import Any

# For a shard whose process was killed, where neither the command nor a profile sets `retries`.
SHARD_RETRIES = 2


def decide(job: Any, *, lasting: bool) -> None:
    """Call before Snakemake's scheduler compares the job's attempts with its rule's retries."""
    if lasting:
        job.attempt = max(job.attempt, job.restart_times + 1)
    elif job.name == "shard" and job.restart_times == 0 and not _user_set_retries():
        job.rule.restart_times = SHARD_RETRIES


@cache
def _user_set_retries() -> bool:
    """Snakemake's settings do not tell `--retries 0` from its default, and a default of ours, whether in the rule or
    in the workflow's profile, would beat the user's profile. So the command is parsed once more."""
    from snakemake.cli import parse_args

    try:
        with redirect_stderr(io.StringIO()):
            parser, _ = parse_args(sys.argv[1:])
            parser.set_defaults(retries=None)
            return parser.parse_known_args(sys.argv[1:])[0].retries is not None
    except SystemExit:  # Snakemake was started through its API.
        return True
