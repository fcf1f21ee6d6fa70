"""A job's log, which is its standard error. A few marked lines in it are for the run that started the job."""

import errno
import json
import re
import sys
import traceback
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path

from tidebeam.errors import InputError

_LASTING_OS_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS)
_MARKED = re.compile(r"^(Note|told|ended|seconds): (.*)", re.MULTILINE)


@dataclass(frozen=True)
class JobLog:
    messages: list[str]  # for the user
    error: str  # empty if the job did not get to say
    lasting: bool  # another attempt would meet the same error
    last_line: str


def read(path: Path) -> JobLog:
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        text = ""
    messages, error, lasting = [], "", False
    for mark, rest in _MARKED.findall(text):
        try:
            if mark == "ended":
                error, lasting = json.loads(rest)
            elif mark != "seconds":
                messages.append(json.loads(rest) if mark == "told" else f"Note: {rest}")
        except (ValueError, TypeError):  # Cut short, or printed by a user's design.
            continue
    return JobLog(messages, error, lasting, _MARKED.sub("", text).strip().rpartition("\n")[2])


def tell(message: str) -> None:
    """Have the run show a message of any length. A line that starts with "Note: " is shown without this."""
    _mark("told", message)


def write_seconds(by_activity: Mapping[str, float]) -> None:
    _mark("seconds", by_activity)


def write_error(job: str, error: Exception) -> None:
    if not isinstance(error, InputError):
        traceback.print_exception(error)
    _mark("ended", [_describe(job, error), _is_lasting(error)])


def _describe(job: str, error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    # The NetCDF library reports a full disk as an "HDF error".
    hint = " (is the disk full?)" if "HDF error" in str(error) else ""
    first_line = str(error).strip().partition("\n")[0]
    return f"a {job} job raised {type(error).__name__}: {first_line}{hint}"


def _is_lasting(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno in _LASTING_OS_ERRORS
    return not isinstance(error, MemoryError | BrokenExecutor)


def _mark(mark: str, value: object) -> None:
    # On a line of its own, whatever was printed before.
    print(f"\n{mark}: {json.dumps(value, ensure_ascii=False)}", file=sys.stderr, flush=True)
