"""A user's design that lets a test count, hold up and break the solves of a run, through files in the working folder.

Each solve appends its process and BLAS threads to ./solves. While ./gate exists and ./solves is longer than the number
in it, the solve writes its process id to ./waiting and waits. ./fault holds `kill` or `raise`.
"""

import os
import signal
import time
from pathlib import Path

from threadpoolctl import threadpool_info

from tidebeam import solve


def robust_beams(problem):
    if Path("watched.py").exists():  # Not in the tests' own process.
        _watch(Path("solves"), Path("gate"), Path("fault"))
    solution = solve(problem)
    return solution.shore_beams, solution.satellite_beams


def _watch(solves, gate, fault):
    print("a chatty design")
    with solves.open("a") as file:
        print(os.getpid(), max((pool["num_threads"] for pool in threadpool_info()), default=1), file=file)
    count = len(solves.read_text().splitlines())
    if _holds_up(gate, count):
        print("Note: held up at the gate", flush=True)
        note = Path(f"waiting-{os.getpid()}")
        note.write_text(str(os.getpid()))
        note.replace("waiting")
        give_up = time.monotonic() + 900
        while _holds_up(gate, count) and time.monotonic() < give_up:
            time.sleep(0.05)
    if fault.exists() and fault.read_text() == "raise":
        raise ZeroDivisionError("no beams today")
    if fault.exists():
        os.kill(os.getppid(), signal.SIGKILL)
        signal.pause()


def _holds_up(gate, count):
    try:
        return count > int(gate.read_text() or 0)
    except FileNotFoundError:
        return False
