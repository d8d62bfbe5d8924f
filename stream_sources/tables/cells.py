"""Turns a table's cells into times and numbers, and accounts for each row that fails."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from stream_sources import limits
from stream_sources.options import ReadOptions
from stream_sources.records import Bools, Floats, Ints, Skip, Unreadable
from stream_sources.tables.numbers import parse_number, parse_postmile
from stream_sources.tables.row_times import RowTimes
from stream_sources.tables.spelling import Spelling, meant_blocks
from stream_sources.tables.table import Block, Column, Layout, Table, Words
from stream_sources.tables.times import NO_TIME

# Of each fault in a block, this many are listed with their lines and the rest are counted.
_LISTED = 5


class Cells:
    """One block. `good` marks the rows still in play, and `skips` says why the others are not."""

    def __init__(
        self, block: Block, place: str, spelling: Spelling, options: ReadOptions, layout: Layout
    ) -> None:
        self.block = block
        self.good = ~_blank_rows(block)
        self.skips: list[Skip] = []
        # The marks of the times that were converted, and a blank if one was ignored.
        self.marks: set[str] = set()
        self._faults: list[tuple[Bools, str, str]] = []
        self._scales, self._zone = layout.scales, layout.facts.get("zone", "")
        self._place = place
        self._spelling = spelling
        self._options = options
        lines = [line for line, _ in block.broken]
        self._list("bad_row", lines, [cause for _, cause in block.broken[: _LISTED + 1]])

    def words(self, role: str) -> Words:
        column = self.block.columns.get(role)
        if column is None:
            return Words(np.zeros(len(self.good), np.int64), [""])
        return column if isinstance(column, Words) else Words.of(map(str, column.tolist()))

    def times(self, series: bool = False) -> Ints:
        """Each row's time, or NO_TIME. See `check_times`. `series` says that the rows are readings."""
        found = RowTimes(self.block.columns, self._spelling, self._options, series, self._zone)
        self._faults, self.marks = found.faults, found.moved | ({""} if found.ignored else set())
        self._times = found
        return found.times

    def written_times(self) -> Ints:
        """Those of the good rows, as their own cells have them. It follows `times`."""
        return self._times.written[self.good]

    def second_passes(self) -> Ints:
        """Takes the rows of `RowTimes.second_pass` out of play, and returns their times."""
        again = self._times.second_pass() & self.good
        self.good &= ~again
        return self._times.times[again]

    def check_times(self, times: Ints) -> None:
        for bad, role, problem in self._faults:
            self.reject(bad & (times == NO_TIME), role, problem)
        self.reject(times == NO_TIME, "time", "is not a date and time")
        self.reject(times > self._options.latest(), "time", "is more than a day ahead of the clock", "future")

    def numbers(self, role: str, *, needed: bool = False, variable: str = "") -> Floats:
        """In our units. A bad number takes its row along if it is `needed`, and is missing otherwise."""
        skips = len(self.skips)
        numbers = self._numbers(role, needed, (variable or role) in ("observed", "occupancy"))
        if role.startswith("_"):
            # A column that is read only to weigh the others is not checked.
            del self.skips[skips:]
        scale = self._scales.get(variable or role)
        return numbers if scale is None else np.round(numbers * scale, 12 if scale < 0.1 else 6)

    def _numbers(self, role: str, needed: bool, is_share: bool) -> Floats:
        column = self.block.columns[role]
        if isinstance(column, Words):
            words = [word.rstrip("% ") for word in column.words] if is_share else column.words
            parse = parse_postmile if role == "postmile" else parse_number
            parsed = np.array([parse(word, self._spelling.decimal_mark) for word in words], np.float64)
            column = parsed.take(column.codes)
        else:
            parsed = column
        if not (np.abs(parsed) > limits.LARGEST_NUMBER).any():
            return column
        bad = np.abs(column) > limits.LARGEST_NUMBER
        good = self.good.copy()
        self.reject(bad, role, "is not a number")
        if not needed:
            self.good = good
        return np.where(bad, np.nan, column)

    def reject(self, bad: Bools, role: str, problem: str, reason: str = "bad_row", title: str = "") -> None:
        """`title` is the column's name for its user, where that is not its role."""
        if bad.any():
            self.count(bad, role, problem, reason, title)
            self.good[bad] = False

    def count(self, bad: Bools, role: str, problem: str, reason: str, title: str = "") -> None:
        """As `reject`, but the rows stay in play."""
        rows = np.flatnonzero(bad & self.good)
        causes = [
            f"{title or role} {_shown(self.block.columns.get(role), row)} {problem}"
            for row in rows[: _LISTED + 1]
        ]
        self._list(reason, self.block.lines[rows].tolist(), causes)

    def _list(self, reason: str, lines: Sequence[int], causes: Sequence[str]) -> None:
        for index, cause in enumerate(causes):
            more = len(lines) - _LISTED - 1 if index == _LISTED else 0
            text = f"{cause}, and {more:,} more like it up to line {lines[-1]}" if more else cause
            self.skips.append(Skip(reason, f"{self._place}: line {lines[index]}", text, 1 + more))


def read_cells(
    table: Table, layout: Layout, place: str, options: ReadOptions, stations: frozenset[str] | None = None
) -> Iterator[Cells]:
    spelling = Spelling(table, layout, options)
    rows = bad = 0
    for block in meant_blocks(table, layout, options, stations):
        cells = Cells(block, place, spelling, options, layout)
        yield cells
        rows += len(block.lines) + len(block.broken)
        bad += sum(skip.count for skip in cells.skips if skip.reason == "bad_row")
        if bad > limits.BAD_ROWS and 2 * bad > rows:
            raise Unreadable("damaged_file", f"has over {limits.BAD_ROWS:,} bad rows, and fewer good ones")


def _blank_rows(block: Block) -> Bools:
    blank = np.ones(len(block.lines), bool)
    for column in block.columns.values():
        if isinstance(column, Words):
            blank &= np.array([not word.strip() for word in column.words], bool)[column.codes]
        else:
            blank &= np.isnan(column)
        if not blank.any():
            break
    return blank


def _shown(column: Column | None, row: int) -> str:
    if column is None:
        return '""'
    text = column.words[column.codes[row]] if isinstance(column, Words) else f"{column[row]:g}"
    return f'"{text.strip()[:40]}"'
