import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tidebeam.config.compose import load_study
from tidebeam.config.schema import Experiment, Scenario, Settings
from tidebeam.errors import InputError

CONF = Path(__file__).parents[2] / "conf"
RATE_AXIS = "axes:\n  rate: {keys: near_shore.rate, values: [0.1, 0.2]}\n"
WIDE_AXES = [
    f"  n{i}: {{keys: {key}, values: {list(range(1, 12))}}}\n"
    for i, key in enumerate(["shore.antennas", "satellite.antennas", "near_shore.users", "off_shore.users"])
]


@pytest.fixture(scope="module")
def study():
    return load_study(CONF)


def load_own(conf, text, *overrides):
    (conf / "experiment" / "own.yaml").write_text(text, encoding="utf-8")
    return load_study(conf, overrides, ["own"]).experiments["own"]


def test_the_default_study(study):
    assert {path.stem for path in (CONF / "experiment").iterdir()} - study.experiments.keys() == {"site", "vdes"}
    grids = {
        "convergence": {"rate": 3},
        "near_shore_users": {"rate": 5, "users": 3},
        "off_shore_users": {"rate": 5, "users": 3},
        "shore_antennas": {"antennas": 5, "rate": 3},
        "satellite_antennas": {"antennas": 5, "rate": 3},
        "shore_tide": {"tidal_factor": 6, "rate": 3},
        "satellite_tide": {"tidal_factor": 6, "rate": 3},
        "outage": {"rate": 5, "tidal_factor": 3},
        "comparison": {"rate": 5},
        "storm": {"tidal_factor": 10, "rate": 2},
        "heave": {"heave": 5, "rate": 2},
        "everyday": {"rate": 5, "antennas": 3},
    }
    for name, grid in grids.items():
        assert dict(zip(study.experiments[name].axes, study.experiments[name].shape, strict=True)) == grid
    assert study.notes == ()


def test_the_supplied_files_repeat_the_schema_defaults(study):
    comparison = study.experiments["comparison"]
    assert {key for key, default in Settings() if getattr(comparison, key) != default} == {"designs"}


def test_experiments_survive_json(study):
    for experiment in study.experiments.values():
        assert repr(Experiment.model_validate_json(experiment.model_dump_json())) == repr(experiment)


def test_points_are_in_c_order_and_one_axis_drives_both_tiers(study):
    outage = study.experiments["outage"]
    index, scenario = list(outage.points())[5]
    assert index == (1, 2)
    assert {(tier.rate, tier.tidal_factor) for tier in (scenario.near_shore, scenario.off_shore)} == {(0.15, 0.02)}
    assert outage.scenario_at(tidal_factor=np.float64(0.02), rate=0.15) == scenario
    with pytest.raises(InputError, match="rate, tidal_factor"):
        outage.scenario_at(rate=0.15)


def test_caps_on_draws_are_noted_and_can_be_raised():
    study = load_study(CONF, ["draws=50", "slow_draws=80", "convergence_draws=9"], ["comparison", "convergence"])
    assert study.experiments["comparison"].draws_for("wcpo") == 50
    assert study.experiments["convergence"].draws_for("robust") == 9
    assert len(study.notes) == 1 and "convergence_draws" in study.notes[0]
    capped = study.experiments["comparison"].model_copy(update={"slow_draws": 4})
    assert (capped.draws_for("wcpo"), capped.draws_for("robust")) == (4, 50)


def test_as_printed_differs_in_two_readings(conf):
    scenario = load_study(conf, ["scenario=as_printed"]).experiments["outage"].scenario
    assert scenario == Scenario().with_values({"satellite.path_loss": "as_printed", "angles.shared": True})


def test_an_override_beats_a_fixed_value_and_an_experiments_own_beats_that(conf):
    words = ["experiment.outage.scenario.near_shore.users=2", "scenario.near_shore.users=5"]
    experiments = load_study(conf, words).experiments
    assert experiments["outage"].scenario.near_shore.users == 2
    assert experiments["shore_antennas"].scenario.near_shore.users == 5
    assert experiments["shore_antennas"].scenario.off_shore.users == 8


def test_a_sweep_stands_unchanged_under_an_override_and_says_so(conf, study):
    changed = load_study(conf, ["scenario.shore.antennas=12"])
    assert changed.experiments["outage"].scenario.shore.antennas == 12
    assert changed.experiments["shore_antennas"] == study.experiments["shore_antennas"]
    assert len(changed.notes) == 1 and "experiment.shore_antennas.axes.antennas.values" in changed.notes[0]


