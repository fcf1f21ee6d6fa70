"""Loaded through PYTHONPATH by every Python that a test's run starts. It watches shard jobs from outside the product.

Each solve of the design `robust` appends its process and BLAS threads to ./solves. While ./gate exists and ./solves
is longer than the number in it, the solve writes its process id to ./waiting and waits.
"""

import dataclasses
import os
import sys
import time
from pathlib import Path


def watch_solves():
    from threadpoolctl import threadpool_info

    from tidebeam.experiment.designs import DESIGNS

    design, folder = DESIGNS["robust"], Path.cwd()
    solves, gate = folder / "solves", folder / "gate"

    def solve(*arguments, **options):
        with solves.open("a") as file:
            print(os.getpid(), max((pool["num_threads"] for pool in threadpool_info()), default=1), file=file)
        if gate.exists() and len(solves.read_text().splitlines()) > int(gate.read_text()):
            note = folder / f"waiting-{os.getpid()}"
            note.write_text(str(os.getpid()))
            note.replace(folder / "waiting")
            give_up = time.monotonic() + 300
            while gate.exists() and time.monotonic() < give_up:
                time.sleep(0.05)
        return design.solve(*arguments, **options)

    DESIGNS["robust"] = dataclasses.replace(design, solve=solve)


is_shard_job = any(word.startswith("tidebeam.pipeline.job") for word in sys.orig_argv) and "shard" in sys.orig_argv
if is_shard_job or any("popen_loky_posix" in word for word in sys.orig_argv):
    watch_solves()
