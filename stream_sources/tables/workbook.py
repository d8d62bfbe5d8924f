"""Tables in xlsx workbooks."""

from __future__ import annotations

import html
import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from functools import cached_property, partial
from typing import IO

import numpy as np
from numpy.typing import NDArray
from python_calamine import CalamineWorkbook

from stream_sources import limits
from stream_sources.names import plain
from stream_sources.records import Floats, Ints, Unreadable
from stream_sources.tables.damage import damaged_as
from stream_sources.tables.numbers import number_text
from stream_sources.tables.table import END, HEAD_ROWS, Block, Column, Head, Layout, Table, Words, block_rows

_DESCRIPTION = "pems report description"
_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
# A panic inside calamine is no Exception.
_damage = partial(damaged_as, "workbook", BaseException)
_Cells = Sequence[Sequence[object]]

_HEADING = re.compile(rb'<c r="([A-Z])1" s="\d+" t="inlineStr"><is><t>([^<]*)</t></is></c>')
_NUMBER_OPENS, _LONGEST_NUMBER = b'"n"><v>', 16


class Workbook:
    def __init__(self, stream: IO[bytes], parts: Mapping[str, bytes]) -> None:
        stream.seek(0)
        with _damage():
            self._book = CalamineWorkbook.from_filelike(stream)
        self._sheets = {name: xml for name, xml in parts.items() if b"sheetData" in xml}

    def tables(self) -> Iterator[tuple[str, Table]]:
        """Each sheet that holds data, with its name."""
        names = self._book.sheet_names
        quick = None
        if [plain(name) for name in names] == ["report data", _DESCRIPTION]:
            quick = _Series.of(self._sheets.get("xl/worksheets/sheet1.xml", b""))
        for part, xml in self._sheets.items():
            if quick is None or part != "xl/worksheets/sheet1.xml":
                _check_area(xml)
        description: dict[str, str] = {}
        for name in names:
            if plain(name) == _DESCRIPTION:
                description = _parameters(self._cells(name))
        for name in names:
            if quick is not None and name == names[0]:
                quick.description = description
                yield name, quick
            elif plain(name) != _DESCRIPTION and (sheet := _Sheet(self._cells(name), description)).head:
                yield name, sheet

    def _cells(self, name: str) -> _Cells:
        with _damage():
            return self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _check_area(xml: bytes) -> None:
    """Calamine fills the whole rectangle up to the furthest cell."""
    rows, letters = 0, b""
    for match in _CELL.finditer(xml):
        if len(match[1]) >= len(letters):
            letters = max(letters, match[1].upper(), key=lambda column: (len(column), column))
        rows = max(rows, int(match[2][:12]))
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8])))
    if rows * max(columns, 1) > limits.WORKBOOK_CELLS:
        cause = f"has a sheet of {rows:,} rows by {columns:,} columns"
        raise Unreadable("too_large", f"{cause}; the limit is {limits.WORKBOOK_CELLS:,} cells")


def _parameters(cells: _Cells) -> dict[str, str]:
    rows = ([_text(cell) for cell in row if cell != ""] for row in cells)
    return {plain(row[0]): row[1] for row in rows if len(row) == 2}


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


class _Sheet:
    separator = None

    def __init__(
        self, cells: _Cells, description: Mapping[str, str], spans: Sequence[tuple[int, int]] = ((1, END),)
    ) -> None:
        self._cells = cells
        self._spans = [range(start, min(end, len(cells) + 1)) for start, end in spans]
        self.description = description

    def _row(self, line: int) -> tuple[int, list[str]]:
        return line, [_text(cell).strip() for cell in self._cells[line - 1]]

    @cached_property
    def head(self) -> Head:
        return list(
            itertools.islice((row for row in map(self._row, self._spans[0]) if any(row[1])), HEAD_ROWS)
        )

    def rows_with(self, words: Collection[str], first_line: int) -> Iterator[tuple[int, Sequence[str]]]:
        sought = re.compile("|".join(map(re.escape, words)), re.IGNORECASE)
        for line, row in enumerate(self._cells[first_line - 1 :], first_line):
            if sought.search(" ".join([cell for cell in row if type(cell) is str])):
                yield self._row(line)

    def part(self, spans: Sequence[tuple[int, int]]) -> _Sheet:
        return _Sheet(self._cells, self.description, spans)

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        lines = (line for span in self._spans for line in span if line >= layout.first_line)
        while numbers := list(itertools.islice(lines, block_rows(layout))):
            rows = [self._cells[line - 1] for line in numbers]
            columns = {
                role: _column([row[at] for row in rows], role in layout.numeric)
                for role, at in layout.columns.items()
            }
            yield Block(np.array(numbers), columns)


