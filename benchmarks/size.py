"""The engine's time against antennas and users, beside the paper's complexity formula. One thread."""

import argparse
from collections import Counter
from pathlib import Path
from time import perf_counter

import numpy as np
from families import paper_draw
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from tidebeam import complexity, solve
from tidebeam.beamforming.engine import warm_up

SWEEPS = {
    # At the default δ = 0.005 and 64 antennas, the ball mostly holds the zero channel and there is nothing to solve.
    "antennas per array (8+8 users, δ = 0.002)": {size: (size, 8, 0.002) for size in (8, 16, 32, 64)},
    "users per tier (32 antennas, δ = 0.005)": {size: (32, size, 0.005) for size in (4, 8, 16, 32)},
}
TIME_LIMIT_S = 120  # an overrun is printed as failed
SETS = {"ball": ("o", "#0072B2"), "arc": ("s", "#D55E00")}


def measure(uncertainty, antennas, users, tidal_factor, draws):
    times, statuses = [], Counter()
    for draw in range(draws):
        problem = paper_draw(draw, uncertainty, (users, users), antennas, tidal_factor=tidal_factor)
        start = perf_counter()
        solution = solve(problem, time_limit=TIME_LIMIT_S)
        times.append(perf_counter() - start)
        statuses[f"{solution.status} by {solution.solver}"] += 1
    print(
        f"{uncertainty:4} M={antennas:2} K={users:2}+{users:<2}",
        f"median {np.median(times):.4f} s, most {max(times):.4f} s",
        dict(statuses),
        flush=True,
    )
    return np.percentile(times, [0, 50, 100])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--figure", type=Path, default=Path("size.png"))
    args = parser.parse_args()
    warm_up()
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (label, sizes) in zip(panels, SWEEPS.items(), strict=True):
        medians = {}
        for name, (marker, colour) in SETS.items():
            with threadpool_limits(1):
                least, medians[name], most = np.transpose([measure(name, *size, args.draws) for size in sizes.values()])
            spread = [medians[name] - least, most - medians[name]]
            panel.errorbar(list(sizes), medians[name], spread, marker=marker, color=colour, capsize=3, label=name)
        counts = np.array(
            [
                complexity(shore_antennas=m, satellite_antennas=m, near_shore_users=k, off_shore_users=k)
                for m, k, _ in sizes.values()
            ]
        )
        panel.plot(
            list(sizes), counts / counts[0] * medians["ball"][0], "k--", label="paper's formula, from the first ball"
        )
        panel.set(xscale="log", yscale="log", xlabel=label, xticks=list(sizes), xticklabels=list(sizes))
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        panel.grid(alpha=0.3)
    panels[0].set_ylabel(f"seconds per solve\n(median and range of {args.draws} draws)")
    panels[0].legend(fontsize="small")
    figure.savefig(args.figure, dpi=130)


if __name__ == "__main__":
    main()
