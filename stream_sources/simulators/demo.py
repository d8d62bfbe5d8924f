"""The demo's source: a year of simulated files at once, and then each day as its slots pass."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from stream_sources.folder.reading import file_events
from stream_sources.options import ReadOptions
from stream_sources.records import SLOTS_PER_DAY, Origin, Rank, Readings
from stream_sources.simulators.layouts import write_day, write_metadata
from stream_sources.simulators.worlds import FIRST_DATE, World
from stream_sources.source import Begin, End, Event

_HISTORY_DAYS = 365
_LIVE = Origin("simulated feed", Rank.MESSAGE)


class DemoSource:
    up = True
    lag = None

    def __init__(self, world: World, folder: Path, options: ReadOptions, every: float) -> None:
        self._world, self._folder, self._options, self._every = world, folder, options, every
        self._day = FIRST_DATE
        # When the day that is being played ends, its files' events, and the slots that have been given.
        self._due, self._slots = 0.0, 0
        self._readings: list[Readings] = []
        self._incidents: list[Event] = []
        self.caught_up = False

    def poll(self, seconds: float) -> Iterator[Event]:
        if not self.caught_up:
            yield from file_events(write_metadata(self._world, self._folder), self._options)
            for _ in range(_HISTORY_DAYS):
                yield from itertools.chain(*self._next_files())
            self.caught_up = True
            return
        if not self._readings:
            if self._day >= date.today():
                time.sleep(seconds)
                return
            self._incidents, events = self._next_files()
            self._readings = [event for event in events if isinstance(event, Readings)]
            self._due, self._slots = time.monotonic() + self._every, 0
        time.sleep(min(seconds, max(0.0, self._due - time.monotonic())))
        first, left = self._slots, max(0.0, self._due - time.monotonic())
        self._slots = int(SLOTS_PER_DAY * (1 - left / self._every))
        if passed := [own for one in self._readings if (own := one.between(first, self._slots))]:
            yield Begin(_LIVE, "the simulated feed")
            yield from passed
            yield End()
        if self._slots == SLOTS_PER_DAY:
            yield from self._incidents
            self._readings = []

    def _next_files(self) -> list[list[Event]]:
        """The events of a day's incident file, and those of its station file."""
        found = []
        for path in write_day(self._world, self._day, self._folder):
            found.append(list(file_events(path, self._options)))
            path.unlink()
        self._day += timedelta(1)
        return found

    def acknowledge(self) -> None:
        """The demo starts afresh each time."""

    def close(self) -> None:
        """Nothing stays open between polls."""
