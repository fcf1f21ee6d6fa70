"""Run the default study and say where its time and memory go.

    python benchmarks/study.py                 the study on all cores
    python benchmarks/study.py --jobs 2 16     twice: the ratio of the times, and whether the numbers are equal
    python benchmarks/study.py outage draws=20 anything that `tidebeam run` takes
    python benchmarks/study.py storm --against OTHER/bin/tidebeam
                                               the time as a share of another installation's, on that one's conf/
    python benchmarks/study.py --against OTHER/bin/tidebeam --own-conf
                                               the same for the default studies, each as it is installed

The engine is compiled first, so the times are those of every run but the first.
"""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import xarray as xr

from tidebeam.beamforming import admission, engine, restricted
from tidebeam.results.variables import STATUSES

TIDEBEAM = (sys.executable, "-m", "tidebeam.cli")
COMPILING_RUN = ("comparison", "draws=1")


@dataclass
class Measured:
    wall_s: float
    peak_mb: dict[str, float]  # of the largest single process: Snakemake, a solving job, or one that writes
    results: Path

    def seconds(self, pattern: str = "**/*.log") -> Counter[str]:
        """Seconds by activity, from the jobs' logs."""
        total: Counter[str] = Counter()
        for log in (self.results / "work" / "logs").glob(pattern):
            for line in log.read_text().splitlines():
                if line.startswith("seconds:"):
                    total.update(json.loads(line.removeprefix("seconds:")))
        return total

    def memory(self) -> str:
        return ", ".join(f"{kind} {mb:.0f}" for kind, mb in self.peak_mb.items())

    def forecast(self) -> str:
        """What the run said at its start, as `tidebeam run -n` does."""
        said = re.search(r"to do, (about .*)\.", (self.results.parent / "output.txt").read_text())
        return said[1] if said else "none"

    def datasets(self) -> dict[str, xr.Dataset]:
        return {path.stem: xr.load_dataset(path) for path in sorted(self.results.glob("*.nc"))}


def measure(folder: Path, *arguments: str, tidebeam: Sequence[str] = TIDEBEAM) -> Measured:
    """`tidebeam run` in `folder`, with the resident memory of every process sampled four times a second."""
    folder.mkdir(exist_ok=True)
    peaks: dict[str, float] = {}
    started = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        run = psutil.Popen([*tidebeam, "run", *arguments], cwd=folder, stdout=output, stderr=subprocess.STDOUT)
        while run.returncode is None:
            with suppress(psutil.Error):
                for process in [run, *run.children(recursive=True)]:
                    kind = "snakemake" if process is run else _kind(process.cmdline())
                    peaks[kind] = max(peaks.get(kind, 0), process.memory_info().rss / 1e6)
            with suppress(psutil.TimeoutExpired):
                run.wait(0.25)
    if run.returncode:
        sys.exit((folder / "output.txt").read_text())
    return Measured(time.perf_counter() - started, peaks, folder / "results")


def _kind(command: list[str]) -> str:
    return "solving" if "shard" in command or any("loky" in word for word in command) else "writing"


def describe(run: Measured) -> None:
    datasets, seconds = run.datasets(), run.seconds()
    shards = len(list(run.results.rglob("*.npz")))
    print(f"wall time {run.wall_s:.0f} s, {shards} shards; forecast: {run.forecast()}")
    print(f"peak memory of one process, MB: {run.memory()}")
    print(f"\n{'in jobs':<12}{'seconds':>9}{'share':>7}")
    for activity, spent in seconds.most_common():
        print(f"{activity:<12}{spent:9.1f}{spent / seconds.total():7.0%}")

    columns = [*STATUSES[:4], "fallback"]
    print(f"\n{'experiment':<20}{''.join(f'{column:>11}' for column in columns)}{'solving, s':>12}{'ms a solve':>12}")
    totals: Counter[str] = Counter()
    for name, dataset in datasets.items():
        counts = {column: int(dataset.attrs[f"{column}_count"]) for column in columns}
        totals.update(counts)
        times = f"{float(dataset.solve_time.sum()):12.1f}{1e3 * float(dataset.solve_time.mean()):12.2f}"
        print(f"{name:<20}{''.join(f'{count:11d}' for count in counts.values())}{times}")
    print(f"{'all':<20}{''.join(f'{totals[column]:11d}' for column in columns)}")
    print(f"fallbacks: {totals['fallback'] / sum(totals[status] for status in STATUSES[:4]):.4%} of the solves")
    print(f"extrapolated to a million draws, with the study's caps: {core_hours(run, 1e6):.0f} core-hours")


