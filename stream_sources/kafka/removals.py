"""The times whose incidents compaction may have removed.

Progress messages that such a loss puts in doubt are passed over. This is for the monitor that gets none, and
takes a day for complete after a delay.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from stream_sources.records import DAY, REMOVED, Incidents, Origin, Progress, Rank
from stream_sources.source import Begin, End, Event, Position

_KEY = "incidents_read"


class Removals:
    """What was lost is taken to be no older than the newest incident when nothing last waited."""

    def __init__(self, topic: str, positions: Mapping[str, str]) -> None:
        self._origin = Origin(f"kafka:{topic}", Rank.MESSAGE)
        self._sure = self._newest = int(positions.get(_KEY, 0))

    def see(self, event: object) -> None:
        if isinstance(event, Incidents):
            self._newest = max([self._newest, *(row.time // DAY * DAY for row in event.rows)])

    def nothing_waits(self) -> Iterator[Position]:
        if self._sure != self._newest:
            self._sure = self._newest
            yield Position(_KEY, str(self._sure))

    def found(self, now: int) -> Iterator[Event]:
        if self._sure < now:
            yield from (Begin(self._origin, self._origin.name), Progress(REMOVED, self._sure, now), End())
