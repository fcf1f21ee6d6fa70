"""The settings of a study's results, and where they differ."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import xarray as xr
import yaml

from tidebeam.config.folder import INSTALLED_CONF
from tidebeam.report import results
from tidebeam.report.stored_settings import configuration, stored
from tidebeam.report.words import listed

_NOT_SETTINGS = ("name", "title", "axes")
# These say what an experiment is, or change no number.
_ITS_OWN = ("axes.", "designs", "design_specs.", "kind", "goal", "font", "store_beams", "channels.file")
_MOST_NAMED = 6
_CODE = "the version of the numerical code"

Settings = dict[str, str]


def settings(study: Mapping[str, xr.Dataset]) -> tuple[Settings, dict[str, Settings]]:
    """Each key's most common value, and for each experiment the keys in which it differs."""
    flat = {name: _experiment_settings(grid) for name, grid in study.items()}
    common = {}
    for key in dict.fromkeys(key for each in flat.values() for key in each):
        value = Counter(each.get(key) for each in flat.values()).most_common(1)[0][0]
        if value is not None and not key.startswith("axes.") and not value.startswith("swept by "):
            common[key] = value
    own = {name: {key: value for key, value in each.items() if common.get(key) != value} for name, each in flat.items()}
    return common, own


def mismatches(study: Mapping[str, xr.Dataset]) -> list[str]:
    """A line for each group of results that was made under other settings than most, naming those settings.

    What a shipped experiment's own file sets, as its number of users, is no mismatch.
    """
    flat = {name: _comparable(name, grid) for name, grid in study.items()}
    odd: dict[str, list[str]] = {name: [] for name in study}
    for key in dict.fromkeys(key for each in flat.values() for key in each):
        values = Counter(each[key] for each in flat.values() if key in each)
        usual = values.most_common(1)[0][0]
        others = [name for name, each in flat.items() if each.get(key) == usual]
        for name in (name for name, each in flat.items() if each.get(key, usual) != usual):
            odd[name].append(f"{key} is {flat[name][key]}, against {usual} in {_some(others, 2)}")
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in filter(odd.get, odd):
        groups.setdefault(tuple(odd[name]), []).append(name)
    return [
        f"{listed(names)}: {'; '.join(lines[:_MOST_NAMED])}"
        + (f"; and {len(lines) - _MOST_NAMED} more." if len(lines) > _MOST_NAMED else ".")
        for lines, names in groups.items()
    ]


def versions(study: Mapping[str, xr.Dataset]) -> dict[str, str]:
    """Every version of each package that made any of the results."""
    seen: dict[str, set[str]] = {}
    for grid in study.values():
        for package, version in json.loads(grid.attrs.get("versions", "{}")).items():
            seen.setdefault(package, set()).add(str(version))
    return {package: ", ".join(sorted(each)) for package, each in seen.items()}


def _comparable(name: str, grid: xr.Dataset) -> Settings:
    shipped = _shipped(name)
    own_scenario = results.is_site(grid) and bool({"needs_site", "needs_scenario"} & set(shipped))
    flat = {
        key: value
        for key, value in _experiment_settings(grid).items()
        if not key.startswith(_ITS_OWN)
        and not value.startswith("swept by ")
        and not (key in shipped and _same(shipped[key], value))
        and not (own_scenario and key.startswith("scenario."))
    }
    for design, spec in (stored(grid, "design_specs") or {}).items():
        flat |= _flatten({key: spec.get(key) for key in ("uncertainty", "solver", "scale")}, f"design.{design}.")
    return flat | ({_CODE: str(grid.attrs["code"])[:8]} if "code" in grid.attrs else {})


def _shipped(name: str) -> Settings:
    paths = {path.stem: path for path in (INSTALLED_CONF / "experiment").glob("*.yaml")}
    return _flatten(yaml.safe_load(paths[name].read_text(encoding="utf-8"))) if name in paths else {}


def _same(written: str, resolved: str) -> bool:
    """A file may say 180 where the result has 180.0."""
    return written.removesuffix(".0") == resolved.removesuffix(".0")


def _some(names: list[str], most: int) -> str:
    return listed(names) if len(names) <= most else f"{len(names)} others"


def _experiment_settings(grid: xr.Dataset) -> Settings:
    config = configuration(grid)
    axes = config.get("axes", {})
    flat = {f"axes.{name}": _text(axis["values"]) for name, axis in axes.items()}
    flat |= _flatten({key: value for key, value in config.items() if key not in _NOT_SETTINGS})
    return flat | {key: f"swept by {name}" for name, axis in axes.items() for key in axis["keys"]}


def _flatten(section: Mapping[str, Any], prefix: str = "") -> Settings:
    flat: Settings = {}
    for key, value in section.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: _text(value)}
    return flat


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return value if isinstance(value, str) else json.dumps(value)
