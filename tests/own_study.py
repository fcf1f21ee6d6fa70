"""A user's folder, with a small experiment and their own files, run in this process."""

import shutil
import textwrap

from harness import ROOT, jobs_for, missing_shards

from tidebeam.config.compose import load_study
from tidebeam.pipeline.plan import make_plan
from tidebeam.results.store import open_result

SMALL = """
    draws: 3
    axes:
      rate: {keys: [near_shore.rate, off_shore.rate], values: [0.1, 0.2]}
"""
DESIGN = """
    from tidebeam.examples import zero_forcing
    def beams(problem, gain=1.0):
        return [gain * tier for tier in zero_forcing(problem)]
"""


class OwnStudy:
    def __init__(self, path):
        self.path = path
        shutil.copytree(ROOT / "conf", path / "conf", ignore=shutil.ignore_patterns("experiment"))
        self.write("conf/experiment/small.yaml", SMALL)

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(textwrap.dedent(text), encoding="utf-8")

    def add_design(self, name, code, more=""):
        """`code` defines the function `beams`."""
        self.write(f"{name}.py", code)
        self.write(f"conf/design/{name}.yaml", f"solver: {{_target_: {name}.beams}}\n{more}")

    def plan(self, *overrides):
        return make_plan(load_study(self.path / "conf", ["experiments=small", *overrides]))

    def to_solve(self, *overrides):
        """The designs that a run would compute."""
        plan = self.plan(*overrides)
        return {d for path in missing_shards(plan) for d in plan.experiments["small"].parts[path.parent.name].designs}

    def run(self, *overrides, workers=1):
        plan = self.plan(*overrides)
        jobs = jobs_for(plan)
        for path in missing_shards(plan):
            jobs.shard(str(path), str(workers))
        jobs.merge("small", str(plan.output / "small.nc"))
        return open_result(plan.output / "small.nc")


def words(flags):
    """The distinct meanings of a flag variable."""
    return {flags.flag_meanings.split()[value] for value in flags.to_numpy().ravel()}
