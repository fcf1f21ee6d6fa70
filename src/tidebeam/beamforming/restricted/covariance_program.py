"""LD's safe method: the central path of its dual, whose multipliers are the beams' covariances.

    maximise Σλᵢσᵢ² − Σ price·limit   such that   αⱼI + D + Σ_{i≠j} Rᵢ − Rⱼ/Γⱼ ⪰ 0,
    Rᵢ = λᵢR̄ᵢ + aᵢEᵢ ⪰ 0,   ‖Eᵢ‖ ≤ λᵢ,   prices ≥ 0

D charges for the limits and, at the satellite, for leakage. The unknowns are each user's (λ, E), then the prices.
"""

import numpy as np

from tidebeam.array_types import Complexes, Indices, Reals
from tidebeam.beamforming.restricted.covariance_sets import CovarianceSets, TierSets, projectors
from tidebeam.beamforming.restricted.limits import CAUTION
from tidebeam.beamforming.restricted.path import follow
from tidebeam.beamforming.restricted.progress import TARGET_GAP, Progress, expected_powers
from tidebeam.beamforming.restricted.second_order import SecondOrderCones
from tidebeam.beamforming.restricted.semidefinite import ConeProduct, SemidefiniteCones, pack, unpack
from tidebeam.beamforming.system import Beams

MAX_UNKNOWNS = 10_000  # Newton's matrix is dense, and takes 800 MB at this size
_CHECK_BELOW = 1e-3  # gap or shrinkage at which an iterate is worth checking
_SOLVED = 1e-9


def unknowns_of(sets: CovarianceSets) -> int:
    return sum(each.nominal.size + len(each.gains) for each in sets.tiers) + len(sets.limits.caps)


def follow_dual_path(
    sets: CovarianceSets, progress: Progress, deadline: float, penalty: float = 0.0, anchors: Beams | None = None
) -> Beams | None:
    """The optimum's top eigenvectors, if it is reached and `progress` is still not done.

    Power across a user's beam in `anchors` costs 1 + `penalty` times its weight.
    """
    program, solved = _Program(sets), None
    if anchors:
        program.penalize(penalty, anchors)
    for iterate in follow(program, deadline):
        if min(iterate.gap, iterate.shrinkage) < _CHECK_BELOW:
            beams = program.beams(iterate.multiplier)
            progress.offer_beams(sets.judge(beams)[1])
            progress.offer_bound(program.bound(iterate.unknowns))
            if progress.done:
                return None
            if iterate.gap < TARGET_GAP:
                solved = beams
            if iterate.gap < _SOLVED:
                break
    return solved


class _TierBlocks:
    """A tier's unknowns (λ, E) and its matrices: first each user's Zⱼ/αⱼ, then each R.

    λ is measured in Γα, the price of a user alone. `charged` lists the other unknowns that D depends on, and
    `charges` [M², ·] says how.
    """

    def __init__(self, sets: TierSets, start: int, charged: Indices, charges: Reals) -> None:
        self.sets, tier = sets, sets.tier
        self.users, self.size = tier.fixed.shape
        self.span = slice(start, start + self.users * (self.size**2 + 1))
        self.units, self._own = tier.sinr * tier.weight, 1 + 1 / tier.sinr
        self._charged, self._charges = charged, charges
        self._nominal = pack(sets.nominal)
        # An exact user's R has rank one, and no room inside the cone. It needs no constraint, so I stands in for R̄.
        self._room = np.where(sets.errors[:, None] > 0, self._nominal, np.eye(self.size).ravel())
        self.cones = SemidefiniteCones(2 * self.users, self.size)

    def own(self, unknowns: Reals) -> Reals:
        """[K, 1 + M²], a view."""
        return unknowns[self.span].reshape(self.users, self.size**2 + 1)

    def moments(self, unknowns: Reals, centres: Reals | None = None) -> Reals:
        """λR̄ + aE, packed."""
        own = self.own(unknowns)
        return own[:, :1] * (self._nominal if centres is None else centres) + self.sets.errors[:, None] * own[:, 1:]

    def matrices(self, unknowns: Reals) -> Reals:
        """All the matrices, without their constant part."""
        moments = self.units[:, None] * self.moments(unknowns)
        total = moments.sum(axis=0) + self._charges @ unknowns[self._charged]
        balances = (total - self._own[:, None] * moments) / self.sets.tier.weight[:, None]
        return np.concatenate([balances, self.moments(unknowns, self._room)]).ravel()

    def add_adjoint(self, multiplier: Reals, result: Reals) -> None:
        """result += the adjoint of `matrices`"""
        covariances, positives = multiplier.reshape(2, self.users, self.size**2)
        covariances = covariances / self.sets.tier.weight[:, None]
        total = covariances.sum(axis=0)
        pulls = self.units[:, None] * (total - self._own[:, None] * covariances)
        result[self._charged] += total @ self._charges
        self.own(result)[:, 0] += np.sum(pulls * self._nominal + positives * self._room, axis=1)
        self.own(result)[:, 1:] += self.sets.errors[:, None] * (pulls + positives)

    def add_normal(self, matrix: Reals) -> None:
        """Between Rᵢ and Rₖ the Hessian is ΣHⱼ − βᵢHᵢ − βₖHₖ, plus βᵢ²Hᵢ if i = k, with β = 1 + 1/Γ."""
        if not self.users:
            return
        hessians = [self.cones.hessian(user) / weight**2 for user, weight in enumerate(self.sets.tier.weight)]
        total, width = sum(hessians[1:], hessians[0]), self.size**2 + 1
        matrix[np.ix_(self._charged, self._charged)] += self._charges.T @ total @ self._charges
        spans = [slice(start, start + width) for start in range(self.span.start, self.span.stop, width)]
        for user, span in enumerate(spans):
            shared = total - self._own[user] * hessians[user]
            border = self.units[user] * self._pulled(user, shared @ self._charges)
            matrix[span, self._charged] += border
            matrix[self._charged, span] += border.T
            for other in range(user + 1):
                factor = self._own[other] * (1 - self._own[user] * (other == user))
                block = self._pulled(user, self._pulled(other, shared - factor * hessians[other]).T)
                matrix[span, spans[other]] += self.units[user] * self.units[other] * block
            positive = self._pulled(user, self.cones.hessian(self.users + user), self._room)
            matrix[span, span] += self._pulled(user, positive.T, self._room)

    def _pulled(self, user: int, rows: Reals, centres: Reals | None = None) -> Reals:
        """The adjoint of one user's `moments`, on each column."""
        centre = (self._nominal if centres is None else centres)[user]
        return np.concatenate([(centre @ rows)[None], self.sets.errors[user] * rows])


