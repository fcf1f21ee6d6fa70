"""Algorithm 1 from a start that is not optimal, to watch it converge."""

from collections.abc import Sequence
from math import inf
from time import perf_counter

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.engine.driver import solve_by_engine
from tidebeam.beamforming.engine.relaxation import Relaxation
from tidebeam.beamforming.engine.saddle import saddle_point
from tidebeam.beamforming.penalty import iterate
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.screening import screen
from tidebeam.beamforming.solution import Solution, Status
from tidebeam.beamforming.solve import engine_then_reference
from tidebeam.beamforming.system import System, Tier, to_system

_STEP_GAP = 1e-6  # leaves less rank behind than Algorithm 1's test for rank one can see


def solve_from_random_start(
    problem: Problem, rng: np.random.Generator, method: str = "auto", *, time_limit: float = inf
) -> Solution:
    """Start from the optimum under random positive-definite costs. `method` says what solves the convex steps."""
    deadline, system = perf_counter() + time_limit, to_system(problem)
    start = [_random_costs(system.shore, rng), _random_costs(system.satellite, rng)]

    def reference() -> Solution:
        from tidebeam.beamforming.conic.reference import solve_by_reference

        return solve_by_reference(system, deadline, start)

    return screen(system) or engine_then_reference(
        lambda: _on_engine(system, start, deadline), reference, method, deadline
    )


def _random_costs(tier: Tier, rng: np.random.Generator) -> Complexes:
    users, antennas = tier.fixed.shape
    roots = rng.standard_normal((users, antennas, antennas, 2)).view(np.complex128)[..., 0]
    gram = roots @ roots.conj().transpose(0, 2, 1)
    gram = (gram + gram.conj().transpose(0, 2, 1)) / (4 * antennas)
    return tier.weight[:, None, None] * (gram + 0.1 * np.eye(antennas))


def _on_engine(system: System, start: Sequence[Complexes], deadline: float) -> Solution:
    optimum = solve_by_engine(system, deadline)
    if optimum.shore_beams is None:
        return optimum
    relaxation = Relaxation(system, saddle_point(system, False, _STEP_GAP, 5, False).estimates, True, deadline)

    def step(costs: Sequence[Complexes], caution: float) -> list[Complexes] | None:
        path = next(relaxation.iterates(costs, _STEP_GAP, caution), None)
        return None if path is None else path.covariances()

    covariances = step(start, 0.0)
    solution = Solution.failure("the start was not solved", "engine")
    if covariances is not None:
        solution = iterate(system, step, covariances, bound=optimum.lower_bound, solver="engine", from_optimum=False)
    return Solution.out_of_time("engine") if solution.status == Status.FAILED and relaxation.out_of_time else solution
