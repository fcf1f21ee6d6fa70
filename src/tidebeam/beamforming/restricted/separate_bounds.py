"""WCPO as a second-order cone program.

    Re(h̄ᵢwᵢ) − rᵢtᵢ ≥ √Γ·‖[(pᵢⱼ + rᵢtⱼ)_{j≠i}, leakage, σ]‖,   tⱼ ≥ ‖wⱼ‖,   pᵢⱼ ≥ |h̄ᵢwⱼ|

The objective is the root of the weighted power, which is a norm of t.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.restricted.limits import CAUTION, Limits
from tidebeam.beamforming.restricted.path import follow
from tidebeam.beamforming.restricted.progress import Progress, expected_powers
from tidebeam.beamforming.restricted.second_order import SecondOrderCones
from tidebeam.beamforming.system import Beams, System, Tier, solitary_powers

_CHECK_BELOW = 1e-4  # gap or shrinkage at which an iterate is worth checking


def solve_separate_bounds(limits: Limits, deadline: float) -> Progress:
    program, progress = _Program(limits), Progress(limits)
    for iterate in follow(program, deadline):
        if min(iterate.gap, iterate.shrinkage) < _CHECK_BELOW:
            progress.offer_beams(_scaled(limits.system, program.beams(iterate.unknowns)))
            progress.offer_bound(program.bound(iterate.multiplier))
            if progress.done:
                break
    return progress


def _scaled(system: System, beams: Beams) -> Beams | None:
    """Each tier at the least power that keeps WCPO's constraints, if any does."""
    satellite = _scaled_tier(system.satellite, beams.satellite, system.satellite.noise)
    if satellite is None:
        return None
    leaks = np.sum(np.abs(system.leakage @ satellite.T) ** 2, axis=1)
    shore = _scaled_tier(system.shore, beams.shore, system.shore.noise + leaks)
    return None if shore is None else Beams(shore, satellite)


def _scaled_tier(tier: Tier, beams: Complexes, disturbance: Reals) -> Complexes | None:
    heard, spread = np.abs(tier.fixed @ beams.T), np.outer(tier.radius, np.linalg.norm(beams, axis=1))
    interference = np.sum((heard + spread) ** 2 * (1 - np.eye(len(beams))), axis=1)
    surplus = np.maximum(np.diag(heard - spread), 0) ** 2 / tier.sinr - interference
    return beams * np.sqrt(np.max(disturbance / surplus, initial=0)) if (surplus > 0).all() else None


class _TierUnknowns:
    """A tier's w, t and p as linear forms in all the unknowns; the last axis holds the coefficients.

    Each beam is measured in its expected amplitude, and what a user hears in its expected disturbance.
    """

    def __init__(self, tier: Tier, powers: Reals, shares: Reals, forms: Reals) -> None:
        (users, size), width = tier.fixed.shape, forms.shape[1]
        real, imaginary, self.norms, pairs = np.split(forms, np.cumsum([users * size, users * size, users]))
        self.tier, self.shares, self.units = tier, shares, np.sqrt(powers)
        self.deviations = np.sqrt(tier.noise * powers / solitary_powers(tier))
        self.beams = (real + 1j * imaginary).reshape(users, size, width)
        self._others = ~np.eye(users, dtype=bool)
        self._pairs = pairs.reshape(users, max(users - 1, 0), width)

    @staticmethod
    def count(tier: Tier) -> int:
        users, size = tier.fixed.shape
        return users * (2 * size + users)

    def amplitudes(self, rows: Complexes) -> Complexes:
        """[row, beam, ·], in √W."""
        return (rows @ self.beams).transpose(1, 0, 2) * self.units[:, None]

    def cones(self, leaks: Complexes, one: Reals) -> list[tuple[Reals, Reals]]:
        """Stacks of cones [cone, entry, ·], each with its cones' shares of the power."""
        tier, users, width = self.tier, len(self.units), len(one)
        heard = self.amplitudes(tier.fixed / self.deviations[:, None])
        spread = np.outer(tier.radius / self.deviations, self.units)[:, :, None] * self.norms
        signal = (heard.real - spread)[~self._others] / np.sqrt(tier.sinr)[:, None]
        noise = np.outer(np.sqrt(tier.noise) / self.deviations, one)
        interference = self._pairs + spread[self._others].reshape(self._pairs.shape)
        disturbances = np.concatenate([interference, leaks / self.deviations[:, None, None], noise[:, None]], axis=1)
        pair_shares = np.repeat(self.shares, max(users - 1, 0)) / max(users, 1)
        return [
            (_norm_cones(self.norms, self.beams), self.shares),
            (_norm_cones(self._pairs.reshape(-1, width), heard[self._others][:, None]), pair_shares),
            (_norm_cones(signal, disturbances), self.shares),
        ]

    def reaches(self) -> Reals:
        """The most that each unknown is at the optimum, per unit of the objective."""
        norms = 1 / np.sqrt(self.shares)
        pairs = np.outer(np.linalg.norm(self.tier.fixed, axis=1) / self.deviations, self.units * norms)
        entries = np.repeat(norms, self.beams.shape[1])
        return np.concatenate([entries, entries, norms, pairs[self._others]])


