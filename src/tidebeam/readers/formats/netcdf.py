"""CF NetCDF: a buoy, several, or a grid. The variables along the wanted one's dimensions become columns."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import xarray as xr

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.readers.cells import Cells, as_text, is_numeric, rewritten
from tidebeam.readers.files import Member, explained
from tidebeam.readers.formats.places import at_station, has_sea
from tidebeam.readers.header import TIME_FIELDS, Block, Column, Table, columns_for, require_columns
from tidebeam.readers.source import Source


def read(member: Member, source: Source, table: Table) -> Iterator[Block]:
    # The NetCDF library reads zeros past the end of a classic file that was cut short; SciPy notices.
    engine = "scipy" if member.head.startswith((b"CDF\1", b"CDF\2")) else "netcdf4"
    with (
        member.on_disk() as path,
        explained(member.label, "NetCDF", (Exception,)),
        warnings.catch_warnings(action="ignore"),
        xr.open_dataset(path.resolve(), engine=engine, decode_times=False, decode_timedelta=False, cache=False) as data,
    ):
        block = _block(data, member.label, source, table)
    yield block


def _block(data: xr.Dataset, label: str, source: Source, table: Table) -> Block:
    def locate(names: Mapping[Any, str]) -> tuple[dict[str, Column], dict[str, Any]]:
        columns = require_columns(list(names.values()), table, source, label)
        return columns, {key: list(names)[column.index] for key, column in columns.items()}

    key = next(iter(table.required))
    main = locate(_header(data, list(data.variables), source, table))[1][key]
    names = _header(
        data, [name for name in data.variables if set(data[name].dims) <= set(data[main].dims)], source, table
    )
    columns, wanted = locate(names)
    if key == "wave_height" and "flag" not in wanted and (flag := _linked_flag(data, main, names)):
        columns["flag"], wanted["flag"] = Column(list(names).index(flag), flag), flag
    time_dims = data[wanted.get("time", main)].dims
    if key == "wave_height":
        data = at_station(data, main, time_dims, source)
    if data[main].size > limits.NETCDF_VALUES:
        raise InputError(
            f"{label}: {main} has more than {limits.NETCDF_VALUES:,} values, which is the limit for NetCDF"
        )
    sizes = dict(sorted(data[main].sizes.items(), key=lambda item: item[0] not in time_dims))
    values = {key: _decoded(data[name].variable).set_dims(sizes).values.ravel() for key, name in wanted.items()}
    levels = int(np.prod([size for dim, size in sizes.items() if dim not in time_dims]))
    rows = _filled_rows([values[name] for name in values if name.startswith(key)], levels)
    cells = {key: _cells(values[key][rows], data[name].attrs, source) for key, name in wanted.items()}
    return Block(list(names.values()), columns, cells)


def _header(data: xr.Dataset, variables: list[Any], source: Source, table: Table) -> dict[Any, str]:
    """Each variable's name and unit, or what its attributes call it where no name is recognised. One is the time."""
    chosen = source.options.columns.model_dump()
    names = {name: str(name) for name in variables if not _is_time(data[name])}
    for key, wanted in table.required.items():
        for attribute in ("standard_name", "long_name"):
            called = [str(data[name].attrs.get(attribute, "")) for name in names]
            if not chosen[key] and not columns_for(list(names.values()), wanted):
                names |= {list(names)[column.index]: column.name for column in columns_for(called, wanted)[:1]}
    units = {name: data[name].attrs.get("units") for name in names}
    names = {name: f"{shown} ({units[name]})" if units[name] else shown for name, shown in names.items()}
    clocks = [name for name in variables if _is_time(data[name]) and chosen["time"] in (None, name)]
    if not clocks:
        return names
    # A forecast's valid time has more dimensions than the time of its start.
    clock = max(clocks, key=lambda name: (data[name].ndim, name == "valid_time", name in data.dims))
    spelt = {
        list(names)[column.index]
        for field in TIME_FIELDS.values()
        for column in columns_for(list(names.values()), field)
    }
    return {clock: chosen["time"] or "time"} | {name: shown for name, shown in names.items() if name not in spelt}


def _linked_flag(data: xr.Dataset, height: Any, names: Mapping[Any, str]) -> str | None:
    """The flags that only the height's attributes, or a name that was not recognised, lead to."""
    linked = [*str(data[height].attrs.get("ancillary_variables", "")).split(), f"{height}_QC", f"{height}_qc"]
    flags = (name for name in linked if name in names and re.search("(?i)flag|qc|qual", f"{name}{data[name].attrs}"))
    return next(flags, None)


def _is_time(variable: Any) -> bool:
    return " since " in str(variable.attrs.get("units", "")).lower()


def _decoded(variable: xr.Variable) -> xr.Variable:
    if not _is_time(variable):
        return variable
    times = xr.decode_cf(xr.Dataset({"values": variable}))["values"]
    # Fractions of a day miss the second. Other calendars than ours go as text, and lose their 30 February.
    return (times.dt.round("s") if times.dtype.kind == "M" else times.astype(str)).variable


def _filled_rows(heights: list[np.ndarray], levels: int) -> np.ndarray:
    """Of each time's levels (depths, or ERA5's versions), those that hold a value, or else the first."""
    if levels == 1:
        return np.ones(len(heights[0]), bool)
    filled = np.any([has_sea(values) | (values == 0) for values in heights], axis=0).reshape(-1, levels)
    filled[:, 0] |= ~filled.any(axis=1)
    return filled.ravel()


def _cells(values: np.ndarray, attributes: Mapping[str, Any], source: Source) -> Cells:
    cells = pa.array(values, from_pandas=True)
    if not (is_numeric(cells) or pa.types.is_timestamp(cells.type)):
        cells = as_text(cells)
    stated = attributes.get("flag_values", "")
    codes = re.findall(r"-?\d+", stated) if isinstance(stated, str) else [f"{code:g}" for code in np.ravel(stated)]
    meanings = str(attributes.get("flag_meanings", "")).replace(",", " ").split()
    settled = getattr(source.options, "flag_scheme", None) or getattr(source.options, "good_flags", None)
    if not meanings or len(codes) != len(meanings) or settled:
        return cells
    words = dict(zip(codes, meanings, strict=True))
    return rewritten(cells, lambda code: words.get(code, code))
