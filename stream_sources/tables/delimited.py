"""Tables in text. Each piece goes the quickest way that it allows: a shortcut, Arrow, or Python's csv."""

from __future__ import annotations

import copy
import csv
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import IO

import numpy as np

from stream_sources import limits
from stream_sources.records import Ints, Unreadable
from stream_sources.tables.station_bytes import StationFields, StationLines, line_feeds
from stream_sources.tables.table import HEAD_ROWS, Block, Head, Layout, Words, block_rows
from stream_sources.tables.text import decode, line_blocks

SEPARATORS = (",", "\t", ";", "|")
_HEAD_BYTES = 32_768
# Below this, Python is done before Arrow has been imported.
_ARROW_BYTES = 16_384

_Row = tuple[int, list[str]]


def first_lines(stream: IO[bytes], start: bytes, code_page: str | None) -> list[tuple[int, str]]:
    """The numbered lines at the top that hold more than separators."""
    return _head(next(line_blocks(stream, start, _HEAD_BYTES), b""), 1, code_page)


def _text(line: bytes, code_page: str | None) -> str:
    return decode(line, code_page).rstrip("\r").lstrip("\ufeff")


def _head(block: bytes, first: int, code_page: str | None) -> list[tuple[int, str]]:
    lines = ((number, _text(line, code_page)) for number, line in enumerate(block.split(b"\n"), first))
    return list(itertools.islice((line for line in lines if line[1].strip(' \t,;|"\x1a')), HEAD_ROWS))


