"""Tables in Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from stream_sources import limits
from stream_sources.records import Unreadable
from stream_sources.tables.table import HEAD_ROWS, Block, Column, Head, Layout, Words, block_rows


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Unreadable("damaged_file", f"is not a readable Parquet file: {error}") from error


class Parquet:
    separator = None

    def __init__(self, stream: IO[bytes], size: int) -> None:
        self.description: Mapping[str, str] = {}
        with _damage():
            self._file = parquet.ParquetFile(stream)
            self._check_size(size)
            self._names = self._file.schema_arrow.names
            first = next(self._file.iter_batches(HEAD_ROWS), None)
            columns = [] if first is None else [_words(column).each(str) for column in first.columns]
        self.head: Head = list(enumerate([self._names, *zip(*columns, strict=True)]))

    def _check_size(self, size: int) -> None:
        meta = self._file.metadata
        expanded = sum(meta.row_group(index).total_byte_size for index in range(meta.num_row_groups))
        many_rows = meta.num_rows > max(limits.MIB, size * limits.PARQUET_ROWS_PER_BYTE)
        if many_rows or expanded > max(limits.FREE_BYTES, size * limits.EXPANSION):
            raise Unreadable("too_large", f"expands to over {limits.EXPANSION} times its size, the limit")

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        line = 1
        wanted = sorted({self._names[at] for at in layout.columns.values()})
        with _damage():
            for batch in self._file.iter_batches(block_rows(layout), columns=wanted):
                columns = {
                    role: _column(batch[self._names[at]], role in layout.numeric)
                    for role, at in layout.columns.items()
                }
                yield Block(np.arange(line, line + batch.num_rows), columns)
                line += batch.num_rows


def _column(array: pa.Array, numeric: bool) -> Column:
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
