"""How much is read at a time, and where a file is refused. docs/files.md states the limits."""

BLOCK_ROWS = 100_000  # cleaned at a time
PIECE_CHARACTERS = 1 << 18  # split at a time; one irregular line slows only its own piece

LINE_CHARACTERS = 1_000_000
HEADER_WITHIN_LINES = 500
ARCHIVE_LEVELS = 5
# A file may unpack to the larger of these two. AIS tables shrink about tenfold.
UNPACKED_BYTES = 1_000_000_000
UNPACKED_RATIO = 200
JSON_LEVELS = 100

# What cannot be read as a stream.
JSON_CHARACTERS = 200_000_000
WORKBOOK_BYTES = 1_000_000_000
NETCDF_VALUES = 10_000_000
