"""Claims on how the ball design's power moves with a setting. Each is tested on every sweep of that setting."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from tidebeam.report import results
from tidebeam.report.claims.cases import (
    Study,
    difference_test,
    headline,
    of_design,
    overall_change,
    point_cases,
    preferred,
    step_cases,
    sweeps_with,
)
from tidebeam.report.claims.verdicts import Case, Finding
from tidebeam.report.stored_settings import (
    RATES,
    TIDAL_FACTORS,
    USERS,
    axis_for,
    configuration,
    ranges_text,
    swept_keys,
    tested_text,
    values_of,
)
from tidebeam.report.summary import paired_difference
from tidebeam.report.words import joined


class Trend(NamedTuple):
    """`experiment` is the shipped one that leads, and `construction` says why the claim cannot fail."""

    key: str
    claim: str
    keys: tuple[str, ...]
    experiment: str
    sign: int = 1
    construction: str = ""


_MORE_USERS = "A draw keeps its users when others are added, so these only add constraints."
_WIDER_BALL = "A larger ball holds the smaller one, so it only adds constraints."
PAPER_TRENDS = (
    Trend("rate", "Power rises with the required rate", RATES, "near_shore_users", 1,
          "Beams that keep a higher rate also keep a lower one."),
    Trend("near_shore_users", "Power rises with the number of near-shore users", USERS[:1], "near_shore_users", 1,
          _MORE_USERS),
    Trend("off_shore_users", "Power rises with the number of off-shore users", USERS[1:], "off_shore_users", 1,
          _MORE_USERS),
    Trend("shore_antennas", "Power falls with the number of shore antennas", ("shore.antennas",), "shore_antennas", -1),
    Trend("satellite_antennas", "Power falls with the number of satellite antennas", ("satellite.antennas",),
          "satellite_antennas", -1),
    Trend("shore_tide", "Power rises with the near-shore tidal factor", TIDAL_FACTORS[:1], "shore_tide", 1,
          _WIDER_BALL),
    Trend("satellite_tide", "Power rises with the off-shore tidal factor", TIDAL_FACTORS[1:], "satellite_tide", 1,
          _WIDER_BALL),
)  # fmt: skip
HEAVE = Trend(
    "heave",
    "Power rises with heave",
    ("heave_m",),
    "heave",
    construction="The design is for each ship's least gain, which more heave can only lower.",
)


def trend(study: Study, claim: Trend) -> Finding:
    finding = Finding(claim.key, claim.claim, construction=claim.construction)
    sweeps = sweeps_with(study, "robust")
    axes = {name: axis for name, grid in sweeps.items() if (axis := axis_for(grid, *claim.keys))}
    if not axes:
        return replace(finding, remark=f"Needs a sweep of robust over {claim.keys[0]}, such as {claim.experiment}.")
    lead = preferred(axes, claim.experiment)
    grids = {name: of_design(sweeps[name], "robust") for name in dict.fromkeys([lead, *axes])}
    names = {name: _with_its_tide(name, grid, grids[lead]) for name, grid in grids.items()}
    cases = [case for name, grid in grids.items() for case in step_cases(grid, axes[name], claim.sign, names[name])]
    # Where the sign is certain, one size will do.
    sized = [lead] if claim.construction else list(grids)[:3]
    effects = [overall_change(grids[name], axes[name], names[name]) for name in sized]
    return replace(finding, cases=cases, effects=effects, tested=tested_text(grids.values(), *claim.keys))


def _with_its_tide(name: str, grid: xr.Dataset, lead: xr.Dataset) -> str:
    """An experiment's name, and the tidal factors in which it differs from the leading one."""
    keys = [
        key for key in TIDAL_FACTORS if key not in swept_keys(grid) and values_of(grid, key) != values_of(lead, key)
    ]
    return joined(name, ranges_text([grid], keys))


def near_shore_costs_more(study: Study) -> Finding:
    """Adds equally many users to either tier of one common system, and compares the two totals."""
    finding = Finding("near_over_off", "An added near-shore user costs more power than an added off-shore one")
    grids = {name: of_design(grid, "robust") for name, grid in sweeps_with(study, "robust").items()}
    tests = {name: (cases, [grid]) for name, grid in grids.items() if (cases := list(_within(name, grid)))}
    remark = "Needs the experiment user_cost, or near_shore_users and off_shore_users, with robust."
    if {"near_shore_users", "off_shore_users"} <= set(grids):
        pair = [grids["near_shore_users"], grids["off_shore_users"]]
        remark = "The two user experiments differ in their settings, or never add equally many users."
        if cases := _between(*pair):
            tests = {"": (cases, pair), **tests}
    if not tests:
        return replace(finding, remark=remark)
    cases = [case for each, _ in tests.values() for case in each]
    effects = [headline("near-shore over off-shore", each[0]) for each, _ in tests.values()]
    tested = tested_text((grid for _, used in tests.values() for grid in used), "near_shore.max_range_km")
    return replace(finding, cases=cases, effects=effects, tested=tested)


def _within(name: str, grid: xr.Dataset) -> Iterator[Case]:
    """From the least system of a sweep over both tiers' users."""
    near, off = (axis_for(grid, key) for key in USERS)
    if not near or not off:
        return
    grid = grid.sortby([near, off])
    added = [grid[axis].values - grid[axis].values[0] for axis in (near, off)]
    for count in sorted(set(added[0][1:]) & set(added[1])):
        first, second = (list(each).index(count) for each in added)
        more_near, more_off = (grid.isel({near: [i], off: [j]}) for i, j in ((first, 0), (0, second)))
        paired = paired_difference(more_near, more_off).isel({off: 0}, drop=True).rename({near: "added_users"})
        paired = paired.assign_coords(added_users=[count]).transpose("design", ..., "added_users")
        yield from point_cases(paired, difference_test(), experiment=name)


def _between(near: xr.Dataset, off: xr.Dataset) -> list[Case]:
    """From the system that two experiments share, each of which sweeps one tier's users."""
    if (axis_for(near, USERS[0]), axis_for(off, USERS[1])) != ("users", "users"):
        return []
    if _apart_from_users(near) != _apart_from_users(off) or results.axes_of(near) != results.axes_of(off):
        return []
    near = near.assign_coords(users=near["users"].values - values_of(off, USERS[0])[0])
    off = off.assign_coords(users=off["users"].values - values_of(near, USERS[1])[0])
    near, off = xr.align(near.isel(users=near["users"].values > 0), off, join="inner")
    if not near["status"].size:
        return []
    return point_cases(paired_difference(near, off).rename(users="added_users"), difference_test())


def _apart_from_users(grid: xr.Dataset) -> object:
    """All that two experiments must share for their draws to pair."""
    config = configuration(grid)
    scenario = copy.deepcopy(config["scenario"])
    for tier in results.TIERS:
        del scenario[tier]["users"]
        if "rate" in grid.dims:
            del scenario[tier]["rate"]
    return config["seed"], scenario, config.get("channels", {}).get("name", "paper")
