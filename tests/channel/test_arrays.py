import numpy as np
import pytest

from tidebeam.channel.arrays import enclosing_radius, first_order_radius, steering


def farthest_on_grid(gains, angle, max_error, spacing):
    angles = angle + np.linspace(-max_error, max_error, 20_001)
    moved = steering(angles, len(gains), spacing) - steering(np.array(angle), len(gains), spacing)
    return np.linalg.norm(gains * moved, axis=1).max()


def radius(formula, gains, angle, max_error, spacing=0.5):
    return formula(np.array([gains], dtype=float), np.array([angle]), np.array([max_error]), spacing)[0]


def test_steering_at_sixty_degrees_turns_a_quarter_back_per_element():
    np.testing.assert_allclose(steering(np.radians([60]), 4, 0.5), [[1, -1j, -1, 1j]], atol=1e-14)


@pytest.mark.parametrize("formula", [first_order_radius, enclosing_radius])
def test_both_radii_are_the_distance_moved_for_a_small_error(formula):
    gains = np.array([1.0, 0.5, 2.0, 1.5])
    assert radius(formula, gains, 1.0, 1e-6) == pytest.approx(farthest_on_grid(gains, 1.0, 1e-6, 0.5), rel=1e-5)


@pytest.mark.parametrize("formula", [first_order_radius, enclosing_radius])
def test_radius_is_zero_when_nothing_can_move(formula):
    assert radius(formula, [1, 1, 1], 1.0, 0.0) == 0
    assert radius(formula, [1], 1.0, 2.0) == 0
    assert radius(formula, [0, 0, 0], 1.0, 2.0) == 0
    assert formula(np.ones((0, 4)), np.ones(0), np.ones(0), 0.5).shape == (0,)


def test_only_the_enclosing_radius_holds_the_arc_at_end_fire():
    assert radius(first_order_radius, [1, 1], 0.0, 0.2) == 0
    assert radius(enclosing_radius, [1, 1], 0.0, 0.2) == pytest.approx(2 * np.sin(np.pi / 2 * (1 - np.cos(0.2))))


def test_enclosing_radius_finds_a_peak_inside_the_interval():
    # 4·(sin²(t/2) + sin² t) peaks at cos t = −1/4 with 25/4, and is only 4 at the interval's end, t = π.
    assert radius(enclosing_radius, [1, 1, 1], np.pi / 2, np.pi / 2) == pytest.approx(2.5, rel=1e-14)


@pytest.mark.parametrize("seed", range(60))
def test_enclosing_radius_holds_the_whole_arc_and_no_more(seed):
    rng = np.random.default_rng(seed)
    gains = 10 ** rng.uniform(-rng.choice([1, 8]), 0, rng.choice([2, 3, 8, 16, 40])) * 1e-5
    angle = rng.choice([rng.uniform(-7, 7), rng.normal(0, 0.1), rng.normal(np.pi, 0.1)])
    max_error, spacing = 10 ** rng.uniform(-2, 0.6), rng.choice([0.25, 0.5, 1.3])
    ratio = radius(enclosing_radius, gains, angle, max_error, spacing) / farthest_on_grid(
        gains, angle, max_error, spacing
    )
    assert 1 - 1e-10 <= ratio <= 1 + 1e-4


def test_counting_from_the_middle_of_eight_antennas_leaves_0_548_of_the_radius():
    arguments = np.ones((1, 8)), np.array([1.0]), np.array([0.01]), 0.5
    assert first_order_radius(*arguments, True) / first_order_radius(*arguments) == pytest.approx((42 / 140) ** 0.5)


@pytest.mark.parametrize("seed", range(20))
def test_the_centred_ball_holds_the_arc_up_to_a_common_phase_and_no_more(seed):
    rng = np.random.default_rng(seed)
    gains, spacing = rng.uniform(0.1, 1, rng.choice([1, 2, 5, 8, 17])), rng.choice([0.25, 0.5, 1.3])
    angle, max_error = rng.uniform(0, np.pi), 10 ** rng.uniform(-2, 0.5)
    angles = angle + np.linspace(-max_error, max_error, 20_001)
    step = np.angle(np.exp(2j * np.pi * spacing * (np.cos(angles) - np.cos(angle))))
    turned = steering(angles, len(gains), spacing) * np.exp(0.5j * (len(gains) - 1) * step)[:, None]
    farthest = np.linalg.norm(gains * (turned - steering(np.array(angle), len(gains), spacing)), axis=1).max()
    centred = enclosing_radius(gains[None], np.array([angle]), np.array([max_error]), spacing, centered=True)[0]
    assert farthest * (1 - 1e-10) <= centred <= farthest * (1 + 1e-3)
