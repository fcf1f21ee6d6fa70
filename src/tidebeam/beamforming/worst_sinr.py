"""The least SINR that given beams leave a user on its set of channels.

Dinkelbach's method: the channel that minimises signal/γ − interference has an SINR below γ, unless γ is the least.
The check's quadratic forms cancel at high SINR, so here every SINR is taken from the amplitudes themselves.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
from numpy.polynomial import chebyshev

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.system import Tier, channels_at

_MAX_STEPS = 200
_SETTLED = 1e-13
# Where no term of |h(φ) w|² turns by more than _TURN either way, this degree interpolates it to rounding.
_TURN, _DEGREE = 4.0, 24
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SLOPE = chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)))

# Takes a sign for each beam. Returns amplitudes [channel, beam], one row of which minimises Σ sign·|amplitude|².
_Search = Callable[[Reals], Complexes]


def worst_sinr(tier: Tier, user: int, beams: Complexes, own: int, disturbance: float) -> float:
    """min over the user's set of |h w_own|² / (Σ |h w_other|² + disturbance)."""
    beams = beams / np.sqrt(disturbance)
    is_own = np.arange(len(beams)) == own

    def least(amplitudes: Complexes) -> float:
        heard = np.abs(amplitudes) ** 2
        return float(np.min(heard[:, own] / (1 + heard[:, ~is_own].sum(axis=1))))

    low, high = tier.phases[user]
    central = channels_at(tier, user, np.array([(low + high) / 2])) @ beams.T
    radius, sinr = tier.radius[user], least(central)
    if abs(central[0, own]) <= radius * np.linalg.norm(beams[own]):
        return 0.0
    if radius == 0 and low == high:
        return sinr
    search = _on_ball(central[0], beams, radius) if radius else _on_arc(tier, user, beams)
    for _ in range(_MAX_STEPS):
        previous, sinr = sinr, min(sinr, least(search(np.where(is_own, 1.0, -sinr))))
        if not sinr < previous * (1 - _SETTLED):
            break
    return sinr


def _on_ball(central: Complexes, beams: Complexes, radius: float) -> _Search:
    """A trust-region subproblem. The signal cannot vanish, so the worst channel is on the surface."""
    reach = radius * beams

    def search(signs: Reals) -> Complexes:
        weighted = reach.conj().T * (signs / np.abs(signs).max())
        values, vectors = np.linalg.eigh(weighted @ reach)
        pull = vectors.conj().T @ (weighted @ central)
        size = max(np.abs(pull).max(), np.abs(values).max(), 1e-300)
        pull, gaps = pull / size, (values - values[0]) / size
        if abs(pull[0]) < 1e-16:  # the hard case, in which either sign of the first eigenvector will do
            pull[0] = 1e-16
        sizes, low, high = np.abs(pull), abs(pull[0]), float(np.linalg.norm(pull))
        while high > low * (1 + 1e-13):
            shift = (low * high) ** 0.5
            lengths = sizes / (gaps + shift)
            low, high = (shift, high) if lengths @ lengths > 1 else (low, shift)
        return (central - reach @ (vectors @ (pull / (gaps + high))))[None]

    return search


def _on_arc(tier: Tier, user: int, beams: Complexes) -> _Search:
    """The ends and the turning points of each piece of the arc, from its Chebyshev series."""
    low, high = tier.phases[user]
    width = min(high - low, 2 * np.pi)  # one period holds every channel
    pieces = max(ceil(width * (beams.shape[1] - 1) / (2 * _TURN)), 1)

    def amplitudes(piece: int, points: Reals) -> Complexes:
        return channels_at(tier, user, low + width / pieces * (piece + (points + 1) / 2)) @ beams.T

    sampled = [amplitudes(piece, _NODES) for piece in range(pieces)]

    def search(signs: Reals) -> Complexes:
        found = list(sampled)
        for piece, values in enumerate(sampled):
            slope = _TO_SLOPE @ (np.abs(values) ** 2 @ signs)
            # Any point of the piece is a fair candidate, so roots need no test for being real or inside it.
            roots = chebyshev.chebroots(chebyshev.chebtrim(slope, 1e-13 * np.abs(slope).max()))
            found.append(amplitudes(piece, np.clip(roots.real, -1, 1)))
        return np.concatenate(found)

    return search
