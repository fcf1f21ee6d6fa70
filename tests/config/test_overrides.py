"""Hydra's habits on the command line."""

import re

import pytest

from tidebeam.config.compose import load_study
from tidebeam.errors import InputError


def load(conf, words, name="outage"):
    return load_study(conf, words.split(), [name]).experiments[name]


@pytest.mark.parametrize(
    ("word", "name", "values"),
    [
        ("scenario.shore.antennas=8,12", "shore_antennas", (8, 12)),
        ("-m scenario.shore.antennas=range(8,13,2)", "shore_antennas", (8, 10, 12)),
        ("++scenario.shore.antennas=choice(12,8)", "shore_antennas", (12, 8)),
        ("experiment.outage.scenario.shore.antennas=sort(12,8)", "shore_antennas", (8, 12)),
        ("scenario.heave_m=range(0.1,0.35,0.1)", "heave_m", (0.1, 0.2, 0.3)),
        ("scenario.ship.gain_dbi=range(-0.3,0.2,0.1)", "ship_gain_dbi", (-0.3, -0.2, -0.1, 0.0, 0.1)),
        ("scenario.heave_m=range(0.7,1,0.1)", "heave_m", (0.7, 0.8, 0.9)),
        ("scenario.noise.power_dbm=-110,-1e2", "noise_power_dbm", (-110.0, -100.0)),
        ("scenario.radius=first_order,enclosing", "radius", ("first_order", "enclosing")),
        ("scenario.radius=choice('enclosing')", "radius", ("enclosing",)),
        ("scenario.angles.shared=true,false", "angles_shared", (True, False)),
    ],
)
def test_several_values_add_a_last_axis(conf, word, name, values):
    axes = load(conf, word).axes
    assert list(axes) == ["rate", "tidal_factor", name]
    assert repr(axes[name].values) == repr(values)


def test_the_added_axis_is_the_one_that_a_file_would_give(conf):
    axis = "experiment.outage.axes.shore_antennas"
    assert load(conf, "scenario.shore.antennas=8,12") == load(conf, f"{axis}.keys=shore.antennas {axis}.values=8,12")


def test_a_key_that_is_swept_already_keeps_its_axis(conf):
    study = load_study(conf, ["scenario.shore.antennas=4,6"])
    assert study.experiments["shore_antennas"].axes["antennas"].values == (4, 6) and not study.notes
    assert list(study.experiments["shore_antennas"].axes) == ["antennas", "rate"]
    both = load(conf, "scenario.near_shore.rate=1,2 scenario.off_shore.rate=1,2")
    assert both.shape == (2, 3) and both.axes["rate"].values == (1, 2)


def test_an_added_axis_avoids_names_in_use(conf):
    assert list(load(conf, "scenario.site.coverage=0.5,0.9", "site").axes) == ["rate", "coverage"]
    (conf / "experiment/own.yaml").write_text("axes: {radius: {keys: earth_radius_km, values: [6371, 8495]}}")
    assert list(load(conf, "scenario.radius=first_order,enclosing", "own").axes) == ["radius", "scenario_radius"]


def test_one_experiments_value_beats_the_studys_sweep(conf):
    outage = load(conf, "scenario.shore.antennas=4,6 experiment.outage.scenario.shore.antennas=9")
    assert outage.shape == (5, 3) and outage.scenario.shore.antennas == 9


def test_commas_in_lists_and_text_add_no_axis(conf):
    words = "designs=robust,wcpo +draws=7 output=a,b experiment.outage.title=range(1,3) font=A,B"
    outage = load(conf, words)
    assert (outage.designs, outage.draws, outage.title, outage.font) == (("robust", "wcpo"), 7, "range(1,3)", "A,B")
    assert outage.shape == (5, 3)


