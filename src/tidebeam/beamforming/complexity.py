"""The paper's count of the arithmetic in one convex step of Algorithm 1."""

from math import log, sqrt
from numbers import Integral

from tidebeam.errors import InputError


def complexity(
    *,
    shore_antennas: int,
    near_shore_users: int,
    satellite_antennas: int,
    off_shore_users: int,
    accuracy: float | None = None,
) -> float:
    """Order of the operations a generic interior-point method needs: ĉ₁ + ĉ₂ of the paper's Table I.

    With M antennas, K users and n = K·M² unknowns in a tier,

        ĉ = √β · n · (K·((M+1)³ + M³ + e) + K·n·((M+1)² + M² + e) + n²),

    where β = 2K(M+1), e = 1 at the shore station and β = K(2M+3), e = 2 at the satellite.
    Given an accuracy η, the sum is multiplied by ln(1/η).
    """
    for name, count, least in (
        ("shore_antennas", shore_antennas, 1),
        ("near_shore_users", near_shore_users, 0),
        ("satellite_antennas", satellite_antennas, 1),
        ("off_shore_users", off_shore_users, 0),
    ):
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"{name} must be a whole number of at least {least}, not {count!r}")
    if accuracy is not None and not 0 < accuracy < 1:
        raise InputError(f"accuracy must lie between 0 and 1, not {accuracy!r}")
    total = _tier(int(shore_antennas), int(near_shore_users), 1) + _tier(
        int(satellite_antennas), int(off_shore_users), 2
    )
    return total if accuracy is None else total * log(1 / accuracy)


def _tier(antennas: int, users: int, scalars: int) -> float:
    unknowns = users * antennas**2
    barrier = users * (2 * antennas + 1 + scalars)
    cubes = (antennas + 1) ** 3 + antennas**3 + scalars
    squares = (antennas + 1) ** 2 + antennas**2 + scalars
    return sqrt(barrier) * unknowns * (users * cubes + users * unknowns * squares + unknowns**2)
