"""LD and WCPO on the engine: their time on the draws of `comparison`, and their agreement with the CVXPY forms.

`--campaign N` adds N random problems far from that grid, a third of them with power or flux limits that may bind.
Times are for the whole call on one thread, with the check and the robust design's bound.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from tidebeam import FluxLimit, worst_case_rates
from tidebeam.beamforming import engine, restricted
from tidebeam.beamforming.baselines import lagrange_duality, wcpo
from tidebeam.config.compose import load_study
from tidebeam.experiment.problems import draw_problem

CONF = Path(__file__).parents[1] / "conf"
AGREEMENT = 1e-4


def comparison():
    return load_study(CONF, [], ["comparison"]).experiments["comparison"]


def comparison_draws(draws):
    experiment = comparison()
    scenarios = [scenario for _, scenario in experiment.points()]
    return [draw_problem(scenario, "ball", experiment.seed, draw) for draw in range(draws) for scenario in scenarios]


def far_draw(scenario, number):
    rng, values = np.random.default_rng(number), {}
    rate, tidal_factor = 10 ** rng.uniform([-1, -4], [np.log10(4), -1.7])
    for tier, array in (("near_shore", "shore"), ("off_shore", "satellite")):
        values[f"{array}.antennas"] = int(rng.choice([4, 8, 16, 32, 64]))
        values[f"{tier}.users"] = int(rng.integers(1, 7))
        values[f"{tier}.rate"], values[f"{tier}.tidal_factor"] = float(rate), float(tidal_factor)
    problem = draw_problem(scenario.with_values(values), "ball", 1, number)
    if number % 3 or (free := wcpo(problem)).shore_beams is None:
        return problem
    if number % 2:
        phases = np.linspace(-2, 2, 401)
        steering = np.exp(-1j * np.outer(np.arange(problem.leakage.shape[1]), phases))
        flux = np.sum(abs(free.satellite_beams @ steering) ** 2, axis=0).max() * rng.uniform(0.7, 1.1, 3)
        return replace(problem, flux_limit=FluxLimit(phases[::200], flux))
    peak = np.sum(abs(free.satellite_beams) ** 2, axis=0).max()
    shore, antenna = rng.uniform([0.95, 0.6], [1.3, 1.1])
    return replace(problem, shore_power_limit=shore * free.shore_power, antenna_power_limit=antenna * peak)


def timed(design, problem, method):
    start = perf_counter()
    solution = design(problem, method, time_limit=30)
    return solution, perf_counter() - start


def keeps_its_rates(problem, solution):
    rates = np.concatenate([problem.near_shore.rate, problem.off_shore.rate])
    return (worst_case_rates(problem, solution.shore_beams, solution.satellite_beams) >= rates * (1 - 1e-9)).all()


def report(title, design, problems, compared):
    """Whether nothing was wrong."""
    solutions, seconds = zip(*(timed(design, problem, "auto") for problem in problems), strict=True)
    pairs = list(zip(problems, solutions, strict=True))
    wrong = sum(each.shore_beams is not None and not keeps_its_rates(problem, each) for problem, each in pairs)
    counts = dict(Counter(str(each.status) for each in solutions))
    print(
        f"{title}, {design.__name__}: mean {np.mean(seconds) * 1e3:.1f} ms, median {np.median(seconds) * 1e3:.1f} ms, "
        f"longest {max(seconds) * 1e3:.0f} ms; {counts}; {sum(each.fell_back for each in solutions)} fell back, "
        f"{sum(each.reason != 'none' for each in solutions)} stopped short, {wrong} miss a rate"
    )
    differences, ours, theirs, contradictions = [0.0], 0.0, 0.0, 0
    chosen = np.random.default_rng(0).permutation(len(problems))[:compared]
    for index in chosen:
        reference, reference_seconds = timed(design, problems[index], "penalty")
        ours, theirs = ours + seconds[index], theirs + reference_seconds
        statuses = {reference.status, solutions[index].status}
        if not statuses & {"infeasible", "failed"}:
            differences.append(abs(solutions[index].objective / reference.objective - 1))
        contradictions += "infeasible" in statuses and bool(statuses & {"optimal", "feasible"})
    if len(chosen):
        print(
            f"    on {len(chosen)} of them, {theirs / ours:.0f} times faster than CVXPY; {len(differences) - 1} powers "
            f"differ by at most {max(differences):.1e}; {contradictions} verdicts contradict"
        )
    return not wrong and not contradictions and max(differences) <= AGREEMENT


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="of `comparison`, each at all its rates")
    parser.add_argument("--compared", type=int, default=20, help="how many of those go through CVXPY too")
    parser.add_argument("--campaign", type=int, default=0)
    options = parser.parse_args()
    engine.warm_up()
    restricted.warm_up()
    scenario = comparison().scenario
    sets = [("comparison", comparison_draws(options.draws), options.compared)]
    sets.append(("campaign", [far_draw(scenario, number) for number in range(options.campaign)], 0))
    passed = [
        report(title, design, problems, compared)
        for title, problems, compared in sets
        for design in (lagrange_duality, wcpo)
        if problems
    ]
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
