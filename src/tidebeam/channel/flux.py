"""The limit on the satellite's flux at the ground, as a limit on its array's output in each direction.

A line array sends the same |a(θ)·v|² along a whole cone about its axis. So the limit at cos θ is set by the ground
point on that cone where the mask, the distance and the element's pattern allow the least.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from tidebeam.array_types import Complexes, Reals
from tidebeam.beamforming.problem import FluxLimit
from tidebeam.channel.propagation import beam_pattern, from_db, to_db
from tidebeam.channel.settings import FluxMask, Satellite

MAX_KNOTS = 32
TOLERANCE_DB = 0.1  # at which the envelope needs no more knots
GUARD_DB = 0.03  # for the ground between the points at which the limit is evaluated
# The envelope rises no further than this above its least value, so as to spend no knots on a pattern's nulls.
RANGE_DB = 30.0

# WGS 84's least and greatest radii of curvature: seen from above any point, it lies between these two spheres.
_RADII_M = (6_335_439.0, 6_399_594.0)
_CONES, _POINTS_ON_A_CONE = 513, 97
_NARROW_BEAM_DEG = 15.0
_ACROSS_A_BEAM = np.linspace(-3, 3, 91)


class Pose(NamedTuple):
    """The satellite's height, and the two level parts of the unit vector along which its elements point."""

    altitude_m: float
    along_axis: float
    across_axis: float


def flux_limit(pose: Pose, satellite: Satellite, bandwidth_hz: float) -> FluxLimit:
    """A piecewise-linear limit that lies under the true one. Phases past ±π are kept, which covers aliasing."""
    cosines, limits = _envelope(pose, satellite.beam_3db_deg, satellite.flux.mask)
    return FluxLimit(2 * np.pi * satellite.spacing_wavelengths * cosines, limits * _scale(satellite, bandwidth_hz))


def flux_margin_db(pose: Pose, satellite: Satellite, bandwidth_hz: float, beams: Complexes, in_turn: bool) -> float:
    """How far the beams [K, M] stay under the mask itself: together or, if sent in turn, each alone."""
    cosines, limits = _true_limit(pose, satellite.beam_3db_deg, satellite.flux.mask)
    aperture = satellite.antennas * satellite.spacing_wavelengths
    fine = np.append(cosines, np.linspace(cosines[0], cosines[-1], math.ceil(64 * aperture)))
    output = np.abs(polyval(np.exp(-2j * np.pi * satellite.spacing_wavelengths * fine), beams.T)) ** 2
    output = output.max(axis=0, initial=0) if in_turn else output.sum(axis=0)
    load = (output / np.interp(fine, cosines, limits)).max() / _scale(satellite, bandwidth_hz)
    return -to_db(load)


def mask_db(mask: FluxMask, elevation_deg: Reals) -> Reals:
    start, level, slope = np.array(mask).T
    row = np.searchsorted(start[1:], elevation_deg, side="right")
    return level[row] + slope[row] * (elevation_deg - start[row])


def _scale(satellite: Satellite, bandwidth_hz: float) -> float:
    """The mask counts the power within its reference band, and the spectrum is taken as flat."""
    return max(1.0, bandwidth_hz / satellite.flux.reference_bandwidth_hz) / from_db(satellite.gain_dbi)


@lru_cache(maxsize=8)
def _envelope(pose: Pose, beam_3db_deg: float, mask: FluxMask) -> tuple[Reals, Reals]:
    """Knots are added where the chords stray most, and then lowered until no chord is over the limit."""
    cosines, limits = _true_limit(pose, beam_3db_deg, mask)
    # With each value no higher than its neighbours, a chord under both ends of a step is under all of it.
    padded = np.pad(limits, 1, mode="edge")
    floor = np.minimum.reduce([padded[:-2], limits, padded[2:]]).clip(max=limits.min() * from_db(RANGE_DB))
    knots = [0, len(cosines) - 1]
    while True:
        excess = np.interp(cosines, cosines[knots], floor[knots]) / floor
        stray = np.maximum(excess, 1 / excess)
        if len(knots) == MAX_KNOTS or stray.max() <= from_db(TOLERANCE_DB):
            break
        knots = sorted([*knots, int(stray.argmax())])
    by_chord = np.pad(np.maximum.reduceat(excess, knots[:-1]), 1, mode="edge")
    return cosines[knots], floor[knots] / np.maximum(by_chord[:-1], by_chord[1:]) / from_db(GUARD_DB)


