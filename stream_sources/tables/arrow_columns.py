"""Arrow's typed arrays as the rows of a table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from stream_sources.tables.table import Block, Column, Head, Layout, Words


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
            role: _column(batch[keys[at]], role in layout.numeric) for role, at in layout.columns.items()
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
