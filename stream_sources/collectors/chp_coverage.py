"""The times for which the log was really seen, as coverage tables.

A run is a series of good polls with no long break. It has a table for each day, named for where it starts,
which only ever grows. The rows name the roads on which an entry could be placed, and no others.
"""

from __future__ import annotations

import csv
import io
import logging
import math
from collections.abc import Collection, Iterable, Sequence

import msgspec

from stream_sources.clock import comes_twice, datetime_of, unix_time, wall_time
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.polls import PACIFIC
from stream_sources.records import DAY

log = logging.getLogger(__name__)

# Most entries appear within 2 minutes of their time, but at least 3% after more than 5.
TRAIL_SECONDS = 15 * 60
# Half of the entries are gone after 29 minutes, and the past cannot be fetched.
LONGEST_BREAK_SECONDS = 15 * 60
_HOUR = 3600


class _Run(msgspec.Struct):
    """In Unix time."""

    # Each road and direction, with the first poll that looked for it.
    roads: list[tuple[str, str, float]] = []
    began: float = 0
    # The last good poll, and when the log that it saw was made.
    polled: float = 0
    seen: float = 0
    dispatches: list[str] = []


class CoverageTables:
    def __init__(self, outbox: Outbox, roads: Iterable[tuple[str, str]], dispatches: Collection[str]) -> None:
        self._outbox = outbox
        self._roads = sorted(roads)
        self._dispatches = sorted(dispatches)
        self._run = outbox.recall("coverage", _Run)

    @property
    def reached(self) -> float | None:
        """Where the newest run's coverage ends, as Unix time."""
        end = self._run.seen - TRAIL_SECONDS
        return end if end > self._run.began else None

    def declare(self) -> None:
        """With no coverage table beside it, a plain incident table would vouch for all the time before it."""
        if not (self._outbox.folder / "chp_coverage.csv").exists():
            self._write("chp_coverage.csv", [])

    def extend(self, now: float, modified: float) -> None:
        """Notes a good poll, whose incidents have been written. Raises OSError."""
        old, seen = self._run, min(now, modified)
        pause = max(abs(now - old.polled), seen - old.seen)
        if pause > LONGEST_BREAK_SECONDS or old.dispatches != self._dispatches:
            if old.polled:
                ends = (max(old.began, old.seen - TRAIL_SECONDS), now)
                hole = [_minute(wall_time(end, PACIFIC)) for end in ends]
                log.warning("the incidents from %s to %s were not all seen, and stay uncovered", *hole)
            old = _Run(began=now, seen=seen)
        since = {(freeway, direction): first for freeway, direction, first in old.roads}
        roads = [(*road, since.get(road, now)) for road in self._roads]
        run = _Run(roads, old.began, now, max(seen, old.seen), self._dispatches)
        start, written, end = _wall_start(run.began), _wall_end(old.seen), _wall_end(run.seen)
        if end > max(start, written):
            for day in range(max(start, written) // DAY, (end - 1) // DAY + 1):
                self._write_day(run, max(start, day * DAY), min(end, (day + 1) * DAY))
        self._outbox.remember("coverage", run)
        self._run = run

    def _write_day(self, run: _Run, start: int, end: int) -> None:
        spans = ((max(start, _wall_start(first)), freeway, way) for freeway, way, first in run.roads)
        rows = [(_minute(first), _minute(end), freeway, way) for first, freeway, way in spans if first < end]
        self._write(f"chp_coverage_{datetime_of(start):%Y_%m_%d_%H%M}.csv", rows)

    def _write(self, name: str, rows: Iterable[Sequence[str]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([("from", "to", "freeway", "direction"), *rows])
        self._outbox.write(name, text.getvalue().encode())


# A time in the hour that autumn repeats is covered only if both of its passes are.


def _wall_start(polled: float) -> int:
    unix = math.ceil(polled / 60) * 60
    time = wall_time(unix, PACIFIC)
    second_pass = unix_time(time, PACIFIC) < unix
    return (time // _HOUR + 1) * _HOUR if second_pass else time


def _wall_end(seen: float) -> int:
    unix = (seen - TRAIL_SECONDS) // 60 * 60
    time = wall_time(unix, PACIFIC)
    first_pass = comes_twice(time, PACIFIC) and unix_time(time, PACIFIC) == unix
    return time // _HOUR * _HOUR if first_pass else time


def _minute(time: int) -> str:
    return f"{datetime_of(time):%Y-%m-%d %H:%M}"