@lru_cache(maxsize=8)
def _true_limit(pose: Pose, beam_3db_deg: float, mask: FluxMask) -> tuple[Reals, Reals]:
    """Cosines across the footprint, and at each the least of mask × 4π·distance² / pattern, in W."""
    # The least is often where the mask steps or bends, so those elevations are taken exactly, from both sides.
    rings = np.radians([0.0, *(row[0] + side for row in mask[1:] for side in (-1e-6, 1e-6))])
    radius = max(_RADII_M)
    touching = np.cos(rings[::2]) * radius / (radius + pose.altitude_m)
    edge = touching[0]
    cosines = [np.linspace(-edge, edge, _CONES), touching[1:], -touching[1:]]
    if beam_3db_deg < _NARROW_BEAM_DEG:
        cosines.append(np.cos(math.acos(pose.along_axis) + math.radians(beam_3db_deg) * _ACROSS_A_BEAM))
    cones = np.unique(np.concatenate(cosines).clip(-edge, edge))
    return cones, np.minimum(*(_on_a_sphere(radius, cones, rings, pose, beam_3db_deg, mask) for radius in _RADII_M))


def _on_a_sphere(radius: float, cones: Reals, rings: Reals, pose: Pose, beam_3db_deg: float, mask: FluxMask) -> Reals:
    """A direction is (cos θ, sin θ·sin β, sin θ·cos β): along the axis, across it and down. β is the roll."""
    orbit = 1 + pose.altitude_m / radius
    along = cones[:, None]
    sine = np.sqrt(1 - along**2)
    aim_down = math.sqrt(max(1 - pose.along_axis**2 - pose.across_axis**2, 0))
    ring_rolls = np.arccos(np.minimum(np.sqrt(1 - (np.cos(rings) / orbit) ** 2) / sine, 1))
    limb = ring_rolls[:, :1]
    rolls = [limb * np.linspace(-1, 1, _POINTS_ON_A_CONE), ring_rolls, -ring_rolls]
    if beam_3db_deg < _NARROW_BEAM_DEG:
        aim = math.atan2(pose.across_axis, aim_down)
        rolls.append(np.clip(aim + math.radians(beam_3db_deg) * _ACROSS_A_BEAM / sine, -limb, limb))
    roll = np.concatenate(rolls, axis=1)
    across, down = sine * np.sin(roll), sine * np.cos(roll)

    sin_elevation = np.sqrt(np.clip(1 - orbit**2 * (1 - down**2), 0, 1))
    distance = radius * (orbit * down - sin_elevation)
    on_boresight = along * pose.along_axis + across * pose.across_axis + down * aim_down
    pattern = np.interp(1 - on_boresight**2, *_pattern_table(beam_3db_deg))
    flux = np.exp(math.log(10) / 10 * mask_db(mask, np.degrees(np.arcsin(sin_elevation))))
    return 4 * np.pi / (pattern / (flux * distance**2)).max(axis=1)


@lru_cache(maxsize=8)
def _pattern_table(beam_3db_deg: float) -> tuple[Reals, Reals]:
    """The element's pattern against sin² of the angle off boresight, as Bessel functions are slow."""
    beam = math.radians(beam_3db_deg)
    sines = np.geomspace(1e-3 * math.sin(beam), 1, 4096)
    return sines**2, np.maximum(beam_pattern(np.arcsin(sines), beam), 1e-30)
