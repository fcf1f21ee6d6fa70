"""Dotted keys: which exist in the schema, and how they address a tree of plain dictionaries."""

import difflib
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

Tree = dict[str, Any]
SourceOf = Callable[[str], str]  # where a dotted key was written, for messages

REMOVED: Any = object()  # as a value, deletes its key


class Sweep(tuple[Any, ...]):
    """Several values for one key, each to be taken in turn."""


def section_of(field: FieldInfo) -> type[BaseModel] | None:
    """The model behind a key that has keys of its own."""
    options = () if get_origin(field.annotation) is dict else options_of(field)
    return next((option for option in options if isinstance(option, type) and issubclass(option, BaseModel)), None)


@cache
def fields_of(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every dotted key of a model, sections included, in the order of the schema."""
    fields = {}
    for name, field in model.model_fields.items():
        fields[prefix + name] = field
        if section := section_of(field):
            fields |= fields_of(section, f"{prefix}{name}.")
    return fields


def options_of(field: FieldInfo) -> tuple[Any, ...]:
    """A key's type, and each member of it if it is a union."""
    return (field.annotation, *get_args(field.annotation))


def units_of(field: FieldInfo) -> str:
    return str(field.json_schema_extra.get("units", "1")) if isinstance(field.json_schema_extra, dict) else "1"


def leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key with its value. An empty section counts as a value."""
    for name, value in tree.items():
        if isinstance(value, dict) and value:
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def put(tree: Tree, key: str, value: Any) -> None:
    """Set a dotted key, making the sections on the way. An empty section leaves an existing one as it is."""
    *sections, leaf = key.split(".")
    for section in sections:
        if not isinstance(tree.get(section), dict):
            if value is REMOVED:
                return
            tree[section] = {}
        tree = tree[section]
    if value is REMOVED:
        tree.pop(leaf, None)
    elif value != {}:
        tree[leaf] = value
    elif not isinstance(tree.get(leaf), dict):
        tree[leaf] = {}


def merged(*trees: Mapping[str, Any]) -> Tree:
    """A new tree in which later values replace earlier ones. Dotted names become sections."""
    result: Tree = {}
    for tree in trees:
        for key, value in leaves(tree):
            put(result, key, value)
    return result


def under(section: str, tree: Mapping[str, Any]) -> Tree:
    """The dotted keys that lie in a section, or are that section, with their values."""
    return {key: value for key, value in leaves(tree) if f"{key}.".startswith(f"{section}.")}


def suggestion(name: str, known: Collection[str]) -> str:
    """'; did you mean …?' with the nearest known name, or nothing if none is near."""
    name = name.lower()
    # Keys that lack only their first sections, their unit, or sit in another section come before mere likeness.
    near = [key for key in known if f".{key}".endswith(f".{name}") or f".{name}_" in f".{key}"]
    section, _, leaf = name.rpartition(".")
    siblings = {key.rpartition(".")[2]: key for key in known if key.rpartition(".")[0] == section}
    near = near or [siblings[match] for match in difflib.get_close_matches(leaf, siblings, 1, 0.7)]
    if not near and (same_leaf := [key for key in known if key.rpartition(".")[2] == leaf]):
        near = difflib.get_close_matches(name, same_leaf, 1, 0)
    near = near or difflib.get_close_matches(name, known, 1)
    return f"; did you mean {' or '.join(near[:3])}?" if near else ""


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not one of a short list."""
    return f"unknown {kind} {name!r}{suggestion(name, known) or '.'} Known: {', '.join(known) or 'none'}"
