"""Both tiers as one complementarity problem on flat vectors, and its first point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.certificate import Prices
from tidebeam.beamforming.engine.interior.arc import ArcProgram
from tidebeam.beamforming.engine.interior.ball import BallProgram
from tidebeam.beamforming.engine.interior.cones import stack, take_step, through_frames
from tidebeam.beamforming.engine.interior.lanes import WIDTH, pack
from tidebeam.beamforming.engine.interior.tier import COVARIANCE, Loads, TierProgram
from tidebeam.beamforming.engine.saddle import Estimate
from tidebeam.beamforming.system import System

_PRICE_SHARE = 0.8  # of the way to the boundary of the dual cone


class Point(NamedTuple):
    frames: Reals
    values: Reals  # the diagonals Λ, and the free variables


class Unknowns(NamedTuple):
    """Those of Newton's blocks: each tier's prices and then its powers."""

    size: int
    parts: list[tuple[TierProgram, slice]]
    places: Indices  # of the ones that are entries of the flat vectors too
    slots: Indices  # which entries
    signs: Reals  # 1 for a price and −1 for a power


class Program:
    """`tiers` holds those of the shore station and the satellite that have users."""

    def __init__(self, system: System, limits: Sequence[Loads], accuracy: float) -> None:
        self.system = system
        self.leaks = len(system.leakage) if len(system.satellite.sinr) else 0
        self.sides = [side for side in range(2) if len(system[:2][side].sinr)]
        self.tiers: list[TierProgram] = []
        for side in self.sides:
            users, loads = system[:2][side], limits[side]
            if side:
                owners = np.concatenate([loads.owners, len(loads.limits) + np.arange(self.leaks)])
                loads = Loads(np.concatenate([loads.rows, system.leakage]), owners, loads.limits)
            start = -(-self.tiers[0].end // WIDTH) * WIDTH if self.tiers else 0
            shared = users, loads, start, bool(self.leaks and not side)
            self.tiers.append(BallProgram(*shared) if users.radius.any() else ArcProgram(*shared, accuracy))
        self.size = self.tiers[-1].end
        self.layout = np.concatenate([tier.arrays.layout for tier in self.tiers])
        self.free, self.demands = np.zeros(self.size), np.zeros(self.size)
        for tier in self.tiers:
            self.free[tier.arrays.free : tier.end] = 1
            self.demands[tier.limit_slots] = tier.loads.limits
            tier.set_noise(self.demands)
        self.in_cones = 1 - self.free
        self.unknowns = _unknowns(self.tiers)

    def flat_costs(self, costs: Sequence[Complexes]) -> Reals:
        flat = np.zeros(self.size)
        for side, tier in zip(self.sides, self.tiers, strict=True):
            tier.stack(flat, COVARIANCE)[:] = pack(costs[side])
        return flat

    def variable(self, frames: Reals, values: Reals) -> Reals:
        """Out of the frames."""
        return through_frames(frames, values, self.layout, False) + self.free * values

    def slack(self, frames: Reals, variable: Reals, constant: Reals) -> Reals:
        """constant + 𝓜·variable, in the frames."""
        slack = constant.copy()
        for tier in self.tiers:
            tier.add_slack(variable, slack)
        if self.leaks:
            borne, charged = (slice(tier.arrays.leaks, tier.end) for tier in self.tiers)
            slack[borne] -= variable[charged]
            slack[charged] += variable[borne]
        return through_frames(frames, slack, self.layout, True) + self.free * slack

    def covariances(self, variable: Reals) -> list[Complexes]:
        found = [np.zeros((0, *tier.fixed.shape[1:] * 2), np.complex128) for tier in self.system[:2]]
        for side, tier in zip(self.sides, self.tiers, strict=True):
            found[side] = tier.covariances(variable)
        return found

    def prices(self, variable: Reals) -> tuple[list[Prices], list[Reals]]:
        """Of each tier's rates, and of its limits."""
        rates = [Prices(np.zeros(0), np.zeros((0, *tier.fixed.shape[1:] * 2), complex)) for tier in self.system[:2]]
        limits = [np.zeros(0)] * 2
        for side, tier in zip(self.sides, self.tiers, strict=True):
            rates[side], limits[side] = tier.prices(variable), variable[tier.limit_slots]
        return rates, limits

    def start(self, estimates: Sequence[Estimate], first_gap: float) -> Point:
        """A point near the central path, of the estimates' size. Also sets the barrier's `weights`, and `idle`.

        A block's weight is about its share of the power, so that users whose gains differ by decades converge
        together. Its complementarity starts at `first_gap` times that.
        """
        variable, slack, self.weights = np.zeros((3, self.size))
        masses = np.zeros(0)
        for side, tier in zip(self.sides, self.tiers, strict=True):
            masses = _start_tier(tier, estimates[side], masses, first_gap, variable, slack, self.weights)
        if self.leaks:
            shore, satellite = self.tiers
            total = satellite.covariances(variable).sum(axis=0)
            variable[shore.leak_slots] = np.sum(self.system.leakage @ total * self.system.leakage.conj(), axis=1).real
        identity, self.idle = np.sign(self.weights), np.zeros(self.size)
        for which in range(len(self.layout)):
            stack(self.idle, self.layout, which)[:, 0, 0, :WIDTH] = (
                1 - stack(identity, self.layout, which)[:, 0, 0, :WIDTH]
            )
        frames, values, _ = take_step(identity, np.zeros(self.size), variable, slack, 1.0, self.idle, self.layout)
        return Point(frames, values + self.free * variable)


