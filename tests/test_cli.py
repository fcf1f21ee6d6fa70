import shlex

import pytest
from harness import ROOT

from tidebeam.cli import main, snakemake_command


def test_init_copies_the_workflow(tmp_path):
    main(["init", str(tmp_path / "my study")])
    for name in ("Snakefile", "conf/experiment/outage.yaml", "workflow/rules/solve.smk", "profiles/slurm/config.yaml"):
        assert (tmp_path / "my study" / name).read_bytes() == (ROOT / name).read_bytes()


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "conf").mkdir()
    with pytest.raises(SystemExit, match="already has conf"):
        main(["init", str(tmp_path)])
    assert [path.name for path in tmp_path.iterdir()] == ["conf"]


def test_init_into_a_file_is_a_plain_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match=r"Error: .*file"):
        main(["init", str(tmp_path / "file")])


def test_run_uses_the_copy_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert snakemake_command([], 1, [])[-1] == str(ROOT / "Snakefile")
    main(["init", "."])
    assert snakemake_command([], 1, [])[-1] == "Snakefile"


def test_settings_survive_quoting():
    command = snakemake_command(["outage", "output=it's #1 $HOME", "storm"], None, [])
    overrides = command[command.index("--config") + 1].removeprefix("overrides=")
    assert shlex.split(overrides) == ["output=it's #1 $HOME", "experiments=['outage','storm']"]


@pytest.mark.parametrize(
    ("extra", "all_cores"), [([], True), (["-n"], True), (["--profile", "x"], False), (["-c4"], False)]
)
def test_all_cores_are_used_unless_snakemake_is_told_otherwise(extra, all_cores):
    assert ("all" in snakemake_command([], None, extra)) == all_cores


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "-j", "0"], "whole number from 1"),
        (["run", "--", "--config", "a=1"], "before the --"),
        (["run", "outage", "experiments=storm"], "not both"),
        ([], "required"),
    ],
)
def test_bad_arguments_are_named(words, message, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert message in f"{stop.value} {capsys.readouterr().err}"
