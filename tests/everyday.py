"""Random problems at the rates and sizes that users ask for, and a judge of whatever a solve says about them."""

from dataclasses import replace

import numpy as np
from oracle import NOISE, assert_valid, gaussian, steering, surplus

from tidebeam import Arc, Ball, Problem, Users, solve

WAVELENGTH = 299792458 / 160e6
LIMITS = ("loose", "loose", "loose", "reachable", "squeezed")


def sea_problem(rng, kind, users, antennas, tidal_factor, rate):
    """Ships from 5 to 35 km on two rays, and a Rician link from 550 km, with the paper's gains."""

    def tier(gain, scatter):
        angle = rng.uniform(np.pi / 6, 5 * np.pi / 6, len(gain))
        sight, error = np.outer(gain, np.ones(antennas)), tidal_factor * angle
        if kind == "arc":
            return Users(Arc(sight, scatter, angle, error), rate, NOISE)
        radius = error * np.pi * np.sin(angle) * abs(gain) * np.linalg.norm(np.arange(antennas))
        return Users(Ball(sight * steering(angle, antennas) + scatter, radius), rate, NOISE)

    def rician(count):
        gain = 10**3.75 * WAVELENGTH / (4 * np.pi * 550e3) * rng.uniform(0.7, 1, count) / np.sqrt(11)
        return gain * np.sqrt(10), gain[:, None] * gaussian(rng, count, antennas)

    near, off = users
    distance = rng.uniform(5e3, 35e3, near)
    two_rays = 10**2.5 * WAVELENGTH / (2 * np.pi * distance) * np.sin(1000 * np.pi / (WAVELENGTH * distance))
    gain, scatter = rician(near)
    leakage = gain[:, None] * steering(rng.uniform(np.pi / 6, 5 * np.pi / 6, near), antennas) + scatter
    return Problem(tier(two_rays, np.zeros((near, antennas))), tier(*rician(off)), leakage, 50.0, 1.0)


def trial(seed, number, time_limit):
    """A problem, the kind of its limits, and beams known to serve it or None.

    `reachable` limits are just above what the optimum for other weights takes, so they bind and can be met.
    `squeezed` limits are below what the free optimum takes, and may be impossible.
    """
    rng = np.random.default_rng([seed, number])
    kind, antennas = rng.choice(["arc", "ball"]), int(rng.choice([2, 4, 8, 8, 12, 16]))
    tidal_factor = 10 ** rng.uniform(-3.3, -1.3 if kind == "arc" else -1.6)
    problem = sea_problem(rng, kind, rng.integers(1, 9, 2), antennas, tidal_factor, 10 ** rng.uniform(-1.3, 0.65))
    limits = rng.choice(LIMITS)
    if limits == "loose":
        return problem, limits, witness(problem)
    tiers = {name: getattr(problem, name) for name in ("near_shore", "off_shore")}
    if limits == "reachable":
        tiers = {name: replace(tier, weight=10 ** rng.uniform(-1, 1, len(tier.rate))) for name, tier in tiers.items()}
    other = solve(replace(problem, **tiers), time_limit=time_limit)
    if other.shore_beams is None:
        return problem, "loose", witness(problem)
    assert_valid(replace(problem, **tiers), other)
    shares = 1 + 10 ** rng.uniform(-4, -2, 2) if limits == "reachable" else rng.uniform([0.97, 0.6], [1.03, 1])
    peak = np.sum(abs(other.satellite_beams) ** 2, axis=0).max()
    problem = replace(problem, shore_power_limit=shares[0] * other.shore_power, antenna_power_limit=shares[1] * peak)
    return problem, limits, (other.shore_beams, other.satellite_beams) if limits == "reachable" else witness(problem)


def witness(problem):
    """Regularised zero forcing on the sets' centres, scaled by the oracle, if that keeps every rate and limit."""
    for loading in (1e-5, 1e-3, 1e-1):
        satellite = _scaled_zero_forcing(problem.off_shore, problem.off_shore.noise, loading)
        if satellite is None or np.sum(abs(satellite) ** 2, axis=0).max() > problem.antenna_power_limit:
            continue
        need = problem.near_shore.noise + np.sum(abs(problem.leakage @ satellite.T) ** 2, axis=1)
        shore = _scaled_zero_forcing(problem.near_shore, need, loading)
        if shore is not None and np.sum(abs(shore) ** 2) <= problem.shore_power_limit:
            return shore, satellite
    return None


def _scaled_zero_forcing(users, need, loading):
    sets = users.channels
    rows = sets.center if isinstance(sets, Ball) else sets.line_of_sight * steering(sets.angle, sets.shape[1])
    rows = rows if isinstance(sets, Ball) else rows + sets.scatter
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    units = rows / norms
    beams = np.linalg.solve(units.conj().T @ units + loading * np.eye(sets.shape[1]), units.conj().T).T
    beams *= np.sqrt(need)[:, None] / abs(np.sum(rows * beams, axis=1, keepdims=True))
    scale = 0
    for user, rate in enumerate(users.rate):
        if (least := surplus(users, beams, user, 2**rate - 1)) <= 0:
            return None
        scale = max(scale, need[user] / least)
    return beams * np.sqrt(scale * (1 + 1e-6))


def fault(problem, solution, known):
    """What is wrong with a solution, if anything, given beams that are `known` to serve the problem."""
    if solution.shore_beams is not None:
        try:
            assert_valid(problem, solution)
        except AssertionError:
            return "the beams miss a rate or a limit, or are not what the solution says"
    if known is not None and solution.lower_bound > sum(np.sum(abs(beams) ** 2) for beams in known):
        return "known beams undercut the bound" if solution.lower_bound < np.inf else "infeasible, but beams are known"
    return None
