"""Who sent a report: which ship, or no ship at all."""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from tidebeam.array_types import Reals
from tidebeam.readers.cells import Mask, compact, distinct, each, matching, plain, rewritten
from tidebeam.readers.header import Block
from tidebeam.readers.numbers import read_numbers

NO_KEY = np.uint64(0)
_NOT_A_SHIP = re.compile("basestation|aton|aid.*navigation|airborne|aircraft|sart|transponder|overboard|epirb")
_PLACEHOLDERS = ("", "na", "nan", "null", "none", "unknown", "imo0000000", "div0")
_USUAL_MESSAGES = {1, 2, 3, 4, 5, 9, 18, 19, 21, 24, 27}
# Base station, aircraft and aid-to-navigation reports.
_NOT_A_SHIPS_MESSAGE = (4, 9, 21)
# Coast stations (00), aircraft (111) and aids to navigation (99), each before a country code; distress beacons (97x).
_NOT_A_SHIPS_MMSI = r"^([2-7]\d{6}|111[2-7]\d{5}|99[2-7]\d{6}|97[024]\d{6})$"
# Global Fishing Watch names a piece of track by the ship and the time at which it starts.
_SEGMENT = re.compile(r"^(\w+)-\d{4}-\d\d-\d\dt\d\d.*")


def message_types(block: Block) -> Reals:
    """Each row's type of AIS message; NaN if unknown."""
    unknown = np.full(len(block.cells["latitude"]), np.nan)
    if "message" not in block.cells:
        return unknown
    types = read_numbers(block.cells["message"])
    seen = set(np.unique(types[np.isfinite(types)]))
    # A column of serial numbers may go by the same name; AIS has 27 types of message.
    repeats = max(seen, default=0) <= 27 and len(seen) <= len(types) / 2
    usual = seen <= _USUAL_MESSAGES and max(seen, default=0) > len(seen)
    return types if repeats or usual or "type" in block.columns["message"].name.lower() else unknown


def identify(block: Block, types: Reals) -> tuple[NDArray[np.uint64], Mask]:
    """Each row's ship key, and whether the row comes from something other than a ship."""
    keys, not_a_ship = np.full(len(types), NO_KEY), np.isin(types, _NOT_A_SHIPS_MESSAGE)
    if "ship" in block.cells:
        codes, cells = distinct(block.cells["ship"])
        names = rewritten(cells, _identifier, unless=r"^[1-9]\d*$")
        hashes = pd.util.hash_array(names.to_numpy(zero_copy_only=False), categorize=False)
        keys = np.where(pc.equal(names, "").to_numpy(zero_copy_only=False), NO_KEY, hashes)[codes]
        if "mmsi" in compact(block.columns["ship"].name):
            not_a_ship |= matching(names, _NOT_A_SHIPS_MMSI)[codes]
    if "kind" in block.cells:
        not_a_ship |= each(block.cells["kind"], lambda cell: bool(_NOT_A_SHIP.search(compact(cell))), bool)
    return keys, not_a_ship


def _identifier(cell: str) -> str:
    """One spelling for 002190047, 2190047 and 2190047.0; empty for a placeholder."""
    text = _SEGMENT.sub(r"\1", re.sub(r"[.,]0{1,2}$", "", plain(cell)).casefold())
    if re.fullmatch(r"[\d,.' ]+", text):
        return compact(text).lstrip("0")
    return "" if compact(text) in _PLACEHOLDERS else text
