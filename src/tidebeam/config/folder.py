"""A conf/ folder: its files, and their composition by Hydra."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose, initialize
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tidebeam.config import yaml_text
from tidebeam.config.keys import Tree, leaves, merged, unknown
from tidebeam.config.layout import check_keys, experiment_field, study_field
from tidebeam.errors import InputError

# Names become file names and Snakemake wildcards.
_NAME = re.compile(r"\w[\w-]*")
_OMEGACONF_SYNTAX = re.compile(r"\$\{|\?\?\?")
_PACKAGE_HEADER = re.compile(r"^#\s*@package\s+(\S+)", re.MULTILINE)


@dataclass(frozen=True)
class File:
    path: Path
    tree: Tree
    defaults: list[Any]  # Hydra's defaults list


class Folder:
    """config.yaml, scenario/*.yaml and experiment/*.yaml, read and checked for unknown keys."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.config = _read(path / "config.yaml")
        self.scenarios = _read_group(path / "scenario")
        self.experiments = _read_group(path / "experiment")
        check_keys(self.config.tree, study_field, str(self.config.path))
        for file in self.scenarios.values():
            check_keys({"scenario": file.tree}, study_field, str(file.path))
        for file in self.experiments.values():
            check_keys(file.tree, experiment_field, str(file.path))
        for file in (self.config, *self.experiments.values()):
            if isinstance(name := file.tree.get("scenario"), str):
                raise InputError(
                    f"{file.path}: `scenario:` holds scenario keys; choose a scenario with the override "
                    f"scenario={name}, or under `defaults:` in config.yaml"
                )

    @property
    def default_scenario(self) -> str:
        chosen = [entry["scenario"] for entry in self.config.defaults if _chooses_scenario(entry)]
        return str(chosen[-1]) if chosen else "paper"

    def compose(self, scenario: str, values: Mapping[str, Any]) -> Tree:
        """The top-level keys, and each experiment's own under `experiment`. Interpolations see `values`."""
        if scenario not in self.scenarios:
            raise InputError(f"{unknown('scenario', scenario, self.scenarios)} (the files in {self.path / 'scenario'})")
        defaults = [{"scenario": scenario}, *({f"experiment@experiment.{name}": name} for name in self.experiments)]
        rest = [entry for entry in self.config.defaults if not _chooses_scenario(entry)]
        if rest[:1] == ["_self_"] and self.config.defaults[0] == "_self_":
            defaults, rest = ["_self_", *defaults], rest[1:]  # type: ignore[list-item]
        try:
            with (
                self._stored(File(self.config.path, self.config.tree, defaults + rest)),
                initialize(version_base="1.3"),
            ):
                composed = compose("tidebeam")
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
            raise InputError(f"{self.path}: a `defaults:` list is wrong: {str(error).splitlines()[0]}") from None
        return self._resolve(composed, scenario, values)

    def source_of(self, key: str, scenario: str, experiment: str | None = None) -> str | None:
        """The file that gives a key its value."""
        files = [(file, "") for file in (_lineage(self.experiments, experiment) if experiment else [])]
        files += [(self.config, ""), *((file, "scenario.") for file in _lineage(self.scenarios, scenario))]
        for file, prefix in files:
            if any(leaf == key or leaf.startswith(f"{key}.") for leaf, _ in leaves(file.tree, prefix)):
                return str(file.path)
        return None

    def _resolve(self, composed: DictConfig, scenario: str, values: Mapping[str, Any]) -> Tree:
        try:
            OmegaConf.set_struct(composed, False)
            for key, value in values.items():
                # Overrides are literal, and replace a value only: they never make a section, such as a site.
                if not _OMEGACONF_SYNTAX.search(str(value)) and _has_section_for(composed, key):
                    OmegaConf.update(composed, key, value, merge=False)
            return merged(OmegaConf.to_container(composed, resolve=True, throw_on_missing=True))  # type: ignore[arg-type]
        except OmegaConfBaseException as error:
            key, experiment = str(error.full_key), None
            if key.startswith("experiment."):
                _, experiment, key = key.split(".", 2)
            source = self.source_of(key, scenario, experiment) or self.path
            raise InputError(f"{source}: {key}: {str(error).splitlines()[0]}") from None

    @contextmanager
    def _stored(self, primary: File) -> Iterator[None]:
        """Lend the files to Hydra through its store: by itself it reads only UTF-8, and 010 as 8."""
        store = ConfigStore.instance()
        before = store.repo
        store.repo = {name: entry for name, entry in before.items() if name not in ("scenario", "experiment")}
        entries: list[tuple[str | None, str, File]] = [(None, "tidebeam", primary)]
        entries += [("scenario", name, file) for name, file in self.scenarios.items()]
        entries += [("experiment", name, file) for name, file in self.experiments.items()]
        try:
            for group, name, file in entries:
                order = file.defaults if "_self_" in file.defaults else [*file.defaults, "_self_"]
                try:
                    store.store(name, {"defaults": order, **file.tree}, group)
                except OmegaConfBaseException as error:
                    raise InputError(f"{file.path}: {error.full_key}: {str(error).splitlines()[0]}") from None
            with warnings.catch_warnings(action="ignore"):
                yield
        finally:
            store.repo = before


def _lineage(group: Mapping[str, File], name: str, heirs: tuple[str, ...] = ()) -> list[File]:
    """A file, then the files of its folder that it builds on through `defaults:`, the strongest first."""
    file = group[name]
    if name in heirs:
        raise InputError(f"{file.path}: includes itself through `defaults:`")
    parents = [entry for entry in file.defaults if isinstance(entry, str) and entry != "_self_" and "/" not in entry]
    for parent in parents:
        if parent not in group:
            raise InputError(f"{file.path}: defaults: {unknown(file.path.parent.name, parent, group)}")
    return [file, *(older for parent in reversed(parents) for older in _lineage(group, parent, (*heirs, name)))]


def _has_section_for(composed: DictConfig, key: str) -> bool:
    section = key.rpartition(".")[0]
    return not section or isinstance(OmegaConf.select(composed, section), DictConfig)


def _chooses_scenario(entry: Any) -> bool:
    return isinstance(entry, dict) and list(entry) == ["scenario"]


def _read_group(folder: Path) -> dict[str, File]:
    files: dict[str, File] = {}
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() not in (".yaml", ".yml"):
            continue
        if not _NAME.fullmatch(path.stem):
            raise InputError(f"{path}: name the file with letters, digits, _ and - only")
        if path.stem in files:
            raise InputError(f"{path} and {files[path.stem].path} have the same name; remove one")
        files[path.stem] = _read(path)
    for name in files:
        _lineage(files, name)
    return files


def _read(path: Path) -> File:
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
    try:
        keys = Counter(key for key, _ in leaves(tree))
    except RecursionError:
        raise InputError(f"{path}: an alias refers to itself") from None
    if repeated := [key for key, count in keys.items() if count > 1]:
        raise InputError(f"{path}: the key {repeated[0]} is given twice")
    return File(path, merged(tree), defaults)
