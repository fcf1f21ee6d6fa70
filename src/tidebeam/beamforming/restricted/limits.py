"""The limits that a solve imposes. They seldom bind, so each is added only once beams have exceeded it."""

from math import inf

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.certificate import Certificate, Prices
from tidebeam.beamforming.engine.subspace import Subspace
from tidebeam.beamforming.flux_cuts import FluxCuts
from tidebeam.beamforming.system import Beams, System

CAUTION = 1e-6  # share of each limit that a solver gives up, so that beams scaled to their rates still fit


class Limits:
    """`system` has only the imposed limits, on the fewest antennas.

    `caps`, W: the shore's total first, if `on_shore`; then Σₘ |row·vₘ|² for each of the satellite's `rows`, which are
    its antennas and then the cuts of the flux limit.
    """

    def __init__(
        self, whole: System, *, on_shore: bool = False, on_antennas: bool = False, cuts: FluxCuts | None = None
    ) -> None:
        self._whole, self.on_shore, self._on_antennas, self._cuts = whole, on_shore, on_antennas, cuts
        corners = slice(None if cuts else 0)
        self.subspace = Subspace(
            whole._replace(
                shore_limit=whole.shore_limit if on_shore else inf,
                antenna_limit=whole.antenna_limit if on_antennas else inf,
                flux_phases=whole.flux_phases[corners],
                flux_limits=whole.flux_limits[corners],
            )
        )
        self.system = self.subspace.system
        antennas = self.system.leakage.shape[1]
        self.rows: Complexes = np.eye(antennas * on_antennas, antennas, dtype=np.complex128)
        self.caps: Reals = np.array([whole.shore_limit] * on_shore + [whole.antenna_limit] * len(self.rows))
        self._phases = cuts.phases if cuts else np.zeros(0)
        if cuts:
            self.rows, self.caps = np.concatenate([self.rows, cuts.rows]), np.concatenate([self.caps, cuts.limits])

    def loads(self, beams: Beams) -> Reals:
        """Each limited power over its cap, for beams on the antennas of `system`."""
        shore = [np.vdot(beams.shore, beams.shore).real] * self.on_shore
        return np.concatenate([shore, np.sum(np.abs(self.rows @ beams.satellite.T) ** 2, axis=1)]) / self.caps

    def certificate(self, shore: Prices, satellite: Prices, prices: Reals) -> Certificate:
        """`prices` has a multiplier for each cap."""
        first_cut = len(prices) - len(self._phases)
        total = float(prices[0]) if self.on_shore else 0.0
        antennas = prices[self.on_shore : first_cut].copy() if self._on_antennas else np.zeros(self.rows.shape[1])
        return Certificate(shore, satellite, total, antennas, self._phases, prices[first_cut:].copy())

    def widened(self, beams: Beams) -> "Limits | None":
        """With the limits that these beams, on the real antennas, exceed; None if all those are imposed already."""
        whole = self._whole
        on_shore = self.on_shore or bool(np.vdot(beams.shore, beams.shore).real > whole.shore_limit)
        on_antennas = self._on_antennas or bool(np.sum(np.abs(beams.satellite) ** 2, 0).max() > whole.antenna_limit)
        cuts = self._cuts or FluxCuts(whole)
        passed = cuts.refine(beams.satellite[:, :, None] * beams.satellite.conj()[:, None], -inf)
        if (on_shore, on_antennas) == (self.on_shore, self._on_antennas) and not passed:
            return None
        return Limits(whole, on_shore=on_shore, on_antennas=on_antennas, cuts=cuts if passed else self._cuts)
