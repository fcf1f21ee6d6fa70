"""A figure takes titles, maths, scales and fonts as any matplotlib figure does."""

import io
import warnings

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from report.drawn import curves
from report.synthetic import INFEASIBLE, result

from tidebeam.errors import InputError
from tidebeam.report import lettering
from tidebeam.report.figures import plot

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def written(figure):
    """The figure as SVG with its text as text. Maths comes as single letters, and never with its backslashes."""
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        Figure.savefig(figure, svg, format="svg")
    return "".join(part.partition("-->")[2] for part in ("-->" + svg.getvalue()).split("<!--"))


def test_a_panel_goes_on_the_callers_axes_in_the_callers_fonts():
    with matplotlib.rc_context({"font.family": "DejaVu Serif", "font.size": 13}):
        axes, other = Figure().subplots(2)
        before = dict(matplotlib.rcParams)
        assert plot(result(axes={"rate": [0.1, 0.2], "users": [4, 6]}), panel="power", ax=axes) is axes
        assert dict(matplotlib.rcParams) == before
    assert [line.get_label() for line in curves(axes)] == ["Robust, ball, 4 users", "Robust, ball, 6 users"]
    assert not other.lines and not axes.get_title() and not axes.figure.texts
    for text in (axes.xaxis.label, axes.yaxis.label, *axes.get_legend().get_texts()):
        assert (text.get_fontfamily(), text.get_fontsize()) == (["DejaVu Serif"], 13)
    assert axes.get_legend().get_title().get_text() == "n = 30"


def test_the_callers_curves_and_scales_stay():
    axes = Figure().subplots()
    axes.plot([0.1, 0.3], [50, 60], label="Measured")
    axes.set(xscale="log", yscale="log")
    locators = axes.xaxis.get_major_locator(), axes.yaxis.get_major_locator()
    plot(result(), panel="feasible", ax=axes)
    assert (axes.xaxis.get_major_locator(), axes.yaxis.get_major_locator()) == locators
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["Measured", "n = 30:", "Robust, ball"]


@pytest.mark.parametrize("place", [None, "left"])
def test_a_new_title_replaces_the_old(place):
    axes = plot(result()).axes[0]
    axes.set_title("Mine", loc=place)
    assert sorted(axes.get_title(each) for each in ("left", "center", "right")) == ["", "", "Mine"]


def test_maths_and_log_scales_work_afterwards():
    figure = plot(result(status=lambda at: INFEASIBLE * (at.draw < 90 * at.rate)))
    feasible = figure.axes[-1]
    feasible.set_xlabel(r"$\delta$")
    feasible.set_yscale("log")
    svg = written(figure)
    assert "$" not in svg and "mathdefault" not in svg and "δ" in svg.replace("&#948;", "δ").replace("𝛿", "δ")
    low, high = feasible.get_ylim()
    assert 0 < low < 10 and high >= 70


def test_configured_text_stays_plain_beside_a_symbol_in_maths():
    title = r"From $5 to $6, \alpha_1"
    dataset = result(designs=("$a$",), axes_look={"rate": {"symbol": r"\Gamma", "scale": "log"}})
    figure = plot(dataset.assign_attrs(title=title))
    svg = written(figure)
    assert title in svg and "$a$" in svg and "Gamma" not in svg
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_xscale()) == (r"Rate $\Gamma$ (bit/s/Hz)", "log")


def test_a_symbol_that_is_not_maths_is_named_and_shown_as_it_is():
    with pytest.warns(UserWarning, match="axis rate"):
        assert r"\nonsense" in written(plot(result(axes_look={"rate": {"symbol": r"\nonsense"}})))


def test_labels_suit_a_caller_who_uses_tex():
    with matplotlib.rc_context({"text.usetex": True}):
        assert lettering.plain("my_design (%)") == r"my\_design (\%)"


def families(figure):
    return {text.get_fontfamily()[0] for text in figure.findobj(Text) if text.get_text()}


def test_the_font_is_chosen_by_the_configuration_or_else_by_the_caller():
    with matplotlib.rc_context({"font.family": "DejaVu Serif"}):
        assert families(plot(result())) == {"DejaVu Serif"}
        assert families(plot(result(font=font_manager.findfont("DejaVu Sans Mono")))) == {"DejaVu Sans Mono"}
    with pytest.warns(UserWarning, match="font: No Such Font"):
        plot(result(font="No Such Font"))


def test_a_font_is_found_for_letters_that_the_usual_ones_lack():
    """Of matplotlib's own fonts, only the DejaVu ones have Georgian. Hardly any font has this rare ideograph."""
    with matplotlib.rc_context({"font.family": "STIXGeneral"}):
        plot(result().assign_attrs(title="ზღვა")).savefig(io.BytesIO(), format="png")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lettering.fonts_for("\U0003134a", None)
    assert "set `font`" in str(caught[0].message)


@pytest.mark.parametrize(
    ("options", "message"), [({"panel": "powr"}, "power, change, feasible"), ({"ax": [None]}, "one matplotlib Axes")]
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        plot(result(), **options)
