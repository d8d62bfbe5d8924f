"""Input that is sound by every rule, and yet may make days pass for incident-free."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator

from monitor.days.calendar import Calendar
from stream_sources.clock import date_of
from stream_sources.records import Note

MONTH = 28
_NAMED = 3


class IncidentChecks:
    """Each is raised once."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._names: set[str] = set()
        self._silences: set[int] = set()

    def fresh(self) -> Iterator[Note]:
        if names := sorted(self._calendar.matcher.unknown_links - self._names):
            self._names.update(names)
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            listed = ", ".join(f'"{name[:200]}"' for name in names[:_NAMED]) + more
            yield Note("incidents", f"some name a link that the config lacks, and count for none: {listed}")
        for first, last in self._silent_months():
            if first not in self._silences:
                self._silences.add(first)
                silence = f"have none from {date_of(first)} to {date_of(last)}, which count as incident-free"
                yield Note("the incident tables", f"{silence}; add any table that is missing")

    def _silent_months(self) -> Iterator[tuple[int, int]]:
        """A plain table covers all the days before its last incident, which shows as coverage from time 0."""
        spans = self._calendar.coverage.incidents.spans
        if not spans or spans[0][0] != 0:
            return
        days = sorted(self._calendar.days_with_readings)
        for before, after in itertools.pairwise([-1, *sorted(self._calendar.days_with_incidents)]):
            low, high = bisect.bisect_right(days, before), bisect.bisect_left(days, after)
            if high - low >= MONTH and self._calendar.coverage.of(days[high - 1])[1]:
                yield days[low], days[high - 1]
