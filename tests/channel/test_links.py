import numpy as np
import pytest
from scipy import stats

from tidebeam.channel import streams
from tidebeam.channel.geometry import random_geometry
from tidebeam.channel.links import build_links
from tidebeam.channel.propagation import beam_pattern
from tidebeam.config.schema import Scenario


def links_of(values=None, seed=1, draw=2):
    scenario = Scenario().with_values(values or {})
    return build_links(scenario, random_geometry(scenario, seed, draw), seed, draw)


def channels(links):
    return links.near_shore.estimate, links.off_shore.estimate, links.leakage


def test_a_draw_does_not_depend_on_what_was_drawn_before():
    first = channels(links_of())
    streams.uniforms.cache_clear()
    streams.normals.cache_clear()
    links_of({"near_shore.users": 9, "satellite.antennas": 3})
    links_of(draw=7)
    for before, after in zip(first, channels(links_of()), strict=True):
        np.testing.assert_array_equal(before, after)


def test_seeds_and_draws_share_no_values():
    pairs = [(0, 0), (0, 1), (1, 0), (2**32, 0), (2**63 - 1, 0)]
    values = np.concatenate([c[:, 1] for seed, draw in pairs for c in channels(links_of(seed=seed, draw=draw))])
    assert len(set(values)) == len(values)


def test_stored_results_can_be_rebuilt_because_the_random_numbers_stay_as_released():
    links = links_of(seed=0, draw=0)
    assert links.geometry.near_shore_range_m[0] == pytest.approx(34774.89055534828, rel=1e-12)
    assert 1e3 * links.off_shore.estimate[1, 2] == pytest.approx(0.9100930745773889 + 1.041200830617341j, rel=1e-10)
    assert 1e3 * links.leakage[1, 2] == pytest.approx(-0.44580185891156154 + 1.0890313766967241j, rel=1e-10)


@pytest.mark.parametrize("key", ["near_shore.users", "off_shore.users", "shore.antennas", "satellite.antennas"])
@pytest.mark.parametrize("shared", [False, True])
def test_adding_users_or_antennas_leaves_the_others_as_they_were(key, shared):
    few, many = (channels(links_of({key: count, "angles.shared": shared})) for count in (3, 11))
    assert sum(array.size for array in many) > sum(array.size for array in few)
    for small, large in zip(few, many, strict=True):
        np.testing.assert_array_equal(large[: small.shape[0], : small.shape[1]], small)


def test_geometry_is_uniform_and_independent():
    scenario = Scenario().with_values({"near_shore.users": 128, "off_shore.users": 128, "off_shore.tidal_factor": 0.02})
    g = random_geometry(scenario, 0, 0)
    angles = (g.near_shore_angle, g.leakage_paths.angle, g.off_shore_paths.angle)
    unit = [
        (g.near_shore_range_m - 5e3) / 30e3,
        *((np.degrees(angle) - 30) / 120 for angle in angles),
        *(np.degrees(paths.off_boresight) / 0.4 for paths in (g.leakage_paths, g.off_shore_paths)),
    ]
    assert all(0 <= u.min() <= u.max() <= 1 and stats.kstest(u, "uniform").pvalue > 1e-3 for u in unit)
    assert np.abs(np.corrcoef(unit) - np.eye(6)).max() < 0.35
    np.testing.assert_allclose(g.near_shore_max_error, 0.005 * g.near_shore_angle)
    np.testing.assert_allclose(g.off_shore_max_error, 0.02 * g.off_shore_paths.angle)


def test_shore_budget_counts_both_antenna_gains():
    links = links_of({"shore.height_m": 10, "near_shore.min_range_km": 10, "near_shore.max_range_km": 10})
    np.testing.assert_allclose(20 * np.log10(np.abs(links.near_shore.estimate)), 30 + 20 - 120.0, atol=0.01)


@pytest.mark.parametrize(("path_loss", "loss_db"), [("free_space", 131.34), ("as_printed", 73.93)])
def test_satellite_budget_and_rician_split(path_loss, loss_db):
    links = links_of(
        {
            "off_shore.users": 128,
            "satellite.antennas": 64,
            "satellite.path_loss": path_loss,
            "satellite.rain_log_mean": np.log(3),
            "satellite.rain_log_variance": 0,
        }
    )
    pattern = beam_pattern(links.geometry.off_shore_paths.off_boresight, np.radians(0.4))
    amplitude = np.sqrt(pattern * 10 ** ((55 + 20 - loss_db - 3) / 10))[:, None]
    np.testing.assert_allclose((links.off_shore.line_of_sight / amplitude) ** 2, 10 / 11, rtol=2e-3)
    scatter = links.off_shore.scatter / amplitude
    assert np.mean(np.abs(scatter) ** 2) == pytest.approx(1 / 11, rel=0.05)
    assert abs(np.mean(scatter**2)) < 0.05 / 11


def test_rain_differs_by_antenna():
    assert len(set(links_of().off_shore.line_of_sight[0])) == 8


def test_shared_angle_serves_every_link():
    g = links_of({"angles.shared": True}).geometry
    assert len({*g.near_shore_angle, *g.leakage_paths.angle, *g.off_shore_paths.angle}) == 1


@pytest.mark.parametrize(("model", "dbm"), [("fixed", -110), ("thermal", -100.82)])
def test_noise(model, dbm):
    assert 10 * np.log10(links_of({"noise.model": model}).off_shore_need.noise_w) + 30 == pytest.approx(dbm, abs=0.005)


def test_heave_weakens_only_the_shore_link():
    calm, rough = links_of(), links_of({"heave_m": 2})
    for before, after in zip(channels(calm), channels(rough), strict=True):
        np.testing.assert_array_equal(before, after)
    # Far from a null the two-ray amplitude is nearly proportional to height: 8 m against 10 m.
    np.testing.assert_allclose(rough.weakest_near_shore.estimate / calm.near_shore.estimate, 0.8, rtol=0.01)


def test_only_a_tier_without_scatter_has_a_smaller_centred_ball():
    links = links_of()
    assert (links.near_shore.radius("enclosing", centered=True) < 0.56 * links.near_shore.radius("enclosing")).all()
    np.testing.assert_array_equal(links.off_shore.radius("enclosing", True), links.off_shore.radius("enclosing"))


def test_a_waveform_sets_the_sinr_the_noise_and_the_share_of_leakage_heard():
    names = {"near_shore.waveform": "terrestrial_11", "off_shore.waveform": "satellite_26", "noise.model": "thermal"}
    links = links_of(names)
    assert links.near_shore_need == pytest.approx((0.9835, 1.0355e-16, 25e3, 15e3), rel=1e-4, abs=0)
    assert links.off_shore_need == pytest.approx((0.4741, 2.0710e-16, 50e3, 15.8e3), rel=1e-4, abs=0)
    np.testing.assert_allclose(links.leakage, links_of().leakage * 0.5**0.5)
    np.testing.assert_array_equal(
        links_of(names | {"near_shore.waveform": "terrestrial_19"}).leakage, links_of().leakage
    )


def test_one_value_of_a_waveform_can_be_corrected():
    scenario = Scenario.model_validate({"waveforms": {"satellite_26": {"sinr_db": 0}}})
    assert scenario.waveforms.satellite_26.model_dump() == {"bandwidth_hz": 50e3, "sinr_db": 0, "net_rate": 0.316}
