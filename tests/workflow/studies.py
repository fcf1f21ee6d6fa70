"""Folders for the workflow's tests: a new study with a design that can be watched, and one of the first release."""

import io
import shutil
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

from harness import PATIENCE_S, TIDEBEAM, Folder, run_here

from tidebeam.cli import init

HERE = Path(__file__).parent
FIRST_RELEASE = HERE / "first_release"

# The experiment `small` has two grid points and six draws.
RUN = (*TIDEBEAM, "run", "small")
POINTS = 2
RESULT = "results/small.nc"
NO_FIGURES = ("--", "--omit-from", "summary")


class Study(Folder):
    """With the files of ./study, whose watched.py says how solves are counted and held up."""

    def __init__(self, path, *, first_release=False):
        super().__init__(path)
        if first_release:
            shutil.copytree(FIRST_RELEASE / "folder", path, symlinks=True, dirs_exist_ok=True)
        else:
            with redirect_stdout(io.StringIO()):
                init(path)
        shutil.copytree(HERE / "study", path, dirs_exist_ok=True)

    def compute(self, *overrides, output="results"):
        """The result of `small` with its shards, made in this process."""
        with patch.object(sys, "path", sys.path.copy()):  # The next study's watched.py must not find this one.
            return run_here(self / output, "experiments=small", *overrides, conf=self / "conf")

    def add_to_snakefile(self, text):
        with (self / "Snakefile").open("a") as file:
            file.write(f"\n{text}\n")

    def snakemake_log(self):
        return max((self / ".snakemake/log").iterdir()).read_text()

    def solves(self):
        """(process, BLAS threads) of each solve of `watched` since the last call."""
        log = self / "solves"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(map(int, line.split())) for line in lines]

    def close_gate(self, after_solves):
        self.solves()
        (self / "waiting").unlink(missing_ok=True)
        self.move_gate(after_solves)

    def move_gate(self, after_solves):
        (self / "gate").write_text(str(after_solves))

    def wait_at_gate(self, process):
        """The process id of the solver that is held up."""
        wait_until((self / "waiting").exists, process)
        pid = int((self / "waiting").read_text())
        (self / "waiting").unlink()
        return pid

    def open_gate(self):
        (self / "gate").unlink()


def wait_until(condition, process, every_s=0.05):
    give_up = time.monotonic() + PATIENCE_S
    while not condition():
        assert process.poll() is None, process.stdout and process.stdout.read()
        assert time.monotonic() < give_up
        time.sleep(every_s)
