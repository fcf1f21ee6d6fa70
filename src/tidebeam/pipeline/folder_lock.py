"""One run at a time in an output folder. Unlike Snakemake's lock, this one never has to be cleared after a kill."""

import errno
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tidebeam.errors import InputError

# NFS without its lock daemon blocks even a non-blocking flock.
FLOCK_PATIENCE_S = 10.0
HEARTBEAT_S = 10.0
DEAD_AFTER_S = 120.0


@contextmanager
def locked(output: Path, work: Path) -> Iterator[str]:
    """Hold the folder, or raise InputError. Gives a remark for the user, which is empty where flock works."""
    work.mkdir(parents=True, exist_ok=True)
    with (work / "lock").open("ab") as file:
        refusal = _flock(file.fileno())
        if refusal is None:
            _refuse_if_marked(output, work / "running")  # Another machine may mount the folder without flock.
            yield ""
        elif isinstance(refusal, BlockingIOError):
            raise _taken(output)
        else:
            with _marked(output, work / "running"):
                yield f"{output} has no file locks ({refusal.strerror}), so the file work/running keeps other runs out."


def _flock(descriptor: int) -> OSError | None:
    """Why the lock was not had, if it was not."""
    answers: list[OSError | None] = []

    def ask() -> None:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            answers.append(None)
        except OSError as error:
            answers.append(error)

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(FLOCK_PATIENCE_S)
    return answers[0] if answers else OSError(errno.ETIMEDOUT, f"no answer in {FLOCK_PATIENCE_S:g} s")


@contextmanager
def _marked(output: Path, marker: Path) -> Iterator[None]:
    """A file that names this process, and is touched while it lives."""
    _refuse_if_marked(output, marker)
    try:
        with marker.open("x") as file:
            file.write(f"{os.getpid()} {socket.gethostname()}")
    except FileExistsError:
        raise _taken(output) from None
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(HEARTBEAT_S):
            with suppress(OSError):
                os.utime(marker)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        marker.unlink(missing_ok=True)


def _refuse_if_marked(output: Path, marker: Path) -> None:
    if holder := _live_holder(marker):
        raise _taken(output, f" It is {holder}; if that was killed, the folder is free {DEAD_AFTER_S:g} s later.")


def _live_holder(marker: Path) -> str | None:
    """The run that the marker names, unless it is dead, in which case the marker is removed."""
    try:
        pid, _, host = marker.read_text().partition(" ")
        silent_s = time.time() - marker.stat().st_mtime
    except FileNotFoundError:
        return None
    if silent_s < DEAD_AFTER_S and (host != socket.gethostname() or _exists(int(pid))):
        return f"process {pid} on {host}" if host else "just starting"
    marker.unlink(missing_ok=True)
    return None


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _taken(output: Path, detail: str = "") -> InputError:
    return InputError(f"another run is writing to {output}. Wait for it, or give this one output=FOLDER.{detail}")
