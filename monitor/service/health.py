"""A collector's health, in its log and as metrics."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable
from http import HTTPStatus
from typing import NoReturn, Protocol

from prometheus_client import CollectorRegistry, Gauge, generate_latest
from prometheus_client.core import CounterMetricFamily, Metric

from monitor.reports.metrics import CONTENT_TYPE
from monitor.service import http
from stream_sources.collectors.polls import Outcome, Poll

log = logging.getLogger(__name__)

_REMINDER_SECONDS = 15 * 60
_TEXT = "text/plain; charset=utf-8"


class Health:
    def __init__(self, feeds: Iterable[str], clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._polls = {(feed, outcome): 0 for feed in feeds for outcome in Outcome}
        # When each kind of failure was last logged, and the feeds whose recovery has yet to be.
        self._logged: dict[tuple[str, Outcome], float] = {}
        self._failing: set[str] = set()
        self._registry = CollectorRegistry()
        self._registry.register(self)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"precursor_collector_{name}", text, ("feed", *labels), registry=self._registry)

        self._up = gauge("up", "1 if the feed's last poll was good.")
        self._good = gauge("last_success_timestamp_seconds", "When the feed's last good poll was.")
        self._reached = gauge("data_timestamp_seconds", "Where the newest coverage, or slot, ends.")
        self._entries = gauge("entries", "Entries in the last reply, by what became of them.", "state")

    def update(self, poll: Poll) -> None:
        feed, now = poll.feed, self._clock()
        self._up.labels(feed).set(poll.outcome.good)
        if poll.reached is not None:
            self._reached.labels(feed).set(poll.reached)
        for state, count in poll.entries.items():
            self._entries.labels(feed, state).set(count)
        key = (feed, poll.outcome)
        if poll.outcome.good:
            self._good.labels(feed).set(now)
            if feed in self._failing:
                self._failing.remove(feed)
                log.info("%s: works again", feed)
        elif key not in self._logged or abs(now - self._logged[key]) >= _REMINDER_SECONDS:
            self._logged[key] = now
            self._failing.add(feed)
            level = logging.ERROR if poll.outcome.needs_someone else logging.WARNING
            log.log(
                level, "%s: %s (%s; the next try is in %.0f s)", feed, poll.cause, poll.outcome, poll.wait
            )
        self._polls[key] += 1

    def collect(self) -> Iterable[Metric]:
        text = "Polls, by their outcome."
        family = CounterMetricFamily("precursor_collector_polls", text, labels=("feed", "outcome"))
        for (feed, outcome), count in self._polls.items():
            family.add_metric((feed, outcome.value), count)
        return [family]

    def metrics(self) -> bytes:
        return generate_latest(self._registry)


class Measured(Protocol):
    def metrics(self) -> bytes: ...


class HealthServer(http.Server):
    """The monitor's server, with only `/metrics` and `/-/healthy`."""

    def __init__(self, address: tuple[str, int], health: Measured) -> None:
        super().__init__(address, _no_monitor)
        self.health = health
        self.RequestHandlerClass = _Handler


class _Handler(http._Handler):
    server: HealthServer

    def _answer(self, path: str, query: str) -> tuple[int, str, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, CONTENT_TYPE, self.server.health.metrics()
        if path == "/-/healthy":
            return HTTPStatus.OK, _TEXT, b"healthy\n"
        return HTTPStatus.NOT_FOUND, _TEXT, b"not found\n"


def _no_monitor() -> NoReturn:
    raise RuntimeError("a collector has no results")
