"""Where a character lies in a piece of text, 64 bytes at a step."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_sources.records import Ints

Bits: TypeAlias = NDArray[np.uint64]


def marks(piece: bytes, character: str) -> Bits:
    """Bit n is set where byte n is the character. Two words of zeros follow."""
    packed = np.packbits(np.frombuffer(piece, np.uint8) == ord(character), bitorder="little")
    return np.concatenate((packed, np.zeros(16 + -len(packed) % 8, np.uint8))).view("<u8")


def lowest(bits: Bits) -> Ints:
    """The place of the lowest bit that is set, or 64."""
    return np.bitwise_count(~bits & (bits - np.uint64(1))).astype(np.int64)


def eights(data: bytes | Bits) -> Bits:
    """Item n is the eight bytes from position n on, as one number."""
    view = memoryview(data)  # type: ignore[arg-type]
    return np.ndarray((view.nbytes - 7,), "<u8", view, strides=(1,))


def line_feeds(piece: bytes) -> Ints:
    words = marks(piece, "\n")
    at = np.flatnonzero(words != 0)
    found = words[at]
    if (found & (found - np.uint64(1))).any():
        return np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n"))
    return at * 64 + lowest(found)
