"""Two shortcuts through PeMS's station files, which work on their bytes, 8 or 64 at a step."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_sources.records import Ints
from stream_sources.tables.table import Block, Column, Layout, Words
from stream_sources.tables.text import decode, decode_each

Bits: TypeAlias = NDArray[np.uint64]
ONE = np.uint64(1)
_IDLE = np.zeros(256, np.uint8)

_SIX_BYTES = np.uint64((1 << 48) - 1)
_ZEROS = np.uint64(0x303030303030)
_SIXES = np.uint64(0x060606060606)
_HIGH_HALVES = np.uint64(0xF0F0F0F0F0F0)
_LAST_SLOT = np.uint64(int.from_bytes(b" 23:55", "little"))
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_BATCH_BYTES = 1 << 20

_TIME = 19
# Of 64 bits read from a whole byte, this many are left after the shift to a position inside it.
_REACH = 57
# Each distinct word is parsed once for a block, so blocks are large.
_ROWS = 150_000
# A file whose first piece is smaller is done before Arrow's hash table has been imported.
_WORTHWHILE_BYTES = 1 << 19
# The words at a line's start that hold its time and its second field.
_HEAD_WORDS = 4
_BYTE, _HALF, _SEVEN_BYTES, _ALL = map(np.uint64, (8, 32, 56, (1 << 64) - 1))


def marks(piece: bytes, character: str) -> Bits:
    """Bit n is set where byte n is the character. At least two words of zeros follow."""
    # Inflating leaves the AVX registers' upper halves in use, and on some processors numpy then compares
    # bytes at a quarter of its speed. Any of its own AVX loops, such as this one, frees them.
    np.bitwise_xor(_IDLE, _IDLE)
    found = np.empty((len(piece) | 63) + 129, bool)
    np.equal(np.frombuffer(piece, np.uint8), ord(character), out=found[: len(piece)])
    found[len(piece) :] = False
    return np.packbits(found, bitorder="little").view("<u8")


def words_at(data: bytes | Bits, positions: Ints, count: int = 1) -> Bits:
    """So many words of eight bytes from each position on, as words by positions.

    Fetching costs the same for one word as for several, and far more than any sum over them.
    """
    view, size = memoryview(data), 8 * count  # type: ignore[arg-type]
    every = np.ndarray((view.nbytes - size + 1,), f"V{size}", view, strides=(1,))
    return every[positions].view("<u8").reshape(-1, count).T


def line_feeds(piece: bytes) -> Ints:
    words = marks(piece, "\n")
    at = (words != 0).nonzero()[0]
    found = words.take(at)
    below = found - ONE
    if (found & below).any():
        return np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n"))
    ends: Ints = (at << 6) + np.bitwise_count(below)
    return ends


def _bucket(keys: Bits) -> Ints:
    return ((keys * _SCATTER) >> np.uint64(46)).view(np.int64)


class StationLines:
    """Drops the lines of other stations from a station file before they are parsed.

    A line goes only if it starts as PeMS writes it, with 19 characters, a comma and six digits, and no wanted
    station starts with those digits. Every other line meets all the checks of the parser.
    """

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


class StationFields:
    """Lifts the wanted fields out of a station file's lines, without splitting the forty that follow them.

    It takes a piece only if each line has all its fields, a time of 19 characters first, and wanted fields of
    at most eight. It parses nothing: the fields go on as words, and meet the checks that all words do.
    """

    def __init__(self, layout: Layout, code_page: str | None) -> None:
        self._width, self._code_page = layout.width, code_page
        self._roles = {at: role for role, at in layout.columns.items() if role != "time"}
        self._clear()

    @staticmethod
    def suits(layout: Layout) -> bool:
        """Sixteen commas have to follow the last wanted field, since 16 bytes are read from its start."""
        places = layout.columns.values()
        apart = len(set(places)) == len(places) > 1
        return (
            layout.bare_quotes
            and layout.columns.get("time") == 0
            and apart
            and max(places) + 17 < layout.width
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
        word = ends >> 6
        before = np.bitwise_count(commas).cumsum(dtype=np.int32).take(word)
        before -= np.bitwise_count(commas.take(word) >> (ends & 63).view(np.uint64))
        if (before != np.arange(1, len(ends) + 1) * (self._width - 1)).any():
            return None
        starts = np.concatenate(([0], ends[:-1] + 1))
        if ends[-1] - starts[-1] < 8 * _HEAD_WORDS:
            return None
        heads = np.ascontiguousarray(words_at(piece, starts, _HEAD_WORDS))
        times = self._runs_of_times(piece, starts, heads)
        keys = self._fields(piece, commas, starts + (_TIME + 1), heads) if times else None
        if times is None or keys is None:
            return None
        for at, column in keys.items():
            self._keys[at].append(column)
        self._times += times[0]
        self._runs.append(times[1])
        self._first_line = self._first_line or first_line
        self._rows += len(starts)
        return len(starts)

    def _runs_of_times(self, piece: bytes, starts: Ints, heads: Bits) -> tuple[list[str], Ints] | None:
        """Lines come by time, so each run of one time is checked and decoded once."""
        changes = heads[:3, 1:] ^ heads[:3, :-1]
        # Of the third word, the time and its comma take the lower half.
        firsts = [0, *((changes[0] | changes[1] | changes[2] << _HALF != 0).nonzero()[0] + 1).tolist()]
        written = [piece[at : at + _TIME + 1] for at in starts[firsts].tolist()]
        if any(time.find(b",") != _TIME for time in written):
            return None
        return [decode(time[:-1], self._code_page) for time in written], np.diff([*firsts, len(starts)])

    def _fields(self, piece: bytes, commas: Bits, after: Ints, heads: Bits) -> dict[int, Bits] | None:
        """Each field as one word, whose unused bytes are zeros. `after` is where the second field starts."""
        bits = words_at(commas, after >> 3)[0] >> (after & 7).view(np.uint64)
        # The next field's word, where it has come along with the one before.
        ahead: Bits | None = heads[2] >> _HALF | heads[3] << _HALF
        begin, keys = np.zeros(len(after), np.uint8), {}
        for at in range(1, max(self._roles) + 1):
            word, ahead, below = ahead, None, bits - ONE
            if at in self._roles or at + 1 in self._roles:
                # Just past the field's comma, or 64 if there is none.
                past = np.bitwise_count(bits ^ below)
                if at in self._roles:
                    if (longest := (length := past - begin).max()) > 9 or past.max() > _REACH:
                        return None
                    used = (length * 8 - 8).astype(np.uint64)
                    if word is None:
                        word, more = words_at(piece, after + begin, 2)
                        if at + 1 in self._roles and longest < 9:
                            ahead = word >> used + _BYTE | more << _SEVEN_BYTES - used
                    keys[at] = word & ~(_ALL << used)
                begin = past
            bits &= below
        return keys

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

        # Each slot lists the same stations in the same order, so one turn of them is enough to look at.
        turn = int((keys[1:] == keys[0]).argmax()) + 1 if len(keys) > 1 else 1
        if turn < len(keys) and keys[-1] == keys[-1 - turn] and (keys[turn:] == keys[:-turn]).all():
            once = self._words(keys[:turn])
            return Words(np.tile(once.codes, -(-len(keys) // turn))[: len(keys)], once.words)
        coded = pa.Array.from_buffers(pa.uint64(), len(keys), [None, pa.py_buffer(keys)]).dictionary_encode()
        distinct = np.frombuffer(coded.dictionary.buffers()[1], "S8", len(coded.dictionary))
        codes = np.frombuffer(coded.indices.buffers()[1], np.int32, len(keys)).astype(np.int64)
        return Words(codes, decode_each(distinct.tolist(), self._code_page))
