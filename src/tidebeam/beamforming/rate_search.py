"""The largest common rate, by bisection on verdicts."""

from collections.abc import Callable
from math import inf, sqrt

from tidebeam.beamforming.solution import Solution, Status

ACCURACY = 1.001
LEAST_RATE = 1e-9
_MAX_OPEN = 3  # open solves after which the search no longer looks above them


class RateSearch:
    """`low` is kept by the beams of `best`, `high` is shown out of reach, and the solves between them were open."""

    def __init__(self, solve_at: Callable[[float], Solution], ceiling: float) -> None:
        self._solve_at, self._ceiling = solve_at, ceiling
        self.low, self.high = 0.0, inf
        self.best: Solution | None = None
        self.refusal: Solution | None = None  # the verdict at `high`
        self.open: dict[float, Solution] = {}

    @property
    def settled(self) -> bool:
        return self.high <= max(self.low * ACCURACY, LEAST_RATE)

    def step(self) -> bool:
        """Make one more solve; False if none would help."""
        rate = self._next_rate()
        if rate is None:
            return False
        solution = self._solve_at(rate)
        if solution.status == Status.FAILED:
            self.open[rate] = solution
        elif solution.status == Status.INFEASIBLE:
            self.high, self.refusal = rate, solution
        else:
            self.low, self.best = rate, solution
        self.open = {rate: each for rate, each in self.open.items() if self.low < rate < self.high}
        return True

    def _next_rate(self) -> float | None:
        if self.settled:
            return None
        gaps = [(self.low, min(self.open, default=self.high))]
        if 0 < len(self.open) < _MAX_OPEN:  # one open solve says little about the rates above it
            gaps.append((max(self.open), self.high))
        gaps = [(low, high) for low, high in gaps if low < self._ceiling and high > LEAST_RATE]
        low, high = max(gaps, key=lambda gap: gap[1] / gap[0] if gap[0] else inf, default=(1.0, 1.0))
        if high <= low * sqrt(ACCURACY):
            return None
        if high == inf:
            return min(3 * low, self._ceiling) if low else 1.0
        return sqrt(low * high) if low else max(min(high / 3, high**2), LEAST_RATE)
