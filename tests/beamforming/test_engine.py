from dataclasses import replace

import numpy as np
import pytest
from oracle import assert_close, assert_valid, gaussian, random_problem, steering

from tidebeam import Ball, Solution, solve
from tidebeam.beamforming.engine import driver
from tidebeam.beamforming.engine.spectral import same_pattern_beam

KINDS = [("ball", "ball"), ("arc", "arc"), ("ball", "arc"), ("arc", "ball")]


def any_problem(seed, largest):
    """Any mix of sets, empty and overloaded tiers, and for odd seeds limits that bind or starve."""
    rng = np.random.default_rng([1, seed])
    problem = random_problem(
        seed,
        KINDS[seed // 2 % 4],
        rng.integers(0, largest + 1, 2),
        rng.integers(1, largest + 2, 2),
        error=rng.choice([0, 0.03, 0.1, 0.25], p=[0.1, 0.3, 0.3, 0.3]),
        rate=rng.choice([0.05, 0.2, 0.5]),
        scatter=rng.choice([0, 0.3]),
        decades=rng.choice([0.5, 2]),
    )
    free = solve(problem)
    if seed % 2 == 0 or not free.objective > 0:
        return problem
    peak = np.sum(abs(free.satellite_beams) ** 2, axis=0).max()
    limits = {
        "shore_power_limit": free.shore_power * 0.995 or 1,
        "antenna_power_limit": peak * rng.choice([0.9, 2]) or 1,
    }
    return replace(problem, **limits)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_the_reference(seed):
    problem = any_problem(seed, 3)
    engine, reference = solve(problem), solve(problem, "penalty")
    assert not engine.fell_back
    assert (engine.status == "infeasible") == (reference.status == "infeasible")
    if engine.status != "infeasible":
        assert_valid(problem, engine)
        assert_valid(problem, reference)
        assert_close(engine.lower_bound, reference.lower_bound, 2e-4)
        assert engine.lower_bound <= reference.objective
        assert engine.objective <= reference.objective * (1 + 1e-4 if reference.status == "optimal" else 1.02)


def test_reaches_a_verdict_alone():
    statuses = []
    for seed in range(100, 260):
        problem = any_problem(seed, 7)
        solution = solve(problem)
        assert not solution.fell_back, seed
        if solution.status != "infeasible":
            assert_valid(problem, solution)
        statuses.append(solution.status)
    assert statuses.count("optimal") > 80 and statuses.count("infeasible") > 10 and statuses.count("feasible") < 8


@pytest.mark.parametrize(("users", "antennas"), [(8, 8), (8, 16), (3, 40)])
@pytest.mark.parametrize(("kind", "error"), [("ball", 0.3), ("arc", 0.02)])
def test_is_optimal_on_larger_systems(users, antennas, kind, error):
    problem = random_problem(5, (kind, kind), (users, users), (antennas, antennas), error=error, rate=0.2)
    solution = solve(problem)
    assert_valid(problem, solution)
    assert (solution.status, solution.solver) == ("optimal", "engine")


@pytest.mark.parametrize("seed", range(4))
def test_wide_arcs_get_beams_close_to_the_bound(seed):
    problem = random_problem(seed, ("arc", "arc"), (3, 3), (8, 8), error=0.3, rate=0.2)
    solution = solve(problem)
    assert_valid(problem, solution)
    assert solution.solver == "engine" and solution.gap < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_a_shore_array_loses_nothing_to_rank(seed):
    problem = random_problem(seed, ("arc", "ball"), (3, 0), (8, 1), error=0.3, rate=0.2, scatter=0)
    solution = solve(problem)
    assert_valid(problem, solution)
    assert (solution.status, solution.solver) == ("optimal", "engine")


@pytest.mark.parametrize("rank", [1, 2, 6])
def test_spectral_factor_radiates_the_same_pattern(rank):
    roots = gaussian(np.random.default_rng(rank), 6, rank)
    rows = steering(np.linspace(0, np.pi, 50), 6)
    beam = same_pattern_beam(roots @ roots.conj().T)
    assert_close(abs(rows @ beam) ** 2, np.sum(abs(rows @ roots) ** 2, axis=1), 1e-6)


def test_units_do_not_matter():
    problem = random_problem(7, error=0.35)

    def louder(users):
        return replace(users, channels=Ball(users.channels.center * 1e9, users.channels.radius * 1e9))

    scaled = replace(
        problem,
        near_shore=louder(problem.near_shore),
        off_shore=louder(problem.off_shore),
        leakage=problem.leakage * 1e9,
    )
    assert_close(solve(scaled).objective * 1e18, solve(problem).objective)


def test_the_reference_takes_over_when_the_engine_gives_up(monkeypatch):
    problem = random_problem(0, users=(1, 2), antennas=(2, 2))
    expected = solve(problem).objective
    monkeypatch.setattr(driver, "solve_by_engine", lambda *_: Solution.failure("stuck", "engine"))
    solution = solve(problem)
    assert solution.fell_back and solution.solver != "engine"
    assert_close(solution.objective, expected)


@pytest.mark.parametrize("method", ["auto", "penalty"])
def test_an_overrun_is_a_failure(method):
    solution = solve(random_problem(0), method, time_limit=1e-9)
    assert solution.status == "failed" and "time limit" in solution.message
