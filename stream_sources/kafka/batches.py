"""Bounds the unpacking of compressed record batches.

kafka-python unpacks a batch without a limit, and a batch that fails stops its partition for ever. It has no
setting for either, so its batch class is replaced by one that stands a marked record in for such a batch.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from typing import Any

import cramjam
import lz4.frame
import zstandard
from isal import igzip
from kafka.record import default_records, memory_records

from stream_sources.limits import MESSAGE_EXPANDED_BYTES, MIB

# The header of the stand-in record. Its value is the cause.
UNREADABLE = "precursor-unreadable-batch"
_XERIAL = b"\x82SNAPPY\x00"
_TOO_LARGE = f"expands past the limit of {MESSAGE_EXPANDED_BYTES // MIB} MiB"


def _bounded(stream: Any) -> bytes:
    parts, size = [], 0
    while part := stream.read(MIB):
        parts.append(part)
        if (size := size + len(part)) > MESSAGE_EXPANDED_BYTES:
            raise ValueError(_TOO_LARGE)
    return b"".join(parts)


def _snappy(data: bytes) -> bytes:
    blocks, at = [data], 16
    if data.startswith(_XERIAL):
        blocks = []
        while at < len(data):
            (size,) = struct.unpack_from("!I", data, at)
            blocks.append(data[at + 4 : at + 4 + size])
            at += 4 + size
    if sum(map(cramjam.snappy.decompress_raw_len, blocks)) > MESSAGE_EXPANDED_BYTES:
        raise ValueError(_TOO_LARGE)
    return b"".join(bytes(cramjam.snappy.decompress_raw(block)) for block in blocks)


class _Batch(default_records.DefaultRecordBatch):  # type: ignore[misc]
    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        try:
            records = super().__iter__()
            return iter(list(iter(lambda: next(records, None), None)))
        except Exception as error:  # Each codec has errors of its own.
            cause = f"its batch, from offset {self.base_offset}, cannot be unpacked: {error}".encode()
            return iter(
                [default_records.DefaultRecord(0, self.last_offset, 0, 0, None, None, [(UNREADABLE, cause)])]
            )


def bound_unpacking() -> None:
    default_records.gzip_decode = lambda data: _bounded(igzip.IGzipFile(fileobj=io.BytesIO(data)))  # type: ignore[no-untyped-call]
    default_records.lz4_decode = lambda data: _bounded(lz4.frame.open(io.BytesIO(data)))
    default_records.zstd_decode = lambda data: _bounded(
        zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data), read_across_frames=True)
    )
    default_records.snappy_decode = _snappy
    memory_records.DefaultRecordBatch = _Batch
