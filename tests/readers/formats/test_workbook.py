import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
from readers.made_up import HEIGHTS, REPORTS, assert_fleet, assert_waves, iso

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.site import read_sea_state, read_vessels

NAMES = ["mmsi", "time", "lat", "lon", "sog"]
ROWS = [[mmsi, datetime.fromisoformat(iso(time, "%F %T")), *rest] for mmsi, time, *rest in REPORTS]


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        [[NAMES, *ROWS]],
        [[["Notes"]], [["Ships, 2023"], [], NAMES, [*ROWS[0], None, 'a "note",\nbeside it'], *ROWS[1:]]],
        [[NAMES, *ROWS[:2]], [NAMES, *ROWS[2:]]],
        [[["mmsi", "date", "time", *NAMES[2:]], *([m, t.date(), t.time(), *rest] for m, t, *rest in ROWS)]],
    ],
    ids=["plain", "titles and notes", "two sheets", "date and clock"],
)
def test_ships(write, sheets):
    assert_fleet(read_vessels(write(workbook(*sheets))))


def test_waves_under_an_offset(write):
    above = [
        ["latitude", "utc_offset_seconds", "timezone"],
        [1.5, 7200, "Europe/Athens"],
        [],
        ["time", "wave_height (m)"],
    ]
    rows = [[datetime(2024, 2, 13, 2 + hour), height] for hour, height in enumerate(HEIGHTS)]
    assert_waves(read_sea_state(write(workbook(above + rows))))


def test_refusals(write, monkeypatch):
    whole, broken = workbook([NAMES, *ROWS]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(broken, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name)[: -200 if "sheet2" in name else None])
    for damaged in (whole[:-100], broken.getvalue()):
        with pytest.raises(InputError, match=r"table\.csv cannot be read.*damaged or cut short"):
            read_vessels(write(damaged))
    with pytest.raises(InputError, match=r"sheet Sheet1.*column for time"):
        read_vessels(write(workbook([["lat", "lon"]])))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="limit for a workbook"):
        read_vessels(write(whole))
