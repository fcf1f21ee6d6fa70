"""What every solver's call has in common: its arguments, and the time that it has left."""

from time import perf_counter
from typing import Protocol

from tidebeam.beamforming.arguments import positive
from tidebeam.beamforming.engine import compile_if_needed
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.solution import Solution
from tidebeam.errors import InputError

METHODS = ("auto", "penalty")


class Solver(Protocol):
    """`solve`, or any design that is called like it."""

    def __call__(self, problem: Problem, method: str, /, *, time_limit: float) -> Solution: ...


def require_problem(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}")


def begin(problem: Problem, method: str, time_limit: float) -> float:
    """Check a call's arguments, and return its deadline."""
    require_problem(problem)
    if method not in METHODS:
        raise InputError(f"method must be {' or '.join(map(repr, METHODS))}, not {method!r}")
    seconds = positive("time_limit", time_limit, finite=False)
    if method == "auto":
        compile_if_needed()
    return perf_counter() + seconds


class Call:
    """A call that makes several solves, with one method and one time limit for them all."""

    def __init__(self, problem: Problem, method: str, time_limit: float) -> None:
        self.method, self.deadline = method, begin(problem, method, time_limit)
        self.fell_back = False

    @property
    def expired(self) -> bool:
        return perf_counter() >= self.deadline

    def run(self, solver: Solver, problem: Problem, share: float = 1.0) -> Solution:
        """Solve within `share` of the time that is left."""
        seconds = share * (self.deadline - perf_counter())
        if seconds <= 0:
            return Solution.out_of_time()
        solution = solver(problem, self.method, time_limit=seconds)
        if not isinstance(solution, Solution):
            raise InputError(f"solver must return a Solution, not {type(solution).__name__}; judge_beams makes one")
        self.fell_back |= solution.fell_back
        return solution
