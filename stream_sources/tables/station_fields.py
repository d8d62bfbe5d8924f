"""Lifts the wanted fields out of a station file's lines, without splitting the forty that follow them.

It takes a piece only if each line has all its fields, a time of 19 characters first, and wanted fields of at
most eight. It parses nothing: the fields go on as words, and meet the checks that all words do.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from stream_sources.records import Ints
from stream_sources.tables.byte_masks import Bits, eights, line_feeds, lowest, marks
from stream_sources.tables.table import Block, Column, Layout, Words
from stream_sources.tables.text import decode

_TIME = 19
# Of 64 bits read from a whole byte, this many are left after the shift to a position inside it.
_REACH = 57
# Each distinct word is parsed once for a block, so blocks are large.
_ROWS = 300_000
# A file whose first piece is smaller is done before Arrow's hash table has been imported.
_WORTHWHILE_BYTES = 1 << 19
_ONE = np.uint64(1)
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)


class StationFields:
    def __init__(self, layout: Layout, code_page: str | None) -> None:
        self._width, self._code_page = layout.width, code_page
        self._roles = {at: role for role, at in layout.columns.items() if role != "time"}
        self._clear()

    @staticmethod
    def suits(layout: Layout) -> bool:
        """Eight commas have to follow the last wanted field, since eight bytes are read from its start."""
        places = layout.columns.values()
        apart = len(set(places)) == len(places) > 1
        return (
            layout.bare_quotes
            and layout.columns.get("time") == 0
            and apart
            and max(places) + 9 < layout.width
        )

    def _clear(self) -> None:
        self._keys: dict[int, list[Bits]] = {at: [] for at in self._roles}
        self._times: list[str] = []
        self._runs: list[Ints] = []
        self._first_line = self._rows = 0

    def add(self, piece: bytes, first_line: int) -> int | None:
        """Keeps these lines' fields and says how many lines there were, or None if it declines them."""
        if (len(piece) < _WORTHWHILE_BYTES and not self._rows) or b'"' in piece or b"\0" in piece:
            return None
        ends, commas = line_feeds(piece), marks(piece, ",")
        starts = np.concatenate(([0], ends[:-1] + 1))
        word = ends >> 6
        before = np.bitwise_count(commas).cumsum(dtype=np.int32)[word]
        before -= np.bitwise_count(commas[word] >> (ends & 63).view(np.uint64))
        if (np.diff(before, prepend=0) != self._width - 1).any():
            return None

        def commas_from(positions: Ints) -> Bits:
            return np.asarray(eights(commas)[positions >> 3] >> (positions & 7).view(np.uint64))

        if (lowest(commas_from(starts)) != _TIME).any():
            return None
        after = starts + (_TIME + 1)
        bits, text, keys = commas_from(after), eights(piece), {}
        begin = np.zeros(len(starts), np.int64)
        for at in range(1, max(self._roles) + 1):
            if at in self._roles or at + 1 in self._roles:
                end = lowest(bits)
                if at in self._roles:
                    length = end - begin
                    if length.max() > 8 or end.max() >= _REACH:
                        return None
                    keys[at] = text[after + begin] & _MASKS[length]
                begin = end + 1
            bits &= bits - _ONE
        for at, column in keys.items():
            self._keys[at].append(column)
        self._add_times(piece, starts)
        self._first_line = self._first_line or first_line
        self._rows += len(starts)
        return len(starts)

    def _add_times(self, piece: bytes, starts: Ints) -> None:
        """Lines come by time, so each run of one time is decoded once."""
        heads = np.ndarray((len(piece) - 23,), "V24", piece, strides=(1,))[starts].view("<u8").reshape(-1, 3)
        changes = heads[1:] ^ heads[:-1]
        differs = changes[:, 0] | changes[:, 1] | (changes[:, 2] & _MASKS[_TIME - 16])
        firsts = np.concatenate(([0], np.flatnonzero(differs) + 1))
        self._times += [decode(piece[at : at + _TIME], self._code_page) for at in starts[firsts].tolist()]
        self._runs.append(np.diff(firsts, append=len(starts)))

    def full(self) -> bool:
        return self._rows >= _ROWS

    def drain(self) -> Iterator[Block]:
        """The lines kept so far, which follow each other."""
        if not self._rows:
            return
        times = Words.of(self._times)
        columns: dict[str, Column] = {
            "time": Words(times.codes.repeat(np.concatenate(self._runs)), times.words)
        }
        columns |= {role: self._words(np.concatenate(self._keys[at])) for at, role in self._roles.items()}
        lines = np.arange(self._first_line, self._first_line + self._rows)
        self._clear()
        yield Block(lines, columns)

    def _words(self, keys: Bits) -> Words:
        import pyarrow as pa

        coded = pa.Array.from_buffers(pa.uint64(), len(keys), [None, pa.py_buffer(keys)]).dictionary_encode()
        distinct = np.frombuffer(coded.dictionary.buffers()[1], "S8", len(coded.dictionary))
        codes = np.frombuffer(coded.indices.buffers()[1], np.int32, len(keys)).astype(np.int64)
        return Words(codes, [decode(word, self._code_page) for word in distinct.tolist()])