def _unknowns(tiers: Sequence[TierProgram]) -> Unknowns:
    parts, places, slots, signs, end = [], [], [], [], 0
    for tier in tiers:
        start = end
        for own, sign in ((tier.price_slots, 1.0), (tier.power_slots, -1.0)):
            end += tier.sums + len(own)
            places.append(np.arange(end - len(own), end))
            slots.append(own)
            signs.append(np.full(len(own), sign))
        parts.append((tier, slice(start, end)))
    return Unknowns(end, parts, np.concatenate(places), np.concatenate(slots), np.concatenate(signs))


def _start_tier(
    tier: TierProgram,
    estimate: Estimate,
    leak_prices: Reals,
    first_gap: float,
    variable: Reals,
    slack: Reals,
    weights: Reals,
) -> Reals:
    """Returns the masses of the rates' multipliers."""
    data, identity = tier.tier, np.eye(tier.size)
    beams, signals = estimate.beams, estimate.signals
    powers = np.vecdot(beams, beams).real
    rows, owners, limits = tier.loads
    limit_weight = data.weight @ powers / max(len(limits), 1)
    used = np.bincount(owners, np.sum(abs(rows @ beams.T) ** 2, axis=1), len(limits))[: len(limits)]
    limit_prices = first_gap * limit_weight / np.maximum(limits, used) / 2
    load_prices = np.concatenate([limit_prices, leak_prices])
    moments = estimate.prices[:, None, None] * tier.unit_moments()
    pull = moments.sum(axis=0) - (1 + 1 / data.sinr)[:, None, None] * moments
    cost = data.weight[:, None, None] * identity + (rows.conj().T * load_prices[owners]) @ rows
    # The prices are scaled until Z is well inside its cone; centrality then gives their partners.
    share = _PRICE_SHARE / max(1.0, np.max(-np.linalg.eigvalsh(cost + pull)[:, 0] / data.weight) + 1)
    cost = cost + share * pull
    spent = np.vecdot(beams, (cost @ beams[:, :, None])[:, :, 0]).real[:, None, None]
    covariances = beams[:, :, None] * beams.conj()[:, None] + first_gap * spent * np.linalg.inv(cost)
    for flat, blocks in ((variable, covariances), (slack, cost), (weights, first_gap * spent * identity)):
        tier.stack(flat, COVARIANCE)[:] = pack(blocks)
    tier.start_rates(share * estimate.prices, first_gap * estimate.prices * signals, variable, slack, weights)
    variable[tier.arrays.load_slots] = load_prices
    weights[tier.limit_slots] = first_gap * limit_weight
    slack[tier.limit_slots] = first_gap * limit_weight / limit_prices
    return share * estimate.prices
