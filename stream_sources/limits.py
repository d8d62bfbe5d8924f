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
# Over all its sheets: the cells up to the furthest, and the text that they take from its shared strings.
WORKBOOK_CELLS = 16_000_000
WORKBOOK_TEXT_BYTES = 256 * MIB
PARQUET_ROWS_PER_BYTE = 200
# A file is given up once it has this many bad rows, and more bad rows than good.
BAD_ROWS = 100_000
# Twice a spreadsheet's rows, and ten more for each row that is not blank.
BLANK_ROWS = 2_000_000
# The different headers in one table of joined exports. Each costs a pass over it.
HEADERS = 16
LARGEST_NUMBER = 1e12
# What no road has: in 5 minutes, eight lanes at 3,000 vehicles an hour each, or such a mean speed.
MOST_FLOW = 2000
MOST_MPH = 130
MESSAGE_BYTES = 8 * MIB
MESSAGE_EXPANDED_BYTES = 64 * MIB
