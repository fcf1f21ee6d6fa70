import errno
from contextlib import redirect_stderr

import pytest
from joblib.externals.loky.process_executor import TerminatedWorkerError

from tidebeam.errors import InputError
from tidebeam.pipeline import job_log


@pytest.mark.parametrize(
    ("error", "lasting"),
    [
        (InputError("mine.py changed\n  with a second line"), True),
        (KeyError("a bug"), True),
        (OSError(errno.ENOSPC, "No space left on device"), True),
        (OSError(errno.ESTALE, "Stale file handle"), False),
        (MemoryError("Unable to allocate"), False),
        (TerminatedWorkerError("A worker was killed"), False),
    ],
)
def test_an_error_is_read_back_with_whether_it_can_heal(error, lasting, tmp_path):
    with (tmp_path / "log").open("w") as file, redirect_stderr(file):
        print("ended: a user's design prints this, and no newline", end="", file=file)
        job_log.write_error("shard", error)
    log = job_log.read(tmp_path / "log")
    assert str(error) in log.error and log.lasting == lasting


def test_only_notes_and_what_is_told_are_for_the_user(tmp_path):
    with (tmp_path / "log").open("w") as file, redirect_stderr(file):
        print("chatter\nNote: no licence", file=file)
        job_log.tell("two lines,\nwith an é")
        job_log.write_seconds({"imports": 1.0})
        print("Killed", file=file)
    assert job_log.read(tmp_path / "log") == job_log.JobLog(
        ["Note: no licence", "two lines,\nwith an é"], "", False, "Killed"
    )
