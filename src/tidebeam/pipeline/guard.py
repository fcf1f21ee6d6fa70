"""A forked child that does the solving, so that a crash or a hang in native code costs one solve and no more."""

import ctypes
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Generic, NoReturn, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# A child may be killed from outside, through no fault of its task. Only a task that kills this many is given up.
ATTEMPTS = 3
_LONGEST_TIMER_S = 1e8
_PR_SET_PDEATHSIG = 1


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """In a guarded child: have the kernel end the process if the block lasts longer than `seconds`."""
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_TIMER_S))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@dataclass(frozen=True)
class _Raised:
    error: Exception


class Guard(Generic[Task, Result]):
    """Runs `work(task)` in a child that is forked on demand, and so starts with every import already made.

    A task that passes its `deadline` or keeps killing the child yields `give_up(task, reason)` instead.
    An exception from `work` is raised in the caller.
    """

    def __init__(self, work: Callable[[Task], Result], give_up: Callable[[Task, str], Result]) -> None:
        self._work = work
        self._give_up = give_up
        self._child: tuple[int, Connection] | None = None

    def run(self, tasks: Sequence[Task]) -> list[Result]:
        results: list[Result] = []
        deaths = 0
        while len(results) < len(tasks):
            connection = self._connect()
            try:
                connection.send(tasks[len(results) :])
                while len(results) < len(tasks) and not isinstance(answer := connection.recv(), _Raised):
                    results.append(answer)
                    deaths = 0
            except (EOFError, ConnectionError):
                code = self._reap()
                deaths += 1
                if code == -signal.SIGALRM or deaths == ATTEMPTS:
                    results.append(self._give_up(tasks[len(results)], _cause_of_death(code)))
                    deaths = 0
                continue
            except BaseException:
                self.close()
                raise
            if isinstance(answer, _Raised):
                self.close()
                raise answer.error
        return results

    def close(self) -> None:
        if self._child is not None:
            os.kill(self._child[0], signal.SIGKILL)
            self._reap()

    def _connect(self) -> Connection:
        if self._child is None:
            ours, theirs = Pipe()
            sys.stdout.flush()
            sys.stderr.flush()
            parent = os.getpid()
            pid = os.fork()
            if pid == 0:
                ours.close()
                _end_with(parent)
                self._serve(theirs)
            theirs.close()
            self._child = pid, ours
        return self._child[1]

    def _reap(self) -> int:
        assert self._child is not None
        (pid, connection), self._child = self._child, None
        connection.close()
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    def _serve(self, connection: Connection) -> NoReturn:
        try:
            # Default actions need no Python code to run, so they work on a process stuck in native code.
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            while True:
                for task in connection.recv():
                    connection.send(self._work(task))
        except Exception as error:
            error.add_note(traceback.format_exc())
            with suppress(OSError):  # The parent is gone, which is also how an idle child ends.
                connection.send(_Raised(error))
        finally:
            os._exit(1)


def _end_with(parent: int) -> None:
    """The child holds its parent's pipes, so while it solves on, nobody would see that the parent was killed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)


def _cause_of_death(code: int) -> str:
    if code == -signal.SIGALRM:
        return "the solver overran its time limit and was stopped"
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the solver ended its process {ATTEMPTS} times ({how})"
