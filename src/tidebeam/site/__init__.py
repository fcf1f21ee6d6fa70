"""Readers for real ship positions and buoy records. The modules of this package are internal."""

from tidebeam.site.sea_state import read_sea_state
from tidebeam.site.vessels import read_vessels

__all__ = ["read_sea_state", "read_vessels"]
