"""A conf/ folder: its files, and their composition by Hydra."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tidebeam.config import yaml_text
from tidebeam.config.interpolation import first_line, interpolated
from tidebeam.config.keys import Tree, leaves, merged, unknown
from tidebeam.config.layout import CHOSEN_CHANNELS, check_keys, experiment_field, study_field
from tidebeam.errors import InputError
from tidebeam.workflow import INSTALLED

INSTALLED_CONF = INSTALLED / "conf"

# Under this key of a composed tree lie the files of design/ and channels/, from which each experiment picks.
OFFERED = "_offered_"

# Names become file names and Snakemake wildcards.
_NAME = re.compile(r"\w[\w-]*")
_PACKAGE_HEADER = re.compile(r"^#\s*@package\s+(\S+)", re.MULTILINE)
_LEADING_COMMENT = re.compile(r"(#.*\n)*")


@dataclass(frozen=True)
class File:
    path: Path
    tree: Tree
    defaults: list[Any]  # Hydra's defaults list
    comment: str = ""  # at its head

    @property
    def parents(self) -> list[Any]:
        return [entry for entry in self.defaults if entry != "_self_"]

    @property
    def short_path(self) -> str:
        """The same wherever the study lies, so that it may be stored."""
        return "/".join(("conf", *self.path.parts[-2:]))


class Folder:
    """config.yaml and the four groups, read and checked for unknown keys. Installed files fill a group's gaps."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = _read(path / "config.yaml")
        self.scenarios = _read_group(path / "scenario")
        self.experiments = _read_group(path / "experiment")
        self.designs = _read_group(path / "design")
        self.channels = _read_group(path / "channels")
        check_keys(self.config.tree, study_field, str(self.config.path))
        for file in self.scenarios.values():
            check_keys({"scenario": file.tree}, study_field, str(file.path))
        for name, file in self.designs.items():
            check_keys({f"design.{name}": file.tree}, study_field, str(file.path))
        for file in self.experiments.values():
            check_keys(file.tree, experiment_field, str(file.path))
        for file in (self.config, *self.experiments.values()):
            if isinstance(chosen := file.tree.get("scenario"), str):
                raise InputError(
                    f"{file.path}: `scenario:` holds scenario keys; choose a scenario with the override "
                    f"scenario={chosen}, or under `defaults:` in config.yaml"
                )

    @property
    def default_scenario(self) -> str:
        return ["paper", *filter(None, (_choice(entry, "scenario") for entry in self.config.defaults))][-1]

    def holds(self, file: File) -> bool:
        """As opposed to taking it from the installed files."""
        return file.path.parents[1] == self.path

    def builds_on(self, scenario: str, other: object) -> bool:
        return any(file.path.stem == other for file in _lineage(self.scenarios, scenario))

    def compose(self, scenario: str, values: Mapping[str, Any]) -> Tree:
        """The top-level keys, each experiment's own under `experiment`, and OFFERED. Interpolations see `values`."""
        if scenario not in self.scenarios:
            raise InputError(f"{unknown('scenario', scenario, self.scenarios)} (the files in {self.path / 'scenario'})")
        members = {"scenario": self.scenarios[scenario]}
        members |= {f"experiment.{name}": file for name, file in self.experiments.items()}
        members |= {f"{OFFERED}.design.{name}": file for name, file in self.designs.items()}
        members |= {f"{OFFERED}.channels.{name}": file for name, file in self.channels.items()}
        # Hydra takes half a second, so it gets only the files that build on others.
        defaults = [{f"{f.path.parent.name}@{key}": f.path.stem} for key, f in members.items() if f.parents]
        defaults += [entry for entry in self.config.parents if not _choice(entry, "scenario")]
        layers = [
            merged({key: f.tree for key, f in members.items() if not f.parents}, self._follow(defaults)),
            self.config.tree,
        ]
        tree = merged(*(reversed(layers) if self.config.defaults[:1] == ["_self_"] else layers))
        offered = tree.pop(OFFERED)

        def source_of(key: str) -> str:
            experiment = None
            if key.startswith("experiment."):
                experiment, _, key = key.removeprefix("experiment.").partition(".")
            return self.source_of(key, scenario, experiment) or str(self.path)

        # An override never makes a section, such as a site.
        values = {key: value for key, value in values.items() if _has_section_for(tree, key)}
        return interpolated(tree, values, [*tree, *values], source_of) | {OFFERED: offered}

    def source_of(self, key: str, scenario: str, experiment: str | None = None) -> str | None:
        """The file that gives a key its value."""
        files = [(file, "") for file in (_lineage(self.experiments, experiment) if experiment else [])]
        files += [(self.config, ""), *((file, "scenario.") for file in _lineage(self.scenarios, scenario))]
        for file, prefix in files:
            if any(leaf == key or leaf.startswith(f"{key}.") for leaf, _ in leaves(file.tree, prefix)):
                return str(file.path)
        return None

    def _follow(self, defaults: list[Any]) -> Any:
        """What Hydra makes of a defaults list. It gets the files through its store, as it would read 010 as 8."""
        if not defaults:
            return {}
        from hydra import compose, initialize
        from hydra.core.config_store import ConfigStore
        from hydra.errors import HydraException
        from omegaconf import OmegaConf
        from omegaconf.errors import OmegaConfBaseException

        groups = {
            "scenario": self.scenarios,
            "experiment": self.experiments,
            "design": self.designs,
            "channels": self.channels,
        }
        store = ConfigStore.instance()
        before = store.repo
        store.repo = {name: entry for name, entry in before.items() if name not in groups}
        try:
            store.store("tidebeam", {"defaults": defaults})
            for group, files in groups.items():
                for name, file in files.items():
                    order = file.defaults if "_self_" in file.defaults else [*file.defaults, "_self_"]
                    try:
                        store.store(name, {"defaults": order, **file.tree}, group)
                    except OmegaConfBaseException as error:
                        raise InputError(f"{file.path}: {error.full_key}: {first_line(error)}") from None
            with warnings.catch_warnings(action="ignore"), initialize(version_base="1.3"):
                return OmegaConf.to_container(compose("tidebeam"))
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
            raise InputError(f"{self.path}: a `defaults:` list is wrong: {first_line(error)}") from None
        finally:
            store.repo = before


