"""What a site's result records of each solution, beyond its power and outage."""

import math

import numpy as np

from tidebeam.array_types import Complexes
from tidebeam.beamforming.solution import Solution
from tidebeam.channel.arrays import steering
from tidebeam.channel.flux import flux_margin_db
from tidebeam.channel.links import Coast, Links, wavelength_m
from tidebeam.channel.propagation import from_db, to_db
from tidebeam.channel.round_sea import round_sea_amplitude
from tidebeam.results.site_variables import MEASURES
from tidebeam.site.scenario import Scenario


def measure(links: Links, scenario: Scenario, solution: Solution) -> dict[str, float]:
    """The values of `results.site_variables.MEASURES`: NaN without beams, and none without a site."""
    coast, shore_beams, satellite_beams = links.geometry.coast, solution.shore_beams, solution.satellite_beams
    if coast is None:
        return {}
    if shore_beams is None or satellite_beams is None:
        return dict.fromkeys(MEASURES, math.nan)
    bandwidth, in_turn = links.off_shore_need.bandwidth_hz, solution.time_shared
    return {
        "flux_margin": flux_margin_db(coast.pose, scenario.satellite, bandwidth, satellite_beams, in_turn),
        "shore_interference": _shore_interference_db(links, scenario, coast, shore_beams, in_turn),
        "near_shore_served": float(np.count_nonzero(shore_beams.any(axis=1))),
        "off_shore_served": float(np.count_nonzero(satellite_beams.any(axis=1))),
    }


def _shore_interference_db(links: Links, scenario: Scenario, coast: Coast, beams: Complexes, in_turn: bool) -> float:
    """Over a round sea whatever the scenario's shore path, since two rays do not pass the horizon."""
    shore, ship, need = scenario.shore, scenario.ship, links.off_shore_need
    output = np.abs(steering(coast.off_shore_angle, shore.antennas, shore.spacing_wavelengths) @ beams.T) ** 2
    output = output.max(axis=1, initial=0) if in_turn else output.sum(axis=1)
    path = round_sea_amplitude(coast.off_shore_range_m, shore.height_m, ship.height_m, wavelength_m(scenario))
    gain = from_db(shore.gain_dbi + ship.gain_dbi) * need.share_heard(links.near_shore_need)
    return to_db(gain * (output * path**2).max(initial=0) / need.noise_w)
