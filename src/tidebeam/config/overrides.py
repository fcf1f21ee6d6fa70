"""`key=value` words from the command line.

Hydra's own grammar is not used for them: it refuses `=`, `#`, commas and accents in a path unless they are quoted.
Here the schema says which keys hold text, and their values are taken as typed.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args, get_origin

from pydantic.fields import FieldInfo

from tidebeam.config import yaml_text
from tidebeam.config.keys import leaves, section_of, unknown
from tidebeam.config.layout import experiment_field, study_field
from tidebeam.errors import InputError

SOURCE = "override"


@dataclass
class Overrides:
    """Values by dotted key. Of two for one key, the later stands."""

    scenario: str | None = None
    study: dict[str, Any] = field(default_factory=dict)
    experiments: dict[str, dict[str, Any]] = field(default_factory=dict)


def parse_overrides(words: Sequence[str], experiment_names: Collection[str]) -> Overrides:
    overrides = Overrides()
    for word in words:
        key, equals, text = word.partition("=")
        key = key.strip().lstrip("+")
        if not equals or not key:
            raise InputError(f"{SOURCE} {word!r} must have the form key=value, with no space around the =")
        if key == "scenario":
            overrides.scenario = _unquoted(text.strip())
        elif key == "experiment":
            raise InputError(f"{SOURCE}: unknown key experiment; did you mean experiments={text}?")
        elif key.startswith("experiment."):
            name, _, key = key.removeprefix("experiment.").partition(".")
            if name not in experiment_names:
                raise InputError(f"{SOURCE} {word}: {unknown('experiment', name, experiment_names)}")
            if not key:
                raise InputError(f"{SOURCE} {word}: name a key, as in experiment.{name}.draws=50")
            if key == "needs_site":
                raise InputError(f"{SOURCE} {word}: only a file sets needs_site; to run on a site, use scenario=site")
            source = f"{SOURCE} of experiment.{name}"
            for leaf, value in _values(key, text, experiment_field(key, source)):
                experiment_field(leaf, source)
                overrides.experiments.setdefault(name, {})[leaf] = value
        else:
            for leaf, value in _values(key, text, study_field(key, SOURCE)):
                study_field(leaf, SOURCE)
                overrides.study[leaf] = value
    return overrides


def _values(key: str, text: str, declared: FieldInfo) -> Iterator[tuple[str, Any]]:
    """The leaves that one word sets: more than one if its value is a mapping."""
    annotation, source = declared.annotation, f"{SOURCE} {key}={text}"
    if not text.strip():
        raise InputError(f"{source} has no value")
    if annotation is str or (annotation == str | None and text != "null"):
        return iter([(key, _unquoted(text))])
    is_list = any(get_origin(option) is tuple for option in (annotation, *get_args(annotation)))
    if is_list and not text.lstrip().startswith("[") and text != "null":
        text = f"[{text}]"
    value = yaml_text.parse(text, source)
    if isinstance(value, dict) and not section_of(declared) and get_origin(annotation) is not dict:
        raise InputError(f"{source}: {key} takes a single value")
    if section_of(declared) and not (isinstance(value, dict) and value):
        raise InputError(f"{source}: {key} is a section; set one of its keys, as in {key}.KEY=value")
    return leaves({key: value})


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
