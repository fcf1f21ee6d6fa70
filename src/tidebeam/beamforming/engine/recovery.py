"""From the relaxation's covariances to checked beams."""

from collections.abc import Iterator
from contextlib import suppress
from operator import and_, gt

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.verdict import Repair, repair
from tidebeam.beamforming.engine.descent import Descent, descend
from tidebeam.beamforming.engine.relaxation import Relaxation
from tidebeam.beamforming.engine.spectral import same_pattern_beam, sees_pattern_only
from tidebeam.beamforming.engine.tightening import refutes_single_beams
from tidebeam.beamforming.lifted import penalized_costs, power_costs, rank_gaps
from tidebeam.beamforming.solution import Reason, relative_gap
from tidebeam.beamforming.system import Beams, Tier, channels_at

TARGET_GAP = 1e-5  # a tenth of what `optimal` asks for, so that comparisons between designs are not blurred
ACCEPTED_GAP = 3e-5  # after the repair
_CAUTIONS = (0.0, 1e-7, 1e-6, 1e-5)
_HIGHER_RANK = 5e-3  # rank gap that the barrier alone does not explain
_SPREAD = 1e-4  # the same at the path's end
_LAST_GAP = 1e-8
_FIRST_PENALTY, _HOLDING_PENALTY = 0.3, 5.0
_PENALTY_GROWTH = 4.0
_MAX_PENALTY = 1e5
_UNSOLVED = 0.1  # a round that ends at a larger gap has run out of precision
_HOPELESS = 8.0  # a penalised cost this many times the bound, and still no beams, ends the search
_MAX_PENALTY_ROUNDS = 20
_PENALTY_GAP = 1e-4  # these rounds end with a gap anyway
_PENALTY_GAIN = 1e-3  # stop when a round saves a smaller share of the power
_PRICING_GAP, _DESCENT_GAP = 0.01, 1e-4
_MAX_TURNS = 9
_SETTLED_PRICES = 2e-3  # share of the power by which new prices would change the leakage's cost
_RANDOM_STARTS = 3


