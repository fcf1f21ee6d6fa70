"""Bad input ends a run with a few lines, before any job."""

from unittest.mock import MagicMock

import pytest
from harness import ROOT, SNAKEMAKE
from studies import RUN

from tidebeam.pipeline.launch import prepare_run


def assert_refused(folder, output, message):
    assert message in output
    assert "Traceback" not in output and len(output.splitlines()) <= 5
    assert not (folder / "results").exists()


def test_broken_yaml_from_snakemake(study):
    (study / "conf/experiment/outage.yaml").write_text("axes: [\n")
    assert_refused(study, study.run(*SNAKEMAKE, "-j", "1", fails=True), "outage.yaml")


def test_a_solver_that_cannot_be_imported_stops_the_run_by_name(study, tmp_path):
    (tmp_path / "scs.py").write_text("raise ImportError('built for another NumPy')")
    study.environment["PYTHONPATH"] = str(tmp_path)
    output = study.run(*RUN, fails=True)
    assert "Error: scs cannot be imported" in output and "Traceback" not in output
    assert study.solves() == []


def prepare(config, as_typed=None):
    workflow = MagicMock(is_main_process=True)
    workflow.config_settings.config_args = as_typed
    return prepare_run(ROOT / "conf", config, workflow)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"draws": 3}, "Write --config overrides='draws=3'"),
        ({"overrides": 3}, "key=value pairs"),
        ({"overrides": "output='a"}, "no closing quotation"),
        ({"overrides": "draws=-1"}, "draws"),
        ({"overrides": "drwas=3"}, "did you mean draws"),
        ({"overrides": "experiments=outgae"}, "did you mean outage"),
        ({"overrides": "output=a{b}"}, "output: Snakemake cannot handle"),
        ({"overrides": ["output=" + str(ROOT / "LICENSE" / "results")]}, "LICENSE is a file"),
        ({"overrides": "output=" + "x" * 5000}, "too long"),
    ],
)
def test_bad_config_is_named(config, message):
    with pytest.raises(SystemExit, match=message):
        prepare(config)


def test_overrides_are_read_as_typed_and_not_as_snakemake_parsed_them():
    run = prepare({"overrides": "experiments=outage output='a"}, ["overrides=experiments=outage output='a #1: b'"])
    assert str(run.plan.output) == "a #1: b"


def test_spaces_may_stand_inside_a_list_or_a_range():
    run = prepare({"overrides": "experiments=[outage] scenario.shore.antennas=range(8, 13, 2) output=a(b seed=2"})
    experiment = run.plan.experiments["outage"].experiment
    assert experiment.axes["shore_antennas"].values == (8, 10, 12)
    assert (str(run.plan.output), experiment.seed) == ("a(b", 2)
