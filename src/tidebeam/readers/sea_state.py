"""Significant wave heights from buoys and wave models."""

import math
import os
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pyarrow.compute as pc
import xarray as xr

from tidebeam.array_types import Reals
from tidebeam.errors import InputError
from tidebeam.readers.cells import Cells, Mask, as_text, matching
from tidebeam.readers.flags import FLAG, FlagReader, flag_of
from tidebeam.readers.header import Block, Column, Field, Table, columns_for, spellings, stem
from tidebeam.readers.numbers import column_unit, read_numbers, read_quantity
from tidebeam.readers.options import DateOrder, FlagScheme, HeightUnit, SeaStateFile
from tidebeam.readers.source import Source, checked_source
from tidebeam.readers.table import read_blocks
from tidebeam.readers.times import TimeReader, Times, time_cells

# Well above any significant wave height that a buoy has measured.
HIGHEST_SEA_M = 25.0
_METRES = {"m": 1.0, "cm": 0.01, "ft": 0.3048}
_UNITS = spellings(
    m="m meter meters metre metres", cm="cm centimeters centimetres", ft="ft feet foot", mm="mm", dm="dm"
)
_HEIGHT = Field(
    "wvht significantwaveheight seasurfacewavesignificantheight waveheightsignificant sigwaveheight "
    "significantwaveheighths significantwaveheighthm0 "
    "significantheight hs hm0 hmo hsig swh vhm0 vavh vcar h13 waveheight wavehs waveht "
    "vwh vtdh vghs wssh whth significantheightofcombinedwindwavesandswell merkitsevaaallonkorkeus aallonkorkeus",
    _UNITS,
)


def _companions(names: Sequence[str], found: Mapping[str, Column], source: Source) -> dict[str, Column]:
    """The other columns of significant height, to fill the first one's gaps, and the flags of each."""
    first, chosen = found["wave_height"], source.options.columns.model_dump()
    # Beside another height, NDBC's SwH is the swell's.
    others = [] if chosen["wave_height"] else columns_for(names, _HEIGHT)
    others = [other for other in others if other.index != first.index and stem(other.name) != "swh"]
    heights = {f"wave_height {number}": other for number, other in enumerate(others, 2)}
    flags = {f"flag {number}": flag_of(other, names) for number, other in enumerate(others, 2)}
    flags["flag"] = flag_of(first, names)
    flags["flag time"] = flag_of(found["time"], names) if "time" in found else None
    if chosen["flag"]:
        return heights
    return heights | {key: flag for key, flag in flags.items() if flag}


_TABLE = Table(
    required={"wave_height": _HEIGHT},
    optional={"flag": FLAG, "period": Field("waveperiod wavepeakperiod mwp", spellings(s="s sec seconds"))},
    companions=_companions,
)


def read_sea_state(
    path: str | os.PathLike[str],
    *,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    height_unit: HeightUnit | None = None,
    columns: Mapping[str, str] | None = None,
    flag_scheme: FlagScheme | None = None,
    good_flags: Sequence[int | str] | None = None,
    latitude_deg: float | None = None,
    longitude_deg: float | None = None,
) -> xr.Dataset:
    """Read wave records: `wave_height` (significant, m) on an ascending `time` (UTC), valid records only.

    The file is a table of time and wave height (text, Parquet, JSON or .xlsx) or CF NetCDF, plain or compressed.
    The options settle what a file leaves open; `columns` maps "time", "wave_height" or "flag" to a name in its header.
    Of a NetCDF grid or several buoys, the sea nearest `latitude_deg`, `longitude_deg` is read.
    Skipped rows are logged, and counted by reason in the attributes. Raises InputError for a file it cannot read.
    """
    source = checked_source(
        path,
        SeaStateFile,
        date_order=date_order,
        time_zone=time_zone,
        height_unit=height_unit,
        columns=columns,
        flag_scheme=flag_scheme,
        good_flags=good_flags,
    )
    source.station = _station(latitude_deg, longitude_deg)
    times, heights = read_records(source)
    return xr.Dataset(
        {"wave_height": ("time", heights, {"units": "m", "long_name": "significant wave height"})},
        coords={"time": ("time", times, {"long_name": "time (UTC)"})},
        attrs=source.report(),
    )


