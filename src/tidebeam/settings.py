"""What every section of the configuration has in common."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator


class Section(BaseModel):
    """Immutable; unknown keys, NaN, infinity and booleans in place of numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_stray_boolean(cls, value: Any, info: ValidationInfo) -> Any:
        # Python counts True as 1, so `users: yes` would otherwise mean one user.
        if isinstance(value, bool):
            annotation = cls.model_fields[str(info.field_name)].annotation
            if bool not in (annotation, *get_args(annotation)):
                raise ValueError("cannot be true or false")
        return value


def setting(default: Any, description: str, units: str = "1", **bounds: Any) -> Any:
    """Declare a key. Up to its first semicolon, the description also labels an axis that sweeps the key."""
    return Field(default, description=description, json_schema_extra={"units": units}, **bounds)
