"""A design in the study's folder: what is stored of it, what its mistakes say, and when it is recomputed."""

import json

import numpy as np
import pytest
from harness import assert_same_numbers, jobs_for, missing_shards
from own_study import DESIGN, words

from tidebeam import worst_case_rates
from tidebeam.analysis import rebuild_problem
from tidebeam.errors import InputError
from tidebeam.examples import zero_forcing


def test_beams_are_scaled_to_just_keep_every_rate(study):
    study.add_design("mine", DESIGN, "label: My own")
    result = study.run("designs=robust,mine,zero_forcing", "store_beams=true")
    assert result.design_label.values.tolist() == ["Robust, ball", "My own", "Regularised zero forcing"]
    mine = result.sel(design="mine", rate=0.1, draw=0)
    assert words(mine.status) == {"feasible"} and mine.outage_probability == 0
    beams = (mine[name].values @ [1, 1j] for name in ("shore_beams", "satellite_beams"))
    rates = worst_case_rates(rebuild_problem(mine, design="mine", draw=0), *beams)
    assert [rates[:4].min(), rates[4:].min()] == pytest.approx([0.1, 0.1], rel=1e-6)
    assert not (result.objective < result.lower_bound.sel(design="robust")).any()
    assert list(json.loads(result.own_files)) == ["mine.py"]


def test_unscaled_beams_are_taken_as_they_are(study):
    study.add_design("mine", DESIGN, "scale: false")
    result = study.run("designs=mine", "+design.mine.solver.gain=0.5,2", "draws=1").sel(rate=0.1, draw=0)
    weak, strong = result.isel(design=0), result.isel(design=1)
    assert words(weak.status) == {"infeasible"} and words(strong.status) == {"feasible"}
    shore, _ = zero_forcing(rebuild_problem(strong, design=strong.design, draw=0))
    assert strong.shore_power == pytest.approx(4 * np.sum(abs(shore) ** 2), rel=1e-12, abs=0)


def test_no_beams_are_infeasible_and_a_solution_is_checked_anew(study):
    study.add_design("never", "def beams(problem): return None if problem.near_shore.rate[0] < 0.15 else (None, None)")
    study.add_design("naive", "from tidebeam.beamforming.baselines import non_robust as beams")
    result = study.run("designs=robust,never,naive")
    assert words(result.status.sel(design="never")) == {"infeasible"} and "error" not in result.attrs
    assert not (result.objective.sel(design="naive") <= result.objective.sel(design="robust")).any()
    assert words(result.status.sel(design="naive")) == {"feasible", "infeasible"}


def test_random_designs_do_not_depend_on_the_cut_into_shards(study):
    code = """
        import random
        import numpy as np
        from tidebeam.examples import zero_forcing
        def beams(problem, rng):
            return zero_forcing(problem, np.random.rand() + rng.random() + random.random())
    """
    study.add_design("mine", code)
    whole = study.run("designs=mine")
    assert whole.total_power.notnull().any()
    assert_same_numbers(study.run("designs=mine", "run.shard_draws=1", "output=cut"), whole)


def test_an_argument_may_be_a_target_of_its_own(study):
    study.write("parts.py", "def gain(db): return 10 ** (db / 20)")
    study.write("mine.py", DESIGN)
    study.write(
        "conf/design/mine.yaml", "scale: false\nsolver: {_target_: mine.beams, gain: {_target_: parts.gain, db: 20}}"
    )
    study.add_design("plain", DESIGN, "scale: false")
    power = study.run("designs=plain,mine", "draws=1").total_power.sel(rate=0.1, draw=0)
    assert power[1] == pytest.approx(100 * power[0].item(), rel=1e-9, abs=0)
    study.write("parts.py", "def gain(db): return 10 ** (db / 10)  # edited")
    assert study.to_solve("designs=plain,mine", "draws=1") == {"mine"}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return shore.T, satellite", r"shore_beams must have shape \(4, 8\), not \(8, 4\)"),
        ("return shore, satellite * float('nan')", "satellite_beams must be finite"),
        ("return shore", "must return .shore_beams, satellite_beams. or None, not one ndarray"),
        (
            "return shore / {}['key']",
            r"raised KeyError: 'key'\n    Traceback.*\n +File \".*mine.py\", line 3, in beams",
        ),
        ("raise SystemExit(2)", "raised SystemExit"),
    ],
)
def test_a_design_that_always_fails_is_named_with_its_files(body, message, study, capsys):
    first = (
        "def beams(problem):\n shore, satellite = problem.near_shore.channels.center, problem.off_shore.channels.center"
    )
    study.add_design("mine", f"{first}\n {body}")
    result = study.run("designs=non_robust,mine", "draws=2")
    assert words(result.status.sel(design="mine")) == {"failed"} and words(result.reason.sel(design="mine")) == {
        "error"
    }
    assert words(result.status.sel(design="non_robust")) == {"optimal"}
    with pytest.raises(
        InputError, match=rf"design mine \(conf/design/mine.yaml\) failed on every draw.*mine.py.*{message}"
    ):
        raise InputError(result.error)
    assert "tidebeam/experiment" not in result.error
    assert capsys.readouterr().err.count("Traceback") <= 1
    assert study.to_solve("designs=non_robust,mine", "draws=2") == {"mine"}


