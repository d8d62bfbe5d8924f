"""Where the service's newest answers stand, for any thread to read without waiting."""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from monitor.config import Config
from monitor.engine.area_results import AreaResult
from monitor.engine.link_results import (
    LinkResult,
    lacks_p_value,
    p_values_of,
    with_known_p_values,
    with_p_values,
)
from monitor.engine.signal import Signal, oldest_fresh_slot
from monitor.engine.snapshot import Feeds, Snapshot
from monitor.reports.area_metrics import AreaCollector, RiskCollector
from monitor.reports.document import to_json
from monitor.reports.metrics import FeedCollector, LinkCollector, exposition
from monitor.store.shelf import CacheLost

_REFRESH_SECONDS = 1.0


@dataclass(frozen=True)
class View:
    snapshot: Snapshot
    # Printed when the links change, so that a scrape only has to send it.
    link_metrics: bytes

    @cached_property
    def status(self) -> bytes:
        """The JSON, made when it is first asked for."""
        return to_json(self.snapshot).encode()

    def metrics(self) -> bytes:
        snapshot = self.snapshot
        printed = self.link_metrics + exposition(FeedCollector(snapshot.config, snapshot.feeds))
        if not self.link_metrics:
            return printed
        risk = _risk_metrics(snapshot.signal, oldest_fresh_slot(snapshot.config, time.time()))
        return printed + exposition(AreaCollector(snapshot.areas)) + risk


@lru_cache(1)
def _risk_metrics(signal: Signal, oldest: int) -> bytes:
    return exposition(RiskCollector(signal, oldest))


class Latest:
    def __init__(self, config: Config, links: tuple[LinkResult, ...]) -> None:
        self.view = View(Snapshot.of(config, links, Feeds(ready=False)), b"")
        self._posted: tuple[LinkResult, ...] = ()
        self._has_been_ready = False
        self._lock = threading.Lock()
        self._changed = threading.Event()

    def post(
        self,
        config: Config,
        links: tuple[LinkResult, ...],
        feeds: Feeds,
        areas: tuple[AreaResult, ...] = (),
        signal: Signal | None = None,
    ) -> None:
        with self._lock:
            shown = replace(self.view.snapshot, feeds=feeds, areas=areas, signal=signal or Signal())
            same = list(map(id, links)) == list(map(id, self._posted))
            if same and self.view.snapshot.feeds.ready == feeds.ready:
                self.view = replace(self.view, snapshot=shown)
                return
            self._posted = links
            known = p_values_of(shown.links)
            self._show(
                replace(shown, config=config), tuple(with_known_p_values(link, known) for link in links)
            )
        self._changed.set()

    def _show(self, rest: Snapshot, links: tuple[LinkResult, ...]) -> None:
        config, feeds = rest.config, rest.feeds
        # Until then the links have no metrics, rather than those of a part of their days.
        self._has_been_ready |= feeds.ready
        printed = LinkCollector(config, links).printed() if self._has_been_ready else b""
        self.view = View(
            replace(Snapshot.of(config, links, feeds), areas=rest.areas, signal=rest.signal), printed
        )

    def refresh_p_values(self, stop: threading.Event) -> None:
        """The worker's loop. It takes the links in turn, so none waits for ever while days close."""
        position, seconds = 0, _REFRESH_SECONDS
        while not stop.is_set():
            self._changed.clear()
            snapshot = self.view.snapshot
            due = [index for index, link in enumerate(snapshot.links) if lacks_p_value(link)]
            if not due:
                self._changed.wait(0.2)
                continue
            done = []
            deadline = time.monotonic() + seconds
            for index in sorted(due, key=lambda at: (at < position, at)):
                # The service's own thread hears of it from the shelf, and works the days out again.
                with suppress(CacheLost):
                    done.append(with_p_values(snapshot.config, snapshot.links[index]))
                position = index + 1
                if stop.is_set() or time.monotonic() > deadline:
                    break
            if not done:
                stop.wait(_REFRESH_SECONDS)
                continue
            with self._lock:
                began, now = time.monotonic(), self.view.snapshot
                known = p_values_of(done)
                self._show(now, tuple(with_known_p_values(link, known) for link in now.links))
            # Showing prints every link's metrics, so with many links it is done less often.
            seconds = max(_REFRESH_SECONDS, 20 * (time.monotonic() - began))