def core_hours(run: Measured, draws: float) -> float:
    """Drawing, solving and outage sampling of the designs that have no cap, in proportion to the draws."""
    (plan,) = (json.loads(path.read_text()) for path in (run.results / "work" / "plans").glob("*.json"))
    seconds = 0.0
    for name, planned in plan["experiments"].items():
        measured_draws = planned["experiment"]["draws"]
        for key, part in planned["parts"].items():
            spent = run.seconds(f"shard/{name}/{key}/*.log")
            work = spent.total() - spent["imports"]
            seconds += work * (draws / measured_draws if part["shards"][-1][1] == measured_draws else 1)
    return seconds / 3600


def compare_with(other: Path, root: Path, arguments: Sequence[str], repeats: int, *, own_conf: bool) -> None:
    """Each runs in a folder of its own `init`, and they take turns."""
    commands = {"other": (str(other.absolute()),), "this": TIDEBEAM}
    for name, tidebeam in commands.items():
        subprocess.run([*tidebeam, "init", root / name], check=True, stdout=subprocess.DEVNULL)
    if not own_conf:
        shutil.rmtree(root / "this" / "conf")
        shutil.copytree(root / "other" / "conf", root / "this" / "conf")
    measure(root / "other", *COMPILING_RUN, tidebeam=commands["other"])
    ratios, runs = [], {}
    for _ in range(repeats):
        for name, tidebeam in commands.items():
            for leftover in ("results", ".snakemake"):
                shutil.rmtree(root / name / leftover, ignore_errors=True)
            runs[name] = run = measure(root / name, *arguments, tidebeam=tidebeam)
            in_jobs = ", ".join(f"{activity} {spent:.1f}" for activity, spent in run.seconds().most_common())
            print(f"{name:<6}{run.wall_s:7.1f} s; peak MB: {run.memory()}; seconds in jobs: {in_jobs}", flush=True)
        ratios.append(runs["this"].wall_s / runs["other"].wall_s)
    print(f"this took {statistics.median(ratios):.2f} of the other's time ({min(ratios):.2f} to {max(ratios):.2f})\n")
    ours = runs["this"].datasets()
    for name, theirs in runs["other"].datasets().items():
        if name in ours:
            print(f"{name}: {difference(ours[name], theirs)}")
    print("\n== this")
    describe(runs["this"])


def difference(ours: xr.Dataset, theirs: xr.Dataset) -> str:
    """Over the solves that both have."""
    if ours.status.dims != theirs.status.dims:
        return "the axes differ"
    ours, theirs = xr.align(*(each[["status", "objective"]].reset_coords(drop=True) for each in (ours, theirs)))
    if not ours.status.size:
        return "no solve in common"
    optimal, absent = STATUSES.index("optimal"), STATUSES.index("not_run")
    change = abs(ours.objective / theirs.objective - 1).where((ours.status == optimal) & (theirs.status == optimal))
    others = int(((ours.status != theirs.status) & (ours.status != absent) & (theirs.status != absent)).sum())
    return f"optimal powers differ by at most {float(change.max()):.1e}; {others} solves differ in status"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("settings", nargs="*")
    parser.add_argument("--jobs", type=int, nargs="+", default=[os.cpu_count()])
    parser.add_argument("--keep", type=Path, help="run in this new folder and keep the results")
    parser.add_argument("--against", type=Path, metavar="COMMAND", help="another installation's tidebeam")
    parser.add_argument("--own-conf", action="store_true", help="each installation runs its own conf/")
    parser.add_argument("--repeats", type=int, default=1, help="of the comparison")
    options = parser.parse_intermixed_args()
    for part in (engine, restricted, admission):
        part.warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        root = options.keep or Path(scratch)
        root.mkdir(exist_ok=options.keep is None)
        if options.against:
            arguments = [*options.settings, "-j", str(options.jobs[0])]
            compare_with(options.against, root, arguments, options.repeats, own_conf=options.own_conf)
            return
        runs: list[Measured] = []
        for index, jobs in enumerate(options.jobs):
            print(f"\n== -j {jobs} on {os.cpu_count()} cores", flush=True)
            runs.append(measure(root / f"{index}-j{jobs}", *options.settings, "-j", str(jobs)))
            describe(runs[-1])
        for jobs, run in zip(options.jobs[1:], runs[1:], strict=True):
            pairs = zip(runs[0].datasets().values(), run.datasets().values(), strict=True)
            equal = all(a.drop_vars("solve_time").equals(b.drop_vars("solve_time")) for a, b in pairs)
            ratio = run.wall_s / runs[0].wall_s
            print(f"\n-j {jobs} took {ratio:.2f} times as long as -j {options.jobs[0]}; equal to the bit: {equal}")


if __name__ == "__main__":
    main()
