"""Two ways to run a small study in tests: through the real commands, and through the same jobs in this process."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import xarray as xr

from tidebeam.config.compose import load_study
from tidebeam.pipeline.jobs import Jobs
from tidebeam.pipeline.plan import make_plan
from tidebeam.results.store import open_result

ROOT = Path(__file__).parents[1]
TIDEBEAM = (sys.executable, "-m", "tidebeam.cli")
SNAKEMAKE = (sys.executable, "-m", "snakemake")
PATIENCE_S = 600

# One experiment with two grid points and two designs.
SMALL = (
    "experiments=outage",
    "experiment.outage.designs=[robust,non_robust]",
    "experiment.outage.axes.rate.values=[0.1,0.2]",
    "experiment.outage.axes.tidal_factor.values=[0.01]",
)


@cache
def _study(conf, *overrides):
    return load_study(conf, overrides)


def plan_study(output, *overrides, conf=ROOT / "conf"):
    return make_plan(_study(conf, *overrides).model_copy(update={"output": str(output)}))


def missing_shards(plan):
    paths = (p for name, each in plan.experiments.items() for key in each.parts for p in plan.shard_paths(name, key))
    return [path for path in paths if not path.exists()]


def jobs_for(plan):
    plan.work.mkdir(parents=True, exist_ok=True)
    path = plan.work / "plan.json"
    path.write_text(plan.model_dump_json())
    return Jobs(path)


def run_here(output, *overrides, order=list, workers=1, conf=ROOT / "conf"):
    """The result of a study of one experiment, without Snakemake."""
    plan = plan_study(output, *overrides, conf=conf)
    (name,) = plan.experiments
    jobs = jobs_for(plan)
    if site := plan.site_path(name):
        jobs.site(str(site))
    for path in order(missing_shards(plan)):
        jobs.shard(str(path), str(workers))
    jobs.merge(name, str(output / f"{name}.nc"))
    return open_result(output / f"{name}.nc")


def assert_same_numbers(actual, expected):
    """Equal to the bit, apart from the time that the solves took."""
    actual, expected = (open_result(each) if isinstance(each, Path) else each for each in (actual, expected))
    xr.testing.assert_equal(actual.drop_vars("solve_time"), expected.drop_vars("solve_time"))


class Folder:
    """A user's working folder, in which commands are run."""

    def __init__(self, path):
        self.path = path
        path.mkdir(parents=True, exist_ok=True)
        self.environment = dict(os.environ)

    def __truediv__(self, name):
        return self.path / name

    @contextmanager
    def started(self, *command, **options):
        """The command as a terminal would start it: in a process group of its own, and open to Ctrl-C."""
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
        process = subprocess.Popen(command, cwd=self.path, env=self.environment, start_new_session=True, **options)
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            if process.stdout:
                process.stdout.close()

    def run(self, *command, fails=False, **options):
        with self.started(*command, **options) as process:
            return finish(process, fails=fails)


def finish(process, fails=False):
    output, _ = process.communicate(timeout=PATIENCE_S)
    assert (process.returncode != 0) == fails, output
    return output
