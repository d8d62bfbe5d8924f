"""Arrow's CSV parser.

Columns are taken from their buffers, because `to_numpy` imports pandas wherever that is installed, which
takes as long as reading a district's day.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from pyarrow import csv

from stream_sources.records import Floats
from stream_sources.tables.table import Block, Column, Layout, Words
from stream_sources.tables.text import decode_each

_WORDS = pa.dictionary(pa.int32(), pa.binary())


def parse_csv(piece: bytes, layout: Layout, separator: str, code_page: str | None) -> Block | None:
    """The lines as a block, numbered from 0, or None unless each has the layout's number of fields."""
    # Between other separators a dot may group thousands, which Arrow would take for a decimal point.
    for numeric in (layout.numeric, frozenset()) if separator == "," else (frozenset[str](),):
        try:
            table = csv.read_csv(
                pa.BufferReader(piece),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(piece) + 1,
                    column_names=[str(at) for at in range(layout.width)],
                ),
                csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types={
                        str(at): pa.float64() if role in numeric else _WORDS
                        for role, at in layout.columns.items()
                    },
                    include_columns=[str(at) for at in sorted(set(layout.columns.values()))],
                    null_values=[""],
                ),
            )
        except pa.ArrowInvalid:
            continue
        columns = {role: _column(table[str(at)], code_page) for role, at in layout.columns.items()}
        return Block(np.arange(table.num_rows), columns)
    return None


def _column(chunks: pa.ChunkedArray, code_page: str | None) -> Column:
    array = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    if array.type != _WORDS:
        return _floats(array)
    codes = np.frombuffer(array.indices.buffers()[1], np.int32, len(array)).astype(np.int64)
    return Words(codes, decode_each(array.dictionary.to_pylist(), code_page))


def _floats(array: pa.Array) -> Floats:
    validity, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return np.where(valid.view(bool), values, np.nan)
