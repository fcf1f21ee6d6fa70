import math

import numpy as np
import pytest

from tidebeam.channel import propagation as p

VHF = p.SPEED_OF_LIGHT / 160e6


def loss_db(amplitude):
    return -20 * np.log10(np.abs(amplitude))


def test_horizon():
    assert p.horizon_m(50, 10, 6371e3) == pytest.approx(36_528.9, abs=0.05)


@pytest.mark.parametrize("degrees", [0.4, 10, 60])
def test_beam_is_at_half_power_at_its_3db_angle_and_full_on_boresight(degrees):
    angle = math.radians(degrees)
    assert p.beam_pattern([angle, -angle], angle) == pytest.approx(0.5, abs=5e-5)
    assert p.beam_pattern([0, 1e-300, 1e-10], angle) == pytest.approx(1, abs=1e-12)


def test_free_space_loss_of_3gpp_tr_38_821():
    earth, orbit, elevation = 6371e3, 600e3, math.radians(30)
    slant = math.sqrt((earth + orbit) ** 2 - (earth * math.cos(elevation)) ** 2) - earth * math.sin(elevation)
    assert loss_db(p.free_space_amplitude(slant, p.SPEED_OF_LIGHT / 2e9)) == pytest.approx(159.1, abs=0.05)


@pytest.mark.parametrize(("exponent", "expected"), [(2, 131.34), (1, 73.93)])
def test_both_readings_of_the_satellite_loss(exponent, expected):
    assert loss_db(p.free_space_amplitude(550e3, VHF, exponent)) == pytest.approx(expected, abs=0.005)


def test_two_ray_loss_follows_the_fourth_power_law_far_out():
    assert loss_db(p.two_ray_amplitude(10e3, 10, 10, VHF)) == pytest.approx(120.0, abs=0.01)


def test_two_ray_loss_is_near_the_sea_path_curve_of_itu_r_p1546():
    field_strength = np.array([83.23, 71.73, 58.83, 50.28, 46.81])  # dBµV/m at 100 MHz, masts of 37.5 m and 10 m
    amplitude = p.two_ray_amplitude([5e3, 10e3, 20e3, 30e3, 35e3], 37.5, 10, p.SPEED_OF_LIGHT / 100e6)
    assert loss_db(amplitude) == pytest.approx(179.3 - field_strength, abs=2.5)


def test_thermal_noise():
    assert p.thermal_noise_w(300, 20e6) / p.watts(-100.82) == pytest.approx(1, abs=1.2e-3)


def test_least_two_ray_amplitude_agrees_with_a_search_over_heights():
    rng = np.random.default_rng(0)
    nulls = 0
    for heave in (0.0, 0.3, 2.0, 6.0):
        distance = 10 ** rng.uniform(2, 4.5, 200)
        searched = p.two_ray_amplitude(distance, 50, np.linspace(10 - heave, 10 + heave, 501)[:, None], VHF)
        changes_sign = searched.min(axis=0) * searched.max(axis=0) < 0
        expected = np.where(changes_sign, 0, np.abs(searched).min(axis=0))
        np.testing.assert_allclose(np.abs(p.least_two_ray_amplitude(distance, 50, 10, heave, VHF)), expected, 1e-9)
        nulls += changes_sign.sum()
    assert 50 < nulls < 500


@pytest.mark.parametrize("heave", [10, 12])
def test_heave_down_to_the_surface_is_a_null(heave):
    assert p.least_two_ray_amplitude(np.array([20e3]), 50, 10, heave, VHF) == 0


def test_rain_attenuation_in_db_is_log_normal():
    attenuation = loss_db(p.rain_amplitude(np.array([0.0, 1.0]), -2.6, 1.63))
    assert np.log(attenuation) == pytest.approx([-2.6, -2.6 + 1.63**0.5])
