"""Build the program for given cuts and costs, with a first point that is near the central path."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tidebeam.beamforming.arguments import Complexes, Indices, Reals
from tidebeam.beamforming.engine.cones import inverse_of, longest_step
from tidebeam.beamforming.engine.program import COVARIANCE, LIMIT, RATE, Program, Side, linear_slack, stack
from tidebeam.beamforming.engine.saddle import Estimate
from tidebeam.beamforming.system import System, Tier

FIRST_GAP = 0.1  # each block's first complementarity, as a share of its emphasis
_PRICE_SHARE = 0.7  # of the way to the boundary of the dual cone
_COVARIANCE_EMPHASIS = 0.3

Cuts = list[list[Reals]]  # per tier and user: the phases at which the rate is imposed


class Start(NamedTuple):
    program: Program
    layout: Indices  # all six stacks
    constant: Complexes
    emphasis: Reals  # each entry holds its block's weight in the barrier
    identity: Reals
    point: Complexes  # [2, N]: variable and slack
    residual: Complexes  # constant + 𝓜·variable − slack


def make_start(system: System, estimates: Sequence[Estimate], cuts: Cuts, costs: Sequence[Complexes]) -> Start:
    """Weighting each block by its share of the power lets users whose gains differ by decades converge together."""
    tiers, limits = (system.shore, system.satellite), (system.shore_limit, system.antenna_limit)
    shore = _side(tiers[0], cuts[0], 0, int(limits[0] < np.inf))
    satellite = _side(tiers[1], cuts[1], _end(shore), tiers[1].fixed.shape[1] if limits[1] < np.inf else 0)
    program, layout = Program(shore, satellite, system.leakage), np.concatenate([shore.layout, satellite.layout])
    constant, prices, beams = np.zeros((3, _end(satellite)), np.complex128)
    emphasis, identity, shifts = np.zeros((3, len(constant)))
    for side, tier, estimate, cost, limit in zip((shore, satellite), tiers, estimates, costs, limits, strict=True):
        blocks = _Blocks(side)
        size = side.layout[RATE, 2] - 1
        weakened = 1 - tier.radius / np.linalg.norm(tier.fixed + tier.moving, axis=1) if size else 1.0
        gains = np.abs(np.sum(estimate.channels * estimate.beams, axis=1)) ** 2
        growth = np.maximum(1, weakened**-2.0 * np.sum(np.abs(estimate.channels) ** 2, axis=1) / np.sum(np.abs(tier.fixed) ** 2, axis=1)) if size else np.ones(len(gains))
        powers = np.sum(np.abs(estimate.beams) ** 2, axis=1) * growth
        masses = (estimate.prices / np.bincount(side.owners, minlength=len(gains)))[side.owners]
        rate_emphasis = masses * (gains * growth / tier.sinr)[side.owners] / max(size, 1)
        spread = np.diag(np.append(np.full(size, 1 / max(size, 1)), 1))
        for which in (COVARIANCE, RATE, LIMIT):
            blocks(identity, which)[:] = np.eye(side.layout[which, 2])
        blocks(constant, COVARIANCE)[:] = cost
        blocks(constant, RATE)[:, -1, -1] = -tier.noise[side.owners]
        blocks(constant, LIMIT)[:] = limit
        blocks(emphasis, COVARIANCE).T[:] = _COVARIANCE_EMPHASIS * tier.weight * powers
        blocks(emphasis, RATE).T[:] = rate_emphasis
        blocks(emphasis, LIMIT)[:] = limit_emphasis = tier.weight @ powers / max(side.layout[LIMIT, 1], 1)
        blocks(beams, COVARIANCE)[:] = (growth[:, None] * estimate.beams)[:, :, None] * estimate.beams.conj()[:, None, :]
        blocks(prices, RATE)[:] = masses[:, None, None] * spread
        blocks(prices, LIMIT)[:] = FIRST_GAP * limit_emphasis / max(limit, powers.sum() / max(side.layout[LIMIT, 1], 1))
        if size:
            blocks(shifts, RATE)[:] = (rate_emphasis * size / masses)[:, None, None] * np.diag([1] * size + [-1])
    pull = linear_slack(program, prices)
    share = _PRICE_SHARE * longest_step(constant, pull, layout[::3].copy(), 1.0)
    # Z and the prices are chosen; W and the other slacks follow from centrality.
    is_covariance = np.zeros(len(constant), bool)
    for side in (shore, satellite):
        _Blocks(side)(is_covariance, COVARIANCE)[:] = True
    chosen = np.where(is_covariance, constant + share * pull, share * prices)
    partner = FIRST_GAP * emphasis * inverse_of(chosen, layout)[0]
    point = np.where(is_covariance, [partner + beams, chosen], [chosen, partner])
    residual = constant + linear_slack(program, point[0]) + FIRST_GAP / share * shifts - point[1]
    return Start(program, layout, constant, emphasis, identity, point, np.where(is_covariance, 0, residual))


def _Blocks(side):
    return lambda values, which: stack(values, side.layout, which)


def _side(tier: Tier, cuts: Sequence[Reals], start: int, limits: int) -> Side:
    users, size = tier.fixed.shape
    owners = np.repeat(np.arange(users), [len(phases) for phases in cuts]) if users else np.arange(0)
    phases = np.concatenate([*cuts, []])
    channels = tier.fixed[owners] + tier.moving[owners] * np.exp(-1j * phases[:, None] * np.arange(size))
    block = size + 1 if tier.radius.any() else 1
    rates = start + users * size**2
    layout = [[start, users, size], [rates, len(owners), block], [rates + len(owners) * block**2, limits * bool(users), 1]]
    return Side(channels, owners, tier.radius, tier.sinr, tier.weight, np.array(layout, np.int64))


def _end(side: Side) -> int:
    return int(side.layout[LIMIT, 0] + side.layout[LIMIT, 1])
