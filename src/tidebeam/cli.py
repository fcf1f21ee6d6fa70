"""The tidebeam command: a thin front to the Snakemake workflow that ships with the package."""

import argparse
import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from tidebeam.errors import InputError

_WORKFLOW_FILES = ("Snakefile", "conf", "workflow", "environment.yml")
_DEFAULT_PROFILE = Path("workflow", "profiles", "default")
# With one of these, the number of jobs is Snakemake's or a profile's to choose.
_OWN_JOBS = ("--profile", "--workflow-profile", "--executor", "-e", "--jobs", "-j", "--cores", "-c")


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    split = words.index("--") if "--" in words else len(words)
    parser, run = _parsers()
    try:
        if words[:1] == ["run"]:
            options = run.parse_intermixed_args(words[1:split])
            command = snakemake_command(options.settings, options.jobs, words[split + 1 :])
            sys.stderr.flush()
            # Snakemake takes this process's place, so that signals reach it directly.
            os.execv(command[0], command)
        else:
            init(parser.parse_args(words).folder)
    except (InputError, OSError) as error:
        raise SystemExit(f"Error: {error}") from None


def snakemake_command(settings: Sequence[str], jobs: int | None, extra: Sequence[str]) -> list[str]:
    if any(word.split("=")[0] in ("--config", "-C") for word in extra):
        raise InputError("give settings before the --, as key=value, and not with --config")
    root = _packaged_workflow()
    if all(Path(name).exists() for name in ("Snakefile", "conf", _DEFAULT_PROFILE)):
        root = Path()
        print("Using the Snakefile and conf/ in this folder.", file=sys.stderr)
    overrides = [word for word in settings if "=" in word]
    if names := [word for word in settings if "=" not in word]:
        if any(word.startswith("experiments=") for word in overrides):
            raise InputError("name the experiments either as arguments or with experiments=, not both")
        overrides.append(f"experiments=[{','.join(map(repr, names))}]")
    command = [sys.executable, "-P", "-m", "snakemake"]
    if overrides:
        command += ["--config", f"overrides={shlex.join(overrides)}"]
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
    """Copy the workflow into `folder`, overwriting nothing."""
    if taken := [name for name in (*_WORKFLOW_FILES, "profiles") if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}; nothing was copied")
    folder.mkdir(parents=True, exist_ok=True)
    root = _packaged_workflow()
    for name in _WORKFLOW_FILES:
        for source in [root / name, *(root / name).rglob("*")]:
            # Contents only: an installed package may be read-only, and the copy is for editing.
            if source.is_dir():
                (folder / source.relative_to(root)).mkdir(exist_ok=True)
            else:
                shutil.copyfile(source, folder / source.relative_to(root))
    (folder / "profiles").symlink_to(_DEFAULT_PROFILE.parent)
    print(f"Copied the workflow to {folder}. Edit conf/ there, then run `tidebeam run` or `snakemake -j 16` in it.")


def _packaged_workflow() -> Path:
    """Inside the package when it was installed from a wheel; else the checkout that it runs from."""
    package = Path(__file__).parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


def _parsers() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    parser = argparse.ArgumentParser(prog="tidebeam", description="Monte-Carlo studies of robust beamforming at sea.")
    parser.add_argument("--version", action="version", version=f"tidebeam {version('tidebeam')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    run = commands.add_parser(
        "run",
        help="run experiments and write ./results",
        usage="tidebeam run [EXPERIMENT ...] [key=value ...] [-j N] [-- SNAKEMAKE ARGS]",
        description="Run the named experiments, or the whole study. Work that is already done is not repeated.",
        epilog="example: tidebeam run outage draws=50 scenario.shore.antennas=12 output=twelve",
    )
    run.add_argument("settings", nargs="*", metavar="EXPERIMENT | key=value", help="what to run, and changed settings")
    run.add_argument("-j", "--jobs", type=_positive, metavar="N", help="cores to use (default: all)")
    copy = commands.add_parser("init", help="make an editable copy of Snakefile, conf/ and workflow/")
    copy.add_argument("folder", type=Path, metavar="DIR")
    return parser, run


if __name__ == "__main__":
    main()
