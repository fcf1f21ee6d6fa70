"""Problems with more users than can be served, and their answer by a search of all subsets."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from oracle import random_problem

from tidebeam.beamforming.variants import only


def crowded_problem(seed, most_users=8):
    """Interference, errors and both power limits each exclude users on some seeds."""
    rng = np.random.default_rng([seed, 1])
    total = rng.integers(3, most_users + 1)
    near_shore = rng.integers(0, total + 1)
    problem = random_problem(
        seed,
        kinds=rng.choice(["ball", "arc"], 2),
        users=(near_shore, total - near_shore),
        antennas=rng.integers(2, 6, 2),
        error=rng.choice([0, 0.03, 0.1, 0.2]),
        rate=rng.uniform(0.7, 3),
        scatter=rng.choice([0, 0.3]),
    )
    shore, antenna = np.where(rng.random(2) < 0.6, 10 ** rng.uniform([-4.7, -5.5], [-3, -4]), np.inf)
    return replace(problem, shore_power_limit=shore, antenna_power_limit=antenna)


def best_subset(problem, solver):
    """The most users that `solver` serves, and the least power for that many."""
    users = len(problem.near_shore.rate) + len(problem.off_shore.rate)
    for count in range(users, 0, -1):
        masks = (np.isin(np.arange(users), chosen) for chosen in combinations(range(users), count))
        solutions = (solver(only(problem, mask), time_limit=5) for mask in masks)
        if powers := [solution.objective for solution in solutions if solution.shore_beams is not None]:
            return count, min(powers)
    return 0, 0.0
