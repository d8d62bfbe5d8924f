"""The source of `precursor play`: a store's history, given slot by slot as if it were live."""

from __future__ import annotations

import itertools
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from monitor.config import Config
from monitor.days.calendar import LinkDays
from monitor.store import Store
from monitor.store.merge import compacted
from stream_sources.clock import datetime_of, unix_time
from stream_sources.names import plain
from stream_sources.records import (
    DAY,
    PEMS_VARIABLES,
    SLOT,
    SLOTS_PER_DAY,
    Incidents,
    Origin,
    Progress,
    Rank,
    Readings,
)
from stream_sources.source import Begin, End, Event

log = logging.getLogger(__name__)

_ORIGIN = Origin("history", Rank.MESSAGE)
_SHORTEST_PAUSE = 0.2


class Playback:
    """All that came before the time `start` is given at once. Then time runs `speed` times as fast.

    `links` say which of the history's days closed, and those close again as they end.
    """

    up, lag = True, None

    def __init__(
        self,
        history: Store,
        config: Config,
        links: Sequence[LinkDays],
        start: int,
        speed: float,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._history, self._config, self._links = history, config, links
        self._speed, self._clock, self._sleep = speed, clock, sleep
        self._days = sorted(history.days("readings") | history.days("incidents"))
        # On the wall clock: the time that has been played, and that up to which all has been given.
        self._played: float = start
        self._given = 0
        self._polled: float | None = None
        self._readings = lru_cache(1)(self._readings_of)
        self.caught_up = False

    def now(self) -> float:
        """The Unix time that has been played."""
        return unix_time(int(self._played), self._config.timezone)

    def poll(self, seconds: float) -> Iterator[Event]:
        if self.caught_up:
            if self._polled is None:
                self._polled = self._clock()
            to_next = (SLOT - self._played % SLOT) / self._speed - (self._clock() - self._polled)
            self._sleep(min(seconds, max(to_next, _SHORTEST_PAUSE)))
            before, self._polled = self._polled, self._clock()
            # A machine that cannot keep up plays more slowly, and time stops well after the history's end.
            passed = min((self._polled - before) * self._speed, DAY)
            self._played = min(self._played + passed, (self._days[-1] + 2) * DAY)
        began, end = self._clock(), int(self._played) // SLOT * SLOT
        for day in (day for day in self._days if self._given < (day + 1) * DAY and day * DAY < end):
            until = min(end, (day + 1) * DAY)
            if until > self._given:
                yield from self._events(day, max(self._given, day * DAY), until)
            self._given = until
            if until == (self._days[-1] + 1) * DAY:
                log.info("the history ends at %s", datetime_of(until).isoformat(" ", "minutes"))
            if not self.caught_up and until < end and self._clock() > began + seconds:
                return
        self.caught_up = True

    def _events(self, day: int, start: int, end: int) -> Iterator[Event]:
        first, last = (start - day * DAY) // SLOT, (end - day * DAY) // SLOT
        yield Begin(_ORIGIN, "the history")
        for readings in self._readings(day):
            if (
                own := readings.between(first, last)
                if readings.values
                else last == SLOTS_PER_DAY and readings
            ):
                yield own
        if rows := tuple(one for one in self._history.incidents(day) if start <= one.time < end):
            yield Incidents(rows)
        if all(day in one.whole.closed for one in self._links):
            yield Progress("incidents", day * DAY, end, stated=True)
        elif last == SLOTS_PER_DAY:
            yield from self._coverage(day)
        yield End()

    def _coverage(self, day: int) -> Iterator[Progress]:
        window = self._config.window
        for one in self._links:
            first, end = (0, SLOTS_PER_DAY) if day in one.whole.closed else (window.start, window.end)
            if day in one.whole.closed or day in one.window.closed:
                times = (day * DAY + first * SLOT, day * DAY + end * SLOT)
                yield Progress("incidents", *times, stated=True, link=plain(one.link.name))

    def _readings_of(self, day: int) -> list[Readings]:
        """Variables with the same stations and slots travel together, as they did in their file."""

        def shape(one: Readings) -> tuple[object, ...]:
            observed = None if one.observed is None else one.observed.tobytes()
            return one.first_slot, one.stations, [plane.shape for plane in one.values.values()], observed

        parts = self._history.readings(day, {*PEMS_VARIABLES, *self._config.variables_read})
        groups = (list(group) for _, group in itertools.groupby(compacted(day, parts), shape))
        return [
            replace(
                group[0], values={name: one.values[name] for one in group for name in one.values}, sent=None
            )
            for group in groups
        ]

    def acknowledge(self) -> None:
        """Playing starts afresh each time."""

    def close(self) -> None:
        """The history is its owner's to close."""
