import numpy as np
import pytest
from matplotlib.figure import Figure
from report import synthetic
from report.drawn import assert_nothing_is_cut_off, curves, panel, words
from report.synthetic import FAILED, INFEASIBLE, NOT_RUN, RATES, result

from tidebeam.errors import InputError
from tidebeam.report.bins import bin_by
from tidebeam.report.chart import ships_km
from tidebeam.report.contents import Contents
from tidebeam.report.figures import plot
from tidebeam.report.rate_distribution import SHARES, pool
from tidebeam.report.results import as_grid
from tidebeam.report.style import BUILT_IN_DESIGNS
from tidebeam.report.summary import summarize

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def test_sweep_shows_levels_the_paired_effect_and_the_feasible_share():
    dataset = result(
        axes={"antennas": [8, 10, 12], "rate": RATES},
        effect=lambda at: -0.01 * at.antennas + 10 * at.rate,
        status=lambda at: INFEASIBLE * (at.draw < 3),
    )
    figure = plot(dataset)
    medians = summarize(dataset)["median_power"].values[0].T
    assert np.array([line.get_ydata() for line in curves(panel(figure, "Median power"))]) == pytest.approx(medians)
    change = panel(figure, "Paired against 8 antennas")
    assert curves(change)[0].get_ydata() == pytest.approx([0, -0.02, -0.04])
    assert np.ptp(change.get_ylim()) < 0.1
    assert curves(panel(figure, "Feasible share"))[0].get_ydata() == pytest.approx([90, 90, 90])
    for phrase in (
        "Total power (dBm)",
        "rate 0.1 bit/s/Hz",
        "Draws run at each point: 30",
        "counts as infinite",
        "95%",
    ):
        assert phrase in words(figure)


def test_designs_are_drawn_on_shared_draws_and_baselines_are_labelled():
    dataset = result(designs=("robust", "wcpo"), status=lambda at: NOT_RUN * ((at.design == "wcpo") & (at.draw >= 7)))
    figure = plot(dataset)
    ball, baseline = curves(panel(figure, "Median power"))
    assert ball.get_ydata() == pytest.approx(baseline.get_ydata())
    assert "WCPO (reconstruction)" in words(figure)
    assert "WCPO (reconstruction)" in words(plot(dataset.sel(design="wcpo")))


def looks(dataset):
    lines = curves(plot(dataset, panel="power").axes[0])
    return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines}


def test_a_design_keeps_its_colour_and_marker_in_any_company():
    designs = (*BUILT_IN_DESIGNS, "nulling", "nulling_loading_1", "nulling_loading_5")
    together = looks(result(designs=designs))
    assert len({marker for _, marker in list(together.values())[:-3]}) == len(BUILT_IN_DESIGNS)
    assert len(set(together.values())) == len(designs)
    with_series = looks(result(axes={"rate": RATES, "users": [4, 6]}, designs=("nulling", "margin", "robust")))
    for label, look in with_series.items():
        assert look == together[label.rpartition(",")[0]]


def test_series_differ_without_colour():
    dataset = result(axes={"rate": RATES, "users": [4, 6, 8]}, designs=("robust", "robust_arc", "non_robust"))
    lines = curves(panel(plot(dataset), "Median power"))
    grey = {(line.get_marker(), line.get_fillstyle(), line.get_markerfacecolor() == "white") for line in lines}
    assert len(grey) == len(lines) == 9


def test_failed_draws_show_in_the_feasible_share():
    dataset = result(status=lambda at: FAILED * (at.draw < 3) * (at.rate > 0.1))
    figure = plot(synthetic.with_reasons(dataset, ["higher_rank"] + ["breakdown"] * 29))
    assert "Failed solves at all settings: 6 of 90, 2 of them open" in words(figure)
    feasible, failed = curves(panel(figure, "Feasible share"))
    assert feasible.get_ydata() == pytest.approx([100, 100, 100])
    assert failed.get_ydata() == pytest.approx([np.nan, 10, 10], nan_ok=True)


