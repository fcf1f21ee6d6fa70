"""Newton's system in the frames: change + 𝓜·change = right side, without the first term for a free variable."""

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.beamforming.engine.interior.factors import Factors
from tidebeam.beamforming.engine.interior.program import Program

_INEXACT = 1e-3  # relative error of a solve from which it is refined
_MAX_REFINEMENTS = 8


class NewtonSystem:
    """The factored system at one point. Raises LinAlgError where rounding has ruined it."""

    def __init__(self, program: Program, frames: Reals) -> None:
        self._program, self._frames = program, frames
        blocks = [tier.eliminate(frames) for tier in program.tiers]
        for tier, block in zip(program.tiers, blocks, strict=True):
            limits = block.prices.reshape(-1)[tier.first_load * (len(block.prices) + 1) :: len(block.prices) + 1]
            limits[: len(tier.limit_slots)] += frames[tier.limit_slots] ** -4.0
        self._size, self._parts, self._places, self._slots, signs = program.unknowns
        self._scales = 1 / (frames[self._slots] ** 2 + program.free[self._slots])
        self._signed_scales = signs * self._scales
        self._factors = Factors(blocks, program.leaks)
        self._careful = self._factors.shifted

    def solve(self, right_side: Reals) -> Reals:
        change = self._substitute(right_side)
        in_cones = change * self._program.in_cones
        # 𝓜 is skew, so it drops out of this product.
        self._careful |= not abs(change @ right_side / (in_cones @ in_cones) - 1) <= _INEXACT
        return self._refine(change) if self._careful else change

    def _substitute(self, right_side: Reals) -> Reals:
        unknowns, change = np.zeros(self._size), np.zeros(len(right_side))
        unknowns[self._places] = right_side[self._slots] * self._signed_scales
        for tier, part in self._parts:
            tier.reduce(right_side, unknowns[part])
        self._factors.solve(unknowns)
        for tier, part in self._parts:
            tier.expand(right_side, unknowns[part], change)
        change[self._slots] = unknowns[self._places] * self._scales
        return change

    def _image(self, change: Reals) -> Reals:
        program = self._program
        slack = program.slack(self._frames, program.variable(self._frames, change), np.zeros(len(change)))
        return slack + change * program.in_cones

    def _refine(self, first: Reals) -> Reals:
        """Conjugate residuals, with the factors as the preconditioner."""
        in_cones = self._program.in_cones
        earlier: list[tuple[Reals, Reals]] = []
        change, missing = first, first - self._substitute(self._image(first))
        for _ in range(_MAX_REFINEMENTS):
            if not missing @ (missing * in_cones) > (_INEXACT / 10) ** 2 * (change @ (change * in_cones)):
                break
            search, effect = missing, self._substitute(self._image(missing))
            for old_search, old_effect in earlier:
                overlap = effect @ (old_effect * in_cones)
                search, effect = search - overlap * old_search, effect - overlap * old_effect
            length = np.sqrt(effect @ (effect * in_cones))
            search, effect = search / length, effect / length
            earlier.append((search, effect))
            share = missing @ (effect * in_cones)
            change, missing = change + share * search, missing - share * effect
        return change
