"""Grow a group of users that can be served, then look for a cheaper one of its size.

Solves are what costs time. So groups are tried in the order of a cheap estimate, each tier is searched alone before
the two are joined, and a group that is infeasible rules out all that hold it.
"""

from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush
from itertools import combinations
from math import comb, inf

import numpy as np
from numpy.typing import NDArray

from tidebeam.beamforming.admission.bound import CheapBound, Group
from tidebeam.beamforming.calls import Call
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.solution import OPTIMALITY_GAP, Solution, Status

_NEIGHBOURS = 400  # groups that are ranked for one move; with up to ten users, that is all of them
_PATIENCE_FOR_MORE = 4  # solves for each user that may pass without finding a larger group
_PATIENCE_FOR_CHEAPER = 2  # and without finding a cheaper one
_NOBODY: Group = frozenset()


class Admission:
    def __init__(self, problem: Problem, solve_for: Callable[[NDArray[np.bool_]], Solution], call: Call) -> None:
        self._problem, self._solve_for, self._call = problem, solve_for, call
        self._everyone = frozenset(range(len(problem.near_shore.rate) + len(problem.off_shore.rate)))
        self._bound = CheapBound(problem, simultaneous=False)  # until a solution shows that time is not shared
        self._served = {_NOBODY: Solution(status=Status.OPTIMAL, objective=0.0, rate_margin=inf)}
        self._open: dict[Group, Solution] = {}
        self._infeasible: set[Group] = set()
        self._solves = 0

    def run(self) -> tuple[NDArray[np.bool_], Solution, Solution | None]:
        """Who is served, their solution, and an open solve that leaves a larger group possible, if there is one."""
        tiers = self._bound.tiers(self._everyone)
        for tier in tiers:
            self._grow(tier, first=tier)
        self._grow(self._everyone, first=_NOBODY.union(*map(self._best, tiers)))
        while self._move(self._everyone, 0, _PATIENCE_FOR_CHEAPER):
            self._grow(self._everyone, first=_NOBODY)
        best = self._best(self._everyone)
        doubts = [each for group, each in self._open.items() if self._may_add_to(best, group)]
        if self._call.expired and best != self._everyone:
            doubts.append(Solution.out_of_time())
        return self._mask(best), self._served[best], doubts[-1] if doubts else None

    def _grow(self, pool: Group, first: Group) -> None:
        if not self._tried(first) and self._estimate(first) < inf:
            self._solve(first)
        while self._move(pool, 1, _PATIENCE_FOR_MORE, exchange=False) or self._move(pool, 1, _PATIENCE_FOR_MORE):
            pass

    def _move(self, pool: Group, growth: int, patience: int, exchange: bool = True) -> bool:
        """Look in `pool` for a better group with `growth` more users than its best, the most promising first."""
        start, allowed = self._best(pool), self._solves + patience * len(pool)
        ceiling = inf if growth else self._served[start].objective / (1 + OPTIMALITY_GAP)
        queue = [(self._estimate(group), sorted(group)) for group in self._neighbours(start, pool, growth, exchange)]
        heapify(queue)
        while queue and queue[0][0] < ceiling and self._solves < allowed and not self._call.expired:
            promised, members = heappop(queue)
            group = frozenset(members)
            if self._tried(group):
                continue
            if self._estimate(group) <= promised:
                self._solve(self._first_doubt(group))
                if self._best(pool) != start:
                    return True
            heappush(queue, (self._estimate(group), members))
        return False

    def _neighbours(self, start: Group, pool: Group, growth: int, exchange: bool) -> Iterator[Group]:
        """`start` with users added, and with as many exchanged as keeps the number of such groups in bounds."""
        inside, outside, count = sorted(start), sorted(pool - start), 0
        for exchanged in range(len(inside) + 1 if exchange else 1):
            count += comb(len(inside), exchanged) * comb(len(outside), exchanged + growth)
            if count > _NEIGHBOURS and exchanged + growth > 1:
                return
            for leaving in combinations(inside, exchanged):
                for joining in combinations(outside, exchanged + growth):
                    if self._call.expired:
                        return
                    yield start.difference(leaving).union(joining)

    def _parts(self, group: Group) -> list[Group]:
        """A group of both tiers falls into these, and a group of one tier into its users."""
        tiers = self._bound.tiers(group)
        if all(tiers):
            return list(tiers)
        return [frozenset([user]) for user in sorted(group)] if len(group) > 1 else []

    def _first_doubt(self, group: Group) -> Group:
        """A part that may be infeasible goes first: it is a smaller problem, and many groups share its answer."""
        for part in self._parts(group):
            if not self._tried(part) and not any(part <= served for served in self._served):
                return self._first_doubt(part)
        return group

    def _estimate(self, group: Group) -> float:
        """The cheap bound, raised by what it missed on the group's parts; infinite if the group cannot be served."""
        if any(refused <= group for refused in self._infeasible):
            return inf
        return self._bound(group) + self._missed(group)

    def _missed(self, group: Group) -> float:
        if group in self._served:
            return max(self._served[group].objective - self._bound(group), 0.0)
        return sum(map(self._missed, self._parts(group)))

    def _solve(self, group: Group) -> None:
        solution = self._solve_for(self._mask(group))
        self._solves += 1
        if solution.status == Status.INFEASIBLE:
            self._infeasible.add(group)
        elif solution.status == Status.FAILED:
            self._open[group] = solution
        else:
            self._served[group] = solution
            if not solution.time_shared and not self._bound.simultaneous:
                self._bound = CheapBound(self._problem, simultaneous=True)

    def _tried(self, group: Group) -> bool:
        return group in self._served or group in self._open or group in self._infeasible

    def _best(self, pool: Group) -> Group:
        inside = (group for group in self._served if group <= pool)
        return min(inside, key=lambda group: (-len(group), self._served[group].objective))

    def _may_add_to(self, best: Group, group: Group) -> bool:
        """Whether an open group, beside the best group's users of another tier, would be more."""
        tiers = zip(self._bound.tiers(group), self._bound.tiers(best), strict=True)
        return sum(len(own or other) for own, other in tiers) > len(best) and self._estimate(group) < inf

    def _mask(self, group: Group) -> NDArray[np.bool_]:
        mask = np.zeros(len(self._everyone), np.bool_)
        mask[list(group)] = True
        return mask