def _norm_cones(heads: Reals, tails: NDArray[Any]) -> Reals:
    return np.concatenate([heads[:, None], tails.real, tails.imag], axis=1)


class _Program:
    def __init__(self, limits: Limits) -> None:
        system = limits.system
        tiers, powers = (system.shore, system.satellite), expected_powers(system)
        self._unit = float(sum(tier.weight @ power for tier, power in zip(tiers, powers, strict=True)))
        ends = np.cumsum([_TierUnknowns.count(tier) for tier in tiers])
        *forms, (root, one) = np.split(np.eye(ends[-1] + 2), ends)
        shore, satellite = self._tiers = [
            _TierUnknowns(tier, power, tier.weight * power / self._unit, own)
            for tier, power, own in zip(tiers, powers, forms, strict=True)
        ]
        costs = np.concatenate([np.sqrt(each.shares)[:, None] * each.norms for each in self._tiers])
        caps = np.sqrt(limits.caps * (1 - CAUTION))[:, None, None]
        limited = [(shore.units[:, None] * shore.norms)[None] / caps[0]] if limits.on_shore else []
        limited.append(satellite.amplitudes(limits.rows) / caps[limits.on_shore :])
        stacks = [
            *shore.cones(satellite.amplitudes(system.leakage), one),
            *satellite.cones(np.zeros((len(satellite.units), 0, len(one)), np.complex128), one),
            (_norm_cones(root[None], costs[None]), np.ones(1)),
            *(
                (_norm_cones(np.tile(one, (len(tails), 1)), tails), np.ones(len(tails)) / max(len(tails), 1))
                for tails in limited
            ),
        ]
        self._assemble(stacks)
        self.cost = root[:-1].copy()
        self._reaches = np.concatenate([shore.reaches(), satellite.reaches(), [1.0]])
        # The bound is for the whole of each limit.
        self._true_offset = self.offset.copy()
        self._true_offset[self.cones.starts[-1 - len(caps) : -1]] /= np.sqrt(1 - CAUTION)

    def _assemble(self, stacks: list[tuple[Reals, Reals]]) -> None:
        """Entries that are always zero, such as the imaginary parts of real forms, are left out."""
        used = [np.asarray(stack.any(axis=2)) for stack, _ in stacks]
        for entries in used:
            entries[:, 0] = True
        rows = np.concatenate([stack[entries] for (stack, _), entries in zip(stacks, used, strict=True)])
        sizes = np.concatenate([entries.sum(axis=1) for entries in used])
        self.cones = SecondOrderCones(sizes)
        self.centre = self.cones.identity * np.repeat(np.concatenate([shares for _, shares in stacks]), sizes)
        self.offset = rows[:, -1].copy()
        self._matrix = csr_array(-rows[:, :-1])
        self._transpose = self._matrix.T
        self._layout = self._matrix.indptr.astype(np.int64), self._matrix.indices.astype(np.int64)

    def times(self, unknowns: Reals) -> Reals:
        return self._matrix @ unknowns

    def transposed(self, multiplier: Reals) -> Reals:
        return self._transpose @ multiplier

    def normal_matrix(self) -> Reals:
        return self.cones.normal_matrix(*self._layout, self._matrix.data, len(self.cost))

    def beams(self, unknowns: Reals) -> Beams:
        return Beams(*(each.units[:, None] * (each.beams @ np.append(unknowns, 0)) for each in self._tiers))

    def bound(self, multiplier: Reals) -> float:
        """Any z in the cones has −hᵀz ≤ −(Gᵀz)ᵀx at every solution x, and each |xₖ| is bounded by the objective."""
        inside = self.cones.moved_inside(multiplier)
        value = -self._true_offset @ inside
        return self._unit * (max(value, 0.0) / (np.abs(self.transposed(inside)) @ self._reaches)) ** 2
