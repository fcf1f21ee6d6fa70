"""`admit` against a search of all subsets, on random problems with up to 8 users. It must match in 95% of them."""

import argparse
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from tidebeam import admit, solve
from tidebeam.beamforming import admission, baselines, engine

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from subsets import best_subset, crowded_problem


class Counted:
    def __init__(self, solver):
        self.solver, self.calls = solver, 0

    def __call__(self, *arguments, **options):
        self.calls += 1
        return self.solver(*arguments, **options)


def compare(seed, solver):
    problem, searching, listing = crowded_problem(seed), Counted(solver), Counted(solver)
    start = perf_counter()
    served, solution = admit(problem, solver=searching, time_limit=30)
    middle = perf_counter()
    count, power = best_subset(problem, listing)
    most = served.sum() >= count
    cheapest = most and solution.objective <= power * (1 + 2e-4)
    if not cheapest:
        print(f"seed {seed}: {served.sum()} users at {solution.objective:.4g} W, against {count} at {power:.4g} W")
    return most, cheapest, searching.calls, listing.calls, middle - start, perf_counter() - middle, served.all()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--design", choices=["margin", "time_sharing", "uncoordinated"], help="by default `solve`")
    options = parser.parse_args()
    engine.warm_up()
    admission.warm_up()
    solver = getattr(baselines, options.design) if options.design else solve
    rows = [compare(options.first_seed + number, solver) for number in range(options.problems)]
    most, cheapest, solves, all_solves, seconds, all_seconds, everyone = np.mean(rows, axis=0)
    print(f"{len(rows)} problems, {1 - everyone:.0%} of which cannot serve everyone")
    print(f"the most users in {most:.1%}, and the cheapest such set in {cheapest:.1%}")
    print(f"{solves:.1f} solves against {all_solves:.1f}; {all_seconds / seconds:.1f} times faster")
    raise SystemExit(bool(most < 0.95))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
