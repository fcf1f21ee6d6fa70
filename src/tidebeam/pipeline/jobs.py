"""What the workflow's rules run: python -m tidebeam.pipeline.jobs PLAN JOB ARGUMENTS.

Standard output is for the user's terminal, standard error for the job's log. Each job imports only what it needs.
"""

import json
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tidebeam.errors import InputError
from tidebeam.pipeline.fingerprint import file_digest
from tidebeam.pipeline.plan import read_plan
from tidebeam.results.store import open_result, write_atomically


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
        print(site.attrs["site_summary"], flush=True)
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
            from tidebeam.report.figures import write_figures
            from tidebeam.report.summary import write_summary
        with self._timed("summaries"):
            dataset = open_result(result)
            write_summary(dataset, Path(csv))
        with self._timed("figures"):
            write_figures(dataset, Path(pdf), Path(png))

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


def main(plan_path: str, name: str, *arguments: str) -> int:
    try:
        jobs = Jobs(Path(plan_path))
        jobs.seconds.update({"imports": time.process_time()})
        job: Callable[..., None] = getattr(jobs, name)
        job(*arguments)
    except KeyboardInterrupt:
        return 130
    except InputError as error:
        _complain(f"Error: {error}")
        return 1
    except Exception as error:
        # The NetCDF library reports a full disk as an "HDF error".
        hint = " (is the disk full?)" if "HDF error" in str(error) else ""
        _complain(f"Error in a {name} job: {type(error).__name__}: {error}{hint}")
        traceback.print_exc()
        return 1
    print("seconds:", json.dumps(jobs.seconds), file=sys.stderr)
    return 0


def _complain(message: str) -> None:
    print(message, flush=True)
    with suppress(OSError):
        print(message, file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
