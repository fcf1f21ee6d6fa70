"""The groups conf/design and conf/channels."""

import json
import re
import shlex
import shutil

import pytest

from tidebeam.config.compose import load_study
from tidebeam.config.schema import Experiment
from tidebeam.errors import InputError

NULLING = "label: Nulling\nuncertainty: ball\nsolver: {_target_: mine.nulling, loading: 3.0}\n"
RATES = "axes: {rate: {keys: near_shore.rate, values: [0.1, 0.2]}}\n"
FILE = "channels=file channels.path=h.mat"


@pytest.fixture
def load(conf):
    (conf / "design/nulling.yaml").write_text(NULLING)
    (conf / "channels/mine.yaml").write_text("_target_: mine.rayleigh\nspread: 0.1\n")
    (conf / "experiment/own.yaml").write_text("designs: [robust, nulling]\n" + RATES)

    def run(words="", name="own", **files):
        for path, text in files.items():
            (conf / f"{path.replace('__', '/')}.yaml").write_text(text)
        return load_study(conf, shlex.split(words), [name]).experiments[name]

    return run


def test_a_users_design_stands_beside_ours_and_survives_json(load, conf):
    own = load()
    spec = own.design_specs["nulling"]
    assert (spec.label, spec.target, spec.arguments) == ("Nulling", "mine.nulling", {"loading": 3.0})
    assert spec.scale and spec.file == "conf/design/nulling.yaml"
    assert Experiment.model_validate_json(own.model_dump_json()) == own
    assert load_study(conf).folder == conf.parent


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("design.nulling.solver.loading=5", {"loading": 5}),
        ("experiment.own.design.nulling.solver.loading=[1,2] design.nulling.solver.loading=5", {"loading": [1, 2]}),
        ("+design.nulling.solver.order=best", {"loading": 3.0, "order": "best"}),
        ("~design.nulling.solver.loading", {}),
    ],
)
def test_overrides_reach_a_designs_arguments(load, words, arguments):
    assert load(words).design_specs["nulling"].arguments == arguments


def test_several_values_make_several_designs(load):
    own = load("design.nulling.solver.loading=1,0.5")
    assert own.designs == tuple(own.design_specs) == ("robust", "nulling_loading_1", "nulling_loading_0.5")
    last = own.design_specs["nulling_loading_0.5"]
    assert (last.label, last.arguments) == ("Nulling, loading=0.5", {"loading": 0.5})


def test_a_design_builds_on_another_and_interpolates_its_experiments_keys(load):
    text = "defaults: [nulling]\nlabel: Loaded by ${.solver.loading}\nsolver:\n  size: ${scenario.near_shore.users}\n"
    words = "designs=heavy design.heavy.solver.loading=9"
    spec = load(words, "shore_antennas", design__heavy=text).design_specs["heavy"]
    assert (spec.label, spec.target, spec.arguments) == ("Loaded by 9", "mine.nulling", {"loading": 9, "size": 8})


def test_a_mandatory_value_is_needed_only_by_those_who_use_it(load):
    load(design__open="solver:\n  _target_: mine.f\n  k: ???\n")
    spec = load("designs=open design.open.solver.k=2").design_specs["open"]
    assert (spec.label, spec.arguments) == ("open", {"k": 2})
    with pytest.raises(InputError, match=r"open\.yaml: design\.open\.solver\.k: Missing mandatory"):
        load("designs=open")


def test_a_folder_without_the_groups_gets_the_installed_ones(conf):
    before = load_study(conf)
    for group in ("design", "channels"):
        shutil.rmtree(conf / group)
    assert load_study(conf) == before


def test_settings_stored_without_designs_files_get_the_installed_ones(load):
    own = load("designs=robust,wcpo slow_draws=6")
    stored = {key: value for key, value in own.model_dump(mode="json").items() if key not in ("design_specs", "goal")}
    read = Experiment.model_validate_json(json.dumps(stored))
    assert read == own and (read.draws_for("robust"), read.draws_for("wcpo")) == (200, 6)


@pytest.mark.parametrize(
    "head", ["channels: mine", "defaults: [{/channels: mine}]", "defaults: [{override /channels: mine}]"]
)
def test_an_experiment_chooses_its_own_channels(load, head):
    own = load(experiment__own=f"{head}\nchannels.spread: 2\n{RATES}")
    assert (own.channels.kind, own.channels.target, own.channels.arguments) == (
        "function",
        "mine.rayleigh",
        {"spread": 2},
    )
    assert own.outage.errors == "ball" and load("", "outage").channels.kind == "paper"
    assert load("channels.spread=3").channels.arguments == {"spread": 3}
    assert load("channels=paper").channels == load("~channels").channels == load("", "outage").channels


