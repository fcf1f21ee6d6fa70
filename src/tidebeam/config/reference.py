"""The key reference of the manual, from the schema: python -m tidebeam.config.reference docs/configuration.md"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined

from tidebeam.config.keys import fields_of, options_of, section_of, units_of
from tidebeam.config.layout import DESIGN_KEYS, EXPERIMENT_KEYS, STUDY_KEYS
from tidebeam.config.schema import Axis

MARKER = "<!-- Generated from the schema by `python -m tidebeam.config.reference docs/configuration.md`. -->"
_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def with_reference(page: str) -> str:
    """The page with all that follows the marker written anew."""
    own = {key: field for key, field in EXPERIMENT_KEYS.items() if key not in STUDY_KEYS}
    scenario = {key: field for key, field in STUDY_KEYS.items() if key.startswith("scenario.")}
    site = {key: field for key, field in scenario.items() if key.startswith("scenario.site.")}
    tables = {
        "Study": {key: field for key, field in STUDY_KEYS.items() if key not in scenario},
        "Experiment": own | fields_of(Axis, "axes.NAME."),
        "Design": {f"design.NAME.{key}": field for key, field in DESIGN_KEYS.items()},
        "Scenario": {key: field for key, field in scenario.items() if key not in site},
        "Site": site,
    }
    sections = [f"### {title} keys\n\n{_table(fields)}\n" for title, fields in tables.items()]
    return "\n".join([page.partition(MARKER)[0] + MARKER + "\n", *sections])


def _table(fields: Mapping[str, FieldInfo]) -> str:
    rows = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    for key, field in fields.items():
        if not section_of(field):
            units = "" if units_of(field) == "1" else f" ({units_of(field)})"
            rows.append(f"| `{key}` | {_default(key, field)} | {_allowed(field)} | {field.description}{units} |")
    return "\n".join(rows)


def _default(key: str, field: FieldInfo) -> str:
    section, _, name = key.rpartition(".")
    # Sections of one class may differ in their defaults.
    default = getattr(STUDY_KEYS[section].default, name, field.default) if section in STUDY_KEYS else field.default
    if default is PydanticUndefined:
        return "required"
    return "" if default == "" else "`" + _spell(default) + "`"


def _allowed(field: FieldInfo) -> str:
    literals = [option for option in options_of(field) if get_origin(option) is Literal]
    words = [f"`{word}`" for literal in literals for word in get_args(literal)]
    bounds = [
        f"{sign} {_spell(getattr(bound, name))}"
        for name, sign in _SIGNS.items()
        for bound in field.metadata
        if hasattr(bound, name)
    ]
    return ", ".join(words + bounds)


def _spell(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else json.dumps(value).replace('"', "")


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text(encoding="utf-8")), encoding="utf-8")
