"""The tidebeam command: a thin front to the Snakemake workflow that ships with the package.

Each command imports what it needs, so that `run` reaches Snakemake at once.
"""

import argparse
import atexit
import gc
import os
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from tidebeam.errors import InputError
from tidebeam.workflow import INSTALLED

_PROFILES = Path("workflow", "profiles")
_DEFAULT_PROFILE = _PROFILES / "default"
# With one of these, the number of jobs is Snakemake's or a profile's to choose.
_OWN_JOBS = ("--profile", "--workflow-profile", "--executor", "-e", "--jobs", "-j", "--cores", "-c")

_ANOTHER_FOLDER = (
    "the configuration is the conf/ of the working folder. Make one with `tidebeam init DIR`, and run there"
)
# Hydra's flags that cannot apply, and what to do instead.
_HYDRA_FLAGS = {
    ("--config-path", "-cp", "--config-dir", "-cd"): _ANOTHER_FOLDER,
    ("--config-name", "-cn"): "choose with `tidebeam run EXPERIMENT scenario=NAME`; `tidebeam list` has the names",
    (
        "--info",
        "-i",
    ): "`tidebeam list` shows the groups, `tidebeam run --cfg job` the values, `tidebeam check` the rest",
    (
        "--package",
        "-p",
    ): "`tidebeam run EXPERIMENT --cfg job` prints all of one experiment. Snakemake's -p goes after --",
    ("--hydra-help",): "see `tidebeam run --help` and docs/configuration.md",
    (
        "--shell-completion",
        "-sc",
    ): "there is no completion; `tidebeam list` and `tidebeam run --cfg job` show the names",
    ("--experimental-rerun",): "run the same command again: it computes only what is missing",
}


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    split = words.index("--") if "--" in words else len(words)
    parser, run_parser = _parsers()
    try:
        _refuse_hydra_flags(words[:split])
        if words[:1] == ["run"]:
            run(run_parser.parse_intermixed_args(words[1:split]), words[split + 1 :])
        else:
            options = parser.parse_args(words)
            options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:  # As in `tidebeam list | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        raise SystemExit(f"Error: {error}") from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None


def run(options: argparse.Namespace, extra: Sequence[str]) -> None:
    if options.cfg:
        _print_configuration(options.cfg, options.settings)
    elif options.resolve:
        raise InputError("--resolve goes with --cfg job")
    elif options.dry_run and not (extra or options.verbose):
        _preview(options.settings, options.jobs)
    else:
        extra = ["--dry-run"] * options.dry_run + list(extra)
        command = snakemake_command(options.settings, options.jobs, extra, verbose=options.verbose)
        _become_snakemake(command[command.index("snakemake") :])


def _become_snakemake(words: list[str]) -> None:
    """In this process, so that signals reach it directly."""
    # Collecting garbage among the imports' objects would take a third of the start, and most of the exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from snakemake.cli import main

    sys.argv = words
    main()


def snakemake_command(
    settings: Sequence[str], jobs: int | None, extra: Sequence[str], *, verbose: bool = False
) -> list[str]:
    if any(word.split("=")[0] in ("--config", "-C") for word in extra):
        raise InputError("give settings before the --, as key=value, and not with --config")
    root, overrides = _study_folder(), _overrides(settings)
    config = [f"overrides={shlex.join(overrides)}"] * bool(overrides) + ["verbose=True"] * verbose
    command = [sys.executable, "-P", "-m", "snakemake", *(["--config", *config] if config else [])]
    if jobs is not None:
        command += ["--jobs", str(jobs)]
    elif not any(word.startswith(_OWN_JOBS) for word in extra):
        command += ["--cores", "all"]
    return [
        *command,
        "--workflow-profile",
        str(root / _DEFAULT_PROFILE),
        "--snakefile",
        str(root / "Snakefile"),
        *extra,
    ]


def init(folder: Path) -> None:
    """Start a study in `folder`, overwriting nothing. The rules stay in the package, and so follow its upgrades."""
    if taken := [name for name in ("Snakefile", "conf", "workflow", "profiles") if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}; nothing was copied")
    for name in ("Snakefile", "conf", _PROFILES):
        for source in filter(Path.is_file, [INSTALLED / name, *(INSTALLED / name).rglob("*")]):
            copy = folder / source.relative_to(INSTALLED)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)  # Contents only: an installed package may be read-only.
    (folder / "profiles").symlink_to(_PROFILES)
    print(
        f"Made a study in {folder}. Edit conf/ and put your code beside it, then `tidebeam run` or `snakemake -j 16`."
    )


def _list(_: argparse.Namespace) -> None:
    from tidebeam.config.describe import listing

    print(listing(_study_folder() / "conf"))