def test_flat_panels_and_rounding_noise_become_sentences():
    dataset = result(
        designs=("robust", "wcpo"),
        draws=6,
        effect=lambda at: 2e-4 * (at.design == "wcpo"),
        outage=lambda at: at.design == "wcpo",
    )
    figure = plot(dataset)
    assert len(figure.axes) == 1
    for phrase in (
        "Feasible share, at every point: 100% of 6 draws.",
        "none seen in 6 draws for “Robust, ball”; 100% for “WCPO (reconstruction)”",
        "within 0.001 dB of zero",
    ):
        assert phrase in words(figure)
    assert curves(plot(dataset, panel="feasible").axes[0])[0].get_ydata() == pytest.approx([100] * 3)


def test_outage_that_can_be_seen_gets_a_panel():
    figure = plot(result(outage=lambda at: 0.6 * (at.draw == 0)))
    assert curves(panel(figure, "Outage"))[0].get_ydata() == pytest.approx([2, 2, 2])
    assert "none seen" not in words(figure)


def test_the_outage_figure_shows_how_far_the_rate_falls():
    old = result("outage", designs=("robust", "non_robust"), outage=lambda at: 1.0 * (at.design == "non_robust"))
    figure = plot(synthetic.with_rates(old))
    distribution = panel(figure, "Achieved rate, rate 0.2")
    for line, least in zip(curves(distribution), (0.2, 0.18), strict=True):
        assert line.get_xdata() == pytest.approx(least + 0.04 * line.get_ydata() / 100, abs=1e-4)
    assert list(distribution.lines[0].get_xdata()) == [0.2, 0.2]
    assert curves(panel(figure, "Least rate"))[1].get_ydata() == pytest.approx([90] * 3)
    assert curves(panel(plot(old), "Outage per user"))[1].get_ydata() == pytest.approx([25] * 3)
    with pytest.raises(InputError, match="no `achieved_rate`"):
        plot(old, panel="rate_cdf")


