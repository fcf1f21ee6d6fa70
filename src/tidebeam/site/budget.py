"""The link budget of a site's median ship, line by line in dB."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from tidebeam.channel import propagation
from tidebeam.channel.flux import flux_margin_db
from tidebeam.channel.links import Links, TierChannels, shore_amplitude, wavelength_m
from tidebeam.channel.needs import Need
from tidebeam.channel.propagation import from_db, to_db
from tidebeam.site.draws import site_links
from tidebeam.site.scenario import Scenario

MOST_DRAWS = 200
ASSUMED = "assumed"
# The sources of docs/site.md hold for this value alone.
_DOCUMENTED_NOISE_K = 4900


class Line(NamedTuple):
    item: str
    value: float
    units: str
    source: str
    total: bool = False


class Budget(NamedTuple):
    title: str
    lines: tuple[Line, ...]


def median_budget(scenario: Scenario, site: xr.Dataset, seed: int, draws: int) -> list[Budget]:
    """For each tier with ships, the one whose design gain is the median of the first draws, served alone.

    It is one real ship of one draw, since medians taken line by line would not add up.
    """
    unlimited = scenario.with_values({"satellite.flux.enforce": False})  # The envelope is slow, and not needed.
    drawn = [site_links(unlimited, site, seed, draw) for draw in range(min(draws, MOST_DRAWS))]
    tiers = (
        (_satellite_budget, [links.weakest_off_shore for links in drawn]),
        (_shore_budget, [links.weakest_near_shore for links in drawn]),
    )
    budgets = []
    for budget, channels in tiers:
        gains = np.array([np.linalg.norm(tier.estimate, axis=1) for tier in channels])
        if reached := np.count_nonzero(gains):
            draw, ship = divmod(int(np.argsort(-gains, axis=None)[reached // 2]), gains.shape[1])
            budgets.append(budget(scenario, drawn[draw], ship))
    return budgets


def _satellite_budget(scenario: Scenario, links: Links, ship: int) -> Budget:
    satellite, paths, coast = scenario.satellite, links.geometry.off_shore_paths, links.geometry.coast
    assert coast is not None and paths.elevation is not None
    distance, aside, elevation = paths.slant_range_m[ship], paths.off_boresight[ship], paths.elevation[ship]
    pattern = float(propagation.beam_pattern(aside, math.radians(satellite.beam_3db_deg)))
    exponent, law = (1, "the paper, as printed") if satellite.path_loss == "as_printed" else (2, "Friis's formula")
    path = float(propagation.free_space_amplitude(distance, wavelength_m(scenario), exponent))
    gains = [
        Line("satellite element", satellite.gain_dbi, "dBi", ASSUMED),
        Line(f"its pattern, {math.degrees(aside):.1f}° off boresight", to_db(pattern), "dB", ASSUMED),
        Line(f"free space, {distance / 1e3:,.0f} km", to_db(path**2), "dB", law),
        Line("polarisation", 0 - satellite.polarization_loss_db, "dB", ASSUMED),
        Line("ship antenna", scenario.ship.gain_dbi, "dBi", ASSUMED),
    ]
    if scenario.ship.pattern == "dipole":
        whip = to_db(propagation.dipole_pattern(paths.elevation)[ship])
        gains.append(Line("its pattern at that elevation", whip, "dB", "assumed to be a half-wave dipole's"))
    if (fade := links.off_shore_fade) is not None:
        least = fade.exceeded(coast.coverage, links.geometry.heave_std_m or 0.0)[ship]
        model = "Ament's" if satellite.roughness == "ament" else "Miller and Brown's"
        item = f"sea reflection, for {100 * coast.coverage:g}% of the heave"
        gains.append(Line(item, to_db(least), "dB", f"Fresnel's coefficient and {model} roughness; heave assumed"))
    channel = links.weakest_off_shore.estimate[ship]
    rest = to_db(np.mean(np.abs(channel) ** 2)) - sum(line.value for line in gains)
    gains.append(Line("rain and scatter" if satellite.scatter else "rain", rest, "dB", ASSUMED))

    lines = _balance(scenario, gains, links.weakest_off_shore, ship, links.off_shore_need, scenario.off_shore.waveform)
    beam = channel.conj()[None] * math.sqrt(from_db(lines[0].value)) / np.linalg.norm(channel)
    margin = flux_margin_db(coast.pose, satellite, links.off_shore_need.bandwidth_hz, beam, in_turn=False)
    return Budget(
        f"Satellite to the median off-shore ship, served alone: {math.degrees(elevation):.0f}° of elevation, "
        f"waves of {coast.wave_height_m:.1f} m",
        (*lines, Line("margin of this beam under the flux limit", margin, "dB", "the mask is assumed")),
    )


def _shore_budget(scenario: Scenario, links: Links, ship: int) -> Budget:
    geometry, tier = links.geometry, links.weakest_near_shore
    distance = geometry.near_shore_range_m[ship]
    free = to_db(float(propagation.free_space_amplitude(distance, wavelength_m(scenario))) ** 2)
    path = to_db(shore_amplitude(scenario, geometry.near_shore_range_m, scenario.ship.height_m)[ship] ** 2)
    heave = to_db((tier.line_of_sight[ship, 0] / links.near_shore.line_of_sight[ship, 0]) ** 2)
    model = "ITU-R P.526" if scenario.shore.path == "round_sea" else "two rays over a flat sea"
    gains = [
        Line("shore element", scenario.shore.gain_dbi, "dBi", ASSUMED),
        Line("free space", free, "dB", "Friis's formula"),
        Line("the sea", path - free, "dB", model),
        Line(f"heave of ±{geometry.heave_m:.1f} m", heave, "dB", f"{model}; heave assumed"),
        Line("ship antenna", scenario.ship.gain_dbi, "dBi", ASSUMED),
    ]
    return Budget(
        f"Shore to the median near-shore ship, served alone: {distance / 1e3:.1f} km",
        _balance(scenario, gains, tier, ship, links.near_shore_need, scenario.near_shore.waveform),
    )


def _balance(
    scenario: Scenario, gains: list[Line], tier: TierChannels, ship: int, need: Need, waveform: str | None
) -> tuple[Line, ...]:
    """From the power that a matched beam needs, through the gains, to the signal over the noise."""
    antennas, error = tier.line_of_sight.shape[1], tier.max_error[ship]
    turned = (replace(tier, angle=tier.angle + turn).estimate[ship] for turn in np.linspace(-error, error, 33))
    received = np.abs(np.array(list(turned)) @ tier.estimate[ship].conj()) ** 2
    gains = [
        Line(f"array of {antennas}", to_db(antennas), "dB", ASSUMED),
        Line(f"angle error of ±{math.degrees(error):.2f}°", to_db(received.min() / received[16]), "dB", ASSUMED),
        *gains,
    ]
    sinr, noise = to_db(math.expm1(need.rate * math.log(2))), to_db(need.noise_w)
    noise_item, noise_source = "noise", ASSUMED
    if scenario.noise.model == "thermal":
        noise_item = f"noise, {scenario.noise.temperature_k:,.0f} K in {need.bandwidth_hz / 1e3:g} kHz"
        if scenario.noise.temperature_k == _DOCUMENTED_NOISE_K:
            noise_source = "ITU-R P.372, residential; noise figure and bandwidth assumed"
    needed = (waveform, ASSUMED) if waveform else (f"{need.rate:g} bit/s/Hz", "Shannon's bound")
    return (
        Line("transmit power", sinr + noise - sum(line.value for line in gains), "dBW", "what the rest needs", True),
        *gains,
        Line("received power", sinr + noise, "dBW", "the sum of the above", True),
        Line(noise_item, noise, "dBW", noise_source),
        Line(f"signal over noise, as {needed[0]} needs", sinr, "dB", needed[1], True),
    )
