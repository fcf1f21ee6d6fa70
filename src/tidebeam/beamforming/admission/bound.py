"""A lower bound on the power of a set of users, from their estimated channels, that costs microseconds."""

from math import inf

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.admission.uplink import uplink_prices
from tidebeam.beamforming.problem import Problem
from tidebeam.beamforming.system import to_system
from tidebeam.beamforming.variants import estimate

Group = frozenset[int]  # users, numbered with the near-shore ones first

_STEPS = 60
_HOPELESS = 1e14  # times the power of the users when alone; the check calls such a problem infeasible too


class CheapBound:
    """`simultaneous`: all beams are sent at once, so that they interfere. Otherwise each user counts as alone."""

    def __init__(self, problem: Problem, *, simultaneous: bool) -> None:
        self.simultaneous = simultaneous
        self._system = to_system(problem)
        self._channels = [np.array(estimate(users.channels)) for users in (problem.near_shore, problem.off_shore)]
        self._near_shore = frozenset(range(len(problem.leakage)))
        self._powers: dict[Group, float] = {frozenset(): 0.0}
        self._leakage_costs: dict[Group, Complexes] = {}

    def __call__(self, group: Group) -> float:
        """Weighted power, W; infinite if the group cannot be served."""
        if group not in self._powers:
            self._powers[group] = self._power(group)
        return self._powers[group]

    def tiers(self, group: Group) -> tuple[Group, Group]:
        """The group's near-shore and off-shore users."""
        return group & self._near_shore, group - self._near_shore

    def _power(self, group: Group) -> float:
        system, (near_shore, off_shore) = self._system, self.tiers(group)
        if near_shore and off_shore:
            apart = self(near_shore) + self(off_shore)
            if apart == inf or not self.simultaneous:
                return apart
            prices = self._prices(1, off_shore, _STEPS, self._leakage_costs[near_shore])
            return self(near_shore) + float(prices @ system.satellite.noise)
        index = 1 if off_shore else 0
        tier = system.satellite if off_shore else system.shore
        alone = self._prices(index, group, 1)
        prices = self._prices(index, group, _STEPS) if self.simultaneous else alone
        power = float(prices @ tier.noise)
        limit = system.antenna_limit * tier.fixed.shape[1] if off_shore else system.shore_limit
        if not power < inf or power > min(limit * tier.weight[prices > 0].max(), _HOPELESS * (alone @ tier.noise)):
            return inf
        if near_shore:
            self._leakage_costs[group] = (system.leakage.conj().T * prices) @ system.leakage
        return power

    def _prices(self, index: int, group: Group, steps: int, extra_cost: Complexes | None = None) -> Reals:
        tier, channels = (self._system.shore, self._system.satellite)[index], self._channels[index]
        members = np.array(sorted(group), np.int64) - index * len(self._near_shore)
        if extra_cost is None:
            extra_cost = np.zeros((channels.shape[1],) * 2, np.complex128)
        return uplink_prices(channels, tier.sinr, tier.weight, members, np.ascontiguousarray(extra_cost), steps)
