"""Tables by way of Arrow: its CSV parser, its typed arrays, and Parquet.

The parser's columns are taken from their buffers, because `to_numpy` imports pandas wherever that is
installed, which takes as long as reading a district's day.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv

from stream_sources import limits
from stream_sources.records import Floats, Unreadable
from stream_sources.tables.damage import damaged_as
from stream_sources.tables.table import HEAD_ROWS, Block, Column, Head, Layout, Words, block_rows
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
        columns = {role: _parsed(table[str(at)], code_page) for role, at in layout.columns.items()}
        return Block(np.arange(table.num_rows), columns)
    return None


def _parsed(chunks: pa.ChunkedArray, code_page: str | None) -> Column:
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


def head_of(names: Sequence[str], first: pa.RecordBatch | None) -> Head:
    columns = [] if first is None else [_words(column).each(str) for column in first.columns]
    return list(enumerate([names, *zip(*columns, strict=True)]))


def blocks_of(
    batches: Iterable[pa.RecordBatch], keys: Sequence[str | int], layout: Layout
) -> Iterator[Block]:
    """`keys` find each of the table's columns in a batch."""
    line = 1
    for batch in batches:
        columns = {
            role: _typed(batch[keys[at]], role in layout.numeric) for role, at in layout.columns.items()
        }
        yield Block(np.arange(line, line + batch.num_rows), columns)
        line += batch.num_rows


def _typed(array: pa.Array, numeric: bool) -> Column:
    kind = array.type
    if not numeric or not (
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    ):
        return _words(array)
    if not pa.types.is_float64(kind):
        # By way of text, so that a 32-bit 66.1 is the 66.1 of a CSV.
        array = array.cast(pa.string()).cast(pa.float64())
    return np.asarray(array.to_numpy(zero_copy_only=False), np.float64)


def _words(array: pa.Array) -> Words:
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if pa.types.is_nested(array.type) or pa.types.is_null(array.type):
        return Words(np.zeros(len(array), np.int64), [""])
    if pa.types.is_float16(array.type):
        array = array.cast(pa.float32())
    # Encoding before the cast keeps one long word from being copied into every row.
    encoded = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
    if pa.types.is_duration(encoded.dictionary.type):
        words = [str(time) for time in encoded.dictionary.cast(pa.duration("s"), safe=False).to_pylist()]
    elif "binary" in str(encoded.dictionary.type):
        words = [_bytes_text(word or b"") for word in encoded.dictionary.to_pylist()]
    else:
        words = [word or "" for word in encoded.dictionary.cast(pa.string()).to_pylist()]
    codes = encoded.indices.cast(pa.int64()).fill_null(len(words)).to_numpy()
    return Words(codes, [*words, ""])


def _bytes_text(data: bytes) -> str:
    """Older writers keep text as bytes. A UUID or a geometry is none."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data[:64].hex()


class Parquet:
    separator = None

    def __init__(self, stream: IO[bytes], size: int) -> None:
        from pyarrow import parquet

        self.description: Mapping[str, str] = {}
        with damaged_as("Parquet file", pa.ArrowException, OSError, ValueError):
            self._file = parquet.ParquetFile(stream)
            self._check_size(size)
            self._names = self._file.schema_arrow.names
            self.head = head_of(self._names, next(self._file.iter_batches(HEAD_ROWS), None))

    def _check_size(self, size: int) -> None:
        meta = self._file.metadata
        expanded = sum(meta.row_group(index).total_byte_size for index in range(meta.num_row_groups))
        many_rows = meta.num_rows > max(limits.MIB, size * limits.PARQUET_ROWS_PER_BYTE)
        if many_rows or expanded > max(limits.FREE_BYTES, size * limits.EXPANSION):
            raise Unreadable("too_large", f"expands to over {limits.EXPANSION} times its size, the limit")

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        wanted = sorted({self._names[at] for at in layout.columns.values()})
        with damaged_as("Parquet file", pa.ArrowException, OSError, ValueError):
            yield from blocks_of(
                self._file.iter_batches(block_rows(layout), columns=wanted), self._names, layout
            )
