"""Rates on arcs. Over its interval, a user's surplus equals a polynomial of low degree in x ∈ [−1, 1], to rounding.

That polynomial is nowhere negative exactly if it is (1 + x)·pᵀQ₊p + (1 − x)·pᵀQ₋p with Q± ⪰ 0, where p holds the first
D Chebyshev polynomials. The two are made equal at 2D nodes, with the rows h and P± = √(1 ± x)·pᵀ:

    variable    slack
    Q±          Σ y·P±ᵀP±
    y           h·N·hᴴ − noise − t − Σ P±·Q±·P±ᵀ

The y are signed, but act as a measure on the arc, with the mass Σ y and the moment R = Σ y·hᴴh.
A channel that is known exactly has one node.
"""

from functools import cache
from math import lgamma, log

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.certificate import Prices
from tidebeam.beamforming.engine.interior.cones import stack
from tidebeam.beamforming.engine.interior.lanes import (
    WIDTH,
    Stack,
    conj,
    everywhere,
    get,
    lane_sum,
    new_stack,
    pack,
    put,
    real,
    squared,
)
from tidebeam.beamforming.engine.interior.stacks import (
    add,
    add_to_list,
    adjoint,
    from_list,
    hermitian_product,
    inward,
    outward,
    product,
    row_products,
    weighted,
)
from tidebeam.beamforming.engine.interior.tier import (
    COVARIANCE,
    RATE,
    Arrays,
    Loads,
    NewtonBlocks,
    TierProgram,
    add_covariance_terms,
    rate_forms,
    reduced_costs,
)
from tidebeam.beamforming.jit import entry_point, kernel
from tidebeam.beamforming.system import Tier


