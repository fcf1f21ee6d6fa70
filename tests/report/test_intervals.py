import numpy as np
import pytest
from scipy import stats

from tidebeam.report.intervals import MIN_DRAWS, mean_interval, median_interval, share_interval


def test_mean_interval_is_students():
    values = np.random.default_rng(0).normal(size=9)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(np.append(values, np.nan)) == pytest.approx((values.mean(), *expected))


@pytest.mark.parametrize("count", [*range(6, 40), 200, 1001, 100_000])
def test_median_interval_inverts_the_sign_test(count):
    values = np.random.default_rng(count).normal(size=count)
    expected = stats.quantile_test(values).confidence_interval()
    assert tuple(median_interval(values)) == (np.median(values), *expected)


def test_min_draws_is_the_fewest_with_an_interval():
    assert tuple(median_interval(np.arange(MIN_DRAWS - 1.0))) == (2, -np.inf, np.inf)
    assert tuple(median_interval(np.arange(float(MIN_DRAWS)))) == (2.5, 0, 5)


def test_unknown_draws_widen_the_median_interval_to_cover_any_value_they_might_have():
    values = np.arange(20.0)
    estimate = median_interval(values, unknown=3)
    assert estimate.value == 9.5
    assert estimate.low == median_interval(np.append(values, [-1e9] * 3)).low
    assert estimate.high == median_interval(np.append(values, [1e9] * 3)).high


@pytest.mark.parametrize("interval", [mean_interval, median_interval, share_interval])
def test_no_draws_give_no_estimate(interval):
    assert np.isnan(interval(np.full((2, 3), np.nan))).all()


@pytest.mark.parametrize(("hits", "count"), [(0, 1), (1, 1), (0, 200), (7, 20), (199, 200), (200, 200), (3, 10**6)])
def test_share_interval_of_binary_draws_is_clopper_pearson(hits, count):
    expected = stats.binomtest(hits, count).proportion_ci()
    assert share_interval((np.arange(count) < hits) * 1.0) == pytest.approx((hits / count, *expected), rel=1e-5)


def test_unknown_draws_count_against_both_limits_of_a_share():
    estimate = share_interval((np.arange(20) < 15) * 1.0, unknown=5)
    assert estimate.value == 0.75
    assert estimate.low == pytest.approx(stats.binomtest(15, 25).proportion_ci().low)
    assert estimate.high == pytest.approx(stats.binomtest(20, 25).proportion_ci().high)


def test_one_small_outage_never_lowers_the_upper_limit():
    shares = np.zeros(200)
    assert share_interval(shares).high == pytest.approx(1 - 0.025 ** (1 / 200))
    assert share_interval(np.append(shares[1:], 0.005)).high >= share_interval(shares).high


@pytest.mark.parametrize(("a", "b"), [(0.02, 2), (0.2, 0.2), (5, 5), (9, 0.3)])
@pytest.mark.parametrize("count", [3, 25, 200])
def test_share_interval_covers_the_true_mean_of_skewed_shares(a, b, count):
    _, low, high = share_interval(np.random.default_rng(0).beta(a, b, (2000, count)))
    assert np.mean((low <= a / (a + b)) & (a / (a + b) <= high)) >= 0.95