def test_a_design_that_fails_now_and_then_is_a_warning(study):
    study.add_design("mine", "def beams(problem):\n assert problem.near_shore.rate[0] < 0.15, 'too high'")
    result = study.run("designs=mine")
    assert (
        "error" not in result.attrs and "failed in 3 of 6 solves" in result.failures and "too high" in result.failures
    )
    assert study.to_solve("designs=mine") == set()


@pytest.mark.parametrize(
    ("target", "code", "message"),
    [
        ("nowhere.beams", DESIGN, "cannot import nowhere.beams: nowhere.py is not in /"),
        (".beams", DESIGN, "cannot import .beams"),
        ("./mine.py", DESIGN, "cannot import ./mine.py"),
        ("mine.py", DESIGN, "has no attribute 'py'"),
        ("mine.beam", DESIGN, "has no attribute 'beam'"),
        ("tidebeam.solv", DESIGN, "cannot import tidebeam.solv"),
        ("mine", DESIGN, "mine is not a function"),
        ("mine.beams, gian: 2", DESIGN, "unexpected keyword argument 'gian'"),
        ("mine.beams", "def beams(problem, loading): ...", "missing a required argument: 'loading'"),
        ("mine.beams", "import no_such_library", r"(?s)no_such_library.*mine.py\", line 1"),
        ("mine.beams", "def beams(:", r"(?s)SyntaxError.*mine.py\", line 1"),
        ("mine.beams", "import os; os._exit(3)", "crashed"),
        ("select.beams", DESIGN, "select is also the name of an installed module; rename .*select.py"),
    ],
)
def test_a_target_that_cannot_be_used_stops_the_plan(target, code, message, study):
    study.write("select.py" if target.startswith("select") else "mine.py", code)
    study.write("conf/design/mine.yaml", f"solver: {{_target_: {target}}}")
    with pytest.raises(InputError, match=message) as raised:
        study.plan("designs=robust,mine")
    assert "conf/design/mine.yaml" in str(raised.value)
    assert not (study.path / "results").exists()


def test_only_the_new_or_edited_design_is_computed(study):
    study.add_design("mine", DESIGN)
    study.add_design("other", DESIGN)
    study.run("designs=robust,non_robust,mine", "draws=2")
    assert study.to_solve("designs=mine,non_robust", "draws=2", "design.mine.label=Renamed") == set()
    everything = "designs=other,non_robust,robust_arc,mine,robust"
    assert study.to_solve(everything, "draws=2") == {"other", "robust_arc"}
    assert_same_numbers(study.run(everything), study.run(everything, "output=at_once"))

    assert study.to_solve(everything, "+design.mine.solver.gain=2") == {"mine"}
    assert study.to_solve(everything, "design.robust.uncertainty=centered_ball") == {"robust"}
    study.write("mine.py", DESIGN + "    # edited")
    assert study.to_solve(everything) == {"mine"}


def test_two_names_for_one_design_keep_the_others_in_place(study):
    study.write("conf/design/twin.yaml", "solver: {_target_: tidebeam.solve}")
    power = study.run("designs=robust,twin,non_robust").total_power
    assert (power[0] == power[1]).all() and (power[2] < power[0]).all()


def test_built_in_designs_share_their_jobs(study):
    study.add_design("mine", DESIGN)
    parts = study.plan("designs=robust,mine,wcpo,margin").experiments["small"].parts.values()
    assert [part.designs for part in parts] == [("robust", "wcpo", "margin"), ("mine",)]


def test_a_queued_job_refuses_a_design_that_was_edited_since_the_plan(study):
    study.add_design("mine", DESIGN)
    plan = study.plan("designs=mine")
    study.write("mine.py", DESIGN + "    # edited")
    with pytest.raises(InputError, match=r"mine\.py changed after this run was planned"):
        jobs_for(plan).shard(str(missing_shards(plan)[0]), "1")


def test_a_moved_folder_keeps_its_keys(study, tmp_path_factory, monkeypatch):
    study.add_design("mine", DESIGN)
    study.run("designs=mine", "draws=1")
    study.path = study.path.rename(tmp_path_factory.mktemp("moved") / "study")
    monkeypatch.chdir(study.path)
    assert study.to_solve("designs=mine", "draws=1") == set()
