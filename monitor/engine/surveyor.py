"""A service's survey: pages ask for it, and the loop that owns the store makes it in short turns."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator

from monitor.engine.pipeline import Pipeline
from monitor.engine.snapshot import Feeds
from monitor.engine.survey import Survey
from monitor.engine.surveying import surveying
from monitor.store import Store

RECENT_DAYS = 91
# For how long one turn keeps new data waiting, apart from the day in hand.
_TURN_SECONDS = 0.25
# A page that is left open has it made anew once a minute at most, and in a twentieth of the time at most.
_REST_SECONDS, _REST_FACTOR = 60, 20


class Surveyor:
    def __init__(self, store: Store, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._clock = store, clock
        self._survey: Survey | None = None
        self._asked = False
        self._steps: Generator[None, None, Survey] | None = None
        self._pipeline: Pipeline | None = None
        self._basis: object = None
        self._spent = self._rested = 0.0

    def ask(self) -> Survey | None:
        """The newest that there is. Any thread may call this, and none waits."""
        self._asked = True
        return self._survey

    def work(self, pipeline: Pipeline, feeds: Feeds) -> None:
        """One turn, if a page has asked and the data has changed."""
        basis = (feeds.records, feeds.reached, feeds.incidents, len(pipeline.calendar.metadata))
        if pipeline is not self._pipeline:
            self._pipeline, self._steps, self._basis, self._rested = pipeline, None, None, 0.0
        asked, self._asked, began = self._asked, False, self._clock()
        if self._steps is None:
            if not (asked and feeds.ready) or basis == self._basis or began < self._rested:
                return
            self._steps, self._basis, self._spent = surveying(pipeline, self._store, RECENT_DAYS), basis, 0.0
        try:
            next(self._steps)
            while self._clock() < began + _TURN_SECONDS:
                next(self._steps)
        except StopIteration as end:
            self._survey, self._steps = end.value, None
            rest = max(_REST_SECONDS, _REST_FACTOR * self._spent) if end.value.total.incidents else 0
            self._rested = self._clock() + rest
        self._spent += self._clock() - began
