import numpy as np
import pytest
import xarray as xr
from report import synthetic
from report.synthetic import FAILED, INFEASIBLE, NOT_RUN, result

from tidebeam.errors import InputError
from tidebeam.report.summary import compare, summarize


def dbm(watts):
    return 10 * np.log10(watts) + 30


@pytest.fixture
def costly_draws_drop_out():
    """Power rises by 0.1 dB a step, while the ten costliest draws are infeasible at the last step."""
    costly = np.argsort(result()["total_power"].values[0, 0])[-10:]
    return result(
        effect=lambda at: at.rate, status=lambda at: INFEASIBLE * ((at.rate == 0.3) & np.isin(at.draw, costly))
    )


def test_hard_settings_do_not_look_cheap(costly_draws_drop_out):
    naive = dbm(costly_draws_drop_out["total_power"]).mean("draw").values[0]
    assert naive[2] < naive[0]
    summary = summarize(costly_draws_drop_out).sel(design="robust")
    assert np.diff(summary["mean_power"]) == pytest.approx([0.1, 0.1])
    assert np.diff(summary["median_power"]) == pytest.approx([0.1, 0.1])
    assert summary["curve_draws"].values.tolist() == [20, 20, 20]
    assert summary["feasible_share"].values == pytest.approx([1, 1, 2 / 3])


def test_levels_are_in_dbm_for_each_tier():
    dataset = result(draws=31)
    expected = dbm(dataset["total_power"].median("draw")).values
    assert summarize(dataset)["median_power"].values == pytest.approx(expected)
    assert summarize(dataset, variable="shore_power")["median_power"].values == pytest.approx(expected - 6.0206)


def test_failed_draws_are_counted_and_are_not_infeasible():
    summary = summarize(result(status=lambda at: FAILED * (at.draw < 20))).isel(design=0, rate=0)
    assert [int(summary[name]) for name in ("draws", "feasible", "infeasible", "failed")] == [30, 10, 0, 20]
    assert summary["feasible_share"] == 1
    assert summary["feasible_share_low"] < 1 / 3
    assert np.isfinite(summary["median_power"])
    assert (summary["median_power_low"], summary["median_power_high"]) == (-np.inf, np.inf)


def test_without_a_feasible_draw_power_is_infinite_and_outage_unknown():
    summary = summarize(result(status=lambda at: INFEASIBLE))
    assert (summary["median_power"] == np.inf).all()
    assert (summary["feasible_share"] == 0).all()
    assert summary[["mean_power", "outage", "outage_high"]].to_dataarray().isnull().all()


def test_outage_interval_takes_the_draw_as_its_unit():
    summary = summarize(result(draws=10)).isel(design=0, rate=0)
    assert (summary["outage"], summary["outage_low"]) == (0, 0)
    assert summary["outage_high"] == pytest.approx(1 - 0.025**0.1)


def test_pairing_finds_a_small_effect_under_a_wide_spread_on_the_shared_draws():
    dataset = result(
        designs=("robust", "wcpo"),
        effect=lambda at: 0.05 * (at.design == "wcpo"),
        status=lambda at: NOT_RUN * ((at.design == "wcpo") & (at.draw >= 7)),
    )
    paired = compare(dataset, design="robust").sel(design="wcpo")
    for name in ("median_difference", "median_difference_low", "median_difference_high", "mean_difference"):
        assert paired[name].values == pytest.approx(0.05)
    assert paired["pairs"].values.tolist() == paired["higher"].values.tolist() == [7, 7, 7]


def test_every_shared_draw_is_in_exactly_one_count():
    codes = np.array([(first, second) for first in range(5) for second in range(5)]).T
    dataset = result(axes={"rate": [0.1, 0.2]}, draws=25, status=lambda at: codes[(at.rate > 0.1) * 1, at.draw])
    paired = compare(dataset, rate=0.1).isel(design=0, rate=1)
    counts = {name: int(paired[name]) for name in ("pairs", "higher", "lower", "both_infeasible", "failed")}
    assert counts == {"pairs": 8, "higher": 2, "lower": 2, "both_infeasible": 1, "failed": 7}


