"""Ships' positions and speeds, in whichever units a publisher leaves them, and AIS's codes for "not available"."""

import re

import numpy as np

from tidebeam.array_types import Reals
from tidebeam.readers.cells import Mask, compact, each
from tidebeam.readers.header import Block, spellings
from tidebeam.readers.numbers import column_unit, is_grouped, read_degrees, read_points, read_quantity, ungrouped
from tidebeam.readers.options import VesselFile
from tidebeam.readers.source import Source

KNOT = 1852 / 3600
_TENTHS = "tenths_of_a_knot"
_METRES_PER_SECOND = {"knots": KNOT, "m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, _TENTHS: KNOT / 10}
SPEED_UNITS = spellings(
    knots="knots knot kn kt kts knts",
    m_s="ms ms1 mps mpers msec meterspersecond metrespersecond",
    km_h="kmh kmh1 kph kmph kmhr kmperhour",
    mph="mph",
) | dict.fromkeys(
    ("knotsx10", "knx10", "x10", "01kn", "01knots", "110knot", "110knots", "tenths", "tenthsofaknot"), _TENTHS
)
_AIS_PER_DEGREE = 600_000
_LONG_RANGE = 27  # the message that counts in tenths of a minute and whole knots
_UNDER_WAY_KNOTS = 5
# No fleet makes the first of these. Where a header states the unit, it is believed up to the second.
_TOO_FAST_KNOTS = (40, 60)


class MotionReader:
    """Whether a file is in AIS's own units is settled by the first rows that show it, and holds for the rest."""

    def __init__(self, source: Source) -> None:
        assert isinstance(source.options, VesselFile)
        self._source, self._options = source, source.options
        self._header: object = None
        self._raw: bool | None = None
        self._tenths: bool | None = None
        self._under_way = self._too_fast = 0

    def read(self, block: Block, types: Reals, keep: Mask) -> tuple[Reals, Reals, Reals]:
        """Latitude and longitude in degrees, and speed in m/s. Rows without a position are cleared in `keep`."""
        if block.names != self._header:
            self._header, self._raw, self._tenths = block.names, None, None
        # Only gpsd, which says `scaled`, leaves the long-range message in units of its own.
        coarse = (types == _LONG_RANGE) & block.has("scaled")
        latitude, longitude = self._positions(block, coarse, keep)
        speed = self._speeds(block, types, coarse, keep) if "speed" in block.cells else np.full(len(keep), np.nan)
        return latitude, longitude, speed

    def require_plausible_speeds(self) -> None:
        if self._options.speed_unit is None and _is_too_fast(self._too_fast, self._under_way):
            raise self._source.error(
                f"{self._too_fast:,} of the {self._under_way:,} reports under way make {_TOO_FAST_KNOTS[0]} knots or "
                f"more, so the unit is wrong or the craft are unusual. Give the unit, as with "
                f"{self._source.hint('speed_unit', _TENTHS)}"
            )

    def _positions(self, block: Block, coarse: Mask, keep: Mask) -> tuple[Reals, Reals]:
        source, cells = self._source, (block.cells["latitude"], block.cells["longitude"])
        if self._raw is not False and any(map(is_grouped, cells)):
            cells = ungrouped(cells[0]), ungrouped(cells[1])
        if block.columns["latitude"].index == block.columns["longitude"].index:
            latitude, longitude = read_points(cells[0])
        else:
            latitude, longitude = read_degrees(cells[0], "NS"), read_degrees(cells[1], "EW")
        if self._raw is None:
            self._raw = self._is_raw(block, latitude, longitude)
        if self._raw:
            per_degree = np.where(coarse, _AIS_PER_DEGREE / 1000, _AIS_PER_DEGREE)
            latitude, longitude = latitude / per_degree, longitude / per_degree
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

    def _is_raw(self, block: Block, latitude: Reals, longitude: Reals) -> bool | None:
        """Whether positions are in 1/600,000 degree; None if these rows hold none."""
        if self._options.position_unit:
            return self._options.position_unit == "ais"
        hint = self._source.hint("position_unit", "ais")
        advice = f"convert them to degrees or, if they count 1/600,000 degree, set {hint}"
        for column in (block.columns["latitude"], block.columns["longitude"]):
            if re.search(r"(?i)^rad|\bmin|micro|1/|e-?\d|south", column.unit or ""):
                raise self._source.error(f"the positions in {column.name!r} are in {column.unit!r}; {advice}")
        sizes = np.maximum(np.abs(latitude), np.abs(longitude))
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if not len(sizes):
            return None
        if np.any((sizes <= 360) & (sizes % 1 != 0)) or np.mean(sizes > 1000) <= 0.5:
            return False
        aishub = block.has("mmsi latitude longitude sog navstat") or block.has("mmsi tstamp latitude longitude")
        if not (aishub or block.has("scaled")) or np.any(sizes % 1):
            raise self._source.error(
                f"its positions, such as {sizes.max():.10g}, are in another unit than degrees; {advice}"
            )
        self._source.note("positions were read in AIS's own unit, 1/600,000 degree")
        return True

    def _speeds(self, block: Block, types: Reals, coarse: Mask, keep: Mask) -> Reals:
        source, column = self._source, block.columns["speed"]
        stated = column_unit(column, "speed_unit", _METRES_PER_SECOND, source)
        unit = stated or "knots"
        values = read_quantity(block.cells["speed"], unit, SPEED_UNITS, _METRES_PER_SECOND)
        if stated is None:
            if self._tenths is None and np.any(values[keep] > 0):
                self._tenths = self._raw or _is_marinetraffic(block, values[keep])
            unit = _TENTHS if self._tenths else unit
            if self._tenths or not re.search("sog|ground", compact(column.name)):
                words, other = ("tenths of a knot", "knots") if self._tenths else ("knots", "m/s")
                hint = source.hint("speed_unit", other)
                source.note(f"{column.name!r} states no unit and was read as {words}; if not: {hint}")
        speed = values * np.where(coarse & (unit == _TENTHS), KNOT, _METRES_PER_SECOND[unit])
        # AIS sends 102.3 knots for "not available" and 102.2 for "that or more"; nines are other writers' codes.
        coded = np.isin(
            values, (999, 1022, 1023, 1024, 9999) + ((99, 99.9, 99.99, 102.2, 102.3) if unit != _TENTHS else ())
        )
        coded |= (types == _LONG_RANGE) & ((values == 63) | np.isclose(speed, 63 * KNOT))
        knots = speed[keep & ~coded & np.isfinite(speed) & (values != 63)] / KNOT
        self._under_way += int(np.count_nonzero(knots > _UNDER_WAY_KNOTS))
        self._too_fast += int(np.count_nonzero(knots >= _TOO_FAST_KNOTS[stated is not None]))
        return np.where(coded | (values < 0) | (speed > 102.1 * KNOT), np.nan, speed)


def _is_too_fast(fast: int, under_way: int) -> bool:
    return fast > max(2, under_way / 3) or fast == under_way == 2


def _is_marinetraffic(block: Block, speeds: Reals) -> bool:
    """Others use its names for knots, so the speeds must be whole, and too fast or beside a name of its own."""
    speeds = speeds[np.isfinite(speeds)]
    if not block.has("mmsi status speed lon lat course timestamp") or np.any(speeds % 1):
        return False
    too_fast = _is_too_fast(int(np.sum(speeds >= _TOO_FAST_KNOTS[0])), int(np.sum(speeds > _UNDER_WAY_KNOTS)))
    return too_fast or any(block.has(name) for name in ("shipid", "stationid", "dsrc"))


def _marked(block: Block, key: str, letter: str) -> Mask:
    """Which rows have this letter in a column of hemispheres."""
    if key not in block.cells:
        return np.zeros(len(block.cells["latitude"]), bool)
    return each(block.cells[key], lambda cell: compact(cell).startswith(letter), bool)


def _runs_to_360(past_180: Reals, others: Reals) -> bool:
    """Longitudes past 180 are a convention, not corrupt messages, if they prevail or adjoin the others."""
    apart = np.abs((others - np.median(past_180) + 180) % 360 - 180)
    return not np.any(others < 0) and (len(past_180) > len(others) or bool(apart.min() < 30))
