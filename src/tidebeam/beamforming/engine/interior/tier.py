"""One tier's part of the program, as far as balls and arcs have it in common.

The program is a complementarity problem: slack = constant + 𝓜·variable, with 𝓜 skew. On the stacks both are positive
semidefinite; a free variable has the slack zero.

    variable                         slack
    W of each user                   Z = C + D + Σ_{i≠j} Rᵢ − Rⱼ/Γⱼ,  D = Σ price·load
    the rate's blocks and free part  see ball.py and arc.py
    price of a limit                 limit − ⟨load, ΣW⟩
    t, the leakage a ship bears      the mass of its rate's multiplier − λ
    λ, the satellite's price for it  t − ⟨load, ΣW⟩
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Index, Indices, Reals
from tidebeam.beamforming.certificate import Prices
from tidebeam.beamforming.engine.interior.cones import stack
from tidebeam.beamforming.engine.interior.lanes import WIDTH, Stack, pack, unpack
from tidebeam.beamforming.engine.interior.stacks import add, coordinates_of_sum, from_coordinates, weighted
from tidebeam.beamforming.jit import kernel
from tidebeam.beamforming.system import Tier

COVARIANCE, RATE, LIMIT = map(np.int64, range(3))


class Loads(NamedTuple):
    """Sums of received powers: first the limited ones, and at the satellite then each near-shore ship's leakage."""

    rows: Complexes  # [R, M]
    owners: Indices  # [R], ascending: the load that counts |row·w|²
    limits: Reals


class Arrays(NamedTuple):
    """What the kernels need of a tier."""

    layout: Indices  # [3, 3]
    gains: Stack  # 1 + 1/Γ
    channels: Stack  # the rows that a rate is imposed on
    shapes: Stack  # how the free variables enter the rate's blocks
    loads: Reals  # [L, M²], in coordinates
    load_slots: Indices  # [L]: where a flat vector holds their prices
    free: int  # where the rates' free variables start
    leaks: int  # where they end and, at the shore, each t follows
    end: int


class NewtonBlocks(NamedTuple):
    """What is left of Newton's system once the users are eliminated: [[prices, couplingᵀ], [coupling, −powers]]."""

    prices: Reals
    coupling: Reals
    powers: Reals


class TierProgram(ABC):
    """Takes the entries from `start` to `end` of the flat vectors. `slots` places its unknowns of Newton's blocks."""

    arrays: Arrays
    sums = 0  # so many unknowns, which are in no flat vector, come first among the prices and among the powers
    price_slots: Indices  # the others
    power_slots: Indices

    def __init__(self, tier: Tier, loads: Loads, start: int, bears_leakage: bool) -> None:
        self.tier, self.loads = tier, loads
        self.users, self.size = tier.fixed.shape
        self.groups = -(-self.users // WIDTH)
        self._start, self._bears_leakage = start, bears_leakage

    def _lay_out(self, channels: Stack, shapes: Stack, rate_groups: int, rate_size: int, free_per_user: int) -> None:
        rows, owners, limits = self.loads
        layout, position = [], self._start
        for groups, size in ((self.groups, self.size), (rate_groups, rate_size), (-(-len(limits) // WIDTH), 1)):
            layout.append((position, groups, size))
            position += groups * size * size * 2 * WIDTH
        count = int(owners[-1]) + 1 if len(owners) else 0
        leaks = position + free_per_user * self.users
        self.end = leaks + (self.users if self._bears_leakage else count - len(limits))
        self.leak_slots, lanes = np.arange(leaks, self.end), np.arange(len(limits))
        self.limit_slots = layout[LIMIT][0] + lanes + lanes // WIDTH * WIDTH
        slots = self.limit_slots if self._bears_leakage else np.concatenate([self.limit_slots, self.leak_slots])
        grams = (rows.conj()[:, :, None] * rows[:, None, :]).reshape(len(rows), self.size**2)
        loads = (np.arange(count)[:, None] == owners) @ (grams.real + grams.imag)
        gains = pack((1 + 1 / self.tier.sinr)[:, None, None])
        end = self.end if self._bears_leakage else leaks
        self.arrays = Arrays(np.array(layout, np.int64), gains, channels, shapes, loads, slots, position, leaks, end)

    @property
    def first_load(self) -> int:
        """Where the loads begin among the prices."""
        return self.sums + len(self.price_slots) - len(self.arrays.load_slots)

    def stack(self, flat: Reals, which: Index) -> Stack:
        return stack(flat, self.arrays.layout, which)

    def covariances(self, variable: Reals) -> Complexes:
        return unpack(self.stack(variable, COVARIANCE), self.users)

    @abstractmethod
    def set_noise(self, constant: Reals) -> None:
        """Write the rates' part of the constant."""

    @abstractmethod
    def unit_moments(self) -> Complexes:
        """[K, M, M]: the moments of the multipliers that `start_rates` gives for masses of 1."""

    @abstractmethod
    def start_rates(self, masses: Reals, budgets: Reals, variable: Reals, slack: Reals, weights: Reals) -> None:
        """Central blocks for multipliers of these masses, with the complementarity `budgets` for each user."""

    @abstractmethod
    def prices(self, variable: Reals) -> Prices:
        """The multipliers, as measures on the users' sets."""

    @abstractmethod
    def add_slack(self, variable: Reals, slack: Reals) -> None:
        """slack += 𝓜·variable, but for the terms that join the tiers."""

    @abstractmethod
    def eliminate(self, frames: Reals) -> NewtonBlocks:
        """Prepare `reduce` and `expand` for these frames. The limits' own diagonal is left to the caller."""

    @abstractmethod
    def reduce(self, right_side: Reals, unknowns: Reals) -> None:
        """Add what the covariances' and rates' stacks give to the right side of the blocks."""

    @abstractmethod
    def expand(self, right_side: Reals, unknowns: Reals, change: Reals) -> None:
        """From the blocks' solution, write those stacks of `change`."""


@kernel
def rate_forms(arrays: Arrays, covariances: Stack, load_values: Reals) -> Stack:
    """N = W/Γ − the others' W. Also takes the loads off `load_values`."""
    total = coordinates_of_sum(covariances)
    for load in range(len(load_values)):
        value = 0.0
        for k in range(len(total)):
            value += arrays.loads[load, k] * total[k]
        load_values[load] -= value
    forms = weighted(arrays.gains, covariances)
    add(forms, -1.0, from_coordinates(total, len(forms), forms.shape[1]))
    return forms


@kernel
def reduced_costs(arrays: Arrays, moments: Stack, load_prices: Reals) -> Stack:
    """Z − C"""
    total = coordinates_of_sum(moments)
    for load in range(len(load_prices)):
        for k in range(len(total)):
            total[k] += load_prices[load] * arrays.loads[load, k]
    costs = from_coordinates(total, len(moments), moments.shape[1])
    add(costs, -1.0, weighted(arrays.gains, moments))
    return costs


@kernel
def add_covariance_terms(arrays: Arrays, moments: Stack, variable: Reals, slack: Reals) -> Stack:
    """Add Z − C and the loads to the slack, and return the forms N."""
    slots = arrays.load_slots
    prices, values = np.empty(len(slots)), np.zeros(len(slots))
    forms = rate_forms(arrays, stack(variable, arrays.layout, COVARIANCE), values)
    for load in range(len(slots)):
        prices[load] = variable[slots[load]]
        slack[slots[load]] += values[load]
    add(stack(slack, arrays.layout, COVARIANCE), 1.0, reduced_costs(arrays, moments, prices))
    return forms
