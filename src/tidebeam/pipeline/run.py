"""A plan as the rules see it: the names of its files, and the command that runs its jobs."""

import shlex
import sys
from pathlib import Path

from tidebeam.pipeline import job_client
from tidebeam.pipeline.plan import Plan
from tidebeam.results.store import read_attributes

# Snakemake sets the first six to a job's thread count, which would give each of its N workers N threads.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "GOTO_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMEXPR_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "RAYON_NUM_THREADS",
    ),
    "1",
)


class Run:
    def __init__(self, plan: Plan, plan_path: Path) -> None:
        self.plan = plan
        self.plan_path = plan_path

    @property
    def shell_prefix(self) -> str:
        """Defines `job` for the rules. Were it a rule's parameter, each new plan would rerun finished shards."""
        threads = " ".join(f"{name}={value}" for name, value in ONE_THREAD.items())
        command = shlex.join([sys.executable, "-I", "-S", job_client.__file__, str(self.plan_path)])
        return f'set -euo pipefail; export {threads}; job() {{ {command} "$@"; }};'

    def result(self, name: str) -> Path:
        return self.plan.output / f"{name}.nc"

    def merged(self, name: str) -> Path:
        return self.plan.work / "merged" / name / f"{self.plan.experiments[name].fingerprint}.nc"

    def unfinished(self) -> list[str]:
        """The experiments whose result is missing, damaged, another plan's, or has a design that always failed."""
        found = {name: read_attributes(self.result(name)) for name in self.plan.experiments}
        return [
            name
            for name, planned in self.plan.experiments.items()
            if found[name].get("fingerprint") != planned.fingerprint or "error" in found[name]
        ]

    def outdated(self) -> list[Path]:
        """The files to merge, whatever Snakemake remembers."""
        return [self.merged(name) for name in self.unfinished()]

    def reported(self) -> list[str]:
        """This run's experiments, and those that earlier runs left in the output folder."""
        earlier = (p.stem for p in self.plan.output.glob("*.nc") if read_attributes(p).get("experiment") == p.stem)
        return sorted({*self.plan.experiments, *earlier})
