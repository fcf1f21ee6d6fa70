"""What the workflow's rules run: python -m tidebeam.pipeline.jobs PLAN JOB ARGUMENTS.

Each job imports only what it needs, and writes to its log alone.
"""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from tidebeam.errors import InputError
from tidebeam.pipeline import job_log
from tidebeam.pipeline.fingerprint import file_digest
from tidebeam.pipeline.plan import read_plan
from tidebeam.results.store import open_result, write_atomically

# What a job server imports ahead, by job.
_MODULES = {
    "site": ("tidebeam.site.extract", "netCDF4"),
    "ships": ("tidebeam.site.extract", "netCDF4"),
    "shard": ("tidebeam.pipeline.shard",),
    "merge": ("tidebeam.pipeline.merge",),
    "summary": ("tidebeam.report.files", "netCDF4"),
    "report": ("tidebeam.report.page", "netCDF4"),
}
JOB_NAMES = tuple(_MODULES)


class Jobs:
    def __init__(self, plan_path: Path) -> None:
        self._plan_path = plan_path
        self._plan = read_plan(plan_path)
        self.seconds: Counter[str] = Counter()

    def site(self, output: str) -> None:
        from tidebeam.site.extract import extract_site

        planned = next(p for name, p in self._plan.experiments.items() if self._plan.site_path(name) == Path(output))
        scenario = planned.experiment.scenario
        assert planned.site is not None and scenario.site is not None
        with self._timed("site files"):
            extract = extract_site(scenario)
        for path, digest in zip(scenario.site.input_files(), planned.site.file_digests, strict=True):
            if file_digest(path) != digest:
                raise InputError(f"{path} changed after this run was planned. Run the same command again.")
        self._plan.require_same_code("site")
        with write_atomically(output) as temporary:
            extract.to_netcdf(temporary, engine="netcdf4")

    def ships(self, name: str, extract: str) -> None:
        import xarray as xr

        from tidebeam.site.extract import require_ships

        site = xr.load_dataset(extract, engine="netcdf4")
        job_log.tell(site.attrs["site_summary"])
        for _, scenario in self._plan.experiments[name].experiment.points():
            require_ships(site, scenario)

    def shard(self, output: str, workers: str) -> None:
        with self._timed("imports"):
            from tidebeam.pipeline.shard import run_shard
        self.seconds.update(run_shard(self._plan, self._plan_path, Path(output), int(workers)))

    def merge(self, name: str, output: str) -> None:
        with self._timed("imports"):
            from tidebeam.pipeline.merge import merge
        self._plan.require_same_code("merge")
        with self._timed("writing"):
            merge(self._plan, name, Path(output))

    def summary(self, result: str, csv: str, pdf: str, png: str) -> None:
        with self._timed("imports"):
            from tidebeam.report.files import write_files
        with self._timed("figures"):
            for warning in write_files(open_result(result), Path(csv), Path(pdf), Path(png)):
                job_log.tell(f"Note: {warning}")

    def report(self, output: str, *results: str) -> None:
        with self._timed("imports"):
            from tidebeam.report.page import write_report
        with self._timed("report"):
            write_report([Path(result) for result in results], Path(output))

    @contextmanager
    def _timed(self, activity: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds.update({activity: time.perf_counter() - started})


def import_for(name: str) -> None:
    for module in _MODULES[name]:
        import_module(module)


def load_for(plan_path: str, name: str, *arguments: str) -> None:
    """Load what only the plan can tell that a job needs: the compiled engine, and perhaps CVXPY."""
    if name == "shard":
        _load_solver(Path(plan_path), Path(arguments[0]).parent)


@cache
def _load_solver(plan_path: Path, shard_folder: Path) -> None:
    from tidebeam.pipeline.shard import load_solver

    load_solver(plan_path, shard_folder.parent.name, shard_folder.name)


def main(plan_path: str, name: str, *arguments: str) -> int:
    try:
        jobs = Jobs(Path(plan_path))
        jobs.seconds.update({"imports": time.process_time()})
        job: Callable[..., None] = getattr(jobs, name)
        job(*arguments)
        job_log.write_seconds(jobs.seconds)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        with suppress(OSError):
            job_log.write_error(name, error)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
