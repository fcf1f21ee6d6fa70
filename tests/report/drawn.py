"""Reading what a figure shows."""

from matplotlib.text import Text

from tidebeam.report.style import house_style


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def panel(figure, title):
    return next(axes for axes in figure.axes if title in " ".join(axes.get_title().split()))


def curves(axes):
    return [line for line in axes.lines if line.get_marker() != "None"]


def assert_nothing_is_cut_off(figure):
    with house_style(figure.fonts):
        used, sheet = figure.get_tightbbox(), figure.bbox_inches
    assert (used.min >= sheet.min).all() and (used.max <= sheet.max).all()
