"""Where the service's newest answers stand, for any thread to read without waiting."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass, replace

from monitor.config import Config
from monitor.engine.link_results import LinkResult, lacks_p_value, with_p_values
from monitor.engine.snapshot import Feeds, Snapshot
from monitor.reports.metrics import FeedCollector, LinkCollector, exposition

_REFRESH_SECONDS = 1.0


@dataclass(frozen=True)
class View:
    snapshot: Snapshot
    # Printed when the links change, so that a scrape only has to send it.
    link_metrics: bytes

    def metrics(self) -> bytes:
        return self.link_metrics + exposition(FeedCollector(self.snapshot.config, self.snapshot.feeds))


class Latest:
    def __init__(self, config: Config, links: tuple[LinkResult, ...]) -> None:
        self.view = View(Snapshot.of(config, links, Feeds(ready=False)), b"")
        self._posted: tuple[LinkResult, ...] = ()
        self._has_been_ready = False
        self._lock = threading.Lock()
        self._changed = threading.Event()

    def post(self, config: Config, links: tuple[LinkResult, ...], feeds: Feeds) -> None:
        with self._lock:
            shown = self.view.snapshot
            same = list(map(id, links)) == list(map(id, self._posted))
            if same and shown.feeds.ready == feeds.ready:
                self.view = replace(self.view, snapshot=replace(shown, feeds=feeds))
                return
            self._posted = links
            self._show(config, tuple(map(_with_nulls_of, links, shown.links)), feeds)
        self._changed.set()

    def _show(self, config: Config, links: tuple[LinkResult, ...], feeds: Feeds) -> None:
        # Until then the links have no metrics, rather than those of a part of their days.
        self._has_been_ready |= feeds.ready
        printed = exposition(LinkCollector(config, links)) if self._has_been_ready else b""
        self.view = View(Snapshot.of(config, links, feeds), printed)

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
            done = {}
            deadline = time.monotonic() + seconds
            for index in sorted(due, key=lambda at: (at < position, at)):
                done[index] = with_p_values(snapshot.config, snapshot.links[index])
                position = index + 1
                if stop.is_set() or time.monotonic() > deadline:
                    break
            with self._lock:
                began, now = time.monotonic(), self.view.snapshot
                links = (_with_nulls_of(link, done.get(index, link)) for index, link in enumerate(now.links))
                self._show(now.config, tuple(links), now.feeds)
            # Showing prints every link's metrics, so with many links it is done less often.
            seconds = max(_REFRESH_SECONDS, 20 * (time.monotonic() - began))


def _with_nulls_of(link: LinkResult, other: LinkResult) -> LinkResult:
    """Takes over the p-values of the tests whose days have not changed."""
    if not lacks_p_value(link):
        return link
    findings = tuple(
        replace(own, null=theirs.null) if own.null is None and own.revision == theirs.revision else own
        for own, theirs in zip(link.findings, other.findings, strict=True)
    )
    return replace(link, findings=findings)
