import io

import numpy as np
import pandas as pd
import pytest
from report import synthetic
from report.synthetic import INFEASIBLE, NOT_RUN, result

from tidebeam.report.figures import plot
from tidebeam.report.results import as_grid
from tidebeam.report.spreadsheets import summary_csv


def summary_of(dataset, **options):
    return pd.read_csv(io.StringIO(summary_csv(as_grid(dataset))), **options)


def dbm(watts):
    return 10 * np.log10(watts) + 30


def test_csv_has_a_row_per_point_with_the_summarys_numbers():
    dataset = result(
        axes={"rate": [0.1, 0.2], "users": [4, 6], "heave": [0.0, 1.0]},
        designs=("robust", "wcpo"),
        effect=lambda at: at.users + at.rate + (at.design == "wcpo"),
        status=lambda at: INFEASIBLE * (at.heave > 0),
    )
    table = summary_of(dataset, index_col=["design", "rate", "users", "heave"])
    assert len(table) == 16
    row = table.loc["wcpo", 0.2, 6, 0.0]
    expected = dbm(dataset["total_power"].sel(design="wcpo", rate=0.2, users=6, heave=0)).median()
    assert row["median_power_dbm"] == pytest.approx(float(expected), abs=1e-4)
    assert (row["median_over_robust_db"], row["feasible_share"], row["failed"]) == (1, 1, 0)
    assert "reconstruction" in row["design_label"]
    assert table.loc["robust", 0.1, 4, 1.0]["median_power_dbm"] == np.inf


def test_csv_text_is_never_a_formula():
    table = summary_of(result(axes={"file": ["=1+1", "@a", "a,b"], "gain": [-3.0]}))
    assert table["file"].tolist() == ["'=1+1", "'@a", "a,b"]
    assert table["gain"].tolist() == [-3, -3, -3]


def test_table_and_figure_use_the_same_draws():
    """The baseline costs 0.1 dB more, and ran only on draws that are 5 dB cheaper than the rest."""
    dataset = result(
        designs=("robust", "wcpo"),
        effect=lambda at: 0.1 * (at.design == "wcpo") - 5 * (at.draw < 6),
        status=lambda at: NOT_RUN * ((at.design == "wcpo") & (at.draw >= 6)),
    )
    table = summary_of(dataset)
    ball, baseline = table["median_power_dbm"].to_numpy().reshape(2, -1)
    assert baseline - ball == pytest.approx(0.1, abs=1e-3)
    assert (set(table["draws"]), table["draws_run"].tolist()) == ({6}, [30] * 3 + [6] * 3)
    lines = plot(dataset, panel="power").axes[0].lines
    assert np.array([line.get_ydata() for line in lines]) == pytest.approx(np.array([ball, baseline]), abs=1e-3)


def test_the_arcs_saving_over_each_rival_is_tabled():
    designs = ("robust", "robust_centered", "margin", "robust_arc")
    dataset = result(
        designs=designs, effect=lambda at: np.select([at.design == name for name in designs], [4, 2, 1, 0])
    )
    assert summary_of(dataset)["median_over_robust_arc_db"].tolist()[::3] == [4, 2, 1, 0]


def test_powers_of_served_ships_are_named_so_and_not_paired():
    table = summary_of(synthetic.admitted(result(designs=("robust", "time_sharing"))))
    assert "served ships only" in table["note"][0]
    assert "served_share" in table and "median_over_robust_db" not in table
