"""Readers of ship and buoy files, look angles and the sea path. The modules of this package are internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tidebeam.channel.round_sea import sea_path_loss_db
    from tidebeam.readers.sea_state import read_sea_state
    from tidebeam.readers.vessels import read_vessels
    from tidebeam.site.tracks import look_angles

__all__ = ["look_angles", "read_sea_state", "read_vessels", "sea_path_loss_db"]

_HOMES = {
    "look_angles": "tidebeam.site.tracks",
    "read_sea_state": "tidebeam.readers.sea_state",
    "read_vessels": "tidebeam.readers.vessels",
    "sea_path_loss_db": "tidebeam.channel.round_sea",
}


def __getattr__(name: str) -> Any:
    # Every job imports this package for its settings, and should not wait for pandas and xarray.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
