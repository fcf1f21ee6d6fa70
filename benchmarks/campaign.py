"""Verdicts on many problems, judged by the tests' oracle. Exits 1 if a target is missed.

random:  everyday sizes and rates, two in five with limits meant to bind. None wrong, under 1 in 2,000 open.
edge:    the ball at its edge of feasibility. None wrong, no breakdown, no time-out, at most 5% open.
starved: a shore limit of −53 dBm, which few draws can meet. The same targets.
"""

import argparse
import sys
from collections import Counter
from functools import cache
from itertools import product
from pathlib import Path
from time import perf_counter

import numpy as np
from families import CONF
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from tidebeam import solve
from tidebeam.beamforming.engine import warm_up
from tidebeam.config.compose import load_study
from tidebeam.experiment.problems import draw_problem

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from everyday import fault, trial, witness

SWEEPS = {
    "edge": ([0.033, 0.036, 0.039, 0.042], []),
    "starved": ([0.005, 0.01, 0.015, 0.02], ["scenario.shore.power_limit_dbm=-53"]),
}
COUNTS = {"random": 20_000, "edge": 50, "starved": 50}


@cache
def scenarios(sweep):
    tidal_factors, overrides = SWEEPS[sweep]
    axis = f"experiment.storm.axes.tidal_factor.values={tidal_factors}"
    return [scenario for _, scenario in load_study(CONF, [axis, *overrides], ["storm"]).experiments["storm"].points()]


def problem_of(kind, seed, number, time_limit):
    """The problem, the group that it is counted in, and beams known to serve it."""
    if kind == "random":
        return trial(seed, number, time_limit)
    draw, point = divmod(number, len(scenarios(kind)))
    scenario = scenarios(kind)[point]
    problem = draw_problem(scenario, "ball", seed, draw)
    return problem, f"δ = {scenario.near_shore.tidal_factor}", witness(problem)


def judged(kind, seed, number, time_limit):
    problem, group, known = problem_of(kind, seed, number, time_limit)
    started = perf_counter()
    solution = solve(problem, time_limit=time_limit)
    seconds = perf_counter() - started
    outcome = f"open ({solution.reason})" if solution.status == "failed" else str(solution.status)
    if wrong := fault(problem, solution, known):
        outcome = "wrong"
    if wrong or solution.status == "failed" or solution.fell_back:
        print(f"  seed {seed}, number {number}: {wrong or outcome}{', through CVXPY' * solution.fell_back}", flush=True)
    return str(group), outcome, seconds, solution.fell_back


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=COUNTS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--count", type=int, help="for each seed: random problems, or a sweep's draws at each point")
    parser.add_argument("--time-limit", type=float, default=3)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    warm_up()
    count = (args.count or COUNTS[args.kind]) * (1 if args.kind == "random" else len(scenarios(args.kind)))
    with parallel_config("multiprocessing", n_jobs=args.jobs):
        results = Parallel()(
            delayed(judged)(args.kind, *case, args.time_limit) for case in product(args.seeds, range(count))
        )
    groups, outcomes, seconds, fell_back = zip(*results, strict=True)
    for group in sorted(set(groups)):
        print(f"{group}: {dict(Counter(result[1] for result in results if result[0] == group))}")
    counts = Counter(outcomes)
    open_count = sum(number for outcome, number in counts.items() if outcome.startswith("open"))
    print(f"{len(results)} solves: {counts['wrong']} wrong, {open_count} open, {sum(fell_back)} through CVXPY")
    median, mean, most = (1e3 * statistic(seconds) for statistic in (np.median, np.mean, np.max))
    print(f"ms: median {median:.1f}, mean {mean:.1f}, most {most:.0f}")
    if args.kind == "random":
        return counts["wrong"] > 0 or open_count >= len(results) / 2000
    return counts["wrong"] > 0 or open_count > min(counts["open (higher_rank)"], 0.05 * len(results)) or any(fell_back)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