@pytest.mark.parametrize("words", ["channels=file 'channels.path=${a}, b.mat'", "'channels.path=${a}, b.mat'"])
def test_a_path_is_taken_as_typed(load, words):
    channels = load(words).channels
    assert (channels.kind, channels.name, channels.path) == ("file", "file", "${a}, b.mat")


def test_the_refusal_names_each_misfit_and_its_words_mend_the_command(load):
    with pytest.raises(InputError, match=r"(?s)design robust_arc.*axis tidal_factor") as raised:
        load(FILE, "outage")
    mended = load(f"{FILE} {str(raised.value).partition('add: ')[2]}", "outage")
    assert (mended.designs, list(mended.axes)) == (("robust", "non_robust"), ["rate"])


@pytest.mark.parametrize(
    ("words", "key"),
    [(FILE, "scenario.shore.antennas"), ("goal=max_rate ~experiment.own.axes.rate", "scenario.off_shore.rate")],
)
def test_an_axis_that_an_override_made_is_mended_by_leaving_that_out(load, words, key):
    with pytest.raises(InputError, match=f"leave out {key}=…$"):
        load(f"{words} {key}=2,4")


def test_a_function_may_read_any_key_and_a_file_none_of_the_model(load):
    assert load("channels=mine scenario.shore.antennas=4,8").shape == (2, 2)
    assert load(f"{FILE} scenario.noise.power_dbm=-100,-90 scenario.shore.power_limit_dbm=3").shape == (2, 2)


def test_a_whole_study_on_other_channels_runs_what_suits_and_says_so(load, conf):
    load(experiment__own="designs: [robust, margin]\n" + RATES)
    study = load_study(conf, FILE.split())
    assert {name: each.designs for name, each in study.experiments.items()} == {"own": ("robust",)}
    assert "without margin" in study.notes[0] and "outage, shore_antennas" in study.notes[1]
    with pytest.raises(InputError, match="design margin"):
        load_study(conf, [*FILE.split(), "designs=robust,margin"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("designs=nuling", "unknown design 'nuling'; did you mean nulling?"),
        ("design.nuling.scale=false", "did you mean nulling?"),
        ("design.nulling.scal=false", "did you mean scale?"),
        ("design.nulling.solver.loadin=5", "did you mean design.nulling.solver.loading? To add an argument, write +"),
        ("design.nulling.solver.loading=.inf", "must be finite"),
        ("design.nulling.solver.loading=1,1", "listed twice"),
        ("design.nulling.uncertainty=box", "override: design.nulling.uncertainty: must be 'ball'"),
        ("design.nulling.solver.loading=range(101)", "make over 100 designs"),
        ("design.nulling=3", "design.nulling: must be a section"),
        ("design.wcpo.slow=false", "wcpo is not among the designs"),
        ("~design.nulling ~design.robust", "leaves no design"),
        ("~design.nulling.solver", "solver: is missing"),
        ("channels=min", "unknown channels 'min'; did you mean mine?"),
        ("channel=mine", "did you mean channels"),
        ("channels=file", "add channels.path=FILE"),
        ("channels=file channels.pat=h.mat", "did you mean channels.path?"),
        ("channels=mine channels.spread=1,2", "a list goes in brackets"),
        ("channels=mine channels.path=h.mat", "unknown key channels.path"),
        ("+channels.spread=1", "channels have a path, or a _target_"),
        ("channels=mine designs=robust_centered", "design robust_centered"),
        ("channels=mine outage.errors=angle", "outage.errors has no effect"),
        ("channels=mine scenario=site", "runs on a site"),
        (f"{FILE} scenario.shore.antennas=4", "scenario.shore.antennas has no effect"),
        (f"{FILE} scenario.heave_m=1,2", "axis heave_m"),
    ],
)
def test_bad_overrides(load, words, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(words)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("label: N\n", "solver: is missing"),
        ("solver: mine.nulling\n", "must name a function, as in {_target_: mine.nulling}"),
        ("solver: {target: mine.nulling}\n", "must name a function"),
        ("_target_: mine.nulling\n", "a design has label, uncertainty, solver"),
        (NULLING.replace("label", "lable"), "did you mean label?"),
        (NULLING + "scale: maybe\n", "must be true or false"),
        (NULLING.replace("Nulling", "${nothing}"), "label: Interpolation key"),
    ],
)
def test_a_bad_design_file_is_named(load, conf, text, message):
    with pytest.raises(InputError, match=f"^{re.escape(str(conf / 'design/nulling.yaml'))}.*{re.escape(message)}"):
        load(design__nulling=text)
