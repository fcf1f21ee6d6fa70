import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from report import synthetic
from report.synthetic import FAILED, INFEASIBLE, NOT_RUN, RATES, result

from tidebeam.errors import InputError
from tidebeam.report.figures import plot, write_figures
from tidebeam.report.results import as_grid
from tidebeam.report.site_figure import bin_by_wave_height, ship_positions_km
from tidebeam.report.summary import summarize

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def panel(figure, title):
    return next(axes for axes in figure.axes if title in " ".join(axes.get_title("left").split()))


def curves(axes):
    return [line for line in axes.lines if line.get_marker() != "None"]


def assert_nothing_is_cut_off(figure):
    used, sheet = figure.get_tightbbox(), figure.bbox_inches
    assert (used.min >= sheet.min).all() and (used.max <= sheet.max).all()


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
    for phrase in ("Total power (dBm)", "rate 0.1 bit/s/Hz", "Medians of 30 draws", "counts as infinite", "95%"):
        assert phrase in words(figure)


def test_designs_are_drawn_on_shared_draws_and_baselines_are_labelled():
    dataset = result(designs=("robust", "wcpo"), status=lambda at: NOT_RUN * ((at.design == "wcpo") & (at.draw >= 7)))
    figure = plot(dataset)
    ball, baseline = curves(panel(figure, "Median power"))
    assert ball.get_ydata() == pytest.approx(baseline.get_ydata())
    assert "WCPO (reconstruction)" in words(figure)
    assert "WCPO (reconstruction)" in words(plot(dataset.sel(design="wcpo")))


@pytest.mark.parametrize(
    "dataset",
    [
        result(designs=("robust", "robust_arc", "non_robust", "lagrange_duality", "wcpo", "uncoordinated")),
        result(axes={"rate": RATES, "users": [4, 6, 8]}, designs=("robust", "robust_arc", "non_robust")),
    ],
)
def test_curves_differ_without_colour(dataset):
    lines = curves(panel(plot(dataset), "Median power"))
    looks = {(line.get_marker(), line.get_fillstyle(), line.get_markerfacecolor() == "white") for line in lines}
    assert len(looks) == len(lines) > 5


def test_failed_solves_are_stated():
    assert "Failed solves: 6 of 90, in “Robust, ball”" in words(plot(result(status=lambda at: FAILED * (at.draw < 2))))


def test_outage_gets_a_panel_or_if_too_small_to_see_a_sentence():
    figure = plot(result(outage=lambda at: 0.6 * (at.draw == 0)))
    assert curves(panel(figure, "Outage"))[0].get_ydata() == pytest.approx([2, 2, 2])
    assert "No outage" not in words(figure)
    rare = result(designs=("robust", "robust_arc"), outage=lambda at: 0.006 * (at.draw == 0) * (at.design == "robust"))
    assert "No outage was observed for “Robust, arc”. “Robust, ball” has an outage of up to 0.02%" in words(plot(rare))


def test_rare_outage_stays_readable_beside_frequent_outage():
    figure = plot(synthetic.site(outage=lambda at: np.where(at.design == "non_robust", 1, 0.004)))
    assert panel(figure, "Outage").get_yscale() == "symlog"
    assert "Shore power change (dB)" in words(figure)


def test_means_take_over_when_every_median_is_infinite():
    assert "over the 10 of 30 draws feasible" in words(plot(result(status=lambda at: INFEASIBLE * (at.draw >= 10))))
    with pytest.raises(InputError, match="statistic"):
        plot(result(), statistic="mode")


AWKWARD = {
    "one draw": (lambda: result().isel(draw=0), "has no interval"),
    "nothing feasible": (lambda: result(status=lambda at: INFEASIBLE), "too few feasible draws"),
    "everything failed": (lambda: result(status=lambda at: FAILED), "90 of 90"),
    "one point": (lambda: result(designs=("robust", "wcpo")).sel(rate=0.2), "0.2"),
    "no axis": (lambda: result().sel(rate=0.2, drop=True), "as configured"),
    "first axis fixed": (lambda: result(axes={"rate": RATES, "users": [4, 6]}).sel(rate=0.2), "At rate 0.2"),
    "three axes": (lambda: result(axes={"rate": RATES, "users": [4, 6], "heave": [0, 2]}), "heave 2 m"),
    "many series": (lambda: result(axes={"rate": RATES, "users": range(20)}), "7 of 20 values of users"),
    "text": (lambda: result(axes={"file": ["_a $\\x$", "b"], "shared": [False, True]}), "_a $\\x$"),
    "unknown design": (lambda: result(designs=("mine", "yours")), "Paired against “mine”"),
    "no feasible run": (lambda: synthetic.convergence(status=lambda at: INFEASIBLE), "0 of 8 feasible"),
    "one run": (lambda: synthetic.convergence().isel(rate=0, draw=0), "1 of 1 feasible"),
    "one site draw": (lambda: synthetic.site().isel(draw=0, rate=0, design=1), "1 bin"),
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
    binned = bin_by_wave_height(as_grid(dataset))
    inside = (binned["status"] != NOT_RUN).isel(design=0, rate=0)
    assert (inside.sum("wave_height") == 1).all()
    assert (binned["wave_to"].values[:-1] < binned["wave_from"].values[1:]).all()
    dataset["wave_height"] = 0 * dataset["wave_height"] + 1.5
    assert bin_by_wave_height(as_grid(dataset))["wave_height"].values.tolist() == [1.5]


def test_site_figure_follows_wave_height_and_charts_across_the_antimeridian():
    dataset = synthetic.site(draws=200, longitude=180.05)
    figure = plot(dataset)
    assert_nothing_is_cut_off(figure)
    curve = curves(figure.axes[0])[0]
    assert np.polyfit(curve.get_xdata(), curve.get_ydata(), 1)[0] == pytest.approx(10, abs=1.5)
    assert np.array(ship_positions_km(dataset)) == pytest.approx(np.array([[20, 0], [0, -100]]))
    for phrase in ("Synthetic ships around the station at 17.00° S, 179.95° W", "near-shore ships (1)", "36.5 km"):
        assert phrase in words(figure)
    assert "synthetic" not in words(plot(synthetic.site(synthetic=""))).lower()


def test_files_do_not_depend_on_the_run_or_the_users_style(tmp_path):
    write_figures(result(), tmp_path / "a.pdf", tmp_path / "a.png")
    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        write_figures(result(), tmp_path / "b.pdf", tmp_path / "b.png")
        assert matplotlib.rcParams["font.size"] == 30
    for suffix in ("pdf", "png"):
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert b"CreationDate" not in (tmp_path / "a.pdf").read_bytes()
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