class ArcProgram(TierProgram):
    def __init__(self, tier: Tier, loads: Loads, start: int, bears_leakage: bool, accuracy: float) -> None:
        """`accuracy` is that of the polynomial, relative to the largest received power."""
        super().__init__(tier, loads, start, bears_leakage)
        low, high = tier.phases.T
        self._half = np.minimum((high - low) / 2, np.pi)[:, None]  # one period holds every channel
        self._middle = low[:, None] + self._half
        self._nodes, self._basis = _nodes_and_basis(_node_count(float(self._half.max()) * (self.size - 1), accuracy))
        self._rows = self._channels(self._nodes)
        count, degree = self._basis.shape[1:]
        shapes = np.concatenate([pack(np.broadcast_to(basis, (self.users, count, degree))) for basis in self._basis])
        self._lay_out(pack(self._rows), shapes, 2 * self.groups, degree, count)
        arrays, nodes = self.arrays, self.users * count
        self.price_slots = np.concatenate([np.arange(arrays.free, arrays.leaks), arrays.load_slots])
        self.power_slots = np.arange(arrays.leaks, arrays.end)
        self._all_rows = np.concatenate([self._rows.reshape(nodes, self.size), loads.rows])
        self._owners = np.concatenate([np.arange(nodes), nodes + loads.owners])
        self._coupling = np.zeros((len(self.power_slots), len(self.price_slots)))
        self._coupling[:, :nodes] -= np.arange(len(self.power_slots))[:, None] == np.arange(nodes) // count

    def set_noise(self, constant: Reals) -> None:
        constant[self.arrays.free : self.arrays.leaks] = -np.repeat(self.tier.noise, len(self._nodes))

    def unit_moments(self) -> Complexes:
        return self._rows.conj().mT @ self._rows / len(self._nodes)

    def start_rates(self, masses: Reals, budgets: Reals, variable: Reals, slack: Reals, weights: Reals) -> None:
        count, degree = self._basis.shape[1:]
        variable[self.arrays.free : self.arrays.leaks] = np.repeat(masses / count, count)
        each, grams = budgets / (2 * degree), self._basis.mT @ self._basis / count
        for flat, factors, matrices in (
            (variable, each / masses, np.linalg.inv(grams)),
            (slack, masses, grams),
            (weights, each, np.array([np.eye(degree)] * 2)),
        ):
            blocks = matrices[:, None, :, :, None] * pack(factors[:, None, None])
            self.stack(flat, RATE)[:] = blocks.reshape(2 * self.groups, degree, degree, 2 * WIDTH)

    def prices(self, variable: Reals) -> Prices:
        """Gauss's quadrature turns the signed y into D positive masses with the same first 2D moments."""
        signed = variable[self.arrays.free : self.arrays.leaks].reshape(self.users, 1, -1)
        plus, minus = ((basis.T * signed) @ basis for basis in self._basis)
        values, vectors = np.linalg.eigh((plus + minus) / 2)
        # Until the point is feasible, a direction of little mass may have a negative one.
        kept = values > np.maximum(1e-15 * values[:, -1:], -2 * values[:, :1])
        roots = np.sqrt(np.where(kept, values, np.inf))
        orthonormal = vectors / roots[:, None]
        places, polynomials = np.linalg.eigh(orthonormal.mT @ (plus - minus) @ orthonormal / 2)
        masses = ((vectors[:, :1] * np.where(kept, roots, 0)[:, None]) @ polynomials)[:, 0] ** 2
        rows = self._channels(np.clip(places, -1, 1))
        return Prices(masses.sum(axis=1), (rows.conj().mT * masses[:, None]) @ rows)

    def add_slack(self, variable: Reals, slack: Reals) -> None:
        _add_arc_slack(self.arrays, variable, slack)

    def eliminate(self, frames: Reals) -> NewtonBlocks:
        self._frames, powers = frames, len(self._coupling)
        prices = _eliminate_arcs(self.arrays, frames, self._all_rows, self._owners)
        return NewtonBlocks(prices, self._coupling, np.zeros((powers, powers)))

    def reduce(self, right_side: Reals, unknowns: Reals) -> None:
        _reduce_arcs(self.arrays, self._frames, right_side, unknowns)

    def expand(self, right_side: Reals, unknowns: Reals, change: Reals) -> None:
        _expand_arcs(self.arrays, self._frames, right_side, unknowns, change)

    def _channels(self, places: Reals) -> Complexes:
        """[K, places, M]"""
        turns = np.exp(-1j * (self._middle + self._half * places)[:, :, None] * np.arange(self.size))
        return self.tier.fixed[:, None] + self.tier.moving[:, None] * turns


def _node_count(sweep: float, accuracy: float) -> int:
    """exp(j·sweep·x) has Chebyshev coefficients under 2·(sweep/2)ⁿ/n!."""
    if sweep == 0:
        return 1
    count = 2
    while count * log(sweep / 2) - lgamma(count + 1) > log(accuracy / 2):
        count += 2
    return count


