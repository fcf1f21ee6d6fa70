import numpy as np
import pytest
from scipy.special import i0, ndtri

from tidebeam.channel.propagation import dipole_pattern
from tidebeam.channel.reflection import fresnel_vertical, sea_fade

WAVELENGTH = 299_792_458 / 160e6
ELEVATIONS = np.radians([0.5, 3, 10, 19, 33, 61, 89])
NORMAL = ndtri((np.arange(100_000) + 0.5) / 100_000)


def field_gain(elevation, height, wave_height):
    k, sine = 2 * np.pi / WAVELENGTH, np.sin(elevation)
    root = np.sqrt(80 - 561.72j - np.cos(elevation) ** 2)
    smooth = ((80 - 561.72j) * sine - root) / ((80 - 561.72j) * sine + root)
    x = 2 * (k * wave_height / 4 * sine) ** 2
    return np.abs(1 + np.exp(-x) * i0(x) * smooth * np.exp(-2j * k * height * sine)) ** 2


def test_worked_reflection_coefficients():
    coefficient = fresnel_vertical(np.radians([5, 10, 30]), WAVELENGTH)
    np.testing.assert_allclose(np.abs(coefficient), [0.507, 0.698, 0.881], atol=6e-4)
    np.testing.assert_allclose(np.angle(coefficient, deg=True), [-39.4, -18.6, -6.3], atol=0.06)


def test_a_dipole_has_a_directivity_of_1_641_and_a_null_overhead():
    assert 1 / dipole_pattern(np.arcsin((np.arange(1000) + 0.5) / 1000)).mean() == pytest.approx(1.641, abs=1e-3)
    assert dipole_pattern(np.radians([0, 30, 90])) == pytest.approx([1, 2 / 3, 0])


@pytest.mark.parametrize("wave_height", [0, 0.3, 1.5, 11])
def test_the_fade_and_its_design_values_follow_the_sum_of_two_rays(wave_height):
    fade, heave = sea_fade(ELEVATIONS, 10, wave_height, WAVELENGTH, "miller_brown"), wave_height / 4 * NORMAL
    true = field_gain(ELEVATIONS[:, None], 10 + heave, wave_height)
    np.testing.assert_allclose(fade.at(np.tile(heave, (len(ELEVATIONS), 1))), true, rtol=1e-4)
    within = np.abs(heave) <= wave_height / 4
    np.testing.assert_allclose(fade.strongest(wave_height / 4), true[:, within].max(axis=1), rtol=1e-3)
    for coverage in (0.5, 0.95, 0.99):
        expected = np.quantile(true, 1 - coverage, axis=1)
        np.testing.assert_allclose(fade.exceeded(coverage, wave_height / 4), expected, rtol=5e-3)


@pytest.mark.parametrize(("wave_height", "spread_db"), [(0, 5.4), (1, 4.8), (2, 3.8), (4, 2.9)])
def test_the_spread_of_aments_fade_lies_about_the_4_2_db_measured_on_norsat_2(wave_height, spread_db):
    fade = sea_fade(np.radians(np.arange(0.05, 30, 0.1)), 10, wave_height, WAVELENGTH, "ament")
    gains = fade.at(np.tile(wave_height / 4 * NORMAL[250::500], (len(fade.phase), 1)))
    assert np.std(10 * np.log10(gains)) == pytest.approx(spread_db, abs=0.15)