def _column(cells: list[object], numeric: bool) -> Column:
    if numeric and all(type(cell) is float for cell in cells):
        return np.array(cells, np.float64)
    return Words.of(map(_text, cells))


class _Series:
    """A shortcut through the time series that PeMS exports, of which a study has hundreds.

    It takes a sheet only if that is one row of text over a full rectangle of numbers, written exactly as PeMS
    writes it. Any other sheet goes to calamine, which is several times slower.
    """

    separator = None

    def __init__(self, header: list[str], numbers: Floats) -> None:
        self.description: Mapping[str, str] = {}
        self.head: Head = [(1, header)]
        self._numbers = numbers

    @staticmethod
    def of(xml: bytes) -> _Series | None:
        begin, end = xml.find(b"</row>"), xml.rfind(b"</sheetData>")
        found = _HEADING.findall(xml, 0, max(begin, 0))
        if not found or found[0] != (b"A", b"5 Minutes") or xml.count(b"<c ", 0, begin) != len(found):
            return None
        if found[-1][0][0] != ord("A") + len(found) - 1 or not begin < end < len(xml) - _LONGEST_NUMBER:
            return None
        numbers = _rectangle(xml, begin, end, len(found))
        header = [html.unescape(text.decode(errors="replace")) for _, text in found]
        return None if numbers is None else _Series(header, numbers)

    def blocks(self, layout: Layout, stations: frozenset[str] | None = None) -> Iterator[Block]:
        columns = {role: self._numbers[:, at] for role, at in layout.columns.items()}
        yield Block(np.arange(2, 2 + len(self._numbers)), columns)


def _rectangle(xml: bytes, begin: int, end: int, width: int) -> Floats | None:
    import msgspec

    text = np.frombuffer(xml, np.uint8)
    tags = np.flatnonzero(text[begin:end] == ord("<"))[1:] + begin
    # Each row is <row>, then <c> <v> </v> </c> for each cell, then </row>.
    if not len(tags) or len(tags) % (4 * width + 2):
        return None
    cells = tags.reshape(-1, 4 * width + 2)[:, 1:-1].reshape(-1, width, 4)
    starts, stops = cells[..., 1] + len("<v>"), cells[..., 2]

    def at(places: Ints, size: int) -> NDArray[np.bytes_]:
        return np.ndarray((len(xml) - size + 1,), f"S{size}", xml, strides=(1,))[places]

    in_place = at(cells[..., 0], 7) == [b'<c r="%c' % (ord("A") + column) for column in range(width)]
    typed = at(starts - len(_NUMBER_OPENS), len(_NUMBER_OPENS)) == _NUMBER_OPENS
    if not (in_place & typed & (stops - starts <= _LONGEST_NUMBER)).all():
        return None
    # Padded with spaces and commas the cells are JSON, whose parser is several times as fast as numpy's.
    written = at(starts.ravel(), _LONGEST_NUMBER + 1).view(np.uint8).reshape(starts.size, -1)
    written[np.arange(_LONGEST_NUMBER + 1) >= (stops - starts).reshape(-1, 1)] = ord(" ")
    written[:-1, -1] = ord(",")
    try:
        numbers = msgspec.json.decode(b"[%b]" % written.tobytes(), type=list[float])
        return np.array(numbers).reshape(starts.shape)
    except ValueError:
        return None
