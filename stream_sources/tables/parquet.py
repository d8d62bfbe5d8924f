"""Tables in Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from stream_sources import limits
from stream_sources.records import Unreadable
from stream_sources.tables.arrow_columns import blocks_of, head_of
from stream_sources.tables.table import HEAD_ROWS, Block, Layout, block_rows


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
            self.head = head_of(self._names, next(self._file.iter_batches(HEAD_ROWS), None))

    def _check_size(self, size: int) -> None:
        meta = self._file.metadata
        expanded = sum(meta.row_group(index).total_byte_size for index in range(meta.num_row_groups))
        many_rows = meta.num_rows > max(limits.MIB, size * limits.PARQUET_ROWS_PER_BYTE)
        if many_rows or expanded > max(limits.FREE_BYTES, size * limits.EXPANSION):
            raise Unreadable("too_large", f"expands to over {limits.EXPANSION} times its size, the limit")

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        wanted = sorted({self._names[at] for at in layout.columns.values()})
        with _damage():
            yield from blocks_of(
                self._file.iter_batches(block_rows(layout), columns=wanted), self._names, layout
            )