def read_records(source: Source) -> tuple[Times, Reals]:
    """Ascending times and their wave heights in metres."""
    reader, flags = TimeReader(source, _TABLE), FlagReader(source)
    blocks = [_valid_records(block, reader, flags, source) for block in read_blocks(source, _TABLE)]
    if source.skipped["bad_wave_height"] > max(source.kept, 2):
        raise source.error(
            f"most wave heights, such as {source.examples['bad_wave_height']}, are unreadable or above "
            f"{HIGHEST_SEA_M:g} m. If the unit is the cause, set {source.hint('height_unit', 'cm')}"
        )
    if source.kept + source.skipped["all_zero"] > 1 and not any(heights.any() for _, heights in blocks):
        raise source.error("every wave height is zero, as a model gives for land; take a point farther out to sea")
    source.require_rows()
    times, heights = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    # Of two records at one time the higher is kept, whatever their order in the file.
    order = np.lexsort((-heights, times))
    times, heights = times[order], heights[order]
    repeated = np.append(False, times[1:] == times[:-1])
    if np.count_nonzero(repeated[1:] & (heights[1:] != heights[:-1])) > max(len(times) / 4, 2):
        raise source.error(
            f"many records share a time, such as {times[repeated][0].astype('datetime64[s]')}, but differ in height. "
            f"Keep one buoy in the file, or name the column of clock times with {source.hint('columns.time', 'NAME')}"
        )
    keep = np.ones(len(times), bool)
    source.skip(keep, repeated, "repeated_time")
    return times[keep], heights[keep]


def _station(latitude: object, longitude: object) -> tuple[float, float] | None:
    if latitude is None and longitude is None:
        return None
    north, east = (float(value) if isinstance(value, Real) else math.nan for value in (latitude, longitude))
    if not (abs(north) <= 90 and -180 <= east <= 360):
        raise InputError(
            f"latitude_deg must be from -90 to 90 and longitude_deg from -180 to 360, not {latitude, longitude}"
        )
    return north, east


def _valid_records(block: Block, reader: TimeReader, flags: FlagReader, source: Source) -> tuple[Times, Reals]:
    heights, flagged = _heights(block, flags, source)
    times, keep = reader.read(block), np.ones(len(heights), bool)
    source.skip(keep, np.isnan(heights), "no_wave_height")
    source.skip(keep, flagged | flags.bad(block, "flag time", keep), "flagged")
    if "period" in block.cells:
        source.skip(keep, (heights == 0) & (read_numbers(block.cells["period"]) == 0), "all_zero")
    source.skip(keep, heights > HIGHEST_SEA_M, "bad_wave_height", block.cells["wave_height"])
    source.skip(keep, np.isnat(times), "bad_time", *time_cells(block))
    return times[keep], heights[keep]


def _heights(block: Block, flags: FlagReader, source: Source) -> tuple[Reals, Mask]:
    """Each row's height in metres from the first column that has one, NaN if none has; and which are flagged."""
    column, cells = block.columns["wave_height"], block.cells["wave_height"]
    unit = column_unit(column, "height_unit", _METRES, source)
    if (
        unit is None
        and stem(column.name) not in ("wvht", "vcar")
        and not matching(as_text(cells[:1]), r"[a-z]\s*$").any()
    ):
        source.note(
            f"{column.name!r} states no unit and was read as metres; if not: {source.hint('height_unit', 'ft')}"
        )
    heights = _metres(cells, unit or "m")
    flagged = flags.bad(block, "flag", ~np.isnan(heights))
    for key, other in block.columns.items():
        other_unit = other.unit or unit or "m"
        if key.startswith("wave_height ") and other_unit in _METRES:
            spare = _metres(block.cells[key], other_unit)
            # A column that has stopped may go on as zeros.
            gaps = (np.isnan(heights) & ~np.isnan(spare)) | ((heights == 0) & (spare > 0))
            if gaps.any():
                source.note(f"where {column.name!r} has no height, {other.name!r} was read")
                own_flag = key.replace("wave_height", "flag")
                marked = flags.bad(block, own_flag if own_flag in block.cells else _shared_flag(block), gaps)
                heights, flagged = np.where(gaps, spare, heights), np.where(gaps, marked, flagged)
    return heights, flagged


def _shared_flag(block: Block) -> str:
    """The key of the first height's flags, unless they are its alone."""
    own = flag_of(block.columns["wave_height"], block.names)
    return "" if own and "flag" in block.columns and own.index == block.columns["flag"].index else "flag"


def _metres(cells: Cells, unit: str) -> Reals:
    if unit == "cm" and cells.type == "string":
        cells = pc.replace_substring_regex(cells, r"^\s*([1-9])[,. ](\d{3})\s*$", r"\1\2")  # 1,050 cm is no ripple
    known_units = {spelling: name for spelling, name in _UNITS.items() if name in _METRES}
    values = read_quantity(cells, unit, known_units, _METRES)
    codes = [999, 999.9, 999.99, 9999, 9999.9, 99999] + ([] if unit == "cm" else [99, 99.9, 99.99])
    return np.where((values < 0) | np.isin(values, codes), np.nan, values * _METRES[unit])
