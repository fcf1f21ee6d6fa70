"""Random problems, and a judge of beams that shares no code or method with the product's check."""

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tidebeam import Arc, Ball, Problem, Users

NOISE = 1e-14


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def steering(angle, antennas, spacing=0.5):
    return np.exp(-2j * np.pi * spacing * np.multiply.outer(np.cos(angle), np.arange(antennas)))


def nobody(antennas):
    return Users(Ball(np.empty((0, antennas)), 0), rate=1, noise=1)


def shore_only(users, **limits):
    return Problem(users, nobody(1), np.zeros((users.channels.shape[0], 1)), **limits)


def satellite_only(users, **limits):
    return Problem(nobody(1), users, np.zeros((0, users.channels.shape[1])), **limits)


def random_users(rng, kind, users, antennas, *, error, rate, scatter=0.3, decades=1.0):
    """`error` is the largest radius over the channel's norm, or the largest angle error."""
    gain = 1e-5 * 10 ** rng.uniform(0, decades, (users, 1))
    angle, errors = rng.uniform(0.3, 2.8, users), error * rng.uniform(0.5, 1, users)
    diffuse = gain * scatter * gaussian(rng, users, antennas)
    if kind == "arc":
        channels = Arc(gain * np.ones(antennas), diffuse, angle, errors)
    else:
        center = gain * steering(angle, antennas) + diffuse
        channels = Ball(center, errors * np.linalg.norm(center, axis=1))
    return Users(
        channels, rate * rng.uniform(0.7, 1, users), NOISE * rng.uniform(0.5, 2, users), rng.uniform(0.5, 2, users)
    )


def random_problem(seed, kinds=("ball", "ball"), users=(3, 3), antennas=(4, 4), error=0.2, rate=0.3, **options):
    rng = np.random.default_rng(seed)
    tiers = [
        random_users(rng, *tier, error=error, rate=rate, **options) for tier in zip(kinds, users, antennas, strict=True)
    ]
    return Problem(*tiers, 3e-5 * gaussian(rng, users[0], antennas[1]))


def least_on_ball(form, center, radius):
    """By eigenvalues and a search on the dual."""
    if radius == 0:
        return (center @ form @ center.conj()).real
    values, vectors = np.linalg.eigh(form)
    mass, pole = abs(center @ vectors) ** 2, max(0, -values[0])

    def dual(log_offset):
        offset = abs(values).max() * np.exp(log_offset)
        return (pole + offset) * (np.sum(mass * values / (values + pole + offset)) - radius**2)

    return -minimize_scalar(lambda x: -dual(x), bounds=(-34, 25), method="bounded", options={"xatol": 1e-10}).fun


def least_on_arc(form, arc, user):
    """On a fine grid of angles, refined around the best."""

    def value(angle):
        rows = arc.line_of_sight[user] * steering(angle, len(form), arc.spacing) + arc.scatter[user]
        return np.sum(rows @ form * rows.conj(), axis=-1).real

    angles = arc.angle[user] + arc.max_error[user] * np.linspace(-1, 1, 2001)
    best = np.argmin(value(angles))
    return value(np.linspace(angles[max(best - 1, 0)], angles[min(best + 1, 2000)], 2001)).min()


def surplus(users, beams, user, sinr):
    signs = np.where(np.arange(len(beams)) == user, 1 / sinr, -1)
    form, channels = (beams.T * signs) @ beams.conj(), users.channels
    if isinstance(channels, Ball):
        return least_on_ball(form, channels.center[user], channels.radius[user])
    return least_on_arc(form, channels, user)


def demands(problem, solution):
    """(users, beams, user, noise plus leakage) for everyone."""
    leaks = np.sum(abs(problem.leakage @ solution.satellite_beams.T) ** 2, axis=1)
    for user, need in enumerate(problem.near_shore.noise + leaks):
        yield problem.near_shore, solution.shore_beams, user, need
    for user, need in enumerate(problem.off_shore.noise):
        yield problem.off_shore, solution.satellite_beams, user, need


def worst_rate(users, beams, user, need):
    return brentq(lambda rate: surplus(users, beams, user, 2**rate - 1) / need - 1, 1e-6, 20, xtol=1e-13)


def assert_valid(problem, solution):
    assert solution.status in ("optimal", "feasible"), solution.message
    for users, beams, user, need in demands(problem, solution):
        assert surplus(users, beams, user, 2 ** users.rate[user] - 1) >= need * (1 - 1e-8)
    powers = [abs(solution.shore_beams) ** 2, abs(solution.satellite_beams) ** 2]
    assert powers[0].sum() <= problem.shore_power_limit
    assert powers[1].sum(axis=0).max() <= problem.antenna_power_limit
    weighted = problem.near_shore.weight @ powers[0].sum(axis=1) + problem.off_shore.weight @ powers[1].sum(axis=1)
    np.testing.assert_allclose(solution.objective, weighted, rtol=1e-12)
    assert 0 <= solution.lower_bound <= solution.objective
    assert (solution.status == "optimal") == (solution.objective <= solution.lower_bound * (1 + 1e-4))


def assert_close(value, expected, tolerance=1e-4):
    """Relative only: powers are nanowatts, far below any default absolute tolerance."""
    np.testing.assert_allclose(value, expected, rtol=tolerance, atol=0)
