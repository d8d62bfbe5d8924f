"""Picks lines out of a text's blocks, by what they hold or by their numbers."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from stream_sources.tables.byte_masks import line_feeds


def lines_with(
    pieces: Iterable[bytes], words: Collection[str], first_line: int
) -> Iterator[tuple[int, bytes]]:
    """The numbered lines, from that one on, that hold any of the words in small or capital ASCII letters."""
    sought = [word.encode().lower() for word in words]
    number = 1
    for piece in pieces:
        small, starts = piece.lower(), set()
        for word in sought:
            at = small.find(word)
            while at >= 0:
                starts.add(small.rfind(b"\n", 0, at) + 1)
                at = small.find(word, small.find(b"\n", at) + 1 or len(small))
        counted = 0
        for start in sorted(starts):
            number, counted = number + piece.count(b"\n", counted, start), start
            if number >= first_line:
                yield number, piece[start : piece.find(b"\n", start) + 1 or None].rstrip(b"\n")
        number += piece.count(b"\n", counted)


def within(pieces: Iterable[bytes], spans: Sequence[tuple[int, int]]) -> Iterator[tuple[int, bytes]]:
    """The text from each start to before each end, in pieces that each come with their span's start."""
    number, index = 1, 0
    for piece in pieces:
        starts = np.concatenate(([0], line_feeds(piece.ljust(32)) + 1, [len(piece)]))
        after = number + len(starts) - 2
        while index < len(spans) and spans[index][0] <= after:
            start, end = spans[index]
            first, last = (starts[min(max(0, line - number), len(starts) - 1)] for line in (start, end))
            if first < last:
                yield start, piece[first:last]
            if end > after:
                break
            index += 1
        if index == len(spans):
            return
        number = after
