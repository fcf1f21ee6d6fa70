"""The default study on few draws, through Snakemake."""

import pandas as pd
import pytest
import xarray as xr
from harness import ROOT, TIDEBEAM

pytestmark = pytest.mark.xdist_group("tiny_study")
EXPERIMENTS = sorted({path.stem for path in (ROOT / "conf" / "experiment").glob("*.yaml")} - {"site", "vdes"})


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_leaves_a_result_a_table_and_a_figure(tiny_study, name):
    results = tiny_study / "results"
    result = xr.load_dataset(results / f"{name}.nc")
    assert result.attrs["failed_count"] == 0 < result.attrs["optimal_count"]
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in result.variables.values())
    assert len(pd.read_csv(results / f"{name}.csv")) == result.status.isel(draw=0).size
    assert (results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert (results / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert name in (results / "report.html").read_text(encoding="utf-8")


def test_robust_designs_have_no_outage_and_the_non_robust_one_has_plenty(tiny_study):
    outage = xr.load_dataset(tiny_study / "results" / "outage.nc").outage_probability
    assert outage.sel(design=["robust", "robust_arc"]).max() == 0
    assert outage.sel(design="non_robust").mean() > 0.5


def test_convergence_keeps_the_iterates(tiny_study):
    run = xr.load_dataset(tiny_study / "results" / "convergence.nc").sel(rate=0.1, draw=0).squeeze()
    history = run.power_history.dropna("iteration")
    assert len(history) == run.iterations + 1
    assert history[0] > history[-1] == pytest.approx(run.objective.item(), rel=1e-2, abs=0)


def test_an_unlicensed_mosek_is_mentioned_once_and_only_where_it_would_serve(tiny_study, folder):
    assert "licence" not in tiny_study.output
    sizes = (
        f"scenario.{each}=2" for each in ("shore.antennas", "satellite.antennas", "near_shore.users", "off_shore.users")
    )
    settings = ("designs=non_robust", "method=penalty", "draws=2", "run.shard_draws=1", *sizes)
    output = folder.run(*TIDEBEAM, "run", "comparison", *settings, "--", "--omit-from", "summary")
    solver = xr.load_dataset(folder / "results" / "comparison.nc").solver
    licensed = (solver == solver.flag_meanings.split().index("mosek")).any().item()
    assert output.count("no valid licence") == (0 if licensed else 1)


def test_the_run_is_quiet_and_ends_with_the_counts_and_the_report(tiny_study):
    *before, counts, where = tiny_study.output.splitlines()
    assert len(before) < 28 and any(" solves to do, about " in line for line in before)
    assert " 0 failed" in counts and where.endswith("results/report.html")
    (log,) = (tiny_study / ".snakemake/log").iterdir()
    assert "(100%) done" in log.read_text()
