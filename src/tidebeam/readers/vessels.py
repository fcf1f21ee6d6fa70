"""Ships' position reports, from any table with recognisable columns or from raw AIS sentences."""

import os
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from tidebeam.readers.header import Field, Table, spellings
from tidebeam.readers.identity import NO_KEY, identify, message_types
from tidebeam.readers.motion import KNOT, SPEED_UNITS, MotionReader
from tidebeam.readers.options import DateOrder, PositionUnit, SpeedUnit, VesselFile
from tidebeam.readers.source import Source, checked_source
from tidebeam.readers.table import read_blocks
from tidebeam.readers.times import TimeReader, time_cells

__all__ = ["KNOT", "NO_KEY", "read_reports", "read_vessels"]

_POINT = "geometry geom thegeom wkt"  # holds both coordinates
_DEGREES = "deg degree degrees dd decdeg decimal decimaldegrees wgs84"
_TABLE = Table(
    required={
        "latitude": Field(
            f"latitude lat {_POINT}", spellings(degree=f"{_DEGREES} n north degn degreesn degreesnorth degreenorth")
        ),
        "longitude": Field(
            f"longitude lon long lng {_POINT}",
            spellings(degree=f"{_DEGREES} e east dege degreese degreeseast degreeeast", west="w west degw degreeswest"),
        ),
    },
    optional={
        "speed": Field("sog speedoverground groundspeed speed", SPEED_UNITS),
        "ship": Field(
            "mmsi sourcemmsi mmsinumber userid ssvid vesselid shipid craftid boatid "
            "imo imonumber callsign name ship vessel segid segmentid trackid id"
        ),
        "north_south": Field("ns latns latdir latitudedirection lathemisphere latitudehemisphere"),
        "east_west": Field("ew lonew londir longdir longitudedirection lonhemisphere longitudehemisphere"),
        "kind": Field("typeofmobile mobiletype stationtype aisclass transceiverclass transceiver"),
        "message": Field("messageid messagetype msgtype msgid messagenr messagenumber"),
    },
)


def read_vessels(
    path: str | os.PathLike[str],
    *,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    speed_unit: SpeedUnit | None = None,
    columns: Mapping[str, str] | None = None,
    position_unit: PositionUnit | None = None,
) -> xr.Dataset:
    """Read ships' valid position reports, in the file's order, on the dimension `report`.

    Gives `time` (UTC), `latitude`, `longitude` (degrees), `speed` (m/s, NaN if unknown) and `ship`, which numbers
    the ships as they first appear (-1 if unknown). The file is a table (text, Parquet, JSON, .xlsx or NetCDF) or raw
    NMEA, plain or compressed. The options settle what it leaves open; `columns` maps "time", "latitude", "longitude",
    "speed" or "ship" to a name in its header.
    Skipped rows are logged, and counted by reason in the attributes. Raises InputError for a file it cannot read.
    """
    source = checked_source(
        path,
        VesselFile,
        date_order=date_order,
        time_zone=time_zone,
        speed_unit=speed_unit,
        columns=columns,
        position_unit=position_unit,
    )
    reports = pd.concat(read_reports(source), ignore_index=True)
    keys = reports.pop("key").to_numpy()
    reports["ship"] = -1
    reports.loc[keys != NO_KEY, "ship"] = pd.factorize(keys[keys != NO_KEY])[0]
    attributes = {
        "time": {"long_name": "time (UTC)"},
        "latitude": {"units": "degrees_north", "long_name": "latitude"},
        "longitude": {"units": "degrees_east", "long_name": "longitude"},
        "speed": {"units": "m/s", "long_name": "speed over ground"},
        "ship": {"units": "1", "long_name": "serial number of the ship; -1 if unknown"},
    }
    variables = {name: ("report", reports[name].to_numpy(copy=True), attrs) for name, attrs in attributes.items()}
    return xr.Dataset(variables, attrs=source.report())


def read_reports(source: Source) -> Iterator[pd.DataFrame]:
    """Blocks of valid reports. Their `key` tells ships apart; it comes from the identifier and must not be stored."""
    times, motion, unknown_speeds = TimeReader(source, _TABLE), MotionReader(source), 0
    for block in read_blocks(source, _TABLE):
        types = message_types(block)
        keys, not_a_ship = identify(block, types)
        keep = np.ones(len(keys), bool)
        source.skip(keep, not_a_ship, "not_a_ship")
        latitude, longitude, speed = motion.read(block, types, keep)
        time = times.read(block)
        source.skip(keep, np.isnat(time), "bad_time", *time_cells(block))
        unknown_speeds += int(np.count_nonzero(keep & np.isnan(speed)))
        reports = {"time": time, "latitude": latitude, "longitude": longitude, "speed": speed, "key": keys}
        yield pd.DataFrame({name: values[keep] for name, values in reports.items()}, copy=False)
    source.require_rows()
    motion.require_plausible_speeds()
    if unknown_speeds == source.kept:
        source.note(f"no report has a speed; if a column holds it: {source.hint('columns.speed', 'NAME')}")
    elif unknown_speeds:
        source.note(f"the speed is unknown in {unknown_speeds:,} of the valid rows")
