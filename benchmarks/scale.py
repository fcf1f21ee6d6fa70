"""How time and memory grow with the draws.

    python benchmarks/scale.py                        `outage` at 200 and 2000 draws, then a merge of a million solves
    python benchmarks/scale.py --experiments          the same with the whole study, which takes about an hour

The large merge reads copies of real records, since solving a million would add nothing to what it measures.
"""

import argparse
import itertools
import math
import tempfile
from pathlib import Path

from study import measure

from tidebeam.beamforming.engine import warm_up
from tidebeam.config.compose import load_study
from tidebeam.pipeline.plan import make_plan
from tidebeam.pipeline.shard_file import draws_in, read_shard, write_shard

CONF = Path(__file__).parents[1] / "conf"


def ten_times_the_draws(root: Path, experiments: list[str], draws: int) -> Path:
    """Returns the results of the larger run."""
    print(f"{'draws':>8}{'wall, s':>10}{'draws, solves and outage, s':>30}{'worker, MB':>12}{'merge, MB':>11}")
    rows = []
    for count in (draws, 10 * draws):
        run = measure(root / str(count), *experiments, f"draws={count}")
        work = sum(run.seconds()[activity] for activity in ("drawing", "solving", "outage"))
        rows.append((run.wall_s, work, run.peak_mb["shard"], run.peak_mb.get("merge", math.nan)))
        print("{:8d}{:10.1f}{:30.1f}{:12.0f}{:11.0f}".format(count, *rows[-1]), flush=True)
    print(
        "   ratio{:10.2f}{:30.2f}{:12.2f}{:11.2f}".format(*(large / small for small, large in zip(*rows, strict=True)))
    )
    return run.results


def large_merge(folder: Path, real_results: Path, name: str, solves: int) -> None:
    records = [draw for path in (real_results / "work/shards" / name).rglob("*.npz") for draw in read_shard(path)]
    draws = math.ceil(solves / records[0].size)
    plan = make_plan(load_study(CONF, [f"draws={draws}", f"output={folder / 'results'}"], [name]))
    (key,) = plan.experiments[name].parts
    copies = itertools.cycle(records)
    for path in plan.shard_paths(name, key):
        write_shard(path, itertools.islice(copies, len(draws_in(path))))
    run = measure(folder, name, f"draws={draws}")
    assert "shard" not in run.peak_mb
    seconds = run.seconds()
    print(f"\n{draws * records[0].size:,} solves of {name} in {len(plan.shard_paths(name, key))} shards")
    print(f"merge:   {seconds['writing']:6.1f} s, {run.peak_mb['merge']:5.0f} MB of memory")
    print(f"summary: {seconds['summaries'] + seconds['figures']:6.1f} s, {run.peak_mb['summary']:5.0f} MB of memory")
    print(f"report:  {seconds['report']:6.1f} s, {run.peak_mb['report']:5.0f} MB of memory")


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
