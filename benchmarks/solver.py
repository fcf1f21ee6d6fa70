"""The engine against CVXPY, on one thread, as ratios of total times in one run.

The engine is timed over the whole `solve` call, with its check and certificate. CVXPY is timed on one
well-scaled relaxation (arcs on 33 angles), with no check, no penalty rounds and no second solver.
"""

import argparse
import warnings
from contextlib import suppress
from pathlib import Path
from statistics import median
from time import perf_counter

import cvxpy as cp
import numpy as np
from families import FAMILIES, recorded
from threadpoolctl import threadpool_limits

from tidebeam import solve
from tidebeam.beamforming.conic.relaxation import ConicProgram, LiftedTier
from tidebeam.beamforming.engine import warm_up
from tidebeam.beamforming.lifted import power_costs
from tidebeam.beamforming.system import to_system

SETTINGS = {"SCS": {"eps": 1e-6}, "CLARABEL": {"max_threads": 1}}


class TextbookTier(LiftedTier):
    """The ball as one complex inequality. The reference's real form, which it needs for its bound, builds slower."""

    def rate_constraint(self, user, need):
        if self.tier.radius[user] == 0:
            return super().rate_constraint(user, need)
        rows = np.vstack([self.tier.radius[user] * np.eye(self.antennas), self.centers[user]])
        rows /= np.linalg.norm(self.centers[user])
        corner, multiplier = np.diag([0] * self.antennas + [1]), cp.Variable(nonneg=True)
        shift = multiplier * (np.eye(len(rows)) - 2 * corner) - need * corner
        return rows @ self.form(user) @ rows.conj().T + shift >> 0, rows


def engine_seconds(problem, repeats=9):
    times = []
    for _ in range(repeats):
        start = perf_counter()
        solution = solve(problem)
        times.append(perf_counter() - start)
    if solution.fell_back or solution.status == "failed":
        raise SystemExit(f"the engine reached no verdict: {solution.message}")
    return median(times)


def cvxpy_seconds(problem, solver):
    """Wall time, and the part of it inside the solver. A solver that breaks down is charged its time so far."""
    start = perf_counter()
    relaxation = ConicProgram(to_system(problem), TextbookTier)
    program = cp.Problem(relaxation.objective(power_costs(relaxation.system)), relaxation.constraints())
    data, chain, inverse = program.get_problem_data(solver, solver_opts=dict(SETTINGS[solver]))
    built = perf_counter()
    raw = chain.solve_via_data(program, data, solver_opts=dict(SETTINGS[solver]))
    solved = perf_counter()
    with suppress(cp.SolverError):
        program.unpack_results(raw, chain, inverse)
    return perf_counter() - start, solved - built


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--draws", type=int, default=4, help="problems per family")
    parser.add_argument("--clarabel-draws", type=int, default=1, help="how many of them Clarabel solves too")
    parser.add_argument("--cases", type=Path, help="take the problems from this JSON file")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    warm_up()
    cases = recorded(args.cases) if args.cases else None
    cvxpy_seconds(FAMILIES["default"](0), "SCS")  # CVXPY's first solve loads its parts
    print("| Family | Engine, ms | SCS, s | in solver | Ratio | in solver | Clarabel, s | in solver | Ratio |")
    print("|---" * 9 + "|")
    with threadpool_limits(1):
        for name in args.families:
            problems = cases[name] if cases else [FAMILIES[name](draw) for draw in range(args.draws)]
            engine = [engine_seconds(problem) for problem in problems]
            wall, inside = map(sum, zip(*(cvxpy_seconds(problem, "SCS") for problem in problems), strict=True))
            count, total = len(problems), sum(engine)
            row = f"| {name} | {1e3 * total / count:.2f} | {wall / count:.2f} | {inside / count:.2f} "
            row += f"| {wall / total:,.0f} | {inside / total:,.0f} |"
            if few := problems[: args.clarabel_draws]:
                wall, inside = map(sum, zip(*(cvxpy_seconds(problem, "CLARABEL") for problem in few), strict=True))
                row += f" {wall / len(few):.2f} | {inside / len(few):.2f} | {wall / sum(engine[: len(few)]):,.0f} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
