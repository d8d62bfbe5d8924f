"""The demo's source: a year of simulated files at once, and then a day every few seconds."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from stream_sources.folder.reading import file_events
from stream_sources.options import ReadOptions
from stream_sources.simulators.layouts import write_day, write_metadata
from stream_sources.simulators.worlds import FIRST_DATE, World
from stream_sources.source import Event

_HISTORY_DAYS = 365


class DemoSource:
    up = True
    lag = None

    def __init__(self, world: World, folder: Path, options: ReadOptions, every: float) -> None:
        self._world, self._folder, self._options, self._every = world, folder, options, every
        self._day = FIRST_DATE
        self._due = 0.0
        self.caught_up = False

    def poll(self, seconds: float) -> Iterator[Event]:
        time.sleep(min(seconds, max(0.0, self._due - time.monotonic())))
        if time.monotonic() < self._due:
            return
        if self._day == FIRST_DATE:
            yield from file_events(write_metadata(self._world, self._folder), self._options)
        for _ in range(_HISTORY_DAYS if self._day == FIRST_DATE else int(self._day < date.today())):
            for path in write_day(self._world, self._day, self._folder):
                yield from file_events(path, self._options)
                path.unlink()
            self._day += timedelta(1)
        self._due = time.monotonic() + self._every
        self.caught_up = True

    def acknowledge(self) -> None:
        """The demo starts afresh each time."""

    def close(self) -> None:
        """Nothing stays open between polls."""
