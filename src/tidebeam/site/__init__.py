"""Readers for real ship positions and buoy records. The modules of this package are internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tidebeam.readers.sea_state import read_sea_state
    from tidebeam.readers.vessels import read_vessels

__all__ = ["read_sea_state", "read_vessels"]

_HOMES = {"read_sea_state": "tidebeam.readers.sea_state", "read_vessels": "tidebeam.readers.vessels"}


def __getattr__(name: str) -> Any:
    # Every job imports this package for its settings, and should not wait for pandas and xarray.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