class _Program:
    def __init__(self, sets: CovarianceSets) -> None:
        self._sets, system, limits = sets, sets.system, sets.limits
        size, shore_size = unknowns_of(sets), system.shore.fixed.shape[1]
        self._limit_unknowns = np.arange(size - len(limits.caps), size, dtype=np.int64)
        shore_limit, row_limits = np.split(self._limit_unknowns, [limits.on_shore])
        shore = _TierBlocks(sets.shore, 0, shore_limit, np.eye(shore_size).reshape(-1, 1)[:, : limits.on_shore])
        rows = np.concatenate([system.leakage * np.sqrt(shore.units / sets.shore.gains)[:, None], limits.rows])
        charged = np.concatenate([np.arange(0, shore.span.stop, shore_size**2 + 1), row_limits])
        satellite = _TierBlocks(
            sets.satellite, shore.span.stop, charged, pack(rows.conj()[:, :, None] * rows[:, None]).T
        )
        self._tiers = shore, satellite

        costs = [
            each.sets.tier.weight * power for each, power in zip(self._tiers, expected_powers(system), strict=True)
        ]
        self._unit = float(sum(each.sum() for each in costs))
        self.cost = np.zeros(size)
        self.cost[self._limit_unknowns] = limits.caps * (1 - CAUTION) / self._unit
        for each in self._tiers:
            each.own(self.cost)[:, 0] = -each.units * each.sets.tier.noise / each.sets.gains / self._unit

        sizes = [each.size**2 + 1 for each in self._tiers for _ in range(each.users)] + [1] * len(limits.caps)
        self._norms = SecondOrderCones(np.array(sizes))
        self.cones = ConeProduct(shore.cones, satellite.cones, self._norms)
        shares = [each / self._unit for each in costs]
        spread = [
            np.repeat(np.tile(share, 2) / each.size, each.size**2)
            for each, share in zip(self._tiers, shares, strict=True)
        ]
        norm_shares = np.concatenate([*shares, self.cost[self._limit_unknowns]])
        self.centre = self.cones.identity * np.concatenate([*spread, np.repeat(norm_shares, sizes)])
        constant = [np.repeat([1.0, 0.0], each.users * each.size**2) for each in self._tiers]
        self.offset = self.cones.identity * np.concatenate([*constant, np.zeros(size)])

    def penalize(self, penalty: float, anchors: Beams) -> None:
        for each, span, beams in zip(self._tiers, self.cones.spans, anchors, strict=False):
            across = pack(np.eye(each.size) - projectors(beams)).ravel()
            self.offset[span][: len(across)] += penalty * across

    def times(self, unknowns: Reals) -> Reals:
        return -np.concatenate([*(each.matrices(unknowns) for each in self._tiers), unknowns])

    def transposed(self, multiplier: Reals) -> Reals:
        result = multiplier[self.cones.spans[-1]].copy()
        for each, span in zip(self._tiers, self.cones.spans, strict=False):
            each.add_adjoint(multiplier[span], result)
        return -result

    def normal_matrix(self) -> Reals:
        matrix, starts = np.zeros((len(self.cost),) * 2), self._norms.starts
        for cone in range(len(starts) - 1):
            span = slice(starts[cone], starts[cone + 1])
            matrix[span, span] = self._norms.hessian(cone)
        for each in self._tiers:
            each.add_normal(matrix)
        return matrix

    def beams(self, multiplier: Reals) -> Beams:
        """The top eigenvector of each covariance."""
        beams: list[Complexes] = []
        for each, span in zip(self._tiers, self.cones.spans, strict=False):
            values, vectors = np.linalg.eigh(unpack(multiplier[span], each.size)[: each.users])
            powers = np.abs(values[:, -1]) * self._unit / each.sets.tier.weight
            beams.append(np.ascontiguousarray(vectors[:, :, -1] * np.sqrt(powers)[:, None]))
        return Beams(*beams)

    def bound(self, unknowns: Reals) -> float:
        masses = [each.own(unknowns)[:, 0] for each in self._tiers]
        pairs = list(zip(self._tiers, masses, strict=True))
        moments = [unpack(each.moments(unknowns) / mass[:, None], each.size) for each, mass in pairs]
        return self._sets.bound([each.units * mass for each, mass in pairs], moments, unknowns[self._limit_unknowns])
