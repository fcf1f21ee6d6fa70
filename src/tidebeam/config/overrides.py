"""The words of a command line that set keys, in Hydra's spellings.

Hydra's grammar reads only its functions, such as `range`: it refuses `=`, `#`, commas and accents in a path unless they
are quoted. Here the schema says which keys hold text, and their values are taken as typed.
"""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, get_origin

from pydantic.fields import FieldInfo

from tidebeam.config import yaml_text
from tidebeam.config.folder import Folder
from tidebeam.config.interpolation import first_line
from tidebeam.config.keys import REMOVED, Sweep, Tree, leaves, options_of, section_of, unknown
from tidebeam.config.layout import CHOSEN_CHANNELS, experiment_field, study_field
from tidebeam.config.schema import MAX_POINTS
from tidebeam.errors import InputError

SOURCE = "override"

_FUNCTION = re.compile(r"\s*(range|choice|glob|sort|shuffle|interval|tag|int|float)\(.*\)\s*")
# The first pattern that a `hydra.…` key holds gives what to write in its place.
_IN_PLACE_OF_HYDRA = {
    r"\.(sub)?dir$": "results go to one folder: write output=FOLDER",
    r"launcher": "jobs are Snakemake's: write -j N, or `-- --profile profiles/slurm` for a cluster",
    r"sweep|mode": "several values make an axis by themselves: write scenario.shore.antennas=8,12",
    r"verbose|logging": "write -v for the whole log",
    r"searchpath": "`tidebeam init DIR` makes a conf/ folder for files of your own",
    r"": "Hydra only composes the settings here; `tidebeam run --cfg job` shows the keys that there are",
}


@dataclass
class Overrides:
    """Values by dotted key; one may be a Sweep, or REMOVED. Of two for one key, the later stands."""

    scenario: str | None = None
    study: Tree = field(default_factory=dict)
    experiments: dict[str, Tree] = field(default_factory=dict)
    added: set[str] = field(default_factory=set)  # keys written with +
    left_out: set[str] = field(default_factory=set)  # experiments written with ~


def is_override(word: str) -> bool:
    """As opposed to the name of an experiment."""
    return "=" in word or word.startswith(("~", "+"))


def parse_overrides(words: Sequence[str], folder: Folder) -> Overrides:
    overrides = Overrides()
    for word in words:
        if word in ("-m", "--multirun"):
            continue
        sign, key, text = _split(word)
        source, values, field_of = SOURCE, overrides.study, study_field
        if key == "scenario":
            overrides.scenario = _one_name(key, text)
            continue
        if key == "experiment":
            if not sign.startswith("+"):
                raise InputError(f"{SOURCE}: unknown key experiment; did you mean experiments={text or 'NAME'}?")
            key = "experiments"
        elif key.startswith("experiment."):
            name, _, key = key.removeprefix("experiment.").partition(".")
            if name not in folder.experiments:
                raise InputError(f"{SOURCE} {word}: {unknown('experiment', name, folder.experiments)}")
            if not key and text is None:
                overrides.left_out.add(name)
                continue
            if not key:
                raise InputError(f"{SOURCE} {word}: name a key, as in experiment.{name}.draws=50")
            if key in ("needs_site", "needs_scenario"):
                raise InputError(f"{SOURCE} {word}: only a file sets {key}; to run on a site, use scenario=site")
            source, field_of = f"{SOURCE} of experiment.{name}", experiment_field
            values = overrides.experiments.setdefault(name, {})
        names = {"designs": folder.designs, "experiments": folder.experiments}.get(key, ())
        changes = _changes(key, text, lambda key: field_of(key, source), names)  # noqa: B023
        values |= changes
        overrides.added |= changes.keys() if sign.startswith("+") else set()
    return overrides


def _split(word: str) -> tuple[str, str, str | None]:
    """A word's sign, its key, and the text of its value, which is None for `~key`."""
    key, equals, text = word.partition("=")
    sign, key = re.findall(r"^(~|\+*)(.*)", key.strip(), re.DOTALL)[0]
    if re.match(r"hydra\b", key):
        advice = next(advice for pattern, advice in _IN_PLACE_OF_HYDRA.items() if re.search(pattern, key))
        raise InputError(f"{SOURCE} {key} does not apply: {advice}")
    if sign == "~" and equals:
        instead = (
            f"~design.{text}" if key == "designs" else f"~experiment.{text}" if key == "experiments" else f"~{key}"
        )
        raise InputError(f"{SOURCE} {word}: ~ takes no value; write {instead}")
    if sign == "~" and re.search(r"(^|\.)scenario(\.site)?$", key):
        raise InputError(f"{SOURCE} {word}: choose another scenario instead, as in scenario=paper")
    if not key or not (equals or sign == "~"):
        raise InputError(f"{SOURCE} {word!r} must have the form key=value, with no space around the =")
    return sign, key, text if equals else None


