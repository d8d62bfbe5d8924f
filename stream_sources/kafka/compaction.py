"""What compaction has removed: which offsets, and the incidents of which times."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping

from stream_sources.kafka.cluster import Partition
from stream_sources.records import DAY, REMOVED, Correction, Incidents, Origin, Progress, Rank
from stream_sources.source import Begin, End, Event, Position

_KEY = "incidents_read"


class FetchedOffsets:
    """Tells the offsets that compaction removed from those that a consumer passes over by design.

    The second kind comes in whole batches. So compaction shows even where a topic's settings may not be read.
    """

    def __init__(self) -> None:
        # For each partition, the runs of offsets [start, end) that came in whole batches, in order.
        self._whole: dict[Partition, deque[list[int]]] = defaultdict(deque)

    def add(self, at: Partition, start: int, end: int) -> None:
        runs = self._whole[at]
        if runs and start <= runs[-1][1]:
            runs[-1][1] = max(runs[-1][1], end)
        else:
            runs.append([start, end])

    def removed(self, at: Partition, start: int, end: int) -> int:
        """How many of the undelivered offsets [start, end) are gone. Ask in rising order."""
        runs, count = self._whole[at], end - start
        while runs and runs[0][0] < end:
            count -= max(0, min(end, runs[0][1]) - max(start, runs[0][0]))
            if runs[0][1] > end:
                break
            runs.popleft()
        return count


class RemovedTimes:
    """For the monitor that gets no progress messages, and takes a day for complete after a delay.

    What was lost is taken to be no older than the newest incident when nothing last waited.
    """

    def __init__(self, topic: str, positions: Mapping[str, str]) -> None:
        self._origin = Origin(f"kafka:{topic}", Rank.MESSAGE)
        self._sure = self._newest = int(positions.get(_KEY, 0))

    def see(self, event: object) -> None:
        if isinstance(event, Correction) and event.incident:
            event = Incidents((event.incident,))
        if isinstance(event, Incidents):
            self._newest = max([self._newest, *(row.time // DAY * DAY for row in event.rows)])

    def nothing_waits(self) -> Iterator[Position]:
        if self._sure != self._newest:
            self._sure = self._newest
            yield Position(_KEY, str(self._sure))

    def found(self, now: int) -> Iterator[Event]:
        if self._sure < now:
            yield from (Begin(self._origin, self._origin.name), Progress(REMOVED, self._sure, now), End())
