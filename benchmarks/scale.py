"""How time and memory grow with the draws.

    python benchmarks/scale.py                        `outage` at 200 and 2000 draws, then a merge of a million solves
    python benchmarks/scale.py --experiments          the same with the whole study, which takes about an hour

The large merge reads copies of real records, since solving a million would add nothing to what it measures.
"""

import argparse
import itertools
import math
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from study import measure

from tidebeam.beamforming.engine import warm_up
from tidebeam.pipeline.launch import plan_run
from tidebeam.pipeline.shard_file import Column, draws_in, read_shard, write_shard

CONF = Path(__file__).parents[1] / "conf"


def ten_times_the_draws(root: Path, experiments: list[str], draws: int) -> Path:
    """Returns the results of the larger run."""
    print(f"{'draws':>8}{'wall, s':>10}{'draws, solves and outage, s':>30}{'solving, MB':>13}{'writing, MB':>13}")
    rows = []
    for count in (draws, 10 * draws):
        run = measure(root / str(count), *experiments, f"draws={count}")
        work = sum(run.seconds()[activity] for activity in ("drawing", "solving", "outage"))
        rows.append((run.wall_s, work, run.peak_mb["solving"], run.peak_mb["writing"]))
        print("{:8d}{:10.1f}{:30.1f}{:13.0f}{:13.0f}".format(count, *rows[-1]), flush=True)
    print(
        "   ratio{:10.2f}{:30.2f}{:13.2f}{:13.2f}".format(*(large / small for small, large in zip(*rows, strict=True)))
    )
    return run.results


def large_merge(folder: Path, real_results: Path, name: str, solves: int) -> None:
    """Each job runs in a process of its own, as on a cluster, so that its memory is its own."""
    records = [draw for path in (real_results / "work/shards" / name).rglob("*.npz") for draw in read_shard(path)]
    draws = math.ceil(solves / records[0].size)
    run = plan_run(CONF, [f"experiments={name}", f"draws={draws}", f"output={folder}"])
    planned, copies = run.plan.experiments[name], itertools.cycle(records)
    (key,) = planned.parts
    columns = [Column(design) for design in planned.design_keys.values()]
    for path in run.plan.shard_paths(name, key):
        write_shard(path, itertools.islice(copies, len(draws_in(path))), lambda: columns)
    plan_path, result = folder / "plan.json", run.result(name)
    plan_path.write_text(run.plan.model_dump_json())
    print(f"\n{draws * records[0].size:,} solves of {name} in {len(run.plan.shard_paths(name, key))} shards")
    figure = folder / "figures" / name
    jobs = {
        "merge": (name, result),
        "summary": (result, result.with_suffix(".csv"), figure.with_suffix(".pdf"), figure.with_suffix(".png")),
        "report": (folder / "report.html", result),
    }
    for job, arguments in jobs.items():
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, "-m", "tidebeam.pipeline.jobs", plan_path, job, *arguments])
        while process.returncode is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
                process.wait(0.02)
        assert process.returncode == 0
        print(f"{job:8}{time.perf_counter() - started:6.1f} s with its imports, {peak / 1e6:5.0f} MB of memory")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--experiments", nargs="*", default=["outage"], help="must include outage; none means all")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--solves", type=int, default=1_000_000)
    options = parser.parse_args()
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        results = ten_times_the_draws(Path(scratch), options.experiments, options.draws)
        large_merge(Path(scratch) / "merge", results, "outage", options.solves)


if __name__ == "__main__":
    main()
