"""Significant wave heights from NDBC standard meteorological files and plain tables."""

import os
import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from tidebeam.array_types import Reals
from tidebeam.readers.header import Field, Table, spellings
from tidebeam.readers.numbers import column_unit, read_quantity
from tidebeam.readers.options import DateOrder, HeightUnit, SeaStateFile
from tidebeam.readers.source import Source, checked_source
from tidebeam.readers.table import Block, read_blocks
from tidebeam.readers.times import TimeReader, Times, time_cells

# Well above any significant wave height that a buoy has measured.
HIGHEST_SEA_M = 25.0
_METRES = {"m": 1.0, "cm": 0.01, "ft": 0.3048}
_UNITS = spellings(
    m="m meter meters metre metres", cm="cm centimeters centimetres", ft="ft feet foot", mm="mm", dm="dm"
)
_TABLE = Table(
    required={
        "wave_height": Field(
            "wvht significantwaveheight seasurfacewavesignificantheight waveheightsignificant sigwaveheight "
            "significantwaveheighths significantwaveheighthm0 "
            "significantheight hs hm0 hmo hsig swh vhm0 vavh vcar h13 waveheight wavehs waveht",
            _UNITS,
        )
    }
)


def read_sea_state(
    path: str | os.PathLike[str],
    *,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    height_unit: HeightUnit | None = None,
    columns: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Read buoy records: `wave_height` (significant, m) on an ascending `time` (UTC), valid records only.

    The file is an NDBC standard meteorological file or any table of time and wave height, plain or compressed.
    The options settle what a file leaves open; `columns` maps "time" or "wave_height" to a name in its header.
    Skipped rows are logged, and counted by reason in the attributes. Raises InputError for a file it cannot read.
    """
    source = checked_source(
        path, SeaStateFile, date_order=date_order, time_zone=time_zone, height_unit=height_unit, columns=columns
    )
    times, heights = read_records(source)
    return xr.Dataset(
        {"wave_height": ("time", heights, {"units": "m", "long_name": "significant wave height"})},
        coords={"time": ("time", times, {"long_name": "time (UTC)"})},
        attrs=source.report(),
    )


def read_records(source: Source) -> tuple[Times, Reals]:
    """Ascending times and their wave heights in metres."""
    reader = TimeReader(source, _TABLE)
    blocks = [_valid_records(block, reader, source) for block in read_blocks(source, _TABLE)]
    if source.skipped["bad_wave_height"] > max(source.kept, 2):
        raise source.error(
            f"most wave heights, such as {source.examples['bad_wave_height']}, are unreadable or above "
            f"{HIGHEST_SEA_M:g} m. If the unit is the cause, set {source.hint('height_unit', 'cm')}"
        )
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


def _valid_records(block: Block, reader: TimeReader, source: Source) -> tuple[Times, Reals]:
    column, cells = block.columns["wave_height"], block.cells["wave_height"]
    unit = column_unit(column, "height_unit", _METRES, source)
    if unit is None and column.name.upper() != "WVHT" and not re.search(r"[a-z]$", cells[0].strip()):
        source.note(
            f"{column.name!r} states no unit and was read as metres; if not: {source.hint('height_unit', 'ft')}"
        )
    unit = unit or "m"
    if unit == "cm":
        cells = [re.sub(r"^\s*(\d)[,. ](\d{3})\s*$", r"\1\2", cell) for cell in cells]  # 1,050 cm is no ripple
    known_units = {spelling: name for spelling, name in _UNITS.items() if name in _METRES}
    values = read_quantity(cells, unit, known_units, _METRES)
    codes = [999, 999.9, 999.99, 9999, 9999.9, 99999] + ([] if unit == "cm" else [99, 99.9, 99.99])
    heights, times = values * _METRES[unit], reader.read(block)
    keep = np.ones(len(values), bool)
    source.skip(keep, np.isnan(values) | (values < 0) | np.isin(values, codes), "no_wave_height")
    source.skip(keep, heights > HIGHEST_SEA_M, "bad_wave_height", cells)
    source.skip(keep, np.isnat(times), "bad_time", *time_cells(block))
    return times[keep], heights[keep]
