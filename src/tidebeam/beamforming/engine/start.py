"""Build the program for given cuts and costs, with a first point near the central path."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.engine.cones import inverse_of, longest_step
from tidebeam.beamforming.engine.duality import Mixture
from tidebeam.beamforming.engine.program import COVARIANCE, LIMIT, RATE, Program, Side, linear_slack, stack
from tidebeam.beamforming.system import System, Tier, channels_at

_PRICE_SHARE = 0.7  # of the way to the boundary of the dual cone
_FRESH_SHARE = 0.02  # of a fresh start that is blended into an earlier point to move it off the boundary

Cuts = list[list[Reals]]  # per tier and user: the phases at which the rate is imposed


class Start(NamedTuple):
    program: Program
    layout: Indices  # all six stacks
    constant: Complexes
    # Each entry holds its block's weight in the barrier: about its share of the power, so that users
    # whose gains differ by decades converge together.
    emphasis: Reals
    identity: Reals
    point: Complexes  # [2, N]: variable and slack


def fresh_start(
    system: System, estimates: Sequence[Mixture], cuts: Cuts, costs: Sequence[Complexes], first_gap: float
) -> Start:
    """`first_gap` is each block's complementarity, as a share of its emphasis."""
    tiers, limits = (system.shore, system.satellite), (system.shore_limit, system.antenna_limit)
    shore = _side(tiers[0], cuts[0], 0, int(limits[0] < np.inf))
    satellite = _side(tiers[1], cuts[1], _end(shore), tiers[1].fixed.shape[1] if limits[1] < np.inf else 0)
    program, layout = Program(shore, satellite, system.leakage), np.concatenate([shore.layout, satellite.layout])
    size = _end(satellite)
    start = Start(
        program, layout, np.zeros(size, complex), np.zeros(size), np.zeros(size), np.zeros((2, size), complex)
    )
    is_covariance = np.zeros(size, bool)
    for index, side in enumerate((shore, satellite)):
        _fill(start, side, tiers[index], estimates[index], costs[index], limits[index])
        stack(is_covariance, side.layout, COVARIANCE)[:] = True
    # The prices are scaled until Z is well inside its cone; centrality then gives their partners.
    beams, prices = np.where(is_covariance, start.point[0], 0), np.where(is_covariance, 0, start.point[0])
    pull = linear_slack(program, prices)
    share = _PRICE_SHARE * longest_step(start.constant, pull, layout[::3].copy(), 1.0)
    chosen = np.where(is_covariance, start.constant + share * pull, share * prices)
    for side in (shore, satellite):
        spent = np.sum(
            stack(beams, side.layout, COVARIANCE) * stack(chosen, side.layout, COVARIANCE).conj(), axis=(1, 2)
        )
        stack(start.emphasis, side.layout, COVARIANCE).T[:] = spent.real
    partner = first_gap * start.emphasis * inverse_of(chosen, layout)[0]
    start.point[:] = np.where(is_covariance, [partner + beams, chosen], [chosen, partner])
    return start


def warm_start(fresh: Start, earlier: Program, point: Complexes) -> Start:
    """Start from a point of an earlier program, which had other costs or lacked each user's last few cuts."""
    known = np.ones(len(fresh.constant), bool)
    for side, old in zip(fresh.program[:2], earlier[:2], strict=True):
        position = np.arange(len(side.owners)) - np.searchsorted(side.owners, side.owners)
        stack(known, side.layout, RATE)[position >= np.bincount(old.owners)[side.owners]] = False
    blended = _FRESH_SHARE * fresh.point
    blended[:, known] += (1 - _FRESH_SHARE) * point
    # A new cut gets its true slack if that is not too small, and the price that puts it on the central path.
    new = ~known
    mean = np.vdot(*blended[:, known]).real / (fresh.emphasis @ (fresh.identity * known))
    value = (fresh.constant + linear_slack(fresh.program, blended[0]))[new].real
    slack = np.maximum(value, 0.1 * mean * fresh.emphasis[new] / fresh.point[0, new].real)
    blended[:, new] = mean * fresh.emphasis[new] / slack, slack
    return fresh._replace(point=blended)


def _fill(start: Start, side: Side, tier: Tier, estimate: Mixture, cost: Complexes, limit: float) -> None:
    """One tier's constants and emphasis, and its beams and prices from the estimate."""
    layout, spread, limits = side.layout, side.layout[RATE, 2] - 1, max(side.layout[LIMIT, 1], 1)
    growth = np.ones(len(tier.sinr))
    if spread:  # the estimate may not have left the centres yet
        norms = np.linalg.norm(estimate.channels[0], axis=1)
        growth = np.maximum(1, norms / (np.linalg.norm(tier.fixed, axis=1) - tier.radius))
    beams = growth[:, None] * estimate.beams
    powers = np.sum(np.abs(beams) ** 2, axis=1)
    signals = np.sum(estimate.shares * np.abs(np.sum(estimate.channels * beams, axis=2)) ** 2, axis=0) / tier.sinr
    masses = (estimate.prices / np.bincount(side.owners, minlength=len(powers)))[side.owners]
    limit_emphasis = tier.weight @ powers / limits
    for which in (COVARIANCE, RATE, LIMIT):
        stack(start.identity, layout, which)[:] = np.eye(layout[which, 2])
    stack(start.constant, layout, COVARIANCE)[:] = cost
    stack(start.constant, layout, RATE)[:, -1, -1] = -tier.noise[side.owners]
    stack(start.constant, layout, LIMIT)[:] = limit
    stack(start.emphasis, layout, RATE).T[:] = masses * signals[side.owners] / max(spread, 1)
    stack(start.emphasis, layout, LIMIT)[:] = limit_emphasis
    stack(start.point[0], layout, COVARIANCE)[:] = beams[:, :, None] * beams.conj()[:, None, :]
    stack(start.point[0], layout, RATE)[:] = masses[:, None, None] * np.diag([1 / max(spread, 1)] * spread + [1])
    stack(start.point[0], layout, LIMIT)[:] = 0.1 * limit_emphasis / max(limit, powers.sum() / limits)


def _side(tier: Tier, cuts: Sequence[Reals], start: int, limits: int) -> Side:
    users, size = tier.fixed.shape
    owners = np.repeat(np.arange(users), [len(phases) for phases in cuts]) if users else np.arange(0)
    channels = channels_at(tier, owners, np.concatenate([*cuts, []]))
    block = size + 1 if tier.radius.any() else 1
    rates = start + users * size**2
    layout = [
        [start, users, size],
        [rates, len(owners), block],
        [rates + len(owners) * block**2, limits * bool(users), 1],
    ]
    return Side(channels, owners, tier.radius, tier.sinr, tier.weight, np.array(layout, np.int64))


def _end(side: Side) -> int:
    return int(side.layout[LIMIT, 0] + side.layout[LIMIT, 1])
