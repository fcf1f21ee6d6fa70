"""The keys that users may write in conf/ and in overrides, and the messages for those that are wrong."""

import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import Field, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from tidebeam.config.keys import fields_of, leaves, suggestion
from tidebeam.config.schema import Axis, Experiment, RunSettings, Settings
from tidebeam.errors import InputError
from tidebeam.settings import setting

MAX_REPORTED = 5
_AXIS_KEY = re.compile(r"axes\.([^.]+)(?:\.(.+))?")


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


STUDY_KEYS = fields_of(StudyFile)
EXPERIMENT_KEYS = {key: field for key, field in fields_of(ExperimentFile).items() if key != "name"}


def study_field(key: str, source: str) -> FieldInfo:
    """The declaration of a top-level key."""
    if key not in STUDY_KEYS:
        hint = suggestion(key, STUDY_KEYS)
        if key.split(".")[0] in ("axes", "title", "kind"):
            hint = f"; it belongs to one experiment, as in experiment.outage.{key}"
        raise InputError(f"{source}: unknown key {key}{hint}")
    return STUDY_KEYS[key]


def experiment_field(key: str, source: str) -> FieldInfo:
    """The declaration of a key of one experiment."""
    known = EXPERIMENT_KEYS
    if axis := _AXIS_KEY.fullmatch(key):
        known = {f"axes.{axis[1]}": known["axes"]} | fields_of(Axis, f"axes.{axis[1]}.")
    if key not in known:
        hint = f"; an axis has {', '.join(Axis.model_fields)}" if axis else ""
        raise InputError(f"{source}: unknown key {key}{suggestion(key, known) or hint}")
    return known[key]


def check_keys(tree: Mapping[str, Any], field_of: Callable[[str, str], FieldInfo], source: str) -> None:
    for key, _ in leaves(tree):
        field_of(key, source)


def explain(error: ValidationError, source_of: Callable[[str], str], prefix: str = "") -> InputError:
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
