"""What to solve: two tiers of users, the channels each may have, and the power limits."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.arguments import matrix, per_user, positive
from tidebeam.errors import InputError

# An SINR of 2^50 is at the end of what double precision can tell from no interference at all.
MAX_RATE = 50.0


@dataclass(frozen=True, eq=False, init=False)
class Ball:
    """Each user's channel is any row h with ‖h − center‖ ≤ radius.

    center: [K, M] complex. radius: scalar or [K]; zero means the channel is known exactly.
    """

    center: Complexes
    radius: Reals

    def __init__(self, center: ArrayLike, radius: ArrayLike) -> None:
        rows = matrix("center", center)
        vars(self).update(center=rows, radius=per_user("radius", radius, len(rows), "non-negative"))

    @property
    def shape(self) -> tuple[int, int]:
        """(users, antennas)"""
        return self.center.shape[0], self.center.shape[1]


@dataclass(frozen=True, eq=False, init=False)
class Arc:
    """Each user's channel is line_of_sight · exp(−2πj·spacing·k·cos θ) + scatter for any |θ − angle| ≤ max_error.

    line_of_sight, scatter: [K, M] complex, over antennas k = 0…M−1. angle, max_error: scalar or [K], radians.
    spacing: distance between antennas, in wavelengths.
    """

    line_of_sight: Complexes
    scatter: Complexes
    angle: Reals
    max_error: Reals
    spacing: float

    def __init__(
        self, line_of_sight: ArrayLike, scatter: ArrayLike, angle: ArrayLike, max_error: ArrayLike, spacing: float = 0.5
    ) -> None:
        rows = matrix("line_of_sight", line_of_sight)
        users, antennas = rows.shape
        vars(self).update(
            line_of_sight=rows,
            scatter=matrix("scatter", scatter, (users, antennas)),
            angle=per_user("angle", angle, users, "any"),
            max_error=per_user("max_error", max_error, users, "non-negative"),
            spacing=positive("spacing", spacing, finite=True),
        )

    @property
    def shape(self) -> tuple[int, int]:
        """(users, antennas)"""
        return self.line_of_sight.shape[0], self.line_of_sight.shape[1]


@dataclass(frozen=True, eq=False, init=False)
class Users:
    """The users of one transmitter.

    rate (bit/s/Hz), noise (W) and weight (of the user's beam power in the objective): positive, scalar or [K].
    """

    channels: Ball | Arc
    rate: Reals
    noise: Reals
    weight: Reals

    def __init__(self, channels: Ball | Arc, rate: ArrayLike, noise: ArrayLike, weight: ArrayLike = 1.0) -> None:
        _require_type("channels", channels, Ball, Arc)
        users = channels.shape[0]
        vars(self).update(
            channels=channels,
            rate=per_user("rate", rate, users, "positive"),
            noise=per_user("noise", noise, users, "positive"),
            weight=per_user("weight", weight, users, "positive"),
        )
        if users and self.rate.max() > MAX_RATE:
            raise InputError(f"rate is in bit/s/Hz and must be at most {MAX_RATE:g}, not {self.rate.max():g}")


@dataclass(frozen=True, eq=False, init=False)
class FluxLimit:
    """Σₘ |a(φ) vₘ|² ≤ L(φ) for the satellite's beams v, at every φ from the first of `phases` to the last.

    aₖ(φ) = exp(−j·k·φ), where φ = 2π·spacing·cos θ. L, in W, is linear between the points (phases, limits).
    """

    phases: Reals
    limits: Reals

    def __init__(self, phases: ArrayLike, limits: ArrayLike) -> None:
        count = np.size(phases)
        vars(self).update(
            phases=per_user("phases", phases, count, "any"), limits=per_user("limits", limits, count, "positive")
        )
        if count < 2 or not (np.diff(self.phases) > 0).all():
            raise InputError("phases must be two or more numbers in ascending order")


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Minimise the weighted power of all beams so that every user keeps its rate on every channel of its set.

    leakage: [K1, M2] complex, the known channels from the satellite to the near-shore users; by default none.
    shore_power_limit: W, over all shore beams. antenna_power_limit: W, at each satellite antenna.
    Either tier may have no users. For one cell, leave out off_shore and leakage.
    """

    near_shore: Users
    off_shore: Users
    leakage: Complexes
    shore_power_limit: float
    antenna_power_limit: float
    flux_limit: FluxLimit | None

    def __init__(
        self,
        near_shore: Users,
        off_shore: Users | None = None,
        leakage: ArrayLike | None = None,
        shore_power_limit: float = inf,
        antenna_power_limit: float = inf,
        flux_limit: FluxLimit | None = None,
    ) -> None:
        _require_type("near_shore", near_shore, Users)
        if off_shore is None:
            off_shore = nobody(1 if leakage is None else matrix("leakage", leakage).shape[1])
        _require_type("off_shore", off_shore, Users)
        if flux_limit is not None:
            _require_type("flux_limit", flux_limit, FluxLimit)
        shape = near_shore.channels.shape[0], off_shore.channels.shape[1]
        vars(self).update(
            near_shore=near_shore,
            off_shore=off_shore,
            leakage=matrix("leakage", np.zeros(shape) if leakage is None else leakage, shape),
            shore_power_limit=positive("shore_power_limit", shore_power_limit, finite=False),
            antenna_power_limit=positive("antenna_power_limit", antenna_power_limit, finite=False),
            flux_limit=flux_limit,
        )


def nobody(antennas: int) -> Users:
    """A tier without users."""
    return Users(Ball(np.empty((0, antennas)), 0.0), rate=1.0, noise=1.0)


def _require_type(name: str, value: object, *types: type) -> None:
    if not isinstance(value, types):
        raise InputError(f"{name} must be {' or '.join(kind.__name__ for kind in types)}, not {type(value).__name__}")
