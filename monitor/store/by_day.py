"""Mappings by day whose older values lie on the shelf."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from monitor.store.shelf import Shelf, Stored

T = TypeVar("T")

_PAGE_DAYS = 128
# At the first number of rows in memory, all but the second are moved to their pages.
_MOST_RECENT, _LEAST_RECENT = 40, 8


class Shelved(Generic[T]):
    """A large value for each day. The `kept` that were set last stay in memory."""

    def __init__(self, shelf: Shelf, kept: int = 3) -> None:
        self._shelf, self._kept = shelf, kept
        self._recent: dict[int, T] = {}
        self._stored: dict[int, Stored[T]] = {}

    def get(self, day: int) -> T | None:
        return self._stored[day].get() if day in self._stored else self._recent.get(day)

    def __setitem__(self, day: int, value: T) -> None:
        self._stored.pop(day, None)
        self._recent.pop(day, None)
        self._recent[day] = value
        if len(self._recent) > self._kept:
            oldest = next(iter(self._recent))
            self._stored[oldest] = self._shelf.put(self._recent.pop(oldest))

    def __iter__(self) -> Iterator[int]:
        return itertools.chain(self._stored, self._recent)

    def clear(self) -> None:
        self._recent, self._stored = {}, {}


class Rows:
    """A short row of bytes for each day, in pages. A day with none has the empty row."""

    __slots__ = ("_pages", "_recent")

    def __init__(self) -> None:
        self._pages: dict[int, Stored[dict[int, bytes]]] = {}
        self._recent: dict[int, bytes] = {}

    def copy(self) -> Rows:
        """No later change shows in it."""
        other = Rows()
        other._pages, other._recent = self._pages, dict(self._recent)
        return other

    def set(self, day: int, row: bytes, shelf: Shelf) -> None:
        recent = self._recent
        recent[day] = row
        if len(recent) < _MOST_RECENT:
            return
        pages = dict(self._pages)
        for number, days in itertools.groupby(sorted(recent)[:-_LEAST_RECENT], lambda at: at // _PAGE_DAYS):
            page = pages[number].get() if number in pages else {}
            page.update((at, recent.pop(at)) for at in days)
            pages[number] = shelf.put(page)
        self._pages = pages

    def of(self, days: Iterable[int]) -> list[bytes]:
        """Each page is read once."""
        days, found = list(days), self._recent
        if numbers := {day // _PAGE_DAYS for day in days if day not in found} & self._pages.keys():
            found = {}
            for number in numbers:
                found |= self._pages[number].get()
            found |= self._recent
        return list(map(found.get, days, itertools.repeat(b"")))
