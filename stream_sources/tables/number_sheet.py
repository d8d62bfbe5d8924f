"""A shortcut through the time series that PeMS exports, of which a study has hundreds.

It takes a sheet only if that is one row of text over a full rectangle of plain decimal numbers, written
exactly as PeMS writes it. Any other sheet goes to calamine, which is some ten times slower.
"""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Mapping

import numpy as np

from stream_sources.records import Floats, Ints
from stream_sources.tables.byte_masks import words_at
from stream_sources.tables.table import Block, Head, Layout

_HEADER = re.compile(rb'<c r="([A-Z])1" s="\d+" t="inlineStr"><is><t>([^<]*)</t></is></c>')
_NUMBER_OPENS = int.from_bytes(b'="n"><v>', "little")
# A decimal of up to 15 digits is a whole number over a power of ten, both exact as floats.
_LONGEST = 16
_POWERS = 10.0 ** np.arange(_LONGEST + 1)


class NumberSheet:
    separator = None

    def __init__(self, header: list[str], numbers: Floats) -> None:
        self.description: Mapping[str, str] = {}
        self.head: Head = [(1, header)]
        self._numbers = numbers

    @staticmethod
    def of(xml: bytes) -> NumberSheet | None:
        begin, end = xml.find(b"</row>"), xml.rfind(b"</sheetData>")
        found = _HEADER.findall(xml, 0, max(begin, 0))
        if not found or found[0] != (b"A", b"5 Minutes") or xml.count(b"<c ", 0, begin) != len(found):
            return None
        if found[-1][0][0] != ord("A") + len(found) - 1 or not begin < end < len(xml) - _LONGEST:
            return None
        numbers = _rectangle(xml, begin, end, len(found))
        header = [html.unescape(text.decode(errors="replace")) for _, text in found]
        return None if numbers is None else NumberSheet(header, numbers)

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        columns = {role: self._numbers[:, at] for role, at in layout.columns.items()}
        yield Block(np.arange(2, 2 + len(self._numbers)), columns)


def _rectangle(xml: bytes, begin: int, end: int, width: int) -> Floats | None:
    text = np.frombuffer(xml, np.uint8)
    tags = np.flatnonzero(text[begin:end] == ord("<"))[1:] + begin
    # Each row is <row>, then <c> <v> </v> </c> for each cell, then </row>.
    per_row = 4 * width + 2
    if not len(tags) or len(tags) % per_row:
        return None
    cells = tags.reshape(-1, per_row)[:, 1:-1].reshape(-1, width, 4)
    opens = [int.from_bytes(b'<c r="%c' % (ord("A") + at), "little") for at in range(width)]
    first = words_at(xml, cells[..., 0].ravel()).reshape(-1, width)
    if not (first & np.uint64((1 << 56) - 1) == np.array(opens, np.uint64)).all():
        return None
    starts, stops = cells[..., 1] + 3, cells[..., 2]
    if not (words_at(xml, starts.ravel() - 8) == _NUMBER_OPENS).all():
        return None
    columns = [_decimals(xml, starts[:, at], stops[:, at] - starts[:, at]) for at in range(width)]
    known = [column for column in columns if column is not None]
    return np.array(known).T if len(known) == width else None


def _decimals(xml: bytes, starts: Ints, lengths: Ints) -> Floats | None:
    longest = int(lengths.max())
    if lengths.min() < 1 or longest > _LONGEST:
        return None
    places = np.arange(longest)[:, None]
    characters = np.frombuffer(xml, np.uint8)[starts + places]
    inside = places < lengths
    points = (characters == ord(".")) & inside
    digits = characters - np.uint8(ord("0"))
    counted = inside & ~points
    count = counted.sum(axis=0)
    if (
        (counted & (digits > 9)).any()
        or (lengths - count).max() > 1
        or not 0 < count.min() <= count.max() < 16
    ):
        return None
    factors = counted * np.uint8(9) + np.uint8(1)
    digits *= counted
    whole = np.zeros(len(starts))
    for factor, digit in zip(factors, digits, strict=True):
        whole *= factor
        whole += digit
    decimals = np.where(lengths > count, lengths - 1 - points.argmax(axis=0), 0)
    return np.asarray(whole / _POWERS[decimals])
