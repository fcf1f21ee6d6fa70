"""Hold CVXPY to a deadline. Building a large problem takes it minutes, in code that cannot be interrupted."""

import os
import pickle
import select
import signal
import sys
from collections.abc import Callable
from time import perf_counter

from tidebeam.beamforming.solution import Solution

_GRACE_S = 0.3  # for a solver that stops by itself to hand over what it has
_IMPORT_S = 10.0  # with this long left, CVXPY is imported here, and so only once
_LONGEST_WAIT_S = 1e6


def finish_by(deadline: float, work: Callable[[], Solution]) -> Solution:
    """Run `work` in a forked copy of this process, which is ended at the deadline."""
    seconds = deadline - perf_counter()
    if seconds <= 0:
        return Solution.out_of_time()
    if seconds > _LONGEST_WAIT_S or not hasattr(os, "fork"):
        return work()
    if seconds > _IMPORT_S or "cvxpy" in sys.modules:
        from tidebeam.beamforming.conic.solvers import available_solvers

        available_solvers()
    reading, writing = os.pipe()
    seconds = max(deadline - perf_counter(), 0) + _GRACE_S
    if (child := os.fork()) == 0:
        _answer(work, writing, seconds)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            sent = pipe.read() if select.select([pipe], [], [], seconds)[0] else b""
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if not sent:
        return Solution.out_of_time() if perf_counter() >= deadline else Solution.failure("CVXPY's process crashed")
    if isinstance(answer := pickle.loads(sent), BaseException):
        raise answer
    return answer


def _answer(work: Callable[[], Solution], writing: int, seconds: float) -> None:
    try:
        # The kernel ends this process soon after the deadline, even if its parent was killed.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, seconds + 1)
        answer: Solution | BaseException
        try:
            answer = work()
        except BaseException as error:
            answer = error
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(pickle.dumps(answer))
    finally:
        os._exit(0)
