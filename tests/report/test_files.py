import re
import shutil
import subprocess

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from report import synthetic
from report.drawn import assert_nothing_is_cut_off, curves
from report.synthetic import FAILED, INFEASIBLE, RATES, result

from tidebeam.report import files
from tidebeam.report.figures import plot

LABEL = r"[Mine] 50% & $5 #1 a_b {c} ~ ^ \relax <λ>"


def write(dataset, folder, name="study"):
    figures = folder / "figures"
    return files.write_files(dataset, folder / f"{name}.csv", figures / f"{name}.pdf", figures / f"{name}.png")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A user's design beside ours, in two blocks, with infeasible and failed draws: the folder and every figure."""
    dataset = result(
        "outage",
        {"tidal_factor": [0.02, 0.01, 0.05], "rate": RATES[:2]},
        ("robust", "robust_arc", "non_robust", "margin", "mine"),
        effect=lambda at: 100 * at.tidal_factor * (at.design != "robust_arc") + 10 * at.rate,
        status=lambda at: np.select(
            [(at.design == "robust") & (at.tidal_factor > 0.02), at.draw == 29], [INFEASIBLE, FAILED]
        ),
        outage=lambda at: 1.0 * (at.design == "non_robust"),
        axes_look={"tidal_factor": {"symbol": r"\delta"}},
    )
    dataset = synthetic.with_rates(dataset).assign_attrs(title="Cost in $ & %")
    dataset = dataset.assign_coords(design_label=("design", [*dataset["design_label"].values[:-1], LABEL]))
    folder, figures = tmp_path_factory.mktemp("written"), {}
    write_figure = files._write_figure

    def keep(path, figure, *more):
        figures[path.name] = figure
        write_figure(path, figure, *more)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "_write_figure", keep)
        assert write(dataset, folder) == []
    return folder / "figures", figures


def points_on(axes):
    points = np.concatenate([line.get_xydata() for line in curves(axes)])
    return sorted(points[np.isfinite(points).all(1)].tolist())


pytestmark = pytest.mark.xdist_group("written")


def test_the_csv_holds_exactly_the_plotted_points(written):
    folder, figures = written
    table = pd.read_csv(folder / "study.csv")
    panels = table.groupby("panel", sort=False)
    assert {path.stem for path in (folder / "study").glob("*.pdf")} == set(table["panel"])
    assert {"power-1", "power-2", "rate_cdf-1", "saving-2", "feasible-1"} <= set(table["panel"])
    for (name, rows), in_overview in zip(panels, figures["study.pdf"].axes, strict=True):
        expected = sorted(rows[["x", "y"]].to_numpy().tolist())
        assert points_on(figures[f"{name}.pdf"].axes[0]) == points_on(in_overview), name
        assert np.array(points_on(in_overview)) == pytest.approx(np.array(expected), rel=1e-12), name
    mine = table.query("panel == 'saving-2' and design == 'margin' and rate == 0.2")
    assert mine["y"].to_numpy() == pytest.approx(100 * mine["tidal_factor"].to_numpy())
    assert set(table.query("design == 'mine'")["panel"]) == {name for name in table["panel"] if "saving" not in name}


def test_panels_fit_a_column_with_no_title_and_no_small_text(written):
    folder, figures = written
    for path in (folder / "study").glob("*.pdf"):
        figure = figures[path.name]
        assert re.search(rb"/MediaBox \[ 0 0 252 ", path.read_bytes()) and b"/Type3" not in path.read_bytes()
        assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 8
        assert not figure.texts and not figure.axes[0].get_title()
        assert_nothing_is_cut_off(figure)


def test_a_caption_says_what_its_panel_and_the_flat_ones_show(written):
    caption = (written[0] / "study" / "power-2.txt").read_text(encoding="utf-8")
    for phrase in ("against tidal factor, at rate 0.2 bit/s/Hz", "settings: 28 of 900", "8 shore antennas", LABEL):
        assert phrase in caption
    assert "Outage of any user: none seen in 29 draws" in caption


def test_the_table_has_the_saving_and_escapes_users_text(written):
    table = (written[0] / "study.tex").read_text(encoding="utf-8")
    assert r"Robust, ball & 1.00 & 2.00 & $\infty$ \\" in table
    assert r"{[}Mine{]} 50\% \& \$5 \#1 a\_b" in table and r"\relax" not in table
    assert table.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_table_and_captions_compile(written):
    folder = written[0]
    figure = r"\begin{figure}\input{study/power-1.tex}\end{figure}"
    (folder / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\input{{study.tex}}{figure}\end{{document}}"
    )
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=folder, capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout


def test_files_do_not_depend_on_the_run_or_the_users_style(tmp_path):
    write(result(), tmp_path / "a")
    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight", "font.family": "monospace"}):
        write(result(), tmp_path / "b")
        assert matplotlib.rcParams["font.size"] == 30
    for path in (tmp_path / "a").rglob("*.*"):
        assert path.read_bytes() == (tmp_path / "b" / path.relative_to(tmp_path / "a")).read_bytes(), path.name


def test_an_earlier_runs_panels_go_and_the_users_files_stay(tmp_path):
    write(result(status=lambda at: INFEASIBLE * (at.draw < 3)), tmp_path)
    panels = tmp_path / "figures" / "study"
    assert (panels / "feasible.pdf").exists()
    (panels / "mine.tex").write_text("mine")
    notes = write(result(font="No Such Font"), tmp_path)
    assert sorted(path.name for path in panels.glob("[fm]*")) == ["mine.tex"]
    assert len(notes) == 1 and "No Such Font" in notes[0]


def test_a_figure_can_be_saved_again_at_any_size():
    figure = plot(result(), panel="power")
    figure.set_size_inches(5, 4)
    assert_nothing_is_cut_off(figure)