def _check(options: argparse.Namespace) -> None:
    from tidebeam.config.compose import load_study
    from tidebeam.pipeline.machine import check

    if not check(Path(load_study(_study_folder() / "conf", _overrides(options.settings)).output)):
        raise SystemExit(1)


def _print_configuration(part: str, settings: Sequence[str]) -> None:
    from tidebeam.config.compose import load_study
    from tidebeam.config.describe import as_yaml

    if part == "hydra":
        raise InputError(
            "--cfg hydra: Hydra has no settings of its own here. Use --cfg job; the folder is its `output`"
        )
    study = load_study(_study_folder() / "conf", _overrides(settings))
    for note in study.notes:
        print(f"Note: {note}", file=sys.stderr)
    print(as_yaml(study))


def _preview(settings: Sequence[str], jobs: int | None) -> None:
    from tidebeam.pipeline.launch import plan_run
    from tidebeam.pipeline.outlook import local_cores, preview

    run = plan_run((_study_folder() / "conf").absolute(), _overrides(settings))
    print(*preview(run, local_cores(jobs)), sep="\n")


def _study_folder() -> Path:
    """The working folder if it is a study's, and else the installed one."""
    if all(Path(name).exists() for name in ("Snakefile", "conf", _DEFAULT_PROFILE)):
        print("Using the Snakefile and conf/ in this folder.", file=sys.stderr)
        return Path()
    if any(Path("conf", group).is_dir() for group in ("experiment", "scenario", "design", "channels")):
        print("Note: conf/ is not read, since `tidebeam init` did not make this folder.", file=sys.stderr)
    return INSTALLED


def _overrides(settings: Sequence[str]) -> list[str]:
    """The words as overrides: those that are none name experiments."""
    overrides = [word for word in settings if "=" in word or word.startswith(("~", "+"))]
    if names := [word for word in settings if word not in overrides]:
        if any(re.match(r"\+*experiments?=", word) for word in overrides):
            raise InputError("name the experiments either as arguments or with experiments=, not both")
        overrides.append(f"experiments=[{','.join(map(repr, names))}]")
    return overrides


def _refuse_hydra_flags(words: Sequence[str]) -> None:
    for flag in (word.partition("=")[0] for word in words):
        for spellings, instead in _HYDRA_FLAGS.items():
            if flag in spellings:
                raise InputError(f"Hydra's {flag} does not apply here: {instead}.")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    from importlib.metadata import version

    parser = argparse.ArgumentParser(prog="tidebeam", description="Monte-Carlo studies of robust beamforming at sea.")
    parser.add_argument("--version", action="version", version=f"tidebeam {version('tidebeam')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser(
        "run",
        help="run experiments and write ./results",
        usage="tidebeam run [EXPERIMENT ...] [key=value ...] [-j N] [-n] [-v] [--cfg job] [-- SNAKEMAKE ARGS]",
        description="Run the named experiments, or the whole study. Work that is already done is not repeated. "
        "key=8,12 and key=range(8,13,2) add an axis, and ~key removes a key.",
        epilog="example: tidebeam run outage draws=50 scenario.shore.antennas=8,12 output=arrays",
    )
    run.add_argument("settings", nargs="*", metavar="EXPERIMENT | key=value", help="what to run, and changed settings")
    run.add_argument("-j", "--jobs", type=_positive, metavar="N", help="cores to use (default: all)")
    run.add_argument("-n", "--dry-run", action="store_true", help="only say how many solves there are, and how long")
    run.add_argument("-v", "--verbose", action="store_true", help="show Snakemake's log, which is in .snakemake/log")
    run.add_argument(
        "-c",
        "--cfg",
        choices=("job", "hydra", "all"),
        metavar="job",
        help="only print the resolved configuration, as YAML",
    )
    run.add_argument("-m", "--multirun", action="store_true", help="as in Hydra; several values add an axis without it")
    for hydras_default in (("-r", "--run"), ("--resolve",)):
        run.add_argument(*hydras_default, action="store_true", help=argparse.SUPPRESS)

    start = commands.add_parser("init", help="make a folder for a study: conf/, a Snakefile and the Slurm profile")
    start.add_argument("folder", type=Path, metavar="DIR")
    start.set_defaults(command=lambda options: init(options.folder))

    commands.add_parser("list", help="show the experiments, scenarios, designs and channels").set_defaults(
        command=_list
    )

    check = commands.add_parser("check", help="see whether this machine can run a study")
    check.add_argument("settings", nargs="*", metavar="key=value", help="as for run, such as output=FOLDER")
    check.set_defaults(command=_check)
    return parser, run


if __name__ == "__main__":
    main()
