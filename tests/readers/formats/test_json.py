import json

import numpy as np
import pandas as pd
import pytest
from readers.made_up import HEIGHTS, HOURS, KNOT, REPORTS, assert_fleet, assert_waves, iso, skipped

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.site import read_sea_state, read_vessels


def plain(mmsi, time, north, east, knots):
    return {"ssvid": mmsi, "timestamp": iso(time), "lon": east, "lat": north, "speed": knots}


def digitraffic(mmsi, time, north, east, knots):
    properties = {"sog": knots, "timestamp": 20, "timestampExternal": 1000 * time}
    point = {"type": "Point", "coordinates": [east, north]}
    return {"mmsi": mmsi, "type": "Feature", "geometry": point, "properties": properties}


def aishub(mmsi, time, north, east, knots):
    place = {"LONGITUDE": round(east * 6e5), "LATITUDE": round(north * 6e5)}
    return {"MMSI": mmsi, "TIME": str(time), **place, "SOG": round(10 * knots), "NAVSTAT": 0, "TYPE": 21}


def aisstream(mmsi, time, north, east, knots):
    report = {"Latitude": north, "Longitude": east, "MessageID": 1, "Sog": knots, "Timestamp": 37, "UserID": mmsi}
    about = {"MMSI": mmsi, "latitude": north, "longitude": east, "time_utc": iso(time, "%F %T.000000001 +0000 UTC")}
    return {"Message": {"PositionReport": report}, "MessageType": "PositionReport", "MetaData": about}


def gpsd(mmsi, time, north, east, knots):
    kind, per_degree, per_knot = (27, 600, 1) if knots == 17 else (1, 600_000, 10)
    values = {"lon": round(east * per_degree), "lat": round(north * per_degree), "speed": round(knots * per_knot)}
    stamp = iso(time, "%Y%m%d%H%M%S")
    return {"class": "AIS", "rxtime": stamp, "type": kind, "mmsi": mmsi, "scaled": False, "second": 5, **values}


def nested(mmsi, time, north, east, knots):
    position = {"timestamp": iso(time), "latitude": north, "longitude": east, "speed": knots}
    return {
        "staticData": {"mmsi": mmsi, "timestamp": iso(0)},
        "lastPositionUpdate": position,
        "v": {"timestamp": iso(0)},
    }


def records(layout):
    return [layout(*report) for report in REPORTS]


def lines(values):
    return "".join(json.dumps(value) + "\n" for value in values)


FRAME = pd.DataFrame(records(plain))
SHIPS = {
    **{f"lines of {layout.__name__}": lines(records(layout)) for layout in (plain, digitraffic, aisstream, gpsd)},
    "array": json.dumps(records(plain), indent=1),
    "objects end to end": "".join(json.dumps(record, indent=1) for record in records(plain)),
    "GeoJSON": json.dumps({"type": "FeatureCollection", "name": "ships", "features": records(digitraffic)}),
    "AISHub": json.dumps([{"ERROR": False, "FORMAT": "AIS", "RECORDS": 4}, records(aishub)]),
    "envelope": json.dumps({"time": iso(0), "lat": 1, "lon": 2, "data": {"vessels": {"nodes": records(nested)}}}),
    "tracks": lines({"mmsi": r["ssvid"], "track": [r | {"ssvid": None}]} for r in records(plain)),
    "edited by hand": "```json\n// ships\n" + json.dumps(records(plain), indent=1)[:-2] + ",\n]\n```",
    "rows under names": json.dumps([list(FRAME), *FRAME.values.tolist()]),
    **{f"pandas {orient}": FRAME.to_json(orient=orient) for orient in ("columns", "index", "split", "table")},
}


@pytest.mark.parametrize("layout", SHIPS)
def test_ships(write, layout):
    vessels = read_vessels(write(SHIPS[layout]))
    assert_fleet(vessels)
    assert vessels.attrs["rows"] == 4


@pytest.mark.parametrize(
    "document",
    [
        {
            "latitude": 1.5,
            "utc_offset_seconds": 3600,
            "timezone": "Europe/Oslo",
            "current": {"time": "2024-03-01T00:00", "wave_height": 9},
            "hourly_units": {"time": "iso8601", "wave_height": "ft"},
            "hourly": {
                "time": [f"2024-02-13T0{n}:00" for n in (1, 2, 3, 4)],
                "wave_height": [h / 0.3048 for h in HEIGHTS],
            },
        },
        {
            "table": {
                "columnNames": ["time", "SignificantWaveHeight"],
                "columnUnits": ["UTC", "cm"],
                "rows": [[hour, 100 * height] for hour, height in zip(HOURS, HEIGHTS, strict=True)],
            }
        },
        {
            "result": {
                "fields": [{"id": "Hs"}],
                "records": pd.DataFrame({"DateTime": HOURS, "Hsig": HEIGHTS}).to_dict("records"),
            }
        },
    ],
    ids=["Open-Meteo", "ERDDAP", "CKAN"],
)
def test_waves(write, document):
    assert_waves(read_sea_state(write(json.dumps(document))))


def test_every_line_is_accounted_for(write):
    others = [
        {"class": "TPV", "time": iso(0), "lat": 1, "lon": 2},
        {"ssvid": 1, "shipname": "A"},
        plain(1, 1700000000, float("nan"), None, 1),
    ]
    vessels = read_vessels(write(lines(records(plain) + others) + "\n" + lines(records(plain))[:40]))
    assert_fleet(vessels)
    assert skipped(vessels) == {"other_record": 2, "no_position": 1, "damaged": 1}


def test_a_cut_first_line_costs_only_itself(write):
    vessels = read_vessels(write('{"ssvid": 2570\n' + lines(records(plain))))
    assert_fleet(vessels)
    assert skipped(vessels) == {"damaged": 1}


def test_records_that_differ_in_their_fields(write):
    first, second = ({"time": iso(0), "lat": 1, "lon": 2} | more for more in ({}, {"SOG": 3, "name": "\ud800"}))
    np.testing.assert_array_equal(read_vessels(write(lines([first, second])))["speed"], [np.nan, 3 * KNOT])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHIPS["GeoJSON"][:-30], "not valid JSON.*cut short.*line 1"),
        ('{"error": true, "reason": "no key"}', "no header.*'error', 'reason'"),
        ('[{"mmsi": 1, "lat": 1, "lon": 2}]', "column for time"),
        ("[]", "no header"),
        ("[" * 101 + "{}" + "]" * 101, "more than 100 levels"),
        ("[" * 100_000, "more than 100 levels"),
        ('{"a":' * 200 + "1" + "}" * 200, "more than 100 levels"),
        (
            '{"time": 1700000000, "geometry": {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}}',
            "unreadable.*LineString",
        ),
    ],
    ids=range(8),
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_vessels(write(text))


def test_only_documents_have_a_size_limit(write, monkeypatch):
    monkeypatch.setattr(limits, "JSON_CHARACTERS", 200)
    assert_fleet(read_vessels(write(SHIPS["lines of plain"])))
    with pytest.raises(InputError, match="limit; save it as JSON lines"):
        read_vessels(write(SHIPS["array"]))
