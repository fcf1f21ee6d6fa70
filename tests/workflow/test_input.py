"""Bad input ends a run with a few lines, before any job."""

from types import SimpleNamespace

import pytest
from harness import ROOT, SNAKEMAKE, TIDEBEAM

from tidebeam.pipeline.launch import prepare_run


def assert_refused(folder, output, message):
    assert message in output
    assert "Traceback" not in output and len(output.splitlines()) <= 5
    assert not (folder / "results").exists()


def test_a_misspelt_key_from_the_command(folder):
    assert_refused(folder, folder.run(*TIDEBEAM, "run", "outage", "drwas=3", fails=True), "did you mean draws")


def test_broken_yaml_from_snakemake(folder):
    folder.run(*TIDEBEAM, "init", ".")
    (folder / "conf/experiment/outage.yaml").write_text("axes: [\n")
    assert_refused(folder, folder.run(*SNAKEMAKE, "-j", "1", fails=True), "outage.yaml")


def prepare(config, as_typed=None):
    workflow = SimpleNamespace(
        is_main_process=True,
        config_settings=SimpleNamespace(config_args=as_typed),
        output_settings=SimpleNamespace(dryrun=True),
    )
    return prepare_run(ROOT / "conf", config, workflow)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"draws": 3}, "Write --config overrides='draws=3'"),
        ({"overrides": 3}, "key=value pairs"),
        ({"overrides": "output='a"}, "no closing quotation"),
        ({"overrides": "draws=-1"}, "draws"),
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
