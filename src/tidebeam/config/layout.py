"""The keys that users may write in conf/ and in overrides, and the messages for those that are wrong."""

import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import Field, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from tidebeam.config.keys import SourceOf, fields_of, leaves, suggestion
from tidebeam.config.schema import TARGET, Axis, DesignSpec, Experiment, RunSettings, Settings
from tidebeam.errors import InputError
from tidebeam.settings import setting

MAX_REPORTED = 5
CHOSEN_CHANNELS = "channels._name_"  # where `channels: NAME` is kept, so that the keys beside it can be too


class StudyFile(Settings):
    """The top level: conf/config.yaml with a scenario composed into it."""

    output: str = setting("results", "folder for the results", min_length=1)
    experiments: tuple[str, ...] | None = setting(
        None, "experiments to run; null is every one that suits the scenario", min_length=1
    )
    run: RunSettings = RunSettings()


class ExperimentFile(Experiment):
    """One file in conf/experiment."""

    needs_site: bool = Field(False, description="runs only on a site: scenario `site`, unless another is chosen")
    needs_scenario: str | None = Field(
        None, description="the scenario that it takes, unless another is chosen; it joins only that scenario's study"
    )


_TEXT, _ANYTHING, _SECTION = (FieldInfo.from_annotation(kind) for kind in (str, Any, dict[str, Any]))

STUDY_KEYS = fields_of(StudyFile)
EXPERIMENT_KEYS = {
    key: field
    for key, field in fields_of(ExperimentFile).items()
    if key.split(".")[0] not in ("name", "design_specs", "channels")
}
DESIGN_KEYS = {key: field for key, field in fields_of(DesignSpec).items() if key not in ("name", "file")}


def study_field(key: str, source: str) -> FieldInfo:
    """The declaration of a top-level key."""
    if key.split(".")[0] in ("axes", "title", "kind"):
        raise InputError(f"{source}: unknown key {key}; it belongs to one experiment, as in experiment.outage.{key}")
    return _field(key, STUDY_KEYS, source)


def experiment_field(key: str, source: str) -> FieldInfo:
    """The declaration of a key of one experiment."""
    if axis := re.match(r"axes\.[^.]+", key):
        known = {axis[0]: _SECTION} | fields_of(Axis, f"{axis[0]}.")
        return _declared(key, known, source, f"; an axis has {', '.join(Axis.model_fields)}")
    return _field(key, EXPERIMENT_KEYS, source)


def _field(key: str, known: Mapping[str, FieldInfo], source: str) -> FieldInfo:
    """Designs and channels have, besides a few keys of ours, whatever arguments their functions take."""
    match key.split("."):
        case ["design", _]:
            return _SECTION
        case ["channels", *rest] | ["design", _, "solver", *rest] if rest:
            return _TEXT if key == "channels.path" or rest[-1] == TARGET else _ANYTHING
        case ["design", _, *rest]:
            hint = f"; a design has {', '.join(DESIGN_KEYS)}, and its function and arguments go under solver"
            return _declared(".".join(rest), DESIGN_KEYS, source, hint)
    return _declared(key, {**known, "channels": _SECTION, "channels.path": _TEXT}, source)


def _declared(key: str, known: Mapping[str, FieldInfo], source: str, hint: str = "") -> FieldInfo:
    if key not in known:
        raise InputError(f"{source}: unknown key {key}{suggestion(key, known) or hint}")
    return known[key]


def check_keys(tree: Mapping[str, Any], field_of: Callable[[str, str], FieldInfo], source: str) -> None:
    for key, _ in leaves(tree):
        field_of(key, source)


def explain(error: ValidationError, source_of: SourceOf, prefix: str = "") -> InputError:
    """One line per wrong value: where it was written, its key, and what is wrong."""
    lines = []
    for detail in error.errors(include_url=False):
        key = key_of(detail, prefix)
        problem = _problem(detail)
        lines.append(f"{source_of(key)}: " + (problem if problem.startswith(key + ".") else f"{key}: {problem}"))
    lines = list(dict.fromkeys(lines))
    more = [f"and {len(lines) - MAX_REPORTED} more"] if len(lines) > MAX_REPORTED else []
    return InputError("\n".join(lines[:MAX_REPORTED] + more))


def key_of(detail: ErrorDetails, prefix: str = "") -> str:
    return ".".join(part for part in (prefix, *detail["loc"]) if part and isinstance(part, str))


def _problem(detail: ErrorDetails) -> str:
    context = detail.get("ctx", {})
    value = detail["input"]
    got = f" (got {'nothing' if value is None else reprlib.repr(value)})"
    match detail["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "is missing"
        case "too_short" | "string_too_short":
            return "must not be empty"
        case "too_long":
            return f"has {context['actual_length']} entries; the limit is {context['max_length']}"
        case "less_than_equal":
            return f"must be at most {_number(context['le'])}{got}"
        case "greater_than_equal":
            return f"must be at least {_number(context['ge'])}{got}"
        case "int_type" | "int_parsing" | "int_from_float":
            return f"must be a whole number{got}"
        case "int_parsing_size":
            return f"is too large{got}"
        case "float_type" | "float_parsing":
            return f"must be a number{got}"
        case "bool_type" | "bool_parsing":
            return f"must be true or false{got}"
        case "string_type":
            return f"must be text; put it in quotes{got}"
        case "tuple_type":
            return f"must be a list, such as [a, b]{got}"
        case "model_type" | "dict_type":
            return f"must be a section with keys of its own{got}"
    return detail["msg"].replace("Input should be", "must be") + got


def _number(limit: float) -> str:
    return f"{limit:,}" if isinstance(limit, int) else f"{limit:g}"
