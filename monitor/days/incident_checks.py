"""Input that is sound by every rule, and yet may make days pass for incident-free."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator

from monitor.days.calendar import Calendar
from monitor.days.coverage import Coverage
from monitor.days.day_set import NO_DAYS
from stream_sources.clock import date_of
from stream_sources.records import DAY, Note

MONTH = 28
_NAMED = 3


class IncidentChecks:
    """Each is raised once."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._names: set[str] = set()
        self._silences: set[int] = set()

    def fresh(self) -> Iterator[Note]:
        if names := sorted(self._calendar.ledger.unknown_links() - self._names):
            self._names.update(names)
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            listed = ", ".join(f'"{name[:200]}"' for name in names[:_NAMED]) + more
            yield Note(
                "incidents", f"some name a link that the config lacks, and count for none: {listed}", "links"
            )
        for first, last in self._silent_months():
            if first not in self._silences:
                self._silences.add(first)
                silence = f"have none from {date_of(first)} to {date_of(last)}, which count as incident-free"
                yield Note("the incident tables", f"{silence}; add any table that is missing", "coverage")

    def _silent_months(self) -> Iterator[tuple[int, int]]:
        tables = next((days.coverage for days in self._calendar.links if days.coverage.tables_alone), None)
        if tables is None:
            return
        days = sorted(self._calendar.days_with_readings)
        for before, after in itertools.pairwise([-1, *sorted(self._calendar.days_with_incidents)]):
            low, high = bisect.bisect_right(days, before), bisect.bisect_left(days, after)
            if high - low >= MONTH and days[high - 1] in tables.days(self._calendar.window).incidents:
                yield days[low], days[high - 1]


def table_end_sentence(calendar: Calendar, in_replay: bool) -> str | None:
    """Why a replay and a service may count different days, where they do."""
    claims = calendar.claims
    after = NO_DAYS
    for link in calendar.links:
        if link.coverage.tables_alone:
            after |= link.closed | link.waiting
    after -= after.up_to(claims.tables_end // DAY - 1)
    after -= Coverage(calendar.config).days(calendar.window).incidents
    if not after:
        return None
    last = date_of(claims.tables_end // DAY - 1)
    end = f"The incident tables end on {last} and the readings on {date_of(after.last)}"
    if in_replay:
        fate = "a replay counts the days between as incident-free, while `run` keeps them pending"
    elif claims.replay_end > claims.tables_end:
        fate = "the days between are pending, but for those that a replay seeded as incident-free"
    else:
        fate = "`run` keeps the days between pending, while a replay counts them as incident-free"
    return f"{end}: {fate}; a coverage table or incidents_complete settles it."
