import gzip
import json

import numpy as np
import pytest
from elements import INCLINED, POLAR, tle, tle_file
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from tidebeam.errors import InputError
from tidebeam.readers.orbits import read_orbits

BOTH = [POLAR, INCLINED]
NAME, FIRST, SECOND = tle(POLAR)


def as_csv(records, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [records[0], *(r.values() for r in records)])


def as_xml(records, namespace=""):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in record.items()) for record in records)
    messages = "".join(f"<omm><body><segment><data>{body}</data></segment></body></omm>" for body in bodies)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm{namespace}>{messages}</ndm>'


def as_kvn(records):
    return "".join("CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in r.items()) for r in records)


FORMS = {
    "tle": tle_file(*BOTH),
    "tle, pasted": "# from a page\n" + tle_file(*BOTH).replace(" ", "\xa0").replace("\n", " \r\n\r\n  "),
    "3le, utf-16": ("0 " + tle_file(*BOTH).replace("PETREL", "0 PETREL")).encode("utf-16"),
    "gzip": gzip.compress(tle_file(*BOTH).encode()),
    "csv": as_csv(BOTH),
    "csv, from a spreadsheet": "\ufeffOrbits;;\n" + as_csv(BOTH, ";").replace(".", ",").replace("5T1", "5 1") + ";;\n",
    "json": json.dumps(BOTH),
    "json, in text": json.dumps({"data": [{key: str(value) for key, value in r.items()} for r in BOTH]}),
    "json lines": "\n".join(map(json.dumps, BOTH)),
    "epoch with a zone": json.dumps([r | {"EPOCH": "2023-03-05T19:00:00.000+01:00"} for r in BOTH]),
    "epoch with slashes": as_csv([r | {"EPOCH": "2023/3/5 18:00:00"} for r in BOTH]),
    "xml": as_xml(BOTH),
    "xml, qualified": as_xml(BOTH, ' xmlns="urn:ccsds:schema:ndmxml"'),
    "kvn": as_kvn([r | {"EPOCH": "2023-064T18:00:00", "INCLINATION": f"{r['INCLINATION']} [deg]"} for r in BOTH]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_positions(write, form):
    orbits = read_orbits(write(FORMS[form]))
    assert [(orbit.name, orbit.number) for orbit in orbits] == [("TERN 1", "90001"), ("PETREL", "90002")]
    for orbit, fields in zip(orbits, BOTH, strict=True):
        expected = Satrec.twoline2rv(*tle(fields)[1:]).sgp4(2460020.5, 0)[1]
        np.testing.assert_allclose(orbit.element_sets[0].sgp4(2460020.5, 0)[1], expected, atol=1e-3)


def test_satellites_are_told_apart_by_number(write):
    later, twin = POLAR | {"EPOCH": "2023-04-01T00:00:00"}, POLAR | {"NORAD_CAT_ID": 812345678}
    history, other = read_orbits(write(json.dumps([later, twin, POLAR])))
    assert (history.name, other.name) == ("TERN 1 (90001)", "TERN 1 (812345678)")
    assert [each.epochdays for each in history.element_sets] == pytest.approx([64.75, 91])
    assert read_orbits(write(f"{FIRST}\n{SECOND}"))[0].name == "90001"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{NAME}\n{FIRST}\n{SECOND.replace('97.5', '98.5')}", r"line 3 \(TERN 1\) has a bad checksum"),
        (f"{NAME}\n{SECOND}\n{FIRST}", r"lines 2 and 3 \(TERN 1\) are swapped"),
        (f"{FIRST}\n{tle(INCLINED)[2]}", "different satellites, numbers 90001 and 90002"),
        (f"{NAME}\n{FIRST}\n{tle_file(INCLINED)}", "line 1 with no line 2 after"),
        (f"{NAME}\n{SECOND}", "line 2 with no line 1 before"),
        (f"{FIRST}\n{SECOND[:50]}", "has 50 characters"),
        (f"{FIRST}\n{SECOND.replace('0012345', 'OO12345')}", "no number"),
        (f"{fix_checksum(FIRST.replace(' 0  999', ' 4  999'))}\n{SECOND}", "SGP4-XP"),
        ("No GP data found", "holds no element set"),
        (json.dumps(BOTH)[:-9], "not valid JSON"),
        (as_xml(BOTH)[:-9], "not well-formed XML"),
        (as_csv(BOTH)[:-20], "line 3 has 8 fields"),
        (as_csv([POLAR | {"BSTAR": ""}]), r"line 2 \(TERN 1\) has no BSTAR"),
        (as_csv([POLAR | {"ECCENTRICITY": 12345}]), "ECCENTRICITY '12345'"),
        (as_csv([POLAR | {"INCLINATION": "nan"}]), "INCLINATION 'nan'"),
        (as_csv([POLAR | {"EPOCH": "2023-03-05 18:00"}]), "to the second"),
        (as_csv([POLAR | {"TIME_SYSTEM": "TAI"}]), "TIME_SYSTEM 'TAI'"),
        (as_csv([POLAR | {"inclination": 5}]), "two values of INCLINATION"),
    ],
    ids=lambda value: value[:25],
)
def test_a_fault_is_named(write, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_orbits(write(text))