class BeamSearch:
    """Keeps the `best` beams that passed the check, and the `reason` why they may not be optimal."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._system = relaxation, relaxation.system
        if relaxation.pooled:
            self._system = self._system._replace(antenna_limit=np.inf)
        self._plain = power_costs(self._system)
        self._factorizable = [sees_pattern_only(tier) for tier in self._system[:2]]
        self.best: Repair | None = None
        self.satellite_beams = np.zeros_like(self._system.satellite.fixed)  # the last that were tried
        self.reason, self._overloaded = Reason.BREAKDOWN, False

    def run(self) -> None:
        with suppress(np.linalg.LinAlgError):  # from numbers that have overflowed
            self._follow()
        if self._relaxation.out_of_time:
            self.reason = Reason.TIME_LIMIT

    def _follow(self) -> None:
        # A limit that binds can leave no room for the rounding of a covariance to a beam.
        # A slightly stricter problem then makes that room.
        for caution in _CAUTIONS:
            path = None
            for path in self._relaxation.iterates(self._plain, TARGET_GAP, caution):
                self._relaxation.certify(path)
                covariances = path.covariances()
                self._offer(covariances)
                if self._is_optimal():
                    return
                caution_may_help = self._overloaded and caution < _CAUTIONS[-1]
                least = _HIGHER_RANK if path.gap >= _LAST_GAP or caution_may_help else _SPREAD
                higher = self._higher_rank(covariances, least)
                if path.gap <= _PENALTY_GAP and any(map(np.any, higher)):
                    self.reason = Reason.HIGHER_RANK
                    self._leave_higher_rank(covariances, higher)
                    return
                if path.gap < _LAST_GAP:
                    break
            if path is None or (path.gap > _PENALTY_GAP and self.best):
                break
            if not (self._overloaded or self._relaxation.start_afresh()):
                break

    def _leave_higher_rank(self, covariances: list[Complexes], higher: list[np.ndarray]) -> None:
        balls, tiers = [bool(tier.radius.any()) for tier in self._system[:2]], [bool(users.any()) for users in higher]
        beams = list(map(_dominated_beams, covariances, self._system[:2]))
        descended, first = None, _FIRST_PENALTY
        if any(map(and_, balls, tiers)):
            with suppress(np.linalg.LinAlgError):
                descended = self._descend(list(beams), covariances, balls)
        if self.best is None and descended:  # It knows no limits, but shows where rank one lies.
            beams = list(map(np.where, (users[:, None] for users in higher), descended, beams))
            first = _HOLDING_PENALTY
        if self._relaxation.bound < np.inf and (self.best is None or any(map(gt, tiers, balls))):
            self._penalize(beams, higher, first)

    def _descend(
        self, beams: list[Complexes], covariances: list[Complexes], balls: list[bool]
    ) -> list[Complexes] | None:
        """The shore station's beams price the leakage and the satellite's follow, in turn, until the prices settle."""
        prices = np.zeros(len(self._system.leakage))
        for turn in range(_MAX_TURNS):
            side, new_prices = turn % 2, prices
            if balls[side]:
                if (found := self._take_turn(turn, beams, prices, covariances[side])) is None:
                    return None
                beams[side], new_prices = found.beams, found.prices
            if turn == 0:
                prices = new_prices
            elif not side:
                objective = self._keep(repair(self._system, Beams(*beams), 0.0))
                leaked = np.sum(abs(self._system.leakage @ beams[1].T) ** 2, axis=1)
                if not all(balls) or abs(new_prices - prices) @ leaked < _SETTLED_PRICES * objective:
                    break
                prices = (prices + new_prices) / 2
        return beams

    def _take_turn(self, turn: int, beams: list[Complexes], prices: Reals, covariances: Complexes) -> Descent | None:
        side, leakage, deadline = turn % 2, self._system.leakage, self._relaxation.deadline
        tier, gap = self._system[:2][side], _DESCENT_GAP if turn else _PRICING_GAP
        need = tier.noise + (0 if side else np.sum(abs(leakage @ beams[1].T) ** 2, axis=1))
        costs = self._plain[side] + ((leakage.conj().T * prices) @ leakage if side else 0)
        if (found := descend(tier, beams[side], need, costs, gap, deadline, turn > 1)).share > 0:
            return found
        if refutes_single_beams(tier, found.prices, deadline):
            self._relaxation.bound = np.inf
            return None
        others = (descend(tier, start, need, costs, gap, deadline) for start in _random_beams(covariances, tier))
        return next((found for found in others if found.share > 0), None)

    def _penalize(self, beams: list[Complexes], higher: list[np.ndarray], first: float) -> None:
        """Algorithm 1's penalty, but for each user apart: on a user of rank one it would only hold the beam back."""
        penalties, previous = [first / _PENALTY_GROWTH * users for users in higher], np.inf
        gap, caution = _PENALTY_GAP, _CAUTIONS[-1]
        for _ in range(_MAX_PENALTY_ROUNDS):
            for penalty, high in zip(penalties, higher, strict=True):
                penalty[high] = np.maximum(_FIRST_PENALTY, _PENALTY_GROWTH * penalty[high])
            if max(penalty.max(initial=0) for penalty in penalties) > _MAX_PENALTY:
                return
            costs = list(map(penalized_costs, self._plain, beams, penalties))
            path = next(self._relaxation.iterates(costs, gap, caution), None)
            if path is None or path.gap > _UNSOLVED:
                return
            covariances = path.covariances()
            objective = self._offer(covariances)
            beams, higher = list(map(_dominated_beams, covariances, self._system[:2])), self._higher_rank(covariances)
            rank_one = not any(map(np.any, higher))
            if self._is_optimal() or (rank_one and previous * (1 - _PENALTY_GAIN) < objective < np.inf):
                return
            if self.best is None and not rank_one and path.primal > _HOPELESS * self._relaxation.bound:
                return
            if rank_one and objective == np.inf:
                gap, caution = TARGET_GAP, min(10 * caution, _PENALTY_GAIN)
            previous = objective

    def _offer(self, covariances: list[Complexes]) -> float:
        """Keep the beams of these covariances if they are the best so far. Returns their power."""
        beams = Beams(*map(_dominated_beams, covariances, self._system[:2]))
        for tier in np.flatnonzero(self._factorizable):
            for user in np.flatnonzero(rank_gaps(covariances[tier]) > _SPREAD):
                beams[tier][user] = same_pattern_beam(covariances[tier][user])
        repaired = repair(self._system, beams, 0.0)
        self.satellite_beams, self._overloaded = beams.satellite, repaired.overload > 1
        if (
            self._factorizable[1] and not repaired.objective <= (1 + _HIGHER_RANK) * self._relaxation.bound
        ) or repaired.overload > 1 + _HIGHER_RANK:
            self._factorizable[1] = False  # the antennas' limits or the leakage see more than the pattern
        return self._keep(repaired)

    def _keep(self, repaired: Repair) -> float:
        if not repaired.overload <= 1:
            return np.inf
        if repaired.objective < (self.best.objective if self.best else np.inf):
            self.best = repaired
        return repaired.objective

    def _is_optimal(self) -> bool:
        return self.best is not None and relative_gap(self.best.objective, self._relaxation.bound) <= ACCEPTED_GAP

    def _higher_rank(self, covariances: list[Complexes], least: float = _HIGHER_RANK) -> list[np.ndarray]:
        """Per tier, the users whose covariance does not give a beam without loss."""
        tiers = zip(covariances, self._factorizable, strict=True)
        return [(rank_gaps(values) > least) & (not factorizable) for values, factorizable in tiers]


def _dominated_beams(covariances: Complexes, tier: Tier) -> Complexes:
    """w = W hᴴ/√(h W hᴴ). It gives the user's channel h the same signal, and W − wwᴴ ⪰ 0 disturbs nobody more."""
    channels = channels_at(tier, np.arange(len(covariances)), tier.phases.mean(axis=1))
    beams = np.einsum("kmn,kn->km", covariances, channels.conj())
    return beams / np.sqrt(np.abs(np.sum(channels * beams, axis=1, keepdims=True)) + 1e-300)


def _random_beams(covariances: Complexes, tier: Tier) -> Iterator[Complexes]:
    """The dominated beams, with the rest of each covariance added at random phases."""
    beams, rng = _dominated_beams(covariances, tier), np.random.default_rng(0)
    values, vectors = np.linalg.eigh(covariances - beams[:, :, None] * beams.conj()[:, None])
    for _ in range(_RANDOM_STARTS):
        yield beams + np.einsum("kmn,kn->km", vectors, np.sqrt(abs(values)) * 1j ** rng.uniform(0, 4, values.shape))
