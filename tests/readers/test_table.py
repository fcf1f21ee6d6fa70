"""The same table, saved in other ways, reads the same; a damaged one is refused or its losses are counted."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest
import xarray as xr
import zstandard

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.site import read_vessels

HEADER = "MMSI,Name,Time,Lat,Lon,SOG\n"
ROWS = "".join(f"36600000{n},Søren,2023-01-1{n} 06:30:00,29.{n}5,-94.{n}5,{n}.5\n" for n in range(1, 7))
CLEAN = HEADER + ROWS


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def halves(compress):
    return compress(CLEAN.encode()[:100]) + compress(CLEAN.encode()[100:])


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "shift-jis": CLEAN.replace("Søren", "第一丸").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.splitlines()
    ),
    "upper case": CLEAN.upper(),
    "title": "Ships off Galveston, 2023\n\nExported: 2024-01-01\n" + CLEAN,
    "title with a header's words": "time lat lon of 6 ships\nsheet 1\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "trailing separator": HEADER + ROWS.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("366000004", "\ufeff" + HEADER + "366000004"),
    "separator in a name": CLEAN.replace("Søren", '"A, B"'),
    "line break in a name": CLEAN.replace("Søren", '"A\nB"'),
    "opening quote in a name": CLEAN.replace("Søren", '"A'),
    "quotes that pair across rows": CLEAN.replace("1,Søren", '1,"A').replace("5,Søren", '5,B"'),
    "text after quotes": CLEAN.replace("Søren", '"A" II'),
    "nul": CLEAN.replace("Søren", "A\0\0"),
    "gzip": halves(gzip.compress),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "bzip2": halves(bz2.compress),
    "xz": halves(lzma.compress),
    "zstd": halves(zstandard.compress),
    "zip": zipped({"2023/day.csv": CLEAN.encode("utf-16"), "__MACOSX/._day.csv": b"\0\5", "README.txt": "Ships"}),
    "zip of days": zipped({"2.csv": HEADER + ROWS[len(ROWS) // 2 :], "1.csv": HEADER + ROWS[: len(ROWS) // 2]}),
}


@pytest.mark.parametrize("block", [20, 1 << 20])
@pytest.mark.parametrize("way", SAVED)
def test_saved_another_way(write, monkeypatch, way, block):
    clean = read_vessels(write(CLEAN, "clean.csv"))
    assert clean["longitude"].values.tolist() == [-94.15, -94.25, -94.35, -94.45, -94.55, -94.65]
    monkeypatch.setattr(limits, "PIECE_CHARACTERS", block)
    vessels = read_vessels(write(SAVED[way], "any name é.dat"))
    xr.testing.assert_equal(vessels, clean)
    assert vessels.attrs["rows"] == 6


@pytest.mark.parametrize(
    "row", ["366000007,A,2023-01-17 06:30:00,29,75,-94.75,7.5\n", "366000007,A,2023-01-17 06:30:00,29.75,-9", "3660"]
)
def test_a_shifted_or_cut_row_is_counted_not_misread(write, row):
    vessels = read_vessels(write(CLEAN + row))
    assert (vessels.sizes["report"], vessels.attrs["skipped_misaligned"]) == (6, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows below the header"),
        (ROWS, "no header"),
        (CLEAN.replace(".", ","), "9 fields under 6 names.*decimal comma"),
        ("<html><body>404 Not Found</body></html>", "no header.*404"),
        (bytes(range(256)), "not a text table"),
        (b"\x89HDF\r\n", "NetCDF"),
        (zipped({"[Content_Types].xml": ""}), "save its sheet as CSV"),
        (zipped({}), "archive is empty"),
        (zipped({"a.csv": CLEAN})[:-30], "cut short"),
        (gzip.compress(CLEAN.encode())[:-20], "cut short"),
        (zstandard.compress(CLEAN.encode())[:-20], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 25 else "file",
)
def test_refusals_name_the_file_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_vessels(write(content))


def test_a_row_that_starts_with_a_spreadsheets_error_is_no_comment(write):
    assert read_vessels(write(CLEAN.replace("366000002", "#DIV/0!")))["ship"].values.tolist() == [0, -1, 1, 2, 3, 4]


def test_a_quoted_separator_does_not_make_up_for_a_missing_cell(write):
    text = 'time,name,lat,lon,cog\n2024-01-01,A,1,2,3\n2024-01-01,"B,9",1,2\n'
    assert read_vessels(write(text))["longitude"].values.tolist() == [2, 2]


def test_no_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_vessels(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_vessels(tmp_path)