def test_commas_in_a_mapping_or_a_comment_add_no_axis(conf):
    words = [
        "experiment.outage.axes={rate: {values: [1, 2], units: x}}",
        "outage={samples: 3, errors: ball}",
        "seed=3 # a, b",
    ]
    outage = load_study(conf, words, ["outage"]).experiments["outage"]
    assert (outage.shape, outage.outage.samples, outage.seed) == ((2, 3), 3, 3)


def test_functions_fill_lists(conf):
    outage = load(conf, "designs=glob(robust*,exclude=*_c*) experiment.outage.axes.rate.values=range(1,4)")
    assert (outage.designs, outage.axes["rate"].values) == (("robust", "robust_arc"), (1.0, 2.0, 3.0))
    assert list(load_study(conf, ["+experiment=outage"]).experiments) == ["outage"]


def test_a_tilde_removes(conf):
    assert list(load(conf, "~experiment.outage.axes.rate").axes) == ["tidal_factor"]
    assert load(conf, "~scenario.shore.power_limit_dbm").scenario.shore.power_limit_dbm is None
    assert load(conf, "designs=robust,wcpo ~design.robust").designs == ("wcpo",)
    assert list(load_study(conf, ["~experiment.outage"]).experiments) == ["shore_antennas"]


def test_a_removed_value_falls_back_on_the_next_weaker(conf):
    (conf / "config.yaml").write_text("scenario: {near_shore: {users: 5}}\n")
    words = ["", "~experiment.shore_antennas.scenario.near_shore.users", "~scenario.near_shore.users"]
    assert [load(conf, word, "shore_antennas").scenario.near_shore.users for word in words] == [8, 5, 4]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("seed=1,2", "as in seed=2 output=results_2; for more samples, raise draws"),
        ("draws=range(1,3)", "as in draws=2 output=results_2"),
        ("scenario=paper,as_printed", "as in scenario=as_printed output=results_as_printed"),
        ("channels=choice(paper,file)", "as in channels=file"),
        ("scenario.near_shore.rate=1,2", "change the sweep with experiment.outage.axes.rate.values=1,2"),
        ("scenario.shore.antennas=8,0", "override: axes.shore_antennas.values: scenario.shore.antennas: must be at le"),
        ("scenario.shore.antennas=8,8", "8 is listed twice"),
        ("scenario.shore.antennas=8,,9", "must be a whole number"),
        ("scenario.shore.antennas=[8,9]", "must be a whole number"),
        ("scenario.shore.antennas=range(8,8)", "gives no values"),
        ("scenario.shore.antennas=range(1,1e9)", "gives over 10,000 values"),
        ("scenario.shore.antennas=range(1,9,0)", "scenario.shore.antennas=range(1,9,0)"),
        ("scenario.shore.antennas=range(a)", "scenario.shore.antennas=range(a): "),
        ("scenario.heave_m=interval(0,1)", "write range(START,STOP,STEP)"),
        ("scenario.shore.power_limit_dbm=null,30", "no empty item"),
        ("scenario.noise.bandwidth_hz=1e3,1e4", "has no effect: the noise power is fixed"),
        ("scenario.site.coverage=0.5,0.9", "use scenario=site"),
        ("scenario.shore=1,2", "is a section"),
        ("+drawz=3", "did you mean draws?"),
        ("~drawz", "did you mean draws?"),
        ("~designs=robust", "write ~design.robust"),
        ("~scenario", "scenario=paper"),
        ("~experiment.outage", "~ leaves no experiment"),
        ("~experiment.outage.axes.rat", "did you mean rate?"),
        ("design=wcpo", "did you mean designs?"),
        ("hydra.run.dir=x", "write output=FOLDER"),
        ("hydra.sweep.dir=x", "write output=FOLDER"),
        ("hydra/launcher=submitit_slurm", "--profile"),
        ("+hydra.launcher.n_jobs=4", "-j N"),
        ("hydra.mode=MULTIRUN", "scenario.shore.antennas=8,12"),
        ("hydra.job.chdir=true", "--cfg job"),
    ],
)
def test_a_habit_that_cannot_apply_shows_what_can(conf, word, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(conf, word)
