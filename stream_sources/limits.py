"""Limits on input, each far above real files. A district's day is 170 MB, packed 6 to 1."""

MIB = 1 << 20

LINE_BYTES = MIB
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 100_000
EXPANDED_BYTES = 256 << 30
# Past FREE_BYTES, a file may expand to EXPANSION times the bytes read from the disk.
FREE_BYTES = 32 * MIB
EXPANSION = 200
# Workbooks, and Parquet files inside archives, are unpacked in memory.
WORKBOOK_BYTES = 512 * MIB
WORKBOOK_CELLS = 16_000_000
PARQUET_ROWS_PER_BYTE = 200
# A file is given up once it has this many bad rows, and more bad rows than good.
BAD_ROWS = 100_000
# Twice a spreadsheet's rows, and ten more for each row that is not blank.
BLANK_ROWS = 2_000_000
# The different headers in one table of joined exports. Each costs a pass over it.
HEADERS = 16
LARGEST_NUMBER = 1e12
MESSAGE_BYTES = 8 * MIB
MESSAGE_EXPANDED_BYTES = 64 * MIB