def test_axes_can_be_changed_removed_and_added(conf):
    words = ["rate.values=0.2,1", "tidal_factor=null", "ball={keys: radius, values: [first_order, enclosing]}"]
    axes = load_study(conf, [f"experiment.outage.axes.{word}" for word in words]).experiments["outage"].axes
    assert repr({name: axis.values for name, axis in axes.items()}) == repr(
        {"rate": (0.2, 1.0), "ball": ("first_order", "enclosing")}
    )


def test_a_new_file_joins_the_study(conf):
    text = "draws: 1e3\nscenario.ship.gain_dbi: 3\naxes:\n  f: {keys: carrier_hz, values: [160e6, 2e9]}\n"
    (conf / "experiment" / "marée.yml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    new = load_study(conf).experiments["marée"]
    assert (new.draws, new.title, new.designs, new.scenario.ship.gain_dbi) == (1000, "marée", ("robust",), 3)
    assert (new.axes["f"].values, new.axes["f"].units) == ((160e6, 2e9), "Hz")


def test_the_examples_of_the_manual_load(conf):
    page = (CONF.parent / "docs" / "configuration.md").read_text(encoding="utf-8")
    for file, text in re.findall(r"Save this as `conf/(\S+)`.*?```yaml\n(.*?)```", page, re.DOTALL):
        (conf / file).write_text(text, encoding="utf-8")
    arrays = load_study(conf, ["scenario=narrow"], ["arrays"]).experiments["arrays"]
    mine = load_study(conf, ["designs=robust,nulling", "channels=mine"], ["arrays"]).experiments["arrays"]
    assert (mine.design_specs["nulling"].target, mine.channels.target) == ("mine.nulling", "mine.rayleigh")
    last = arrays.scenario_at(antennas=16, radius="enclosing")
    assert (last.shore.antennas, last.satellite.antennas, last.noise.bandwidth_hz) == (16, 16, 25e3)


def test_inheritance_and_interpolation_see_overrides(conf):
    own = load_own(conf, "defaults: [outage]\ntitle: ${method} ${seed}\n", "seed=4", "method=penalty")
    assert (own.title, own.shape) == ("penalty 4", (5, 3))


def test_only_the_swept_values_need_be_within_the_horizon(conf):
    text = "scenario: {shore: {height_m: 5}}\naxes:\n  reach: {keys: near_shore.max_range_km, values: [10, %s]}\n"
    assert load_own(conf, text % 19).shape == (2,)
    with pytest.raises(InputError, match=r"reach=20.*max_range_km.*past the horizon"):
        load_own(conf, text % 20)


@pytest.mark.parametrize("folder", ["my results", "a=b", "run #2", "a,b", "été", "007", "${x}", "[a]", "l'an: 1"])
def test_text_in_an_override_is_taken_as_typed(conf, folder):
    assert load_study(conf, [f"output={folder}"], ["outage"]).output == folder


def test_site_experiment_brings_its_scenario_and_leaves_the_others_alone(conf):
    study = load_study(conf, ["scenario.site.vessels.path=a b=#.csv"], ["site", "outage"])
    assert study.experiments["site"].scenario.site.vessels.path == "a b=#.csv"
    assert study.experiments["outage"].scenario.site is None
    assert len(study.notes) == 1 and "does not apply to outage" in study.notes[0]


def test_a_site_has_its_own_default_list_and_no_horizon_check(conf):
    assert list(load_study(conf, ["scenario=site", "scenario.shore.height_m=2"]).experiments) == ["site"]
    own = load_own(conf, "needs_site: true\naxes:\n  c: {keys: site.coverage, values: [0.5, 0.9]}\n")
    assert [scenario.site.coverage for _, scenario in own.points()] == [0.5, 0.9]


AXIS = "experiment.outage.axes.rate"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("drawz=3", "unknown key drawz; did you mean draws?"),
        ("scenario.shore.antenas=4", "did you mean scenario.shore.antennas?"),
        ("shore.antennas=4", "did you mean scenario.shore.antennas?"),
        ("scenario.shore.power_limit=4", "did you mean scenario.shore.power_limit_dbm?"),
        ("draws", "key=value"),
        ("draws=", "draws= has no value"),
        ("draws=true", "draws: cannot be true or false"),
        ("scenario.heave_m=no", "scenario.heave_m: cannot be true or false"),
        ("scenario=site scenario.site.coverage=false", "scenario.site.coverage: cannot be true or false"),
        ("draws=2.5", "draws: must be a whole number"),
        ("draws=0", "draws: must be at least 1"),
        ("scenario.near_shore.rate=-1", "scenario.near_shore.rate: must be greater than 0"),
        ("scenario.heave_m=nan", "scenario.heave_m: must be a finite number"),
        ("scenario.shore.gain_dbi=.inf", "scenario.shore.gain_dbi: must be a finite number"),
        ("scenario.shore=3", "scenario.shore is a section"),
        ("scenario.shore.antennas=257", "scenario.shore.antennas: must be at most 256"),
        ("scenario.off_shore.users=129", "scenario.off_shore.users: must be at most 128"),
        ("draws=1e8", "draws: must be at most 10,000,000"),
        ("draws=1e7", "the limit is 100,000,000"),
        ("scenario.near_shore.users=0 scenario.off_shore.users=0", "both 0"),
        ("scenario.near_shore.max_range_km=36.6", "past the horizon"),
        ("scenario.near_shore.min_range_km=36", "exceeds max_range_km"),
        ("scenario.angles.min_deg=160", "exceeds max_deg"),
        ("scenario=papr", "unknown scenario 'papr'; did you mean paper?"),
        ("experiments=outag", "unknown experiment 'outag'; did you mean outage?"),
        ("designs=robst", "unknown design 'robst'; did you mean robust?"),
        ("designs=robust,robust", "robust is listed twice"),
        ("experiment.outage.kind=convergence", "its only design is robust"),
        (f"{AXIS}.values=[]", "axes.rate.values: must not be empty"),
        (f"{AXIS}.values=[0.1,1e-1]", "0.1 is listed twice"),
        (f"{AXIS}.values=[0.1,true]", "cannot be true or false"),
        (f"{AXIS}.values=[0.1,.nan]", "finite"),
        (f"{AXIS}.values=[0.1", "not valid YAML"),
        (f"{AXIS}s.values=[0.1]", "unknown axis 'rates'; did you mean rate?"),
        (f"{AXIS}.keys=near_shore.rat", "did you mean scenario.near_shore.rate?"),
        (f"{AXIS}.keys=near_shore.tidal_factor", "already driven by the axis rate"),
        (
            "scenario.near_shore.rate=0.2",
            f"no effect on any experiment being run: outage sweeps it; change the sweep with {AXIS}",
        ),
        ("experiment.outage.scenario.near_shore.rate=0.2", "has no effect: outage sweeps it"),
        ("experiment.site.draws=3", "site is not being run"),
        ("scenario.noise.bandwidth_hz=1e4", "scenario.noise.model=thermal"),
        ("scenario.site.coverage=0.9", "use scenario=site"),
        ("scenario=site scenario.heave_m=1", "scenario.heave_m has no effect"),
        ("scenario=site experiments=outage", "sweeping scenario.near_shore.tidal_factor has no effect"),
        ("scenario=paper experiments=site", "needs a scenario with a site"),
    ],
)
def test_bad_overrides(conf, words, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        load_study(conf, words.split())
    assert len(str(raised.value).splitlines()) <= 3


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("config.yaml", "sed: 3\n", "unknown key sed; did you mean seed?"),
        ("config.yaml", "draws:3\n", "a space after each colon"),
        ("config.yaml", "scenario: as_printed\n", "scenario=as_printed"),
        ("config.yaml", "draws: ${nothing}\n", "draws: Interpolation key 'nothing' not found"),
        ("config.yaml", "draws: ${oops\n", "draws"),
        ("scenario/paper.yaml", "shore: {antenas: 4}\n", "did you mean scenario.shore.antennas?"),
        ("scenario/paper.yaml", "shore: {antennas: many}\n", "scenario.shore.antennas: must be a whole number"),
        ("scenario/paper.yaml", "# @package _global_\nheave_m: 1\n", "remove the line"),
        ("scenario/paper.yaml", "shore.antennas: 4\nshore: {antennas: 5}\n", "shore.antennas is given twice"),
        ("scenario/paper.yaml", "", "is empty"),
        ("experiment/own.yaml", "title: T\n", "axes: is missing"),
        ("experiment/own.yaml", "axes: [1\n", "not valid YAML"),
        ("experiment/own.yaml", "defaults: [outag]\n", "did you mean outage?"),
        ("experiment/own.yaml", "defaults: [own]\n", "includes itself"),
        ("experiment/own.yaml", "title: ${nothing}\n" + RATE_AXIS, "title: Interpolation key"),
        ("experiment/own.yaml", "scenario: {ship: {height_m: -1}}\n" + RATE_AXIS, "ship.height_m: must be greater"),
        ("experiment/own.yaml", "scenario: {site: {coverage: 0.9}}\n" + RATE_AXIS, "needs_site"),
        ("experiment/own.yaml", RATE_AXIS.replace("  rate", "  draw"), "use the name draw"),
        ("experiment/own.yaml", RATE_AXIS.replace("  rate", "  a b"), "name an axis with letters"),
        ("experiment/own.yaml", RATE_AXIS.replace("near_shore.rate", "site.coverage"), "no site"),
        ("experiment/own.yaml", "axes:\n" + "".join(WIDE_AXES), "14,641 points; the limit is 10,000"),
        ("experiment/own copy.yaml", RATE_AXIS, "name the file"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files_are_named(conf, file, text, message):
    (conf / file).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"^{re.escape(str(conf / file))}.*{re.escape(message)}.*$"):
        load_study(conf)


def test_an_experiment_may_name_its_scenario(conf):
    (conf / "scenario/warm.yaml").write_text("defaults: [site]\nnoise: {model: fixed}\n")
    (conf / "scenario/warmer.yaml").write_text("defaults: [warm]\nship: {gain_dbi: 1}\n")
    (conf / "experiment/wide.yaml").write_text("needs_site: true\naxes: {t: {keys: noise.temperature_k, values: 99}}")
    assert load_own(conf, "needs_scenario: warm\n" + RATE_AXIS).scenario.noise.model == "fixed"
    assert load_study(conf, ["scenario=site"], ["own"]).experiments["own"].scenario.noise.model == "thermal"
    studies = {name: list(load_study(conf, [f"scenario={name}"]).experiments) for name in ("paper", "site", "warmer")}
    assert studies == {"paper": ["outage", "shore_antennas"], "site": ["site", "wide"], "warmer": ["own", "site"]}
    with pytest.raises(InputError, match="needs a scenario with a site"):
        load_study(conf, ["scenario=paper"], ["own"])
    with pytest.raises(InputError, match=r"own\.yaml: needs_scenario: unknown scenario 'worm'; did you mean warm"):
        load_own(conf, "needs_scenario: worm\n" + RATE_AXIS)


def test_an_installed_experiment_that_the_folder_lacks_runs_only_by_name(conf, study):
    assert "storm" not in load_study(conf).experiments
    assert load_study(conf, [], ["storm"]).experiments["storm"] == study.experiments["storm"]


def test_an_axis_keeps_its_symbol_and_scale(conf):
    axis = load_own(conf, RATE_AXIS.replace("}", ", symbol: '$R_k$', scale: log}")).axes["rate"]
    assert (axis.symbol, axis.scale) == ("R_k", "log")
    with pytest.raises(InputError, match=r"axes\.h: a log scale needs values above 0"):
        load_own(conf, "axes:\n  h: {keys: heave_m, values: [0, 1], scale: log}\n")


def test_a_goal_passes_over_convergence_and_refuses_a_sweep_of_what_it_finds(conf):
    study = load_study(conf, ["goal=admit"], ["outage", "convergence"])
    assert [each.goal for each in study.experiments.values()] == ["admit", "least_power"]
    assert "goal does not apply to convergence" in study.notes[0]
    with pytest.raises(InputError, match="its only goal is least_power"):
        load_study(conf, ["experiment.convergence.goal=admit"], ["convergence"])
    with pytest.raises(InputError, match=r"goal=max_rate finds the rate\. .* add: '~experiment\.outage\.axes\.rate'"):
        load_study(conf, ["goal=max_rate"], ["outage"])
    assert load_study(conf, ["goal=max_rate", "~experiment.outage.axes.rate"], ["outage"]).experiments


def test_what_decides_the_reading_of_site_files_cannot_be_swept(conf):
    with pytest.raises(InputError, match="read once per run"):
        load_own(conf, "needs_site: true\n" + RATE_AXIS.replace("near_shore.rate", "site.latitude_deg"))


def test_loading_imports_no_solver_or_data_library():
    heavy = "{'cvxpy', 'numba', 'scipy', 'xarray', 'pandas', 'hydra'}"
    code = f"import sys, tidebeam.config.compose as c; c.load_study(sys.argv[1]); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, CONF], text=True) == "set()\n"