@pytest.mark.parametrize("draws", [2, 4100])
def test_the_pooled_distribution_is_the_mixture_of_the_draws(draws):
    """Half of the draws are uniform on [0, 1], and half on [1, 3]."""
    rates = pool(np.array([[0, 0.5, 1], [1, 2, 3]] * (draws // 2)), np.array([0, 0.5, 1]))
    assert rates == pytest.approx(np.where(SHARES < 0.5, 2 * SHARES, 4 * SHARES - 1), abs=0.02)


def test_curves_from_few_draws_are_marked_and_counted():
    feasible = {"robust": 1, "robust_arc": 20, "wcpo": 0}
    dataset = result(
        designs=tuple(feasible), status=lambda at: INFEASIBLE * (at.draw >= np.vectorize(feasible.get)(at.design))
    )
    column = plot(dataset, panel="power", statistic="mean")
    labels = [text.get_text() for text in column.legends[0].get_texts()]
    assert labels == ["Robust, ball (n = 1)", "Robust, arc (n = 20)", "under 6 draws"]
    bars, rings, _ = column.axes[0].collections
    assert len(rings.get_offsets()) == 3
    (_, low), (_, high) = bars.get_segments()[0]
    assert low < column.axes[0].get_ylim()[0] and high > column.axes[0].get_ylim()[1]
    assert "WCPO (reconstruction) (none in panel a)" in words(plot(dataset, statistic="mean"))


def test_the_reverse_questions_get_their_panels_and_no_paired_power():
    designs = ("robust", "time_sharing")
    served = plot(synthetic.admitted(result(designs=designs, draws=20)))
    assert curves(served.axes[0])[1].get_ydata() == pytest.approx([75 * 0.95] * 3)
    assert "served ships only" in words(served) and "Paired" not in words(served)
    dataset = result(axes={"users": [4, 6]}, designs=designs)
    rates = plot(dataset.assign(max_rate=0 * dataset["total_power"] + 12 / dataset["users"]))
    assert curves(rates.axes[0])[0].get_ydata() == pytest.approx([3, 2])
    assert "own largest rate" in words(rates) and "Paired" not in words(rates)


def test_rare_outage_stays_readable_beside_frequent_outage():
    figure = plot(synthetic.site(outage=lambda at: np.where(at.design == "non_robust", 1, 0.004)))
    assert panel(figure, "Outage").get_yscale() == "symlog"
    assert "Shore power change (dB)" in words(figure)


def test_means_take_over_when_every_median_is_infinite():
    assert "Mean power, n = 10" in words(plot(result(status=lambda at: INFEASIBLE * (at.draw >= 10))))
    with pytest.raises(InputError, match="statistic"):
        plot(result(), statistic="mode")


AWKWARD = {
    "one draw": (lambda: result().isel(draw=0), "rests on under 6 draws"),
    "nothing feasible": (lambda: result(status=lambda at: INFEASIBLE), "too few feasible draws"),
    "everything failed": (lambda: result(status=lambda at: FAILED), "90 of 90"),
    "one point": (lambda: result(designs=("robust", "wcpo")).sel(rate=0.2), "0.2"),
    "no axis": (lambda: result().sel(rate=0.2, drop=True), "as configured"),
    "first axis fixed": (lambda: result(axes={"rate": RATES, "users": [4, 6]}).sel(rate=0.2), "At rate 0.2"),
    "three axes": (lambda: result(axes={"rate": RATES, "users": [4, 6], "heave": [0, 2]}), "heave 2 m"),
    "many series": (lambda: result(axes={"rate": RATES, "users": range(20)}), "6 of 20 settings of users"),
    "text": (lambda: result(axes={"file": ["_a $\\x$", "b"], "shared": [False, True]}), r"_a \$\x\$"),
    "four axes": (
        lambda: result(
            axes={"rate": RATES, "users": [4, 6], "heave": [0, 1, 2], "x": ["a", "b"]}, designs=BUILT_IN_DESIGNS[:5]
        ),
        "Showing 6 of 12 settings of users, heave, x",
    ),
    "long label": (lambda: result(designs=("robust", "a very long name " * 9)), "a very long name"),
    "unknown design": (lambda: result(designs=("a", "b"), effect=lambda at: at.design == "b"), "Paired against “a”"),
    "no feasible run": (lambda: synthetic.convergence(status=lambda at: INFEASIBLE), "too few feasible draws"),
    "one run": (lambda: synthetic.convergence().isel(rate=0, draw=0), "under 6 draws"),
    "one site draw": (lambda: synthetic.site().isel(draw=0, rate=0, design=1), "under 6 draws"),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_results_are_drawn_and_explained(name):
    build, phrase = AWKWARD[name]
    figure = plot(build())
    assert_nothing_is_cut_off(figure)
    assert phrase in words(figure)


def test_a_run_that_has_stopped_keeps_its_last_power():
    dataset = synthetic.convergence(iterations=lambda at: 2 + 2 * (at.draw == 0), draws=3)
    last = dataset["power_history"].isel(design=0, rate=0).min("iteration")
    median = curves(panel(plot(dataset), "(a)"))[0].get_ydata()
    assert len(median) == 5
    assert median[-1] == pytest.approx(10 * np.log10(float(last.median())) + 30)


def test_wave_bins_partition_the_draws_and_keep_equal_heights_together():
    dataset = synthetic.site()
    binned = bin_by(as_grid(dataset), "wave_height")
    inside = (binned["status"] != NOT_RUN).isel(design=0, rate=0)
    assert (inside.sum("wave_height") == 1).all()
    assert (binned["wave_height_to"].values[:-1] < binned["wave_height_from"].values[1:]).all()
    dataset["wave_height"] = 0 * dataset["wave_height"] + 1.5
    assert bin_by(as_grid(dataset), "wave_height")["wave_height"].values.tolist() == [1.5]


def test_site_figure_follows_wave_height_and_charts_across_the_antimeridian():
    dataset = synthetic.site(draws=200, longitude=180.05)
    figure = plot(dataset)
    assert_nothing_is_cut_off(figure)
    curve = curves(figure.axes[0])[0]
    assert np.polyfit(curve.get_xdata(), curve.get_ydata(), 1)[0] == pytest.approx(10, abs=1.5)
    assert np.array(ships_km(dataset)) == pytest.approx(np.array([[20, 0], [0, -100], [0, 1]]))
    for phrase in ("Synthetic ships around 17.00° S, 179.95° W", "near-shore (1)", "36.5 km"):
        assert phrase in words(figure)
    assert "synthetic" not in words(plot(synthetic.site(synthetic=""))).lower()


def test_admission_at_a_site_is_drawn_against_elevation_with_the_coast_and_the_ships_left_out():
    dataset = synthetic.admitted(synthetic.site(draws=61))
    elevation = 10.0 + dataset["draw"] + 0 * dataset["rate"]
    dataset = dataset.assign(satellite_elevation=elevation, served_share=0 * dataset["status"] + elevation / 100)
    metres = np.linspace(-200e3, 200e3, 21)
    dataset = dataset.drop_vars(["site_satellite_azimuth", "site_satellite_elevation"]).assign(
        site_land=(("site_north", "site_east"), np.add.outer(metres, 0 * metres) > 0),
        site_left_out=("site_report", [2, 0, 1]),
    )
    figure = plot(dataset.assign_coords(site_north=metres, site_east=metres))
    served = curves(panel(figure, "Served share"))[0]
    assert served.get_ydata() == pytest.approx(served.get_xdata()) and len(served.get_xdata()) == 5
    for phrase in ("near-shore (1)", "in port or on a river (1)", "land", "out to the horizon", "0 ships behind land"):
        assert phrase in words(figure)
    assert len(curves(plot(dataset, panel="power_by_elevation").axes[0])) == 9


def test_a_ship_with_reports_in_port_and_behind_land_is_behind_land():
    assert ships_km(synthetic.site().assign(site_left_out=("site_report", [1, 2, 1])))[2].tolist() == [3, 2]


def test_a_sites_outage_is_drawn_against_its_allowance_and_bins_are_named():
    dataset = synthetic.site(outage=lambda at: 0.04)
    assert plot(dataset, panel="user_outage").axes[0].lines[0].get_ydata() == pytest.approx([1, 1])
    assert f"–{float(dataset['wave_height'].max()):g} m), each drawn at its median" in words(plot(dataset))


def test_the_flux_margin_is_that_of_the_draws_with_a_satellite_beam():
    dataset = result()
    dataset["flux_margin"] = (0 * dataset["total_power"] + 2).where(dataset["draw"] < 10, np.inf)
    axes = plot(dataset, panel="flux_margin", ax=Figure().subplots())
    assert curves(axes)[0].get_ydata() == pytest.approx([2, 2, 2])
    assert axes.get_legend().get_title().get_text() == "n = 10"


def test_users_added_to_either_tier_are_paired_against_one_system():
    axes = {"rate": RATES, "near_users": [4, 6], "off_users": [6, 8]}
    dataset = result(axes=axes, effect=lambda at: at.near_users + 0.1 * at.off_users)
    change = panel(plot(dataset), "Paired against near users 4, off users 6")
    assert [line.get_ydata()[0] for line in curves(change)] == pytest.approx([0.2, 2, 2.2])


def test_failed_runs_widen_the_bars_of_a_history():
    dataset = synthetic.convergence(draws=12, status=lambda at: FAILED * (at.draw < 4))
    assert np.isinf(Contents(dataset).panel("power").curves[0].high).all()
