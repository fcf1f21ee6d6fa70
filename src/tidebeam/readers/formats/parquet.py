"""Parquet and GeoParquet. Only the wanted columns are read."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from tidebeam.readers import limits
from tidebeam.readers.cells import Cells, as_text, is_numeric
from tidebeam.readers.files import Member, explained
from tidebeam.readers.header import Block, Table, require_columns
from tidebeam.readers.source import Source


def read(member: Member, source: Source, table: Table) -> Iterator[Block]:
    with (
        member.on_disk() as path,
        explained(member.label, "Parquet", (pa.ArrowException, OSError, UnicodeError)),
        path.open("rb") as stream,
    ):
        # Without a buffer a whole row group is read at once, and that may be the whole file.
        file = pyarrow.parquet.ParquetFile(
            stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
        )
        names = file.schema_arrow.names
        columns = require_columns(names, table, source, member.label)
        wanted = {key: names[column.index] for key, column in columns.items()}
        for batch in file.iter_batches(limits.BLOCK_ROWS, columns=list(set(wanted.values())), use_threads=False):
            batch.validate(full=True)
            cells = {key: _cells(batch[name], key) for key, name in wanted.items()}
            yield Block(names, columns, cells)


def _cells(cells: Cells, key: str) -> Cells:
    if isinstance(cells, pa.ExtensionArray):
        cells = cells.storage
    if pa.types.is_struct(cells.type) and {"x", "y"} <= {field.name for field in cells.type}:
        east, north = (as_text(pc.struct_field(cells, axis)) for axis in "xy")
        return pc.binary_join_element_wise("POINT(", east, north, ")", " ")
    if key in ("latitude", "longitude") and cells.type in (pa.binary(), pa.large_binary()):
        return cells.cast(pa.binary())
    # Through text, a single-precision 99.9 stays the code that it is.
    return cells if is_numeric(cells) or pa.types.is_timestamp(cells.type) else as_text(cells)