class Delimited:
    def __init__(
        self,
        reopen: Callable[[], IO[bytes]],
        start: bytes,
        lines: list[tuple[int, str]],
        separator: str,
        code_page: str | None,
    ) -> None:
        self._reopen = reopen
        self._start = start
        self._lines = lines
        self._code_page = code_page
        self._spans: Sequence[tuple[int, int]] | None = None
        self._good = self._blank = 0
        self.separator = separator
        self.description: Mapping[str, str] = {}

    def over(self, reopen: Callable[[], IO[bytes]]) -> Delimited:
        """Other lines under the same header."""
        other = copy.copy(self)
        other._reopen = reopen
        return other

    @cached_property
    def head(self) -> Head:
        return [(number, [cell.strip() for cell in self._split(line)]) for number, line in self._lines]

    def guesses(self) -> bool:
        """Whether it holds bytes that are not Unicode, with no code page given for them."""
        with self._reopen() as stream:
            try:
                for piece in () if self._code_page else line_blocks(stream, self._start):
                    piece.decode()
            except UnicodeDecodeError:
                return True
        return False

    def rows_with(self, words: Collection[str], first_line: int) -> Iterator[tuple[int, Sequence[str]]]:
        with self._reopen() as stream:
            for number, line in _lines_with(line_blocks(stream, self._start), words, first_line):
                yield number, [cell.strip() for cell in self._split(_text(line, self._code_page))]

    def part(self, spans: Sequence[tuple[int, int]]) -> Delimited:
        with self._reopen() as stream:
            first, piece = next(_within(line_blocks(stream, self._start), spans[:1]))
        part = Delimited(
            self._reopen, self._start, _head(piece, first, self._code_page), self.separator, self._code_page
        )
        part._spans = spans
        return part

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        self._good = self._blank = 0
        with self._reopen() as stream:
            pieces = line_blocks(stream, self._start)
            if self._spans is None:
                yield from self._blocks(
                    self._body(pieces, layout.first_line, layout), layout.first_line, layout, stations
                )
                return
            spans = [(max(start, layout.first_line), end) for start, end in self._spans]
            for line, span in itertools.groupby(_within(pieces, spans), lambda pair: pair[0]):
                yield from self._blocks(
                    self._body((piece for _, piece in span), 1, layout), line, layout, None
                )

    def _blocks(
        self, pieces: Iterator[bytes], line: int, layout: Layout, stations: frozenset[str] | None
    ) -> Iterator[Block]:
        commas = self.separator == ","
        sieve = StationLines(stations) if stations is not None and commas else None
        fields = StationFields(layout, self._code_page) if commas and StationFields.suits(layout) else None
        for piece in pieces:
            if not layout.bare_quotes and b'"' in piece:
                rest = self._quoted(itertools.chain([piece], pieces), line)
                yield from self._from_rows(rest, layout)
                return
            if sieve is not None and (count := sieve.add(piece, line)) is not None:
                if sieve.full():
                    yield from self._parse(*sieve.drain(), layout)
            elif fields is not None and (count := fields.add(piece, line)) is not None:
                if fields.full():
                    yield from fields.drain()
            else:
                yield from fields.drain() if fields else ()
                count = piece.count(b"\n")
                yield from self._parse(piece, np.arange(line, line + count), layout)
            line += count
        yield from fields.drain() if fields else ()
        yield from self._parse(*sieve.drain(), layout) if sieve else ()

    def _body(self, pieces: Iterator[bytes], first_line: int, layout: Layout) -> Iterator[bytes]:
        """The blocks from that line on, each ending in a line feed."""
        for index, piece in enumerate(pieces):
            if index == 0 and first_line > 1:
                parts = piece.split(b"\n", first_line - 1)
                piece = parts[-1] if len(parts) == first_line else b""
            if piece and not piece.endswith(b"\n"):
                piece = piece.rstrip(b"\x1a")
                self._check_whole(decode(piece[piece.rfind(b"\n") + 1 :], self._code_page), layout)
                piece += b"\n"
            if piece:
                yield piece

    def _check_whole(self, last: str, layout: Layout) -> None:
        cells = self._split(last)
        like_a_row = last[:1].isdigit() or "\0" in last or sum(bool(cell.strip()) for cell in cells) > 1
        ends_a_field = last.count('"') % 2 == 1 and not layout.bare_quotes
        if like_a_row and len(cells) < (layout.fewest or layout.width) and not ends_a_field:
            cause = (
                f"is cut off or still being written: its last line has {len(cells)} of {layout.width} fields"
            )
            raise Unreadable("damaged_file", cause)

    def _parse(self, piece: bytes, lines: Ints, layout: Layout) -> Iterator[Block]:
        block = self._regular(piece, layout)
        if block is None:
            yield from self._irregular(piece, lines, layout)
        else:
            yield Block(lines, block.columns)

    def _regular(self, piece: bytes, layout: Layout) -> Block | None:
        if len(piece) < _ARROW_BYTES or b'"' in piece:
            return None
        if b"\r" in piece and piece.count(b"\r") != piece.count(b"\r\n"):
            return None
        from stream_sources.tables.arrow import parse_csv

        block = parse_csv(piece, layout, self.separator, self._code_page)
        # Arrow makes a row of each empty line. Where they are many, they have to be counted.
        return block if block is not None and len(block.lines) * layout.width <= len(piece) else None

    def _irregular(self, piece: bytes, lines: Ints, layout: Layout) -> Iterator[Block]:
        texts = piece.split(b"\n")[:-1]
        self._count(0, texts.count(b""))
        rows = (
            (number, self._split(decode(text, self._code_page).rstrip("\r")))
            for number, text in zip(lines.tolist(), texts, strict=False)
            if text
        )
        return self._from_rows(_rejoined(rows, layout.width) if layout.split_rows else rows, layout)

    def _split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True, strict=True))
            except csv.Error:
                pass  # A bare quote, which is part of its field.
        return line.split(self.separator)

    def _quoted(self, pieces: Iterable[bytes], first: int) -> Iterator[_Row]:
        lines = (
            decode(line, self._code_page).replace("\r", "") + "\n"
            for piece in pieces
            for line in piece[:-1].split(b"\n")
        )
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        while True:
            number = first + reader.line_num
            try:
                row = next(reader, None)
            except csv.Error as error:
                if first + reader.line_num > number + 1 or "end of data" in str(error):
                    cause = f"line {number}: a quote is never closed; the file may be cut off"
                    raise Unreadable("damaged_file", cause) from error
                row = ["a line with a stray quote"]
            if row is None:
                return
            yield number, row

    def _from_rows(self, rows: Iterator[_Row], layout: Layout) -> Iterator[Block]:
        fewest, most = layout.fewest or layout.width, layout.most or layout.width
        while batch := list(itertools.islice(rows, block_rows(layout) // 4)):
            lines, good, broken = [], [], []
            for number, row in batch:
                if len(row) != layout.width:
                    if not "".join(row).strip():
                        continue
                    if len(row) < fewest or "".join(row[most:]).strip():
                        broken.append(
                            (
                                number,
                                f"has {len(row)} field{'s' * (len(row) != 1)} where {layout.width} belong",
                            )
                        )
                        continue
                    row += [""] * (layout.width - len(row))
                lines.append(number)
                good.append(row)
            self._count(len(good), len(batch) - len(good) - len(broken))
            columns = {role: Words.of([row[at] for row in good]) for role, at in layout.columns.items()}
            yield Block(np.array(lines, np.int64), columns, broken)

    def _count(self, good: int, blank: int) -> None:
        self._good, self._blank = self._good + good, self._blank + blank
        if self._blank > limits.BLANK_ROWS + 10 * self._good:
            raise Unreadable("too_large", f"has blank rows past the limit of {limits.BLANK_ROWS:,}")


def _rejoined(rows: Iterator[_Row], width: int) -> Iterator[_Row]:
    """Rows, with those that line breaks inside a field have split put together again."""
    held: _Row | None = None
    for number, row in rows:
        if held is not None and len(held[1]) + len(row) - 1 <= width:
            number, row = held[0], [*held[1][:-1], f"{held[1][-1]} {row[0]}", *row[1:]]
        elif held is not None:
            yield held
        held = (number, row) if 1 < len(row) < width else None
        if held is None:
            yield number, row
    if held is not None:
        yield held


def _lines_with(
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


def _within(pieces: Iterable[bytes], spans: Sequence[tuple[int, int]]) -> Iterator[tuple[int, bytes]]:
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
