import shlex

import pytest
import yaml
from harness import ROOT, SMALL, run_here

from tidebeam.cli import main, snakemake_command
from tidebeam.pipeline import machine


@pytest.fixture
def said(capsys, tmp_path, monkeypatch):
    """What a command prints in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def say(*words):
        main(words)
        return capsys.readouterr().out

    return say


@pytest.fixture
def handed_to_snakemake(monkeypatch):
    commands = []
    monkeypatch.setattr("tidebeam.cli._become_snakemake", commands.append)
    return lambda *words: main(["run", *words]) or commands.pop()


def test_init_copies_the_configuration_and_the_profiles_but_no_rule(tmp_path):
    main(["init", str(tmp_path / "my study")])
    for name in ("Snakefile", "conf/experiment/outage.yaml", "conf/design/robust.yaml", "profiles/slurm/config.yaml"):
        assert (tmp_path / "my study" / name).read_bytes() == (ROOT / name).read_bytes()
    assert not list(tmp_path.rglob("*.smk"))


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
        (["run", "outage", "+experiment=storm"], "not both"),
        ([], "required"),
        (["run", "--config-name=other"], "tidebeam run EXPERIMENT scenario=NAME"),
        (["run", "-cd", "elsewhere"], "tidebeam init DIR"),
        (["--info"], "tidebeam list"),
        (["run", "--cfg", "hydra"], "Use --cfg job"),
        (["run", "--cfg", "job", "hydra.run.dir=x"], "output="),
        (["run", "--resolve"], "goes with --cfg job"),
        (["run", "-n", "outgae"], "did you mean outage"),
    ],
)
def test_bad_arguments_are_named(words, message, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert message in f"{stop.value} {capsys.readouterr().err}"


def test_hydras_words_are_overrides_and_the_first_releases_spellings_stand(handed_to_snakemake):
    command = handed_to_snakemake("-m", "outage", "~slow_draws", "--job=3", "+seed=1", "-v", "--", "-p", "-i")
    overrides, verbose = command[command.index("--config") + 1 :][:2]
    assert shlex.split(overrides.removeprefix("overrides=")) == ["~slow_draws", "+seed=1", "experiments=['outage']"]
    assert verbose == "verbose=True" and command[command.index("--jobs") + 1] == "3" and command[-2:] == ["-p", "-i"]


def test_a_dry_run_with_snakemakes_arguments_is_snakemakes(handed_to_snakemake):
    assert handed_to_snakemake("-n", "--", "--forceall")[-2:] == ["--dry-run", "--forceall"]


def test_list_shows_the_folders_own_files_too(said, tmp_path):
    assert all(f"  {name} " in said("list") for name in ("outage", "as_printed", "robust_arc"))
    said("init", ".")
    (tmp_path / "conf/design/mine.yaml").write_text("label: All mine\nsolver: {_target_: mine.beams}")
    assert "All mine" in said("list")


def test_a_conf_that_is_not_read_is_pointed_out(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf/design").mkdir(parents=True)
    main(["list"])
    assert "conf/ is not read" in capsys.readouterr().err


def test_cfg_job_prints_yaml_and_nothing_else(said, tmp_path):
    tree = yaml.safe_load(said("run", "outage", "--cfg", "job", "--resolve", "draws=7", "scenario.shore.antennas=8,12"))
    assert tree["draws"] == 7 and tree["experiment"]["outage"]["axes"]["shore_antennas"]["values"] == [8, 12]
    assert not list(tmp_path.iterdir())


def test_a_dry_run_counts_only_the_missing_solves_and_writes_nothing(said, tmp_path):
    assert "12 solves to do, about " in said("run", *SMALL, "draws=3", "-n")
    assert not list(tmp_path.iterdir())
    run_here(tmp_path / "results", *SMALL, "draws=3")
    assert "up to date" in said("run", *SMALL, "draws=3", "-n")
    more = said("run", *SMALL, "draws=5", "-n", "-j", "1")
    assert "8 solves to do" in more and "on 1 core." in more and "draws=3 (now 5)" in more
    other = said("run", *SMALL, "draws=3", "scenario.shore.antennas=9,10", "scenario.near_shore.users=3", "-n")
    assert "24 solves to do" in other and "scenario.near_shore.users=4 (now 3)" in other
    assert "axes.shore_antennas.values=null (now [9,10])" in other


def test_check_looks_at_the_studys_output_folder_and_fails_with_it(said, monkeypatch):
    monkeypatch.setattr(machine, "check", lambda output: output.name == "results")
    said("check")
    with pytest.raises(SystemExit, match="1"):
        said("check", "output=elsewhere")
