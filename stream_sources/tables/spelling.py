"""Settles, from the whole of a table, whether days come first, the decimal mark and the unit of a clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Unreadable
from stream_sources.tables.numbers import number_text, parse_postmile, shown_mark
from stream_sources.tables.table import Block, Layout, Table, Words, sample_of
from stream_sources.tables.times import clock_unit, numbered_date, parse_time

# A spelling that fewer than one in this many telling values has is a slip of the pen.
_SLIP = 20


def meant_blocks(
    table: Table, layout: Layout, options: ReadOptions, stations: frozenset[str] | None = None
) -> Iterator[Block]:
    """The table's blocks, with an agency's own words replaced by what the config says they stand for."""
    for block in table.blocks(layout, stations):
        columns = dict(block.columns)
        for role in layout.reworded.keys() & columns.keys():
            column = columns[role]
            if not isinstance(column, Words):
                distinct, codes = np.unique(column, return_inverse=True)
                column = Words(codes, list(map(number_text, distinct.tolist())))
            words = [options.meaning(layout.reworded[role], word) for word in column.words]
            columns[role] = Words(column.codes, words)
        yield replace(block, columns=columns)


class Spelling:
    """Each question costs a further pass over the table, and so is put only when a value raises it."""

    def __init__(self, table: Table, layout: Layout, options: ReadOptions) -> None:
        self._table = sample_of(table)
        self._layout = layout
        self._options = options

    def day_first(self) -> bool:
        return self._day_first

    @cached_property
    def clock_unit(self) -> str:
        """What the numbers in a column of times of day count."""
        at, headings = self._layout.columns["time"], self._layout.headings
        return self._options.clock_unit or clock_unit(self._words(["time"]), headings[at].lower())

    @property
    def is_typed(self) -> bool:
        """A workbook cannot tell a date from its midnight."""
        return self._table.separator is None

    def postmile(self, text: str) -> float:
        """Of a column that is read as text. Typed numbers have a point, whatever the config says."""
        return parse_postmile(
            text, lambda one: "." if self.is_typed and "." in one else self.decimal_mark(one)
        )

    def decimal_mark(self, number: str) -> str:
        if self._options.decimal is not None:
            return self._options.decimal
        separator = self._table.separator
        if "." in number and separator == ",":
            return "."
        if self._shown_mark is not None:
            return self._shown_mark
        if self._layout.under_a_thousand:
            return "." if "." in number else ","
        if "." in number and separator != ";":
            return "."
        raise Unreadable(
            "ambiguous_file",
            f'cannot tell whether "{number}" has decimals or thousands; '
            'set decimal = "." or "," under [tables] in the config',
        )

    @cached_property
    def _shown_mark(self) -> str | None:
        # A spreadsheet that writes decimal commas leaves PeMS's .05 as it is, taking it for text.
        roles = self._layout.numeric | (self._layout.columns.keys() & {"low", "high"})
        words, left = self._words(roles), "." if self._table.separator == ";" else ()
        marks = Counter(shown_mark(word) for word in words if not word.startswith(left))
        for mark, other in (".,", ",."):
            if marks[mark] > _SLIP * marks[other]:
                return mark
        return None

    @cached_property
    def _day_first(self) -> bool:
        layout = self._layout
        role = "date" if "date" in layout.columns else "time"
        roles = [role, *layout.columns.keys() & {"to"}]
        words = [layout.facts["time"]] if "time" in layout.facts else self._words(roles)
        dates: dict[tuple[int, int, str], str] = {}
        votes: Counter[bool] = Counter()
        # A file has many times to each date.
        starts: dict[str, tuple[int, int, str] | None] = {}
        for word in words:
            start = word[:11] if word[10:11] == " " and word[:1].isdigit() else word
            if start not in starts:
                starts[start] = numbered_date(start)
            if numbers := starts[start]:
                dates.setdefault(numbers, word.strip())
                if max(numbers[:2]) > 12 >= min(numbers[:2]):
                    votes[numbers[0] > 12] += 1
        for day_first in (True, False):
            if votes[day_first] > _SLIP * votes[not day_first]:
                return day_first
        if votes:
            one, other = (next(text for key, text in dates.items() if key[:2][at] > 12) for at in (0, 1))
            if self._options.day_first is None:
                cause = f'mixes day-first and month-first dates ("{one}" and "{other}"); write them one way'
                raise Unreadable("ambiguous_file", cause)
            return self._options.day_first
        doubtful = [text for (first, second, _), text in dates.items() if first != second and first <= 12]
        if not doubtful:
            return False
        return self._without_proof(doubtful, dotted=all(mark == "." for _, _, mark in dates))

    def _without_proof(self, doubtful: list[str], dotted: bool) -> bool:
        days = {first: [self._day(text, first) for text in doubtful] for first in (False, True)}
        # A CHP row repeats its date with the year first, and so do the names of PeMS's files.
        if hint := self._layout.facts.get("dated"):
            fits = [first for first in days if int(hint) in days[first]]
            if len(fits) == 1:
                return fits[0]
        # A web report covers days that follow each other.
        if "consecutive" in self._layout.facts and len(doubtful) > 1:
            fits = [first for first in days if max(days[first]) - min(days[first]) < 12]
            if len(fits) == 1:
                return fits[0]
        if self._layout.native:
            return False
        if self._options.day_first is not None:
            return self._options.day_first
        if dotted:
            return True
        raise Unreadable(
            "ambiguous_file",
            f'cannot tell whether "{doubtful[0]}" is day first or month first; pass --date-order, '
            'or set date_order = "day-first" or "month-first" under [tables] in the config',
        )

    def _day(self, text: str, day_first: bool) -> int:
        time = parse_time(text, self._options.timezone, lambda: day_first)
        return time // DAY

    def _words(self, roles: Iterable[str]) -> Iterator[str]:
        columns = {role: self._layout.columns[role] for role in roles}
        typed = self._layout.numeric if self._table.separator is None else frozenset()
        for block in meant_blocks(
            self._table, replace(self._layout, columns=columns, numeric=typed), self._options
        ):
            for column in block.columns.values():
                if isinstance(column, Words):
                    yield from column.words