def test_an_empty_tier_ties_with_itself():
    dataset = result()
    dataset["shore_power"] *= 0
    assert (summarize(dataset, variable="shore_power")["median_power"] == -np.inf).all()
    assert (compare(dataset, variable="shore_power", rate=0.1)["median_difference"] == 0).all()


def test_subsets_give_the_numbers_of_the_whole():
    dataset = result(axes={"rate": [0.1, 0.2], "users": [4, 6]}, designs=("robust", "wcpo"), effect=lambda at: at.users)
    whole = summarize(dataset)
    xr.testing.assert_identical(summarize(dataset.sel(design="wcpo", users=6)), whole.sel(design=["wcpo"], users=[6]))
    xr.testing.assert_identical(summarize(dataset.transpose("draw", "users", ...)), whole)
    xr.testing.assert_allclose(summarize(dataset.where(dataset["draw"] < 9)), summarize(dataset.isel(draw=slice(9))))
    one_draw = summarize(dataset.isel(draw=3))["median_power"]
    assert one_draw.values == pytest.approx(dbm(dataset["total_power"].isel(draw=3)).values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda dataset: compare(dataset), "design, rate"),
        (lambda dataset: compare(dataset, antennas=8), "antennas"),
        (lambda dataset: compare(dataset, rate=0.15), "0.1, 0.2, 0.3"),
        (lambda dataset: compare(dataset, rate=[0.1, 0.2]), "rate"),
        (lambda dataset: summarize(dataset, variable="gap"), "total_power"),
        (lambda dataset: summarize(dataset["total_power"]), "Dataset"),
        (lambda dataset: summarize(dataset.isel(draw=[])), "draw"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(result())


def test_outage_per_user_and_the_least_rate():
    summary = summarize(synthetic.with_rates(result(designs=("non_robust",), outage=lambda at: 0.8))).isel(design=0)
    assert summary["near_shore_outage"].values == pytest.approx(0.4)
    assert summary["user_outage"].values == pytest.approx(0.8 * 1.25 / 5)
    assert summary["median_least_rate"].values == pytest.approx([0.09, 0.18, 0.27])


@pytest.mark.parametrize("cut", [{"quantile": 1}, {"quantile": [1, 2]}, {"near_shore_user": 0}, {"draw": 0}])
def test_any_dimension_may_be_cut(cut):
    summary = summarize(synthetic.with_rates(result()).isel(cut))
    assert ("median_least_rate" in summary) == ("quantile" not in cut)


@pytest.mark.parametrize("axis", ["max_rate", "served_share", "reason", "quantile", "least_rate"])
def test_an_axis_may_have_the_name_of_a_newer_variable(axis):
    summary = summarize(result(axes={axis: [1.0, 2.0]}))
    assert summary["median_power"].dims == ("design", axis) and not summary.attrs


def test_an_infeasible_draw_has_the_rate_zero():
    dataset = result(axes={"users": [4, 6]}, status=lambda at: INFEASIBLE * (at.users > 4) * (at.draw < 20))
    dataset["max_rate"] = 0 * dataset["total_power"] + 2
    assert summarize(dataset)["median_max_rate"].values.tolist() == [[2, 0]]


def test_powers_for_other_served_ships_are_not_compared_without_saying_so():
    dataset = synthetic.admitted(result(designs=("robust", "time_sharing"), draws=20))
    summary = summarize(dataset).isel(rate=0)
    assert summary["served_share"].values == pytest.approx([0.5 * 0.95, 0.75 * 0.95])
    # A draw that serves nobody has no power, rather than a very low one.
    assert summary["median_power"].values == pytest.approx(dbm(dataset["total_power"][0, 0, 1:].median()).item())
    paired = compare(dataset, design="robust").isel(rate=0)
    assert paired["other_ships"].values.tolist() == [0, 19]
    assert "served ships only" in paired.attrs["note"]
