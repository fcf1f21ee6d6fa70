"""Problems for the solver benchmarks: seeded draws of the paper's scenario, or cases recorded in a file."""

import json
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from tidebeam import Arc, Ball, Problem, Users, solve
from tidebeam.config.compose import load_study
from tidebeam.experiment.problems import draw_problem

CONF = Path(__file__).parents[1] / "conf"


def paper_draw(draw, uncertainty="ball", users=(4, 6), antennas=8, rate=0.1, tidal_factor=0.005):
    sizes = [f"scenario.{array}.antennas={antennas}" for array in ("shore", "satellite")]
    sizes += [f"scenario.{tier}.users={count}" for tier, count in zip(("near_shore", "off_shore"), users, strict=True)]
    axes = [
        f"experiment.outage.axes.rate.values=[{rate}]",
        f"experiment.outage.axes.tidal_factor.values=[{tidal_factor}]",
    ]
    ((_, scenario),) = load_study(CONF, sizes + axes, ["outage"]).experiments["outage"].points()
    return draw_problem(scenario, uncertainty, 0, draw)


def antenna_limit(draw):
    problem = paper_draw(draw)
    peak = np.sum(abs(solve(problem).satellite_beams) ** 2, axis=0).max()
    return replace(problem, antenna_power_limit=0.85 * peak)


def shore_limit(draw):
    problem = paper_draw(draw)
    return replace(problem, shore_power_limit=0.995 * solve(problem).shore_power)


def same_angle_full(draw):
    """Eight near-shore users in one direction at 0.3 bit/s/Hz: infeasible."""
    problem = paper_draw(draw, users=(8, 2), rate=0.3)
    ball = problem.near_shore.channels
    scale = ball.center[:, 0] / ball.center[0, 0]
    collinear = Ball(np.outer(scale, ball.center[0]), abs(scale) * ball.radius[0])
    return replace(problem, near_shore=replace(problem.near_shore, channels=collinear))


FAMILIES = {
    "default": paper_draw,
    "rough": lambda draw: paper_draw(draw, rate=0.3, tidal_factor=0.02),
    "crowded": lambda draw: paper_draw(draw, users=(8, 8), rate=0.3, tidal_factor=0.01),
    "large": lambda draw: paper_draw(draw, users=(8, 8), antennas=16),
    "antenna-limit": antenna_limit,
    "shore-limit": shore_limit,
    "same-angle-full": same_angle_full,
    "arc-default": lambda draw: paper_draw(draw, "arc"),
    "arc-rough": lambda draw: paper_draw(draw, "arc", rate=0.3, tidal_factor=0.02),
    "arc-storm": lambda draw: paper_draw(draw, "arc", tidal_factor=0.05),
}


def recorded(path):
    """Cases named FAMILY-N from a JSON list; a complex array is {"re": …, "im": …, "shape": …}."""

    def decode(entry):
        return (np.array(entry["re"]) + 1j * np.array(entry["im"])).reshape(entry["shape"]) if "re" in entry else entry

    def users(tier):
        demands = {key: tier.pop(key) for key in ("rate", "noise", "weight")}
        keys = ("center", "radius") if "center" in tier else ("line_of_sight", "scatter", "angle", "max_error")
        return Users((Ball if "center" in tier else Arc)(*(tier[key] for key in keys)), **demands)

    families = defaultdict(list)
    for case in json.loads(path.read_text(), object_hook=decode):
        limits = case["shore_power_limit"], case["antenna_power_limit"]
        problem = Problem(users(case["near_shore"]), users(case["off_shore"]), case["leakage"], *limits)
        families[case["name"].rsplit("-", 1)[0]].append(problem)
    return families
