"""Tables in xlsx workbooks."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import cached_property
from typing import IO

import numpy as np
from python_calamine import CalamineWorkbook

from stream_sources import limits
from stream_sources.names import plain
from stream_sources.records import Unreadable
from stream_sources.tables.number_sheet import NumberSheet
from stream_sources.tables.table import END, HEAD_ROWS, Block, Column, Head, Layout, Table, Words, block_rows

_DESCRIPTION = "pems report description"
_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_Cells = Sequence[Sequence[object]]


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, Unreadable):
        raise
    except BaseException as error:  # A panic inside calamine is no Exception.
        raise Unreadable("damaged_file", f"is not a readable workbook: {error}") from error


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
            quick = NumberSheet.of(self._sheets.get("xl/worksheets/sheet1.xml", b""))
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
        # Three decimals would look like a group of thousands.
        return str(int(cell)) if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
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
