"""The settings that a result was made under, read from its `config` attribute and its axes."""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import xarray as xr

from tidebeam.report import results
from tidebeam.report.words import value_text

RATES = ("near_shore.rate", "off_shore.rate")
USERS = ("near_shore.users", "off_shore.users")
TIDAL_FACTORS = ("near_shore.tidal_factor", "off_shore.tidal_factor")
_PHRASES = {
    "shore.antennas": "{} shore antennas",
    "satellite.antennas": "{} satellite antennas",
    "near_shore.users": "{} near-shore users",
    "off_shore.users": "{} off-shore users",
    "near_shore.rate": "near-shore rate {} bit/s/Hz",
    "off_shore.rate": "off-shore rate {} bit/s/Hz",
    "near_shore.tidal_factor": "near-shore tidal factor {}",
    "off_shore.tidal_factor": "off-shore tidal factor {}",
    "angles.min_deg": "least angle {}°",
    "angles.max_deg": "greatest angle {}°",
    "near_shore.max_range_km": "near-shore ships within {} km",
    "heave_m": "heave {} m",
}
# The settings that every caption states.
_MAIN = tuple(_PHRASES)[:8]

_parse = lru_cache(maxsize=64)(json.loads)


def configuration(dataset: xr.Dataset) -> Mapping[str, Any]:
    return _parse(dataset.attrs.get("config", "{}"))


def stored(dataset: xr.Dataset, key: str) -> Any:
    """The value of a dotted key; None if the result has none, as one of an earlier release may not."""
    value: Any = configuration(dataset)
    for name in key.split("."):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def driven_keys(grid: xr.Dataset, axis: str) -> set[str]:
    """The keys under `scenario` that an axis sets."""
    return {key.removeprefix("scenario.") for key in stored(grid, f"axes.{axis}.keys") or ()}


def swept_keys(grid: xr.Dataset) -> set[str]:
    return {key for axis in stored(grid, "axes") or () for key in driven_keys(grid, axis)}


def axis_for(grid: xr.Dataset, *keys: str) -> str | None:
    """The axis, of several numbers, that sets nothing but these scenario keys or some of them."""
    numeric = (name for name in results.varying_axes(grid) if grid[name].dtype.kind in "iuf")
    return next((name for name in numeric if set() < driven_keys(grid, name) <= set(keys)), None)


def values_of(grid: xr.Dataset, key: str, point: Mapping[str, int] | None = None) -> list[Any]:
    """The values that a scenario key takes in the grid or at a point of it; none where it has no effect."""
    for axis in results.axes_of(grid):
        if key in driven_keys(grid, axis):
            values = grid[axis].values.tolist()
            return [values[point[axis]]] if point and axis in point else values
    value = stored(grid, f"scenario.{key}")
    return [] if value is None or key in swept_keys(grid) or not _has_effect(grid, key) else [value]


def _has_effect(grid: xr.Dataset, key: str) -> bool:
    if key in RATES:
        waveform = key.replace("rate", "waveform")
        return results.goal_of(grid) != "max_rate" and not values_of(grid, waveform)
    if stored(grid, "channels.kind") == "file":
        return False
    # At a site, the ships' own positions and speeds set these.
    return not (results.is_site(grid) and key in (*TIDAL_FACTORS, *tuple(_PHRASES)[len(_MAIN) :]))


def target_rates(grid: xr.Dataset, point: Mapping[str, int]) -> list[float]:
    """The distinct rates that the tiers must have at a point; none unless all are known."""
    tiers = [key for key in RATES if values_of(grid, key.replace("rate", "users"), point) != [0]]
    rates = [values_of(grid, key, point) for key in tiers]
    return sorted({rate for each in rates for rate in each}) if all(rates) else []


def ranges_text(grids: Iterable[xr.Dataset], keys: Iterable[str]) -> str:
    """For example '8–20 shore antennas, near-shore tidal factor 0.005–0.01'."""
    grids, phrases = list(grids), []
    for key in dict.fromkeys(keys):
        if values := sorted({value for grid in grids for value in values_of(grid, key)}):
            phrases.append(_PHRASES[key].format("–".join(map(value_text, sorted({values[0], values[-1]})))))
    return ", ".join(phrases)


def tested_text(grids: Iterable[xr.Dataset], *further_keys: str) -> str:
    return ranges_text(grids, (*_MAIN, *further_keys))


def fixed_text(grid: xr.Dataset) -> str:
    """The main settings that no axis changes."""
    return ranges_text([grid], (key for key in _MAIN if key not in swept_keys(grid)))
