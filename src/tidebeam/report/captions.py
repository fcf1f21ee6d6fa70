"""Captions, made from the result so that they stay true under any configuration."""

import xarray as xr

from tidebeam.report import results
from tidebeam.report.figures import figure_kind

_STATED_SETTINGS = {
    "shore.antennas": "{} shore antennas",
    "satellite.antennas": "{} satellite antennas",
    "near_shore.users": "{} near-shore users",
    "off_shore.users": "{} off-shore users",
    "near_shore.rate": "near-shore rate {} bit/s/Hz",
    "off_shore.rate": "off-shore rate {} bit/s/Hz",
    "near_shore.tidal_factor": "near-shore tidal factor {}",
    "off_shore.tidal_factor": "off-shore tidal factor {}",
}


def caption(grid: xr.Dataset) -> str:
    axes = [results.long_name(grid[name]) for name in results.axes_of(grid)]
    designs = "; ".join(grid["design_label"].values)
    kind = figure_kind(grid)
    if kind == "convergence":
        sentences = [
            f"Algorithm 1 from a random feasible start, for each {_listed(axes)}: the weighted power by iteration,"
            " its excess over the same run's last value, and how far the lifted beams are from rank one."
        ]
    else:
        against = _listed(["significant wave height", *axes] if kind == "site" else axes)
        sentences = [
            f"Total transmit power, the share of feasible draws and any outage against {against}.",
            f"{'Designs' if grid.sizes['design'] > 1 else 'Design'}: {designs}.",
            "A paired panel subtracts within each draw, which removes the spread between draws.",
        ]
    if kind == "site":
        sentences.append("Outage is sampled from the untruncated heave, so robust designs show some too.")
        sentences.append("The chart keeps true range and bearing from the station, with one position per ship.")
    if fixed := _fixed_settings(grid):
        sentences.append(f"Fixed: {fixed}.")
    if synthetic := grid.attrs.get("site_synthetic"):
        sentences.append(f"These are synthetic {synthetic}, not observations.")
    return " ".join(sentences)


def _fixed_settings(grid: xr.Dataset) -> str:
    config = results.configuration(grid)
    swept = {key.removeprefix("scenario.") for axis in config.get("axes", {}).values() for key in axis["keys"]}
    stated = []
    for key, phrase in _STATED_SETTINGS.items():
        section, name = key.split(".")
        value = config.get("scenario", {}).get(section, {}).get(name)
        # At a site, angle errors come from the ships' speed.
        if value is not None and key not in swept and not (name == "tidal_factor" and results.is_site(grid)):
            stated.append(phrase.format(results.value_text(value)))
    return ", ".join(stated)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
