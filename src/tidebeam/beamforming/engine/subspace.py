"""Drop the directions that no optimal beam uses.

Projecting beams onto the span of the ball centres and leakage channels lowers their power, keeps the leakage,
and cannot hurt a worst case, because a ball projects into itself. An antenna or flux limit breaks the argument,
and an arc leaves any such span.
"""

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.dense import inner, norm2, times
from tidebeam.beamforming.jit import entry_point
from tidebeam.beamforming.system import Beams, System, Tier

_DEPENDENT = 1e-28  # squared share of a row that may be left outside the span: rounding only


class Subspace:
    """An equivalent `system` on fewer antennas."""

    def __init__(self, system: System) -> None:
        self._shore = _basis(system.shore, system.shore.fixed[:0])
        unlimited = system.antenna_limit == np.inf and not len(system.flux_phases)
        self._satellite = _basis(system.satellite, system.leakage) if unlimited else None
        self.system = System(
            _project(system.shore, self._shore),
            _project(system.satellite, self._satellite),
            system.leakage if self._satellite is None else system.leakage @ self._satellite.T,
            *system[3:],
        )

    def expand(self, beams: Beams) -> Beams:
        """The same beams on the real antennas."""
        return Beams(
            beams.shore if self._shore is None else beams.shore @ self._shore,
            self.expand_satellite(beams.satellite),
        )

    def expand_satellite(self, beams: Complexes) -> Complexes:
        return beams if self._satellite is None else beams @ self._satellite


def _basis(tier: Tier, others: Complexes) -> Complexes | None:
    if np.count_nonzero(tier.moving) or not len(tier.fixed):
        return None
    basis = _orthonormal_beams(np.concatenate([tier.fixed, others]))
    return basis if len(basis) < basis.shape[1] else None


def _project(tier: Tier, basis: Complexes | None) -> Tier:
    if basis is None:
        return tier
    fixed = tier.fixed @ basis.T
    return Tier(fixed, np.zeros(fixed.shape, np.complex128), *tier[2:])


@entry_point
def _orthonormal_beams(channels: Complexes) -> Complexes:
    """Orthonormal rows that span the conjugated channels: Gram–Schmidt, done twice to undo its rounding."""
    size, count = channels.shape[1], 0
    basis = np.empty((size, size), np.complex128)
    for row in range(len(channels)):
        if count == size:
            break
        rest = basis[count]
        for m in range(size):
            rest[m] = channels[row, m].conjugate()
        for earlier in range(2 * count):
            overlap = inner(basis[earlier % count], rest)
            for m in range(size):
                rest[m] -= overlap * basis[earlier % count, m]
        left = norm2(rest)
        if left > _DEPENDENT * norm2(channels[row]):
            for m in range(size):
                rest[m] = times(rest[m], 1 / np.sqrt(left))
            count += 1
    return basis[:count]
