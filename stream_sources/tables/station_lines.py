"""Drops the lines of other stations from a station file before they are parsed.

A line goes only if it starts as PeMS writes it, with 19 characters, a comma and six digits, and no wanted
station starts with those digits. Every other line meets all the checks of the parser.
"""

from __future__ import annotations

import numpy as np

from stream_sources.records import Ints
from stream_sources.tables.byte_masks import Bits, line_feeds, words_at

_SIX_BYTES = np.uint64((1 << 48) - 1)
_ZEROS = np.uint64(0x303030303030)
_SIXES = np.uint64(0x060606060606)
_HIGH_HALVES = np.uint64(0xF0F0F0F0F0F0)
_LAST_SLOT = np.uint64(int.from_bytes(b" 23:55", "little"))
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_BATCH_BYTES = 1 << 20


def _bucket(keys: Bits) -> Ints:
    return ((keys * _SCATTER) >> np.uint64(46)).view(np.int64)


class StationLines:
    def __init__(self, stations: frozenset[str]) -> None:
        keys = [int.from_bytes(station.encode()[:6], "little") for station in stations]
        self._wanted = np.zeros(1 << 18, bool)
        self._wanted[_bucket(np.array(keys, np.uint64))] = True
        self._worthwhile: bool | None = None
        self._text: list[bytes] = []
        self._lines: list[Ints] = []
        self._size = 0

    def add(self, piece: bytes, first_line: int) -> int | None:
        """Keep what matters of these lines and say how many there were, or None if most of them matter."""
        if self._worthwhile is False:
            return None
        piece = piece.ljust(32, b" ")
        ends = line_feeds(piece) + 1
        starts = np.concatenate(([0], ends[:-1]))
        # The two words after the date, such as " 00:00:0" and "0,400001".
        clock, field = words_at(piece, np.minimum(starts, len(piece) - 28) + 10, 2)
        station = field >> np.uint64(16)
        other = (
            (ends - starts >= 28)
            & (field & np.uint64(0xFF00) == ord(",") << 8)
            & (station & _HIGH_HALVES == _ZEROS)
            & ((station + _SIXES) & _HIGH_HALVES == _ZEROS)
            & ~self._wanted.take(_bucket(station))
        )
        # One line from each date's last slot shows that the file is for that whole day.
        late = np.flatnonzero(clock & _SIX_BYTES == _LAST_SLOT)
        if len(late):
            dates = words_at(piece, np.minimum(starts[late], len(piece) - 8))[0]
            other[late[np.unique(dates, return_index=True)[1]]] = False
        kept = np.flatnonzero(~other)
        if self._worthwhile is None:
            self._worthwhile = len(kept) < len(ends) // 2
            if not self._worthwhile:
                return None
        text = b"".join([piece[a:b] for a, b in zip(starts[kept].tolist(), ends[kept].tolist(), strict=True)])
        self._text.append(text)
        self._lines.append(kept + first_line)
        self._size += len(text)
        return len(ends)

    def full(self) -> bool:
        return self._size >= _BATCH_BYTES

    def drain(self) -> tuple[bytes, Ints]:
        """The lines kept so far, and their numbers."""
        text, lines = b"".join(self._text), np.concatenate([np.zeros(0, np.int64), *self._lines])
        self._text, self._lines, self._size = [], [], 0
        return text, lines
