"""The figures of docs/vdes.md: the fade's spread, and the size of what the model leaves out.

Overrides, such as a station and its files, are those of `tidebeam run vdes`.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from tidebeam import admit
from tidebeam.channel.arrays import steering
from tidebeam.channel.links import wavelength_m
from tidebeam.channel.propagation import dipole_pattern
from tidebeam.channel.reflection import coherent_share, fresnel_vertical, sea_fade
from tidebeam.config.compose import load_study
from tidebeam.experiment.problems import problem_of
from tidebeam.site.draws import site_links
from tidebeam.site.extract import extract_site
from tidebeam.site.measures import measure

WAVE_HEIGHTS = (0, 1, 2, 4)
NORMAL = ndtri((np.arange(400) + 0.5) / 400)


def fade_spread(scenario):
    print("Standard deviation of the fade, dB, at elevations uniform in 0–30°. NorSat-2 measured 4.2.")
    elevations = np.radians(np.arange(0.05, 30, 0.1))
    for roughness in ("miller_brown", "ament"):
        for waves in WAVE_HEIGHTS:
            fade = sea_fade(elevations, scenario.ship.height_m, waves, wavelength_m(scenario), roughness)
            gains = fade.at(np.tile(waves / 4 * NORMAL, (len(elevations), 1)))
            print(f"  {roughness}, Hs {waves} m: {np.std(10 * np.log10(gains)):.1f}")


def diffuse_and_roll(scenario):
    print("Most that the diffuse reflection can carry at 20°, dB over the direct ray")
    elevation, wavelength = np.radians(20), wavelength_m(scenario)
    for waves in WAVE_HEIGHTS[1:]:
        coherent = coherent_share(np.pi / wavelength * waves * np.sin(elevation), scenario.satellite.roughness)
        power = (1 - coherent**2) * abs(fresnel_vertical(elevation, wavelength)) ** 2
        print(f"  Hs {waves} m: {10 * np.log10(power):.1f}")
    print("Loss of the whip's gain to a roll of 10°, dB")
    for degrees in (20, 60):
        upright, rolled = dipole_pattern(np.radians([degrees, degrees + 10]))
        print(f"  at {degrees}°: {10 * np.log10(upright / rolled):.1f}")


def turned_leakage_db(links, scenario, beams):
    """The greatest rise of a near-shore ship's noise plus leakage if the satellite's pointing error turns it too."""
    satellite, angle = scenario.satellite, links.geometry.leakage_paths.angle
    turns = np.radians(scenario.site.pointing_error_deg) * np.linspace(-1, 1, 9)[:, None]
    turned = np.abs(links.design_leakage) * steering(angle + turns, satellite.antennas, satellite.spacing_wavelengths)
    disturbance = links.near_shore_need.noise_w + (np.abs(turned @ beams.T) ** 2).sum(axis=-1)
    return 10 * np.log10(disturbance / disturbance[4]).max()


def shore_rise_db(links, scenario, solution):
    """The greatest rise of a served off-shore ship's noise by the shore station's beams."""
    coast, served = links.geometry.coast, solution.satellite_beams.any(axis=1)
    coast = replace(
        coast, off_shore_range_m=coast.off_shore_range_m[served], off_shore_angle=coast.off_shore_angle[served]
    )
    links = replace(links, geometry=replace(links.geometry, coast=coast))
    return 10 * np.log10(1 + 10 ** (measure(links, scenario, solution)["shore_interference"] / 10))


def in_the_solutions(experiment, draws):
    site = extract_site(experiment.scenario)
    print(f"robust_arc on {draws} draws, rise of the noise in dB: the median, the 90th percentile and the greatest")
    for _, scenario in experiment.points():
        rises = []
        for draw in range(draws):
            links = site_links(scenario, site, experiment.seed, draw)
            solution = admit(problem_of(links, scenario, "arc"))[1]
            shore = shore_rise_db(links, scenario, solution)
            rises.append((turned_leakage_db(links, scenario, solution.satellite_beams), shore))
        leakage, shore = np.quantile(rises, [0.5, 0.9, 1], axis=0).T.round(2).tolist()
        print(f"  {scenario.off_shore.waveform}: turned leakage {leakage}; the shore at a served ship {shore}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--draws", type=int, default=100)
    arguments = parser.parse_args()
    vdes = load_study(Path(__file__).parents[1] / "conf", arguments.overrides, ["vdes"]).experiments["vdes"]
    fade_spread(vdes.scenario)
    diffuse_and_roll(vdes.scenario)
    in_the_solutions(vdes, arguments.draws)
