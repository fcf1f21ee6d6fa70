"""Archives, compression and the limits."""

import gzip
import io
import struct
import tarfile
import zipfile
import zlib

import inflate64
import pytest
import zstandard
from readers.made_up import REPORTS, assert_fleet

from tidebeam.errors import InputError
from tidebeam.readers import limits
from tidebeam.site import read_vessels

HEADER = b"mmsi,time,lat,lon,sog\n"
ROWS = [",".join(map(str, report)).encode() + b"\n" for report in REPORTS]
TABLE = HEADER + b"".join(ROWS)
DAYS = {
    "./._1.csv": b"\0\5",
    "d/1.csv": HEADER + b"".join(ROWS[:2]),
    "d/2.csv.gz": gzip.compress(HEADER + b"".join(ROWS[2:])),
}


def tarred(files, mode="w", **options):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode, **options) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def zipped(packed, method=0, content=None):
    """An archive of one entry that is already packed by the method."""
    content, buffer = content or packed, io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("day.csv", packed)
    data = bytearray(buffer.getvalue())
    for start in (8, data.rindex(b"PK\1\2") + 10):
        struct.pack_into("<H4xIII", data, start, method, zlib.crc32(content), len(packed), len(content))
    return bytes(data)


def deflate64(content):
    deflater = inflate64.Deflater()
    return deflater.deflate(content) + deflater.flush()


def long_window(content):
    packer = zstandard.ZstdCompressor(
        compression_params=zstandard.ZstdCompressionParameters(window_log=28)
    ).compressobj()
    return packer.compress(content) + packer.flush()


def pzstd(content):
    frames = [zstandard.compress(half) for half in (content[:50], content[50:])]
    return b"".join(struct.pack("<III", 0x184D2A50, 4, len(frame)) + frame for frame in frames)


PACKED = {
    "tar": tarred({"a.csv": TABLE}, format=tarfile.GNU_FORMAT),
    "tar.gz": tarred({"README": b"Ships\n", **DAYS}, "w:gz"),
    "tar.xz": tarred(DAYS, "w:xz"),
    "tar.zst": zstandard.compress(tarred(DAYS)),
    "pzstd": pzstd(TABLE),
    "long window": long_window(TABLE),
    "Deflate64": zipped(deflate64(TABLE), 9, TABLE),
    "zip of zstd": zipped(zstandard.compress(TABLE), 93, TABLE),
    "zip in zip in gzip": gzip.compress(zipped(zipped(TABLE))),
}


@pytest.mark.parametrize("way", PACKED)
def test_packed(write, way):
    assert_fleet(read_vessels(write(PACKED[way])))


def test_deflate64_in_many_sips(write):
    table = HEADER + b"".join(b"%d,1700000000,1.%d,2,3\n" % (n, n**3) for n in range(1, 2001))
    assert read_vessels(write(zipped(deflate64(table), 9, table))).sizes["report"] == 2000


CUT = {
    **{way: content[:-9] for way, content in PACKED.items() if way != "tar"},
    "tar in an entry": PACKED["tar"][:600],
    "tar between entries": tarred(DAYS)[:2048],
    "tar in a header": tarred(DAYS)[:2100],
    "Deflate64 entry": zipped(deflate64(TABLE)[:-9], 9, TABLE),
    "Deflate64 noise": zipped(b"\xff" * 40, 9, TABLE),
}


@pytest.mark.parametrize("way", CUT)
def test_cut_or_corrupt(write, way):
    with pytest.raises(InputError, match=r"table\.csv.*damaged or cut short"):
        read_vessels(write(CUT[way]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped(b"x", 98), "compression method"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"GRIB\0\0\0\2", "GRIB.*NetCDF"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (tarred({".hidden": b""}), "archive is empty"),
    ],
    ids=range(5),
)
def test_what_is_not_read_is_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_vessels(write(content))


@pytest.mark.parametrize("start", [b"", TABLE, b'{"a": 1}\n', b"!AIVDM,1,1,,A,0,0*00\n"], ids=range(4))
def test_the_limit_on_a_line(write, start):
    with pytest.raises(InputError, match="line of more than 1,000,000 characters"):
        read_vessels(write(start + b"1," * 600_000))


def test_the_limit_on_nested_archives(write):
    content = TABLE
    for _ in range(limits.ARCHIVE_LEVELS):
        content = gzip.compress(content)
    assert_fleet(read_vessels(write(content)))
    with pytest.raises(InputError, match="more than 5 levels deep"):
        read_vessels(write(gzip.compress(content)))


@pytest.mark.parametrize("pack", [zstandard.compress, lambda content: zipped(zstandard.compress(content), 93, content)])
def test_the_limit_on_unpacked_size(write, monkeypatch, pack):
    path = write(pack(TABLE + b"\n" * 6_000_000))
    assert_fleet(read_vessels(path))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5_000_000)
    with pytest.raises(InputError, match=r"unpacks to more than 0\.005 GB"):
        read_vessels(path)