def installed_design(name: str) -> Tree:
    """The keys of a built-in design."""
    designs = _installed_designs()
    if name not in designs:
        raise InputError(unknown("design", name, designs))
    return designs[name].tree | {"name": name, "file": designs[name].short_path}


@cache
def _installed_designs() -> dict[str, File]:
    return _read_group(INSTALLED_CONF / "design")


def _lineage(group: Mapping[str, File], name: str, heirs: tuple[str, ...] = ()) -> list[File]:
    """A file, then the files of its folder that it builds on through `defaults:`, the strongest first."""
    file = group[name]
    if name in heirs:
        raise InputError(f"{file.path}: includes itself through `defaults:`")
    parents = [entry for entry in file.parents if isinstance(entry, str) and "/" not in entry]
    for parent in parents:
        if parent not in group:
            raise InputError(f"{file.path}: defaults: {unknown(file.path.parent.name, parent, group)}")
    return [file, *(older for parent in reversed(parents) for older in _lineage(group, parent, (*heirs, name)))]


def _has_section_for(tree: Any, key: str) -> bool:
    for section in key.split(".")[:-1]:
        tree = tree.get(section) if isinstance(tree, dict) else None
    return isinstance(tree, dict)


def _choice(entry: Any, group: str) -> str | None:
    """The file of a group that an entry of a defaults list chooses."""
    if (
        isinstance(entry, dict)
        and len(entry) == 1
        and re.fullmatch(f"(override |optional )?/?{group}", next(iter(entry)))
    ):
        return str(*entry.values())
    return None


def _read_group(folder: Path) -> dict[str, File]:
    paths = _paths_in(INSTALLED_CONF / folder.name) | _paths_in(folder)
    files = {name: _read(paths[name], folder.name) for name in sorted(paths, key=lambda name: paths[name].name)}
    for name in files:
        _lineage(files, name)
    return files


def _paths_in(folder: Path) -> dict[str, Path]:
    paths: dict[str, Path] = {}
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() not in (".yaml", ".yml"):
            continue
        if not _NAME.fullmatch(path.stem):
            raise InputError(f"{path}: name the file with letters, digits, _ and - only")
        if path.stem in paths:
            raise InputError(f"{path} and {paths[path.stem]} have the same name; remove one")
        paths[path.stem] = path
    return paths


def _read(path: Path, group: str | None = None) -> File:
    text = yaml_text.read_text(path)
    tree = yaml_text.parse(text, str(path))
    if tree is None:
        raise InputError(f"{path}: is empty")
    if not isinstance(tree, dict):
        raise InputError(f"{path}: must hold `key: value` lines, with a space after each colon")
    if header := _PACKAGE_HEADER.search(text):
        raise InputError(f"{path}: remove the line `{header[0]}`; a file's folder decides where its keys go")
    defaults = tree.pop("defaults", [])
    if not isinstance(defaults, list):
        raise InputError(f"{path}: defaults: must be a list, such as [paper, _self_]")
    if group in (None, "experiment"):
        tree, defaults = _with_choices(tree, defaults)
    try:
        keys = Counter(key for key, _ in leaves(tree))
    except RecursionError:
        raise InputError(f"{path}: an alias refers to itself") from None
    if repeated := [key for key, count in keys.items() if count > 1]:
        raise InputError(f"{path}: the key {repeated[0]} is given twice")
    comment = _LEADING_COMMENT.match(text)
    return File(path, merged(tree), defaults, " ".join(comment[0].replace("#", " ").split()) if comment else "")


def _with_choices(tree: Tree, defaults: list[Any]) -> tuple[Tree, list[Any]]:
    """One spelling for each choice of a file. It holds for this file alone, even with Hydra's `override`."""
    chosen = [name for entry in defaults if (name := _choice(entry, "channels"))]
    if not isinstance(tree.get("channels", {}), dict):
        chosen.append(tree.pop("channels") or "paper")
    rest = [
        {"/scenario": name} if (name := _choice(entry, "scenario")) else entry
        for entry in defaults
        if not _choice(entry, "channels")
    ]
    return tree | ({CHOSEN_CHANNELS: chosen[-1]} if chosen else {}), rest
