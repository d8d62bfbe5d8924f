"""Parts of a text file, as a table of their own."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from stream_sources import limits
from stream_sources.tables.damage import damage
from stream_sources.tables.table import Block, Head, Layout, Table

_SAMPLES, _SAMPLE_BYTES = 64, 2048


class _Ranges(io.RawIOBase):
    def __init__(self, stream: io.FileIO, ranges: Sequence[tuple[int, int]]) -> None:
        self._stream, self._ranges = stream, [part for part in reversed(ranges) if part[0] < part[1]]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._ranges:
            return 0
        start, end = self._ranges.pop()
        self._stream.seek(start)
        count = self._stream.readinto(memoryview(buffer)[: end - start]) or 0
        if 0 < count < end - start:
            self._ranges.append((start + count, end))
        return count

    def close(self) -> None:
        self._stream.close()
        super().close()


def excerpts(path: Path, ranges: Sequence[tuple[int, int]]) -> IO[bytes]:
    """These ranges of bytes, one after another."""
    with damage():
        return io.BufferedReader(_Ranges(io.FileIO(path), ranges))


def last_line_end(path: Path, size: int) -> int:
    """Where the last whole line among the first `size` bytes ends."""
    with path.open("rb") as stream:
        stream.seek(start := max(0, size - limits.LINE_BYTES))
        return start + stream.read(size - start).rfind(b"\n") + 1


def line_start(path: Path, line: int) -> int:
    with path.open("rb") as stream:
        return sum(len(stream.readline(limits.LINE_BYTES)) for _ in range(line - 1))


def sampled_lines(path: Path, start: int, end: int) -> list[tuple[int, int]]:
    """Runs of whole lines from all over the bytes [start, end), which are whole lines too."""
    if end - start <= 2 * _SAMPLES * _SAMPLE_BYTES:
        return [(start, end)]
    ranges = []
    with path.open("rb") as stream:
        for index in range(_SAMPLES + 1):
            stream.seek(at := start + (end - start - _SAMPLE_BYTES) * index // _SAMPLES)
            block = stream.read(_SAMPLE_BYTES)
            ranges.append((at + block.find(b"\n") + 1, at + block.rfind(b"\n") + 1))
    return ranges


@dataclass(frozen=True)
class AppendedRows:
    """The rows at a table's end, under its header and with their own line numbers."""

    rows: Table
    # These and some from all over the table, to tell how it spells dates and numbers.
    sample: Table
    lines_left_out: int

    @property
    def head(self) -> Head:
        return self.rows.head

    @property
    def separator(self) -> str | None:
        return self.rows.separator

    @property
    def description(self) -> Mapping[str, str]:
        return self.rows.description

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        for block in self.rows.blocks(layout, stations):
            broken = [(line + self.lines_left_out, cause) for line, cause in block.broken]
            yield replace(block, lines=block.lines + self.lines_left_out, broken=broken)
