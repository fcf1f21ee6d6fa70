"""Ship positions from AIS tables: MarineCadastre, the Danish Maritime Authority, and any with recognisable columns."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tidebeam.array_types import Reals
from tidebeam.readers.header import Field, Table, compact, spellings
from tidebeam.readers.numbers import column_unit, plain, read_degrees, read_quantity
from tidebeam.readers.options import DateOrder, SpeedUnit, VesselFile
from tidebeam.readers.source import Mask, Source, checked_source
from tidebeam.readers.table import Block, read_blocks
from tidebeam.readers.times import TimeReader, time_cells

KNOT = 1852 / 3600
NO_KEY = np.uint64(0)
_METRES_PER_SECOND = {"knots": KNOT, "m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
_SPEED_UNITS = spellings(
    knots="knots knot kn kt kts knts",
    m_s="ms ms1 mps mpers msec meterspersecond metrespersecond",
    km_h="kmh kmh1 kph kmph kmhr kmperhour",
    mph="mph",
)
_DEGREES = "deg degree degrees dd decdeg decimal decimaldegrees wgs84"
_TABLE = Table(
    required={
        "latitude": Field(
            "latitude lat", spellings(degree=f"{_DEGREES} n north degn degreesn degreesnorth degreenorth")
        ),
        "longitude": Field(
            "longitude lon long lng",
            spellings(degree=f"{_DEGREES} e east dege degreese degreeseast degreeeast", west="w west degw degreeswest"),
        ),
    },
    optional={
        "speed": Field("sog speedoverground groundspeed speed", _SPEED_UNITS),
        "ship": Field(
            "mmsi sourcemmsi mmsinumber userid ssvid vesselid shipid craftid boatid "
            "imo imonumber callsign name ship vessel trackid id"
        ),
        "north_south": Field("ns latns latdir latitudedirection lathemisphere latitudehemisphere"),
        "east_west": Field("ew lonew londir longdir longitudedirection lonhemisphere longitudehemisphere"),
        "kind": Field("typeofmobile mobiletype stationtype aisclass transceiverclass transceiver"),
        "message": Field("messageid messagetype msgtype msgid messagenr"),
    },
)
_NOT_A_SHIP = re.compile("basestation|aton|aid.*navigation|airborne|aircraft|sart|transponder|overboard|epirb")
# Base station, aircraft and aid-to-navigation reports.
_NOT_A_SHIPS_MESSAGE = {"4", "9", "21"}
# Coast stations (00), aircraft (111) and aids to navigation (99), each before a country code; distress beacons (97x).
_NOT_A_SHIPS_MMSI = re.compile(r"[2-7]\d{6}|111[2-7]\d{5}|99[2-7]\d{6}|97[024]\d{6}")


def read_vessels(
    path: str | os.PathLike[str],
    *,
    date_order: DateOrder | None = None,
    time_zone: str | None = None,
    speed_unit: SpeedUnit | None = None,
    columns: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Read ships' valid position reports, in the file's order, on the dimension `report`.

    Gives `time` (UTC), `latitude`, `longitude` (degrees), `speed` (m/s, NaN if unknown) and `ship`, which numbers
    the ships as they first appear (-1 if unknown). The file is an AIS table, plain or compressed. The options settle
    what it leaves open; `columns` maps "time", "latitude", "longitude", "speed" or "ship" to a name in its header.
    Skipped rows are logged, and counted by reason in the attributes. Raises InputError for a file it cannot read.
    """
    source = checked_source(
        path, VesselFile, date_order=date_order, time_zone=time_zone, speed_unit=speed_unit, columns=columns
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
    reader, unknown_speeds = TimeReader(source, _TABLE), 0
    for block in read_blocks(source, _TABLE):
        keys, not_a_ship = _identify(block)
        keep = np.ones(len(keys), bool)
        source.skip(keep, not_a_ship, "not_a_ship")
        latitude, longitude = _positions(block, keep, source)
        time = reader.read(block)
        source.skip(keep, np.isnat(time), "bad_time", *time_cells(block))
        speed = _speeds(block, source) if "speed" in block.cells else np.full(len(keys), np.nan)
        unknown_speeds += int(np.count_nonzero(keep & np.isnan(speed)))
        yield pd.DataFrame({"time": time, "latitude": latitude, "longitude": longitude, "speed": speed, "key": keys})[
            keep
        ]
    source.require_rows()
    if unknown_speeds == source.kept:
        source.note(f"no report has a speed; if a column holds it: {source.hint('columns.speed', 'NAME')}")
    elif unknown_speeds:
        source.note(f"the speed is unknown in {unknown_speeds:,} of the valid rows")


def _positions(block: Block, keep: Mask, source: Source) -> tuple[Reals, Reals]:
    cells = block.cells["latitude"], block.cells["longitude"]
    for column in (block.columns["latitude"], block.columns["longitude"]):
        if re.search(r"(?i)^rad|\bmin|micro|1/|e-?\d|south", column.unit or ""):
            raise source.error(f"the column {column.name!r} is in {column.unit!r}; convert it to degrees north or east")
    latitude, longitude = read_degrees(cells[0], "NS"), read_degrees(cells[1], "EW")
    # AIS sends 91 and 181 without a fix, and many receivers write 0, 0.
    no_fix = (latitude == 91) | (longitude == 181) | ((latitude == 0) & (longitude == 0))
    source.skip(keep, no_fix | np.isnan(latitude) | np.isnan(longitude), "no_position")
    latitude = np.where(_marked(block, "north_south", "s"), -np.abs(latitude), latitude)
    west = _marked(block, "east_west", "w") | (block.columns["longitude"].unit == "west")
    longitude = np.where(west, -np.abs(longitude), longitude)
    past_180 = keep & (longitude > 180) & (longitude <= 360) & (np.abs(latitude) <= 90)
    if past_180.any() and _runs_to_360(longitude[past_180], longitude[keep & (np.abs(longitude) <= 180)]):
        source.note("longitudes past 180 were read as running from 0 to 360")
        longitude = np.where(past_180, longitude - 360, longitude)
    source.skip(keep, (np.abs(latitude) > 90) | (np.abs(longitude) > 180), "bad_position", *cells)
    return latitude, longitude


def _marked(block: Block, key: str, letter: str) -> Mask:
    """Which rows have this letter in a column of hemispheres."""
    if key not in block.cells:
        return np.zeros(len(block.cells["latitude"]), bool)
    return np.array([compact(cell).startswith(letter) for cell in block.cells[key]])


def _runs_to_360(past_180: Reals, others: Reals) -> bool:
    """Longitudes past 180 are a convention, not corrupt messages, if they prevail or adjoin the others."""
    apart = np.abs((others - np.median(past_180) + 180) % 360 - 180)
    return not np.any(others < 0) and (len(past_180) > len(others) or bool(apart.min() < 30))


def _speeds(block: Block, source: Source) -> Reals:
    column, cells = block.columns["speed"], block.cells["speed"]
    unit = column_unit(column, "speed_unit", _METRES_PER_SECOND, source)
    if unit is None and not re.search("sog|ground", compact(column.name)):
        source.note(f"{column.name!r} states no unit and was read as knots; if not: {source.hint('speed_unit', 'm/s')}")
    values = read_quantity(cells, unit or "knots", _SPEED_UNITS, _METRES_PER_SECOND)
    speed = values * _METRES_PER_SECOND[unit or "knots"]
    # AIS sends 102.3 knots for "not available" and 102.2 for "that or more"; nines are other writers' codes.
    unknown = (values < 0) | (speed > 102.1 * KNOT) | np.isin(values, (99, 99.9, 99.99, 102.2, 102.3))
    return np.where(unknown, np.nan, speed)


def _identify(block: Block) -> tuple[NDArray[np.uint64], Mask]:
    """Each row's ship key, and whether the row comes from something other than a ship."""
    count = len(block.cells["latitude"])
    keys, not_a_ship = np.full(count, NO_KEY), np.zeros(count, bool)
    if "ship" in block.cells:
        codes, cells = _distinct(block.cells["ship"])
        names = np.array([_identifier(cell) for cell in cells], dtype=object)
        keys = np.where(names == "", NO_KEY, pd.util.hash_array(names, categorize=False))[codes]
        if "mmsi" in compact(block.columns["ship"].name):
            not_a_ship = np.array([bool(_NOT_A_SHIPS_MMSI.fullmatch(name)) for name in names])[codes]
    if "kind" in block.cells:
        codes, cells = _distinct(block.cells["kind"])
        not_a_ship |= np.array([bool(_NOT_A_SHIP.search(compact(cell))) for cell in cells])[codes]
    if "message" in block.cells:
        codes, cells = _distinct([cell.strip() for cell in block.cells["message"]])
        # A column of serial numbers may go by the same name; AIS has 27 types of message.
        if all(not cell.isdecimal() or int(cell) <= 27 for cell in cells) and len(cells) <= count / 2:
            not_a_ship |= np.isin(cells, list(_NOT_A_SHIPS_MESSAGE))[codes]
    return keys, not_a_ship


def _distinct(cells: Sequence[str]) -> tuple[NDArray[np.intp], NDArray[np.object_]]:
    return pd.factorize(np.array(cells, dtype=object))


def _identifier(cell: str) -> str:
    """One spelling for 002190047, 2190047 and 2190047.0; empty for a placeholder."""
    if cell.isdecimal():
        return cell.lstrip("0")
    text = re.sub(r"[.,]0{1,2}$", "", plain(cell)).casefold()
    if re.fullmatch(r"[\d,.' ]+", text):
        return compact(text).lstrip("0")
    return "" if compact(text) in ("", "na", "nan", "null", "none", "unknown", "imo0000000") else text
