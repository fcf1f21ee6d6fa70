"""The relaxation as a complementarity problem: slack = constant + 𝓜·variable, both positive semidefinite.

A point is one flat complex vector holding, for each tier, three stacks of Hermitian blocks:

    stack         variable                slack
    COVARIANCE    W of each user          Z = C + D + Σ_{i≠j} Rᵢ − Rⱼ/Γⱼ
    RATE          Y of each constraint    X = T N Tᴴ + μ·diag(I, −1) − (noise + leakage)·eeᴴ
    LIMIT         price of each limit     limit − power

T = [r·I; h̄] for a ball, and the single row h(φ) for a cut of an arc. R = TᴴYT.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.certificate import Prices
from tidebeam.beamforming.dense import add_gram, add_scaled, times, trace
from tidebeam.beamforming.jit import entry_point, in_place_kernel, kernel

COVARIANCE, RATE, LIMIT = 0, 1, 2


class Side(NamedTuple):
    """One tier's constraints."""

    channels: Complexes  # [B, M], the last row of each constraint's T
    owners: Indices  # [B], its user
    radius: Reals  # [K]
    sinr: Reals  # [K]
    weight: Reals  # [K]
    layout: Indices  # [3, 3]: start, count and block size of each stack


class Program(NamedTuple):
    shore: Side
    satellite: Side
    leakage: Complexes


@kernel
def stack(point: NDArray[Any], layout: Indices, which: int) -> NDArray[Any]:
    """[count, size, size]: a view of one stack of a point."""
    start, count, size = layout[which, 0], layout[which, 1], layout[which, 2]
    return point[start : start + count * size * size].reshape((count, size, size))


@entry_point
def linear_slack(program: Program, variable: Complexes) -> Complexes:
    """𝓜·variable"""
    slack = np.zeros(len(variable), np.complex128)
    add_constraint_values(program, variable, slack)
    add_reduced_costs(program, variable, slack)
    return slack


@kernel
def add_constraint_values(program: Program, variable: Complexes, slack: Complexes) -> None:
    """Add the part of 𝓜 that takes covariances to the slacks of rates and limits."""
    _add_tier_values(program.shore, variable, slack)
    total = _add_tier_values(program.satellite, variable, slack)
    leaks = np.empty(len(program.leakage))
    for user in range(len(leaks)):
        leaks[user] = _received(total, program.leakage[user])
    rates = stack(slack, program.shore.layout, RATE)
    for block in range(len(rates)):
        rates[block, -1, -1] -= leaks[program.shore.owners[block]]


@kernel
def add_reduced_costs(program: Program, variable: Complexes, slack: Complexes) -> None:
    """Add the part of 𝓜 that takes the prices of rates and limits to Z."""
    shore_size, satellite_size = program.shore.channels.shape[1], program.satellite.channels.shape[1]
    prices, masses = stack(variable, program.shore.layout, RATE), np.zeros(len(program.leakage))
    for block in range(len(prices)):
        masses[program.shore.owners[block]] += prices[block, -1, -1].real
    leakage_cost = np.zeros((satellite_size, satellite_size), np.complex128)
    for user in range(len(masses)):
        add_gram(leakage_cost, masses[user], program.leakage[user])
    _add_tier_costs(program.shore, variable, np.zeros((shore_size, shore_size), np.complex128), slack)
    _add_tier_costs(program.satellite, variable, leakage_cost, slack)


@in_place_kernel
def add_moment(moment: Complexes, price: Complexes, channel: Complexes, radius: float) -> None:
    """moment += TᴴYT"""
    add_gram(moment, price[-1, -1].real, channel)
    for m in range(len(price) - 1):
        left, conjugate = times(price[m, -1], radius), times(channel[m].conjugate(), radius)
        for n in range(len(channel)):
            moment[m, n] += times(price[m, n], radius * radius) + left * channel[n] + conjugate * price[-1, n]


@kernel
def _add_tier_values(side: Side, variable: Complexes, slack: Complexes) -> Complexes:
    """Returns ΣW."""
    covariances, size = stack(variable, side.layout, COVARIANCE), side.channels.shape[1]
    rates, limits = stack(slack, side.layout, RATE), stack(slack, side.layout, LIMIT)
    total, form = np.zeros((size, size), np.complex128), np.empty((size, size), np.complex128)
    for user in range(len(covariances)):
        add_scaled(total, 1.0, covariances[user])
    for block in range(len(rates)):
        user = side.owners[block]
        if block == 0 or user != side.owners[block - 1]:
            for m in range(size):
                for n in range(size):
                    form[m, n] = times(covariances[user, m, n], 1 + 1 / side.sinr[user]) - total[m, n]
        _add_lifted(rates[block], form, side.channels[block], side.radius[user])
    for m in range(size if len(limits) else 0):
        limits[m % len(limits), 0, 0] -= total[m, m].real
    return total


@kernel
def _add_tier_costs(side: Side, variable: Complexes, shared: Complexes, slack: Complexes) -> None:
    prices, limit_prices = stack(variable, side.layout, RATE), stack(variable, side.layout, LIMIT)
    costs, size = stack(slack, side.layout, COVARIANCE), len(shared)
    moments = np.zeros(costs.shape, np.complex128)
    for block in range(len(prices)):
        user = side.owners[block]
        add_moment(moments[user], prices[block], side.channels[block], side.radius[user])
    for m in range(size if len(limit_prices) else 0):
        shared[m, m] += limit_prices[m % len(limit_prices), 0, 0].real
    for user in range(len(costs)):
        add_scaled(shared, 1.0, moments[user])
    for user in range(len(costs)):
        for m in range(size):
            for n in range(size):
                costs[user, m, n] += shared[m, n] - times(moments[user, m, n], 1 + 1 / side.sinr[user])


@in_place_kernel
def _add_lifted(block: Complexes, form: Complexes, channel: Complexes, radius: float) -> None:
    """block += T N Tᴴ"""
    block[-1, -1] += _received(form, channel)
    for m in range(len(block) - 1):
        pull = 0j
        for n in range(len(channel)):
            pull += form[m, n] * channel[n].conjugate()
            block[m, n] += times(form[m, n], radius * radius)
        block[m, -1] += times(pull, radius)
        block[-1, m] += times(pull.conjugate(), radius)


@in_place_kernel
def _received(form: Complexes, channel: Complexes) -> float:
    """h N hᴴ"""
    total = 0.0
    for m in range(len(channel)):
        pull = times(channel[m].conjugate(), form[m, m].real / 2)
        for n in range(m):
            pull += form[m, n] * channel[n].conjugate()
        total += 2 * (channel[m] * pull).real
    return total


@in_place_kernel
def signed_trace(block: Complexes) -> float:
    """⟨diag(I, −1), block⟩"""
    return trace(block) - 2 * block[-1, -1].real


@entry_point
def rate_prices(side: Side, variable: Complexes) -> Prices:
    """The multipliers of a point, as measures on the users' sets."""
    users, size = len(side.sinr), side.channels.shape[1]
    prices = Prices(np.zeros(users), np.zeros((users, size, size), np.complex128))
    blocks = stack(variable, side.layout, RATE)
    for index in range(len(blocks)):
        user, block = side.owners[index], blocks[index].copy()
        # Y is a measure on the ball only if its corner is at least the trace of the rest; rounding may undo that.
        block[-1, -1] += max(0.0, signed_trace(block))
        prices.mass[user] += block[-1, -1].real
        add_moment(prices.moment[user], block, side.channels[index], side.radius[user])
    return prices
