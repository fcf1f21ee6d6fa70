"""A design and a channel model written as a user writes them. Copy them into a study's folder to make your own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tidebeam import Ball, Problem, Users

if TYPE_CHECKING:
    from tidebeam.config.schema import Scenario

__all__ = ["rayleigh", "zero_forcing"]


def zero_forcing(problem: Problem, loading: float = 1.0) -> tuple[np.ndarray, np.ndarray] | None:
    """Regularised zero forcing, with powers that keep each rate at the least signal and the most interference.

    Beams point along the columns of Hᴴ(H Hᴴ + diag(loading/Γ))⁻¹, where H holds the channels at unit length and Γ
    the SINR targets. A loading of 0 nulls all interference, and a large one gives matched beams.
    """
    satellite = _tier_beams(problem.off_shore, problem.off_shore.noise, loading)
    if satellite is None:
        return None
    leakage = (np.abs(problem.leakage @ satellite.T) ** 2).sum(axis=1)
    shore = _tier_beams(problem.near_shore, problem.near_shore.noise + leakage, loading)
    return None if shore is None else (shore, satellite)


def _tier_beams(users: Users, noise: np.ndarray, loading: float) -> np.ndarray | None:
    if not isinstance(users.channels, Ball):
        raise TypeError("zero_forcing takes the centre of a ball, so its uncertainty cannot be arc")
    channels, sinr = users.channels.center, 2**users.rate - 1
    if not channels.any(axis=1).all():
        return None
    unit = channels / np.linalg.norm(channels, axis=1, keepdims=True)
    directions = (unit.conj().T @ np.linalg.pinv(unit @ unit.conj().T + np.diag(loading / sinr))).T
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    # Over a ball, the amplitude of a beam of unit length moves by at most the radius.
    amplitude, radius = np.abs(channels @ directions.T), users.channels.radius  # [user, beam]
    balance = -((amplitude + radius[:, None]) ** 2)
    np.fill_diagonal(balance, np.maximum(amplitude.diagonal() - radius, 0) ** 2 / sinr)
    try:
        powers = np.linalg.solve(balance, noise)
    except np.linalg.LinAlgError:
        return None
    return np.sqrt(powers)[:, None] * directions if (powers > 0).all() else None


def rayleigh(scenario: Scenario, rng: np.random.Generator, gain_db: float, error: float) -> dict[str, Any]:
    """One cell of independent Rayleigh channels with a mean power gain, each known to `error` times its length."""
    normals = rng.standard_normal((scenario.near_shore.users, scenario.shore.antennas, 2))
    channels = 10 ** (gain_db / 20) * (normals[..., 0] + 1j * normals[..., 1]) / np.sqrt(2)
    return {"near_shore": channels, "near_shore_radius": error * np.linalg.norm(channels, axis=1)}
