"""Decompression in chunks of bounded size. Each decompressor notices data that are cut short."""

import bz2
import copy
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

Chunks = Iterator[bytes]

CHUNK_BYTES = 1 << 16
# Two of the libraries return all that their input unpacks to, which can be 30,000 times as much.
_SIP_BYTES = 1 << 10
_DEFLATE64, _ZSTANDARD = 9, 93


def chunks(stream: Any, size: int = CHUNK_BYTES) -> Chunks:
    return iter(partial(stream.read, size), b"")


def decompressor(head: bytes) -> Callable[[IO[bytes]], Chunks] | None:
    """What unpacks a stream that starts so, if it is compressed."""
    # pzstd starts with a frame that is to be skipped.
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", head):
        return _zstandard
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
    opener = next((opener for magic, opener in openers.items() if head.startswith(magic)), None)
    return opener and (lambda stream: chunks(opener(stream)))


def zip_entry(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Chunks:
    """An entry's contents, also under the two methods that `zipfile` lacks."""
    unpack = {_DEFLATE64: _deflate64, _ZSTANDARD: _zstandard}.get(entry.compress_type)
    if unpack is None:
        yield from chunks(archive.open(entry))
        return
    packed = copy.copy(entry)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, entry.compress_size
    del packed.CRC
    checksum = 0
    for chunk in unpack(archive.open(packed)):
        checksum = zlib.crc32(chunk, checksum)
        yield chunk
    if checksum != entry.CRC:
        raise zipfile.BadZipFile(f"bad checksum for {entry.filename!r}")


def _deflate64(stream: IO[bytes]) -> Chunks:
    import inflate64

    inflater, sip = inflate64.Inflater(), bytearray(_SIP_BYTES)
    for data in chunks(stream, _SIP_BYTES):
        # inflate64 never lets go of its input, so it is given the same buffer each time.
        sip[: len(data)] = data
        yield inflater.inflate(sip if len(data) == _SIP_BYTES else data)


def _zstandard(stream: IO[bytes]) -> Chunks:
    """The library's own stream, like pyarrow's, will not do: one ends quietly at a cut, one refuses `--long`."""
    import zstandard

    start = zstandard.ZstdDecompressor(max_window_size=1 << 31).decompressobj
    frame = start()
    for data in chunks(stream, _SIP_BYTES):
        while data:
            if frame.eof:
                frame = start()
            try:
                yield frame.decompress(data)
            except zstandard.ZstdError as error:
                raise OSError(error) from None
            data = frame.unused_data
    if not frame.eof:
        raise EOFError("it ends before the end of the compressed data")
