"""Kafka's four codecs, each with a bound on what it unpacks. They raise ValueError beyond it."""

from __future__ import annotations

import io
import struct
from typing import Any

import cramjam
import lz4.frame
import zstandard
from isal import igzip

from stream_sources.limits import MESSAGE_EXPANDED_BYTES, MIB

_XERIAL = b"\x82SNAPPY\x00"
_TOO_LARGE = f"expands past the limit of {MESSAGE_EXPANDED_BYTES // MIB} MiB"


def from_gzip(data: bytes) -> bytes:
    return _bounded(igzip.IGzipFile(fileobj=io.BytesIO(data)))  # type: ignore[no-untyped-call]


def from_lz4(data: bytes) -> bytes:
    return _bounded(lz4.frame.open(io.BytesIO(data)))


def from_zstd(data: bytes) -> bytes:
    return _bounded(zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data), read_across_frames=True))


def from_snappy(data: bytes) -> bytes:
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


def _bounded(stream: Any) -> bytes:
    parts, size = [], 0
    while part := stream.read(MIB):
        parts.append(part)
        if (size := size + len(part)) > MESSAGE_EXPANDED_BYTES:
            raise ValueError(_TOO_LARGE)
    return b"".join(parts)
