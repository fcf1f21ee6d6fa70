"""The start: alternate the optimum at the current worst channels with the worst channels for its beams.

On easy draws this is already the answer. Otherwise it stalls, and its last iterate tells the
interior-point method how large each beam and multiplier is.
"""

import numpy as np

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.certificate import Prices
from tidebeam.beamforming.check.rates import WorstCase, covariances_of, disturbances, worst_case
from tidebeam.beamforming.check.verdict import needed_scale
from tidebeam.beamforming.dense import add_gram, norm2
from tidebeam.beamforming.engine.duality import Mixture, solve_downlink, solve_uplink
from tidebeam.beamforming.engine.mixture import worsen_mixtures
from tidebeam.beamforming.jit import entry_point, kernel
from tidebeam.beamforming.system import System, Tier, fill_channel

_MAX_ROUNDS = 30
_PROGRESS = 0.7  # a round counts if it cuts the best gap to this share
_PATIENCE = 2  # rounds in a row that may fail to


@entry_point
def saddle_point(system: System, target_gap: float) -> tuple[Mixture, Mixture, Prices, Prices, float]:
    """Estimates and prices for the shore station and the satellite, without power limits, and the gap reached."""
    shore, satellite = _first_estimate(system.shore), _first_estimate(system.satellite)
    best, best_gap, stalled = (shore, satellite), np.inf, 0
    for _ in range(_MAX_ROUNDS):
        # Prices go from the shore to the satellite, which pays for its leakage; powers go the other way.
        solved = solve_uplink(system.shore, shore, np.zeros(shore.factor.shape, np.complex128))
        leakage_cost = np.zeros(satellite.factor.shape, np.complex128)
        for user in range(len(shore.prices)):
            add_gram(leakage_cost, shore.prices[user], system.leakage[user])
        solved &= solve_uplink(system.satellite, satellite, leakage_cost)
        solve_downlink(satellite, system.satellite.noise)
        need = disturbances(system.shore.noise, system.leakage, satellite.beams)
        solve_downlink(shore, need)
        if not solved:
            break
        accuracy = target_gap / 100
        satellite_worst = worst_case(
            system.satellite, covariances_of(satellite.beams), system.satellite.noise, accuracy
        )
        shore_worst = worst_case(system.shore, covariances_of(shore.beams), need, accuracy)
        satellite_scale = needed_scale(satellite_worst.surplus, system.satellite.noise)
        for user in range(len(need)):
            need[user] += (satellite_scale - 1) * (need[user] - system.shore.noise[user])
        shore_power, shore_value = _power_and_value(system.shore, shore)
        satellite_power, satellite_value = _power_and_value(system.satellite, satellite)
        upper = needed_scale(shore_worst.surplus, need) * shore_power + satellite_scale * satellite_power
        gap = upper / (shore_value + satellite_value) - 1
        stalled = 0 if gap < _PROGRESS * best_gap else stalled + 1
        if gap < best_gap:
            best, best_gap = (shore, satellite), gap
        if gap <= target_gap or stalled >= _PATIENCE:
            break
        shore = _worsened(system.shore, shore, shore_worst)
        satellite = _worsened(system.satellite, satellite, satellite_worst)
    return best[0], best[1], _prices(best[0]), _prices(best[1]), best_gap


@kernel
def _first_estimate(tier: Tier) -> Mixture:
    """The centre of each ball, or both ends of each arc."""
    (users, size), atoms = tier.fixed.shape, 1
    for user in range(users):
        if tier.phases[user, 0] < tier.phases[user, 1]:
            atoms = 2
    channels, beams = np.empty((atoms, users, size), np.complex128), np.empty((users, size), np.complex128)
    shares, phases = np.empty((atoms, users)), np.empty((atoms, users))
    for user in range(users):
        for atom in range(atoms):
            shares[atom, user], phases[atom, user] = 1 / atoms, tier.phases[user, atom]
            fill_channel(tier, user, phases[atom, user], channels[atom, user])
        fill_channel(tier, user, (tier.phases[user, 0] + tier.phases[user, 1]) / 2, beams[user])
        for m in range(size):
            beams[user, m] = beams[user, m].conjugate()
    coupling, factor = np.empty((users, users)), np.empty((size, size), np.complex128)
    return Mixture(channels, shares, phases, np.zeros(users), beams, coupling, factor)


@kernel
def _worsened(tier: Tier, estimate: Mixture, worst: WorstCase) -> Mixture:
    single = len(estimate.channels) == 1
    channels: Complexes = worst.channels.reshape(estimate.channels.shape) if single else estimate.channels.copy()
    prices: Reals = estimate.prices.copy()
    moved = Mixture(
        channels,
        estimate.shares.copy(),
        estimate.phases,
        prices,
        estimate.beams.copy(),
        estimate.coupling,
        estimate.factor,
    )
    if not single:
        worsen_mixtures(tier, moved, worst)
    return moved


@kernel
def _prices(estimate: Mixture) -> Prices:
    atoms, users, size = estimate.channels.shape
    moment = np.zeros((users, size, size), np.complex128)
    for atom in range(atoms):
        for user in range(users):
            add_gram(moment[user], estimate.prices[user] * estimate.shares[atom, user], estimate.channels[atom, user])
    return Prices(estimate.prices, moment)


@kernel
def _power_and_value(tier: Tier, estimate: Mixture) -> tuple[float, float]:
    power, value = 0.0, 0.0
    for user in range(len(tier.noise)):
        power += tier.weight[user] * norm2(estimate.beams[user])
        value += tier.noise[user] * estimate.prices[user]
    return power, value
