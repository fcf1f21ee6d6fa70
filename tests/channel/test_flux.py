"""Against a map of the flux on the WGS 84 ellipsoid, made point by point."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from pyproj import Geod, Transformer

from tidebeam.channel.flux import MAX_KNOTS, Pose, flux_limit, flux_margin_db, mask_db
from tidebeam.channel.propagation import beam_pattern
from tidebeam.channel.settings import Flux, Satellite

BANDWIDTH = 50e3
CARTESIAN = Transformer.from_pipeline("+proj=cart +ellps=WGS84")


def upward(longitude, latitude):
    longitude, latitude = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def ground_map(latitude, pose, satellite, rings=1200):
    """For each ground point in view, its departure phase and the array output that puts it at the limit."""
    up, north, east = upward(0, latitude), upward(0, latitude + 90), np.array([0, 1.0, 0])
    aim = pose.along_axis * north + pose.across_axis * east - math.sqrt(1 - math.hypot(*pose[1:]) ** 2) * up
    reach = 6.45e6 * math.acos(6.33e6 / (6.33e6 + pose.altitude_m))
    # Azimuths must be close in phase, or a beam's peak falls between them.
    azimuths = np.arange(0, 360, 3 / max(1, 2 * satellite.spacing_wavelengths))
    azimuth, distance = (a.ravel() for a in np.meshgrid(azimuths, reach * np.linspace(0, 1, rings) ** 1.5))
    place = Geod(ellps="WGS84").fwd(0 * azimuth, 0 * azimuth + latitude, azimuth, distance)[:2]
    paths = np.column_stack(CARTESIAN.transform(*place, 0 * azimuth)) - CARTESIAN.transform(
        0, latitude, pose.altitude_m
    )
    length = np.linalg.norm(paths, axis=1)
    elevation = np.degrees(np.arcsin(np.minimum(-(paths * upward(*place)).sum(axis=1) / length, 1)))
    direction, length, elevation = (a[elevation >= 0] for a in (paths / length[:, None], length, elevation))
    aside = np.arccos(np.minimum(direction @ aim, 1))
    gain = 10 ** (satellite.gain_dbi / 10) * beam_pattern(aside, math.radians(satellite.beam_3db_deg))
    allowed = 10 ** (mask_db(satellite.flux.mask, elevation) / 10) * BANDWIDTH / 4e3
    return 2 * np.pi * satellite.spacing_wavelengths * direction @ north, allowed * 4 * np.pi * length**2 / gain


def test_the_default_mask():
    levels = mask_db(Flux().mask, np.array([0, 20, 44.99, 45, 50, 60, 90]))
    np.testing.assert_allclose(levels, [-149, -145.8, -141.8, -142, -139.35, -134, -131], atol=0.01)


@pytest.mark.parametrize(
    ("latitude", "pose", "settings", "slack_db"),
    [
        (29, Pose(600e3, 0.6, 0.6), {}, 0.25),
        (0, Pose(600e3, -0.89, 0.05), {"antennas": 16}, 0.25),
        (88, Pose(450e3, 0, 0), {"spacing_wavelengths": 1.7}, 0.25),
        (-55, Pose(1200e3, 0.1, -0.8), {"spacing_wavelengths": 0.3, "antennas": 3}, 0.25),
        (40, Pose(600e3, 0.3, 0.4), {"beam_3db_deg": 8, "gain_dbi": 20}, 0.8),
        (10, Pose(600e3, 0.2, 0.7), {"flux": {"mask": [[0, -135, 0], [20, -150, 0], [30, -140, -0.1]]}}, 0.5),
    ],
)
def test_the_envelope_is_just_under_the_limit_and_the_margin_is_the_maps(latitude, pose, settings, slack_db):
    satellite = Satellite.model_validate({"beam_3db_deg": 35, "gain_dbi": 8} | settings)
    limit = flux_limit(pose, satellite, BANDWIDTH)
    phases, allowed = ground_map(latitude, pose, satellite)
    assert len(limit.phases) <= MAX_KNOTS
    assert limit.phases[0] <= phases.min() and phases.max() <= limit.phases[-1]
    assert (np.interp(phases, limit.phases, limit.limits) <= allowed).all()

    k, along = np.arange(satellite.antennas), np.linspace(limit.phases[0], limit.phases[-1], 4001)
    rng = np.random.default_rng(0)
    for aims in rng.uniform(limit.phases[0], limit.phases[-1], (6, 2)):
        beams = np.exp(1j * np.outer(aims, k)) * rng.uniform(0.5, 1, (2, len(k)))
        on_ground, on_envelope = (
            np.abs(np.polynomial.polynomial.polyval(np.exp(-1j * at), beams.T)) ** 2 for at in (phases, along)
        )
        true_db = 10 * np.log10((allowed / on_ground.sum(axis=0)).min())
        kept_db = 10 * np.log10((np.interp(along, limit.phases, limit.limits) / on_envelope.sum(axis=0)).min())
        margin_db = flux_margin_db(pose, satellite, BANDWIDTH, beams, in_turn=False)
        assert true_db - slack_db < kept_db < margin_db < true_db + 0.01
        assert margin_db == pytest.approx(true_db, abs=slack_db / 3)
        in_turn_db = 10 * np.log10((allowed / on_ground).min())
        assert flux_margin_db(pose, satellite, BANDWIDTH, beams, True) == pytest.approx(in_turn_db, abs=slack_db / 3)


def test_a_pencil_beam_straight_down_meets_the_closed_form():
    satellite, pose = Satellite(antennas=1), Pose(550e3, 0, 0)
    allowed_db = -131 + 10 * math.log10(4 * math.pi * 550e3**2) - 55
    assert flux_margin_db(pose, satellite, 1e3, np.ones((1, 1)), False) == pytest.approx(allowed_db, abs=0.01)
    assert allowed_db - 0.5 < 10 * math.log10(flux_limit(pose, satellite, 1e3).limits.min()) < allowed_db
    assert flux_margin_db(pose, satellite, 1e3, np.ones((0, 1)), True) == math.inf


@pytest.mark.parametrize(
    ("mask", "message"),
    [([], "rows of"), ([[0, -149]], "rows of"), ([[5, -149, 0]], "start at 0"), ([[0, 149, 0]], "between -300 and 0")],
)
def test_a_bad_mask_is_refused(mask, message):
    with pytest.raises(ValidationError, match=message):
        Flux(mask=mask)
