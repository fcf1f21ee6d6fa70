"""Rates on balls. With T = [r·I; h̄], J = diag(I, −1) and E the last corner:

    variable    slack
    Y           X = T·N·Tᴴ + μ·J − (noise + t)·E
    μ           −⟨J, Y⟩

Y is a measure on the ball, with the mass ⟨E, Y⟩ and the moment R = TᴴYT.
"""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.certificate import Prices
from tidebeam.beamforming.engine.interior import ball_newton
from tidebeam.beamforming.engine.interior.ball_newton import add_free_slacks, add_free_terms
from tidebeam.beamforming.engine.interior.cones import stack
from tidebeam.beamforming.engine.interior.lanes import pack, unpack
from tidebeam.beamforming.engine.interior.stacks import add, inward, outward
from tidebeam.beamforming.engine.interior.tier import (
    RATE,
    Arrays,
    Loads,
    NewtonBlocks,
    TierProgram,
    add_covariance_terms,
)
from tidebeam.beamforming.jit import entry_point
from tidebeam.beamforming.system import Tier


class BallProgram(TierProgram):
    def __init__(self, tier: Tier, loads: Loads, start: int, bears_leakage: bool) -> None:
        super().__init__(tier, loads, start, bears_leakage)
        users, size = self.users, self.size
        self._rows = np.hstack([tier.radius[:, None, None] * np.eye(size), tier.fixed[:, None]], dtype=complex)
        # X gains −μ and −t times these: −J and E.
        shapes = np.zeros((2, users, size + 1, size + 1))
        shapes[0], shapes[:, :, -1, -1] = -np.eye(size + 1), 1
        self._lay_out(pack(self._rows), np.concatenate([pack(shapes[0]), pack(shapes[1])]), self.groups, size + 1, 1)
        self.sums = size**2
        self.price_slots, self.power_slots = self.arrays.load_slots, np.arange(self.arrays.free, self.arrays.end)

    def set_noise(self, constant: Reals) -> None:
        self.stack(constant, RATE)[:, -1:, -1:] = pack(-self.tier.noise[:, None, None])

    def unit_moments(self) -> Complexes:
        return (self._rows.conj().mT * self._unit_diagonal()) @ self._rows

    def start_rates(self, masses: Reals, budgets: Reals, variable: Reals, slack: Reals, weights: Reals) -> None:
        identity, diagonals = np.eye(self.size + 1), masses[:, None] * self._unit_diagonal()
        each = budgets[:, None] / self.size
        for flat, values in ((variable, diagonals), (slack, each / diagonals), (weights, each)):
            self.stack(flat, RATE)[:] = pack(values[:, None] * identity)
        variable[self.arrays.free : self.arrays.leaks] = each[:, 0] / diagonals[:, 0]

    def prices(self, variable: Reals) -> Prices:
        blocks = unpack(self.stack(variable, RATE), self.users)
        # Y is a measure on the ball only if its corner is at least the trace of the rest.
        diagonals = blocks.diagonal(axis1=1, axis2=2).real
        blocks[:, -1, -1] = masses = np.maximum(diagonals[:, -1], diagonals[:, :-1].sum(axis=1))
        return Prices(masses, self._rows.conj().mT @ blocks @ self._rows)

    def add_slack(self, variable: Reals, slack: Reals) -> None:
        _add_ball_slack(self.arrays, variable, slack)

    def eliminate(self, frames: Reals) -> NewtonBlocks:
        self._pairing, blocks = ball_newton.eliminate_balls(self.arrays, frames)
        return blocks

    def reduce(self, right_side: Reals, unknowns: Reals) -> None:
        ball_newton.reduce_balls(self.arrays, self._pairing, right_side, unknowns)

    def expand(self, right_side: Reals, unknowns: Reals, change: Reals) -> None:
        ball_newton.expand_balls(self.arrays, self._pairing, right_side, unknowns, change)

    def _unit_diagonal(self) -> Reals:
        return np.append(np.full(self.size, 1 / self.size), 1.0)


@entry_point
def _add_ball_slack(arrays: Arrays, variable: Reals, slack: Reals) -> None:
    prices, rates = stack(variable, arrays.layout, RATE), stack(slack, arrays.layout, RATE)
    forms = add_covariance_terms(arrays, inward(arrays.channels, prices), variable, slack)
    add(rates, 1.0, outward(arrays.channels, forms))
    add_free_terms(arrays, rates, -1.0, arrays.shapes, variable[arrays.free : arrays.end])
    add_free_slacks(arrays, slack[arrays.free : arrays.end], arrays.shapes, prices)
