"""The rows that one table has for one link or subject, in pages of the cache."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Generic, TypeVar

from msgspec import Struct, field, msgpack

from monitor.days.day_set import NO_DAYS, DaySet
from monitor.engine.cache import Outdated
from monitor.engine.values import Values, decoder, encode

Row = TypeVar("Row")

PAGE_DAYS = 32
# More new rows than this go to their page at once.
_FEW_ROWS = 4
# A row that only says `True` takes no room.
_FLAG = encode(True)
_PAGE = msgpack.Decoder(dict[int, bytes])


def by_page(days: Iterable[int]) -> Iterator[list[int]]:
    """Of days in order. A study that steps through them so holds few rows at a time."""
    return (list(of_page) for _, of_page in itertools.groupby(days, lambda day: day // PAGE_DAYS))


class Column(Struct, array_like=True, gc=False):
    """Each row is bytes. The main thread may change it while another reads."""

    days: DaySet = NO_DAYS
    # Pairs of a page's number and its digest.
    pages: bytes = b""
    # Rows of one page that are not in it yet. An empty one has gone.
    recent: dict[int, bytes] = field(default_factory=dict)

    def digests(self) -> dict[int, int]:
        pairs = array("q", self.pages)
        return dict(zip(pairs[::2], pairs[1::2], strict=True))

    def of(self, days: list[int], values: Values) -> list[bytes]:
        """A day with none has the empty row. Each page is read once."""
        found, held = self.recent, self.days
        if absent := [day for day in days if day not in found]:
            absent = absent if len(absent) > _FEW_ROWS else [day for day in absent if day in held]
            digests, recent, found = self.digests() if absent else {}, found, {}
            for number in {day // PAGE_DAYS for day in absent} & digests.keys():
                found |= _PAGE.decode(values.get(digests[number]))
            found |= recent
        return [row if (row := found.get(day)) is not None else _FLAG * (day in held) for day in days]

    def among(self, days: list[int], kind: Any, values: Values) -> dict[int, Any]:
        """By day, those that there are, read as `kind`."""
        rows = (
            {day: row for day, row in zip(days, self.of(days, values), strict=True) if row}
            if self.days
            else {}
        )
        return rows if kind is bytes else dict(zip(rows, map(decoder(kind), rows.values()), strict=True))

    def put(self, span: DaySet, rows: Mapping[int, bytes], values: Values) -> dict[int, bytes]:
        """`rows` are all that the days of `span`, which lie in one page, now have.

        Returns those that differ.
        """
        changed = dict(rows)
        if both := list(span & self.days):
            for day, old in zip(both, self.of(both, values), strict=True):
                if changed.setdefault(day, b"") == old:
                    del changed[day]
        if changed:
            if self.recent and next(iter(self.recent)) // PAGE_DAYS != span.first // PAGE_DAYS:
                self.write(values)
            self.recent.update(changed)
            self.days = (self.days - span) | (span if len(rows) == len(span) else DaySet.of(rows))
            if len(changed) > _FEW_ROWS:
                self.write(values)
        return changed

    def write(self, values: Values) -> None:
        """Moves the recent rows to their page."""
        if not self.recent:
            return
        digests, number = self.digests(), next(iter(self.recent)) // PAGE_DAYS
        page = _PAGE.decode(values.get(digests.pop(number))) if number in digests else {}
        if page := {day: row for day, row in (page | self.recent).items() if row and row != _FLAG}:
            digests[number] = values.put(encode(page))
        self.pages = array("q", itertools.chain.from_iterable(digests.items())).tobytes()
        self.recent = {}


class Rows(Generic[Row]):
    """A column as a study sees it. It is never copied, so in a result it shows the rows as they are now."""

    __slots__ = ("_column", "_kind", "_on_read", "_values")

    def __init__(
        self, column: Column, kind: Any, values: Values, on_read: Callable[[DaySet | None], None]
    ) -> None:
        self._column, self._kind, self._values, self._on_read = column, kind, values, on_read

    @property
    def days(self) -> DaySet:
        """Those that have a row."""
        self._on_read(None)
        return self._column.days

    def of(self, days: DaySet, order: list[int] | None = None) -> list[Row]:
        """A row for each, so all of them must have one.

        `order` lists the same days, where that is not by date.
        """
        self._on_read(days)
        rows = self._column.of(list(days) if order is None else order, self._values)
        if not all(rows):
            raise Outdated("a day's row is gone")
        return rows if self._kind is bytes else list(map(decoder(self._kind), rows))  # type: ignore[return-value]

    def among(self, days: DaySet) -> dict[int, Row]:
        """By day, in order, for those that have one."""
        self._on_read(days)
        return self._column.among(list(days & self._column.days), self._kind, self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the rows along."""
        days = self._column.days
        rows = dict(zip(days, self._column.of(list(days), self._values), strict=True))
        return Rows, (Column(days, b"", rows), self._kind, None, bool)
