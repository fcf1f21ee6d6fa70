"""The phases at which a solver imposes the flux limit."""

from itertools import pairwise

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.check.verdict import inspect_flux
from tidebeam.beamforming.system import System

_CUTS_PER_RADIAN = 1.2  # of the phase that the last antenna sweeps
_REFINEMENT = np.array([-0.3, -0.12, -0.04, 0, 0.04, 0.12, 0.3])  # new cuts, in units of the old spacing


class FluxCuts:
    """The limit's own corners, a grid between them, and clusters wherever a solution passed the limit."""

    def __init__(self, system: System) -> None:
        self._system, self._size = system, system.leakage.shape[1]
        corners = system.flux_phases if len(system.satellite.sinr) else system.flux_phases[:0]
        density = _CUTS_PER_RADIAN * (self._size - 1)
        grids = (np.linspace(low, high, 2 + int(density * (high - low)))[1:] for low, high in pairwise(corners))
        self.phases: Reals = np.concatenate([corners[:1], *grids])

    @property
    def rows(self) -> Complexes:
        return np.exp(-1j * self.phases[:, None] * np.arange(self._size))

    @property
    def limits(self) -> Reals:
        system = self._system
        return np.interp(self.phases, system.flux_phases, system.flux_limits) if len(self.phases) else self.phases

    def refine(self, covariances: Complexes, share: float) -> bool:
        """Add cuts where the pattern passes the limit, and what it reaches at the cuts, by more than `share`."""
        if not len(self.phases):
            return False
        overloads, worst = inspect_flux(covariances, self.phases, self.limits)
        rows = self.rows
        at_cuts = np.sum(rows @ covariances.sum(axis=0) * rows.conj(), axis=1).real / self.limits
        missed = (overloads > 1) & (overloads > at_cuts.max() + share)
        added = worst[missed, None] + np.diff(self.phases)[missed, None] * _REFINEMENT
        self.phases = np.union1d(self.phases, np.clip(added, self.phases[0], self.phases[-1]))
        return bool(missed.any())
