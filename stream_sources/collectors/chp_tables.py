"""The tables that CHP's live log becomes: its incidents, and the times for which they are complete."""

from __future__ import annotations

import csv
import io
import logging
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import msgspec

from stream_sources.clock import comes_twice, date_of, datetime_of, day_of, unix_time, wall_time
from stream_sources.collectors.outbox import Outbox
from stream_sources.collectors.polls import PACIFIC
from stream_sources.records import DAY, Incident

log = logging.getLogger(__name__)

_HEADER = ["time", "id", "kind", "freeway", "direction", "postmile", "latitude", "longitude"]
# The freeway and direction of an entry that has moved off the roads. A blank would be a bad row.
_NOWHERE = "none"
_SAME_WITHIN = DAY // 2

# Most entries appear within 2 minutes of their time, but at least 3% after more than 5.
TRAIL_SECONDS = 15 * 60
# Half of the entries are gone after 29 minutes, and the past cannot be fetched.
LONGEST_BREAK_SECONDS = 15 * 60
_HOUR = 3600


class _Parts(msgspec.Struct):
    """For each day with a table, the part that is being written: 1, unless a table was taken away."""

    of_day: dict[int, int] = {}


@dataclass
class _Table:
    day: int
    part: int
    rows: dict[str, Incident] = field(default_factory=dict)
    changed: bool = False

    @property
    def name(self) -> str:
        return f"chp_incidents_{date_of(self.day):%Y_%m_%d}{f'_{self.part}' if self.part > 1 else ''}.csv"


class IncidentTables:
    """The collected incidents, as a plain table for each day.

    A monitor keeps the rows that lie before the first row of a file's new version. So that a change leaves
    one incident and not two, an entry keeps the time at which it was first seen, and never leaves its table.
    """

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._parts = outbox.recall("incidents", _Parts)
        self._tables: dict[int, _Table] = {}

    def update(self, wanted: Iterable[Incident], others: Iterable[Incident], revise: bool = True) -> None:
        """Adds or revises the `wanted`, and revises those of the `others` that were wanted before.

        Raises OSError, and the next call then writes what this one could not.
        """
        used: set[int] = set()
        for incidents, adds in ((wanted, True), (others, False)):
            for incident in incidents:
                used.update((incident.time + shift) // DAY for shift in (-_SAME_WITHIN, _SAME_WITHIN))
                table = self._table_of(incident)
                held = table.rows.get(incident.id)
                row = incident._replace(time=(held or incident).time)
                if not adds:
                    row = row._replace(freeway=_NOWHERE, direction=_NOWHERE, postmile=None)
                if (revise if held else adds) and row != held:
                    table.rows[row.id], table.changed = row, True
        for table in self._tables.values():
            if table.changed:
                self._write(table)
        self._tables = {day: table for day, table in self._tables.items() if day in used}

    def _table_of(self, incident: Incident) -> _Table:
        """That of its day, unless its time has been corrected across midnight."""
        for shift in (-_SAME_WITHIN, _SAME_WITHIN):
            table = self._table((incident.time + shift) // DAY)
            if (held := table.rows.get(incident.id)) and abs(held.time - incident.time) <= _SAME_WITHIN:
                return table
        return self._table(incident.time // DAY)

    def _table(self, day: int) -> _Table:
        if day not in self._tables:
            self._tables[day] = self._read(day)
        return self._tables[day]

    def _read(self, day: int) -> _Table:
        """A table that is gone or altered is not written again: fewer rows would withdraw the rest."""
        table = _Table(day, self._parts.of_day.get(day, 1))
        while True:
            path = self._outbox.folder / table.name
            try:
                table.rows = {row.id: row for row in _rows(path.read_text("utf-8"))}
                return table
            except FileNotFoundError:
                if table.part != self._parts.of_day.get(day):
                    return table
            except (ValueError, csv.Error):
                log.warning("%s: is not as it was written, so that day goes on in a new file", path)
            table.part += 1

    def _write(self, table: _Table) -> None:
        rows = (
            [_minute(row.time), *(getattr(row, column) for column in _HEADER[1:])]
            for row in sorted(table.rows.values(), key=lambda row: row[:2])
        )
        self._outbox.write(table.name, _csv([_HEADER, *rows]))
        if self._parts.of_day.get(table.day) != table.part:
            parts = _Parts(self._parts.of_day | {table.day: table.part})
            self._outbox.remember("incidents", parts)
            self._parts = parts
        table.changed = False


def _rows(text: str) -> Iterable[Incident]:
    lines = csv.reader(text.splitlines())
    if next(lines, None) != _HEADER:
        raise ValueError("another header")
    for written, name, kind, freeway, direction, *numbers in lines:
        at = datetime.strptime(written, "%Y-%m-%d %H:%M")
        postmile, latitude, longitude = (float(number) if number else None for number in numbers)
        time = day_of(at) * DAY + at.hour * 3600 + at.minute * 60
        yield Incident(time, name, kind, freeway, direction, postmile, "", latitude, longitude)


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
    """The times for which the log was really seen.

    A run is a series of good polls with no long break. It has a table for each day, named for where it
    starts, which only ever grows. The rows name the roads on which an entry could be placed, and no others.
    """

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
        self._outbox.write(name, _csv([("from", "to", "freeway", "direction"), *rows]))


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


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
