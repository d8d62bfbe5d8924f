"""Where a character lies in a piece of text, 64 bytes at a step."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_sources.records import Ints

Bits: TypeAlias = NDArray[np.uint64]
ONE = np.uint64(1)
_IDLE = np.zeros(256, np.uint8)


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
