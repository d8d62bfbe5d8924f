"""A link's closed days in order, with their totals, so that a new day costs no pass over the old ones."""

from __future__ import annotations

import bisect
from collections.abc import Iterable

from monitor.engine.link_results import ClosedDay

# The metrics give the data's quality over this many closed days.
RECENT_DAYS = 7
# Shares are added as whole numbers of this size, which is exact and so the same in any order.
_UNIT = 1 << 80


class Mean:
    """Of the shares that are known, to 6 decimals."""

    def __init__(self, shares: Iterable[float | None] = ()) -> None:
        self._total = self._count = 0
        for share in shares:
            self.add(share, 1)

    def add(self, share: float | None, times: int) -> None:
        if share is not None:
            self._total += times * int(share * _UNIT)
            self._count += times

    def get(self) -> float | None:
        return round(self._total / _UNIT / self._count, 6) if self._count else None


class ClosedDays:
    def __init__(self) -> None:
        self.days: list[ClosedDay] = []
        self.with_incident = 0
        self.coverage, self.observed = Mean(), Mean()
        self._numbers: list[int] = []

    def swap(self, number: int, new: ClosedDay | None) -> ClosedDay | None:
        """Holds `new` as that day, and returns what was held before."""
        at = bisect.bisect_left(self._numbers, number)
        old = None
        if at < len(self._numbers) and self._numbers[at] == number:
            del self._numbers[at]
            self._count(old := self.days.pop(at), -1)
        if new is not None:
            self._numbers.insert(at, number)
            self.days.insert(at, new)
            self._count(new, 1)
        return old

    def _count(self, day: ClosedDay, times: int) -> None:
        self.with_incident += times * (day.incident is not None)
        self.coverage.add(day.coverage, times)
        self.observed.add(day.observed, times)