@cache
def _nodes_and_basis(count: int) -> tuple[Reals, Reals]:
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return nodes, np.sqrt([1 + nodes, 1 - nodes])[:, :, None] * chebvander(nodes, (count - 1) // 2)


@kernel
def _measure(rows: Stack, masses: Stack) -> Stack:
    """Σ mass·rowᴴ·row"""
    return hermitian_product(adjoint(weighted(masses, rows)), adjoint(rows))


@kernel
def _add_surpluses(arrays: Arrays, values: Reals, factor: float, forms: Stack, squares: Stack) -> None:
    add_to_list(values, factor, row_products(product(arrays.channels, forms), arrays.channels))
    sums = row_products(product(arrays.shapes, squares), arrays.shapes)
    add_to_list(values, -factor, sums[: len(forms)])
    add_to_list(values, -factor, sums[len(forms) :])


@kernel
def _moments(arrays: Arrays, values: Reals) -> tuple[Stack, Stack]:
    """R and the slacks of Q, for these y."""
    groups, count = len(arrays.channels), arrays.channels.shape[1]
    masses = from_list(values, 2 * groups, count)
    add(masses[groups:], 1.0, masses[:groups])
    return _measure(arrays.channels, masses[:groups]), _measure(arrays.shapes, masses)


@entry_point
def _add_arc_slack(arrays: Arrays, variable: Reals, slack: Reals) -> None:
    moments, grams = _moments(arrays, variable[arrays.free : arrays.leaks])
    add(stack(slack, arrays.layout, RATE), 1.0, grams)
    forms = add_covariance_terms(arrays, moments, variable, slack)
    _add_surpluses(arrays, slack[arrays.free : arrays.leaks], 1.0, forms, stack(variable, arrays.layout, RATE))
    count = arrays.channels.shape[1]
    for node in range(count * (arrays.end - arrays.leaks)):
        slack[arrays.free + node] -= variable[arrays.leaks + node // count]
        slack[arrays.leaks + node // count] += variable[arrays.free + node]


@entry_point
def _reduce_arcs(arrays: Arrays, frames: Reals, right_side: Reals, unknowns: Reals) -> None:
    layout, nodes, values = arrays.layout, arrays.leaks - arrays.free, np.zeros(len(arrays.loads))
    forms = rate_forms(arrays, inward(stack(frames, layout, COVARIANCE), stack(right_side, layout, COVARIANCE)), values)
    squares = inward(stack(frames, layout, RATE), stack(right_side, layout, RATE))
    _add_surpluses(arrays, unknowns[:nodes], -1.0, forms, squares)
    for load in range(len(values)):
        unknowns[nodes + load] -= values[load]


@entry_point
def _expand_arcs(arrays: Arrays, frames: Reals, right_side: Reals, unknowns: Reals, change: Reals) -> None:
    layout, nodes = arrays.layout, arrays.leaks - arrays.free
    moments, grams = _moments(arrays, unknowns[:nodes])
    costs = reduced_costs(arrays, moments, unknowns[nodes : nodes + len(arrays.loads)])
    for which, slack in ((COVARIANCE, costs), (RATE, grams)):
        add(stack(change, layout, which), 1.0, stack(right_side, layout, which))
        add(stack(change, layout, which), -1.0, outward(stack(frames, layout, which), slack))


@entry_point
def _eliminate_arcs(arrays: Arrays, frames: Reals, rows: Complexes, owners: Indices) -> Reals:
    """Every constraint has rank one in every block, so two of them meet in the square of an inner product."""
    groups, count, size = arrays.channels.shape[:3]
    nodes, unknowns = arrays.leaks - arrays.free, owners[-1] + 1
    matrix = np.zeros((unknowns, unknowns))
    spread, factors = new_stack(groups, len(rows), size), new_stack(groups, len(rows), np.int64(1))
    for g in range(groups):
        for row in range(len(rows)):
            put(factors, g, row, 0, everywhere(1.0))
            for m in range(size):
                put(spread, g, row, m, everywhere(rows[row, m]))
    for node in range(nodes):
        g, lane = node // count // WIDTH, node // count % WIDTH
        factors[g, node, 0, lane] -= arrays.gains[g, 0, 0, lane]
    framed = product(spread, adjoint(stack(frames, arrays.layout, COVARIANCE)))
    for row in range(len(rows)):
        for other in range(row + 1):
            entry = everywhere(0.0)
            for g in range(groups):
                overlap = everywhere(0j)
                for m in range(size):
                    overlap += get(framed, g, row, m) * conj(get(framed, g, other, m))
                entry += squared(overlap) * real(get(factors, g, row, 0)) * real(get(factors, g, other, 0))
            twice = other < row and owners[other] == owners[row]
            matrix[owners[row], owners[other]] += (2.0 if twice else 1.0) * lane_sum(entry)
    framed = product(arrays.shapes, adjoint(stack(frames, arrays.layout, RATE)))
    overlaps = hermitian_product(framed, framed)
    for user in range(nodes // count):
        g, lane, first = user // WIDTH, user % WIDTH, user * count
        for m in range(count):
            for n in range(m + 1):
                matrix[first + m, first + n] += overlaps[g, m, n, lane] ** 2 + overlaps[groups + g, m, n, lane] ** 2
    return matrix