def _changes(key: str, text: str | None, field_of: Callable[[str], FieldInfo], names: Collection[str]) -> Tree:
    """The keys that one word sets: more than one if its value is a mapping."""
    declared = field_of(key)
    if key == "channels" and not (text or "").lstrip().startswith("{"):
        return {CHOSEN_CHANNELS: _one_name(key, "paper" if text is None else text)}
    if text is None:
        # Were it merely deleted, a power limit would come back as its default.
        return {key: None if type(None) in options_of(declared) else REMOVED}
    changes = dict(leaves({key: _value(key, text, declared, names)}))
    for leaf in changes:
        field_of(leaf)
    return changes


def _value(key: str, text: str, declared: FieldInfo, names: Collection[str]) -> Any:
    annotation, source = declared.annotation, f"{SOURCE} {key}={text}"
    if not text.strip():
        raise InputError(f"{source} has no value")
    if annotation is str or (annotation == str | None and text != "null"):
        return _unquoted(text)
    is_list = any(get_origin(option) is tuple for option in options_of(declared))
    if _FUNCTION.fullmatch(text):
        value = _call(text, source, names)
    elif (is_list and text != "null" and not text.lstrip().startswith("[")) or _has_several(text):
        value = Sweep(yaml_text.parse(f"[{text}]", source))
    else:
        value = yaml_text.parse(text, source)
    takes_keys = section_of(declared) or annotation is Any or get_origin(annotation) is dict
    if isinstance(value, dict) and not takes_keys:
        raise InputError(f"{source}: {key} takes a single value")
    if section_of(declared) and not (isinstance(value, dict) and value):
        raise InputError(f"{source}: {key} is a section; set one of its keys, as in {key}.KEY=value")
    if isinstance(value, Sweep) and is_list:
        return list(value)
    if isinstance(value, Sweep) and not key.startswith(("scenario.", "design.")):
        raise _not_an_axis(key, value)
    return value


def _has_several(text: str) -> bool:
    """Whether a comma outside all brackets and quotes parts it into values."""
    try:
        return len(yaml_text.parse(f"[{text}]", SOURCE)) > 1
    except InputError:
        return False


def _call(text: str, source: str, names: Collection[str]) -> Any:
    """What one of Hydra's functions gives. `glob` picks from `names`."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.core.override_parser.types import Glob, RangeSweep
    from hydra.errors import HydraException

    try:
        override = OverridesParser.create().parse_override(f"key={text.strip()}")
    except HydraException as error:
        raise InputError(f"{source}: {first_line(error)}") from None
    sweep = override.value()
    if not override.is_sweep_override():
        return sweep
    if override.is_interval_sweep():
        raise InputError(f"{source}: an axis needs separate values; write range(START,STOP,STEP)")
    if isinstance(sweep, Glob):
        values: list[Any] = sweep.filter(list(names))
    elif isinstance(sweep, RangeSweep):
        values = _range(sweep.start, sweep.stop, sweep.step)
    else:
        values = [getattr(value, "text", value) for value in override.sweep_iterator()]
    if not 0 < len(values) <= MAX_POINTS:
        raise InputError(f"{source} gives {f'over {MAX_POINTS:,}' if values else 'no'} values")
    return Sweep(values)


def _range(*bounds: Any) -> list[Any]:
    """In decimal: Hydra adds its steps up in binary, but a coordinate must be the 0.3 that a user selects."""
    start, stop, step = (Decimal(str(bound)) for bound in bounds)
    count = math.ceil((stop - start) / step) if step and all(map(math.isfinite, bounds)) else 0
    number = int if all(isinstance(bound, int) for bound in bounds) else float
    return [number(start + i * step) for i in range(min(count, MAX_POINTS + 1))]


def _one_name(group: str, text: str | None) -> str:
    name = _unquoted((text or "").strip())
    if "," in name or _FUNCTION.fullmatch(name):
        raise _not_an_axis(group, re.findall(r"\w[\w-]*(?![\w(-])", name) or ["NAME"])
    return name


def _not_an_axis(key: str, values: Sequence[Any]) -> InputError:
    advice = {
        "seed": "; for more samples, raise draws",
        "scenario": "; or sweep the keys in which they differ",
        "draws": "; the first draws of a result are those of a smaller run",
    }.get(key, "; a list goes in brackets" if key.startswith("channels.") else "")
    return InputError(
        f"{SOURCE} {key}: only a key of the scenario or of a design takes several values. Run each by itself, "
        f"as in {key}={values[-1]} output=results_{values[-1]}{advice}"
    )


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
