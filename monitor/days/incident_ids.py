"""Finds the ids that are given to incidents at two times, or on two links."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from monitor.store.by_day import Shelved
from monitor.store.shelf import Shelf
from stream_sources.records import DAY

# An id, with its incident's minute and the links that it lies on.
Use: TypeAlias = tuple[str, tuple[int, tuple[int, ...]]]

# Many logs start their numbers afresh each year, and those that stay under 100 perhaps each day.
_REUSED_AFTER_DAYS, _SHORT = 300, 2
_DAY_MINUTES = DAY // 60
# Where numbers start afresh each day, all days share them, and are then read once for so many.
_DAYS_AT_ONCE = 64


def _hashes(names: Iterable[str]) -> NDArray[np.uint32]:
    return np.array([crc32(name.encode(errors="replace")) for name in names], np.uint32)


class IncidentIds:
    """Memory holds four bytes of each id, which say on which days to look for it."""

    def __init__(self, shelf: Shelf) -> None:
        self._uses: Shelved[set[Use]] = Shelved(shelf)
        self._hashes: dict[int, bytes] = {}
        # By day, the ids that have gained a use. In a replay or a first start, that is all of them.
        self._fresh: Shelved[set[str]] = Shelved(shelf)
        self._counted: set[str] = set()

    def enter(self, day: int, uses: set[Use]) -> None:
        """In place of those that were entered for the day before."""
        old = self._uses.get(day) or set()
        if uses != old:
            self._uses[day] = uses
            self._hashes[day] = _hashes(name for name, _ in uses).tobytes()
            self._fresh[day] = self._fresh_on(day) | {name for name, _ in uses - old}

    def _fresh_on(self, day: int) -> set[str]:
        return self._fresh.get(day) or set()

    def conflicts(self) -> dict[str, tuple[int, int]]:
        """The ids that have come into conflict, in order, each with two of its minutes. Each comes once."""
        found = {}
        for _, days in itertools.groupby(sorted(self._fresh), lambda day: day // _DAYS_AT_ONCE):
            fresh = {day: self._fresh_on(day) - self._counted for day in days}
            names, versions = set[str]().union(*fresh.values()), defaultdict(set)
            for other in {other for day in fresh for other in self._days_to_compare(day, fresh[day])}:
                for name, version in self._uses.get(other) or ():
                    if name in names:
                        versions[name].add(version)
            for name, given in versions.items():
                for one, two in itertools.pairwise(sorted(given)):
                    apart = two[0] // _DAY_MINUTES - one[0] // _DAY_MINUTES
                    if (one[1] or two[1]) and apart <= (_REUSED_AFTER_DAYS if len(name) > _SHORT else 0):
                        found[name] = (one[0], two[0])
                        self._counted.add(name)
        self._fresh.clear()
        return dict(sorted(found.items()))

    def _days_to_compare(self, day: int, names: set[str]) -> list[int]:
        near = range(day - _REUSED_AFTER_DAYS, day + _REUSED_AFTER_DAYS + 1)
        rows = [self._hashes.get(other, b"") for other in near]
        held = np.frombuffer(b"".join(rows), np.uint32)
        wanted = _hashes(name for name in names if len(name) > _SHORT)
        # Their low halves rule out nearly all at one look each.
        sieve = np.zeros(1 << 16, bool)
        sieve[wanted & 0xFFFF] = True
        places = sieve[held & 0xFFFF].nonzero()[0]
        places = places[np.isin(held[places], wanted)]
        ends = np.cumsum([len(row) // held.itemsize for row in rows])
        return sorted({day, *(near[at] for at in ends.searchsorted(places, "right").tolist())})
