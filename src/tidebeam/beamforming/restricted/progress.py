"""What the methods for one design share: the sizes to expect, and the best beams and bound so far."""

from math import inf

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.beamforming.restricted.limits import Limits
from tidebeam.beamforming.solution import relative_gap
from tidebeam.beamforming.system import Beams, System, solitary_powers

TARGET_GAP = 2e-5
_HOPELESS = 1e12  # times the power that the users need alone; double precision cannot follow a design further


class Progress:
    """`beams` keep the design's own constraints and the imposed limits; nothing that does undercuts `bound`."""

    def __init__(self, limits: Limits) -> None:
        self._limits, system = limits, limits.system
        self._ceiling = _HOPELESS * sum(
            tier.weight @ solitary_powers(tier) for tier in (system.shore, system.satellite)
        )
        # Beams within both limits cost no more than this.
        caps = system.shore_limit, system.antenna_limit * system.leakage.shape[1]
        most = sum(cap * tier.weight.max() for cap, tier in zip(caps, system[:2], strict=True) if len(tier.weight))
        self._ceiling = min(self._ceiling, most * (1 + 1e-9))
        self.beams: Beams | None = None
        self.objective, self.bound = inf, 0.0
        self.higher_rank = False  # the design's relaxation is solved, and is not rank one

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    @property
    def done(self) -> bool:
        return self.bound == inf or self.gap <= TARGET_GAP

    def offer_beams(self, beams: Beams | None) -> None:
        if beams is not None and (self._limits.loads(beams) <= 1 - 1e-9).all():
            objective = _weighted_power(self._limits.system, beams)
            if objective < self.objective:
                self.beams, self.objective = beams, objective

    def offer_bound(self, bound: float) -> None:
        if bound > self._ceiling and self.beams is None:
            self.bound = inf
        elif self.bound < bound < inf:
            self.bound = bound


def _weighted_power(system: System, beams: Beams) -> float:
    tiers = zip((system.shore, system.satellite), beams, strict=True)
    return float(sum(tier.weight @ np.sum(np.abs(rows) ** 2, axis=1) for tier, rows in tiers))


def expected_powers(system: System) -> tuple[Reals, Reals]:
    """A guess at each beam's power, from the leakage and from the interference that an error lets through any null."""
    powers: list[Reals] = []
    need = system.satellite.noise
    for tier in (system.satellite, system.shore):
        per_watt = solitary_powers(tier) / tier.noise
        power = per_watt * need
        power = per_watt * (need + tier.radius**2 * (power.sum() - power))
        powers.insert(0, power)
        need = system.shore.noise + np.mean(np.abs(system.leakage) ** 2, axis=1) * power.sum()
    return powers[0], powers[1]
