"""The loop of `run` and `demo`: read, store, close days and serve, until told to stop."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.days.incident_checks import table_end_sentence
from monitor.engine.input_counts import InputCounts
from monitor.engine.link_results import p_values_of
from monitor.engine.pipeline import Pipeline
from monitor.engine.surveyor import Surveyor
from monitor.errors import PrecursorError, StoreError
from monitor.reports.pages import StatusPages
from monitor.reports.sentences import counted
from monitor.service.http import Server
from monitor.service.latest import Latest
from monitor.service.readiness import Readiness
from monitor.store import Store
from monitor.store.packing import Packed
from monitor.store.shelf import CacheLost
from stream_sources.source import Event, Source

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.5
_LONGEST_POLL_SECONDS = 5.0
# The cache is saved no more often than this, and takes no more than a fiftieth of the time.
_SAVE_SECONDS, _SAVE_FACTOR = 60.0, 50
# After the cache has been damaged so often, the service does without.
_MOST_LOSSES = 3


class _Stopped(Exception):
    pass


class Service:
    """`connect` makes the source for a pipeline, and is called again if new metadata changes the links."""

    def __init__(
        self,
        config: Config,
        store: Store,
        connect: Callable[[Pipeline], Source[Packed]],
        stop: threading.Event,
        shard: Shard | None = None,
    ) -> None:
        counts = InputCounts()
        self._build = partial(Pipeline, config, store, counts, shard)
        self._connect, self._store = connect, store
        self._stop = stop
        self._pipeline = self._build(cached=True)
        self.latest = Latest(self._pipeline.config, self._pipeline.blank_results())
        self._damage: StoreError | None = None
        self._losses = self._saved_p_values = 0
        self._next_save = time.monotonic() + _SAVE_SECONDS
        self._alerts: set[tuple[str, str]] = set()
        self._told_table_end = False
        self._readiness = Readiness(store.positions())
        self._surveyor = Surveyor(store)

    def serve(self, address: tuple[str, int]) -> None:
        with ExitStack() as stack:
            server = stack.enter_context(
                Server(address, lambda: self.latest.view, StatusPages(survey=self._surveyor.ask))
            )
            threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
            stack.callback(server.shutdown)
            simulated = "simulated data, " if self._pipeline.config.simulated else ""
            links = counted(len(self.latest.view.snapshot.links), "link")
            log.info("serving %s%s at %s", simulated, links, server.url)
            self.run()
        log.info("stopped")

    def run(self) -> None:
        worker = threading.Thread(
            target=self.latest.refresh_p_values, args=(self._stop,), name="p-values", daemon=True
        )
        worker.start()
        threading.Thread(target=self._check_store, name="store check", daemon=True).start()
        try:
            with suppress(_Stopped):
                while True:
                    try:
                        self._follow(worker)
                        log.info("new station metadata has changed the links; loading their days again")
                    except CacheLost as lost:
                        log.warning("%s; all stored days are worked out again", lost)
                        self._losses += 1
                    self._pipeline.close()
                    self._pipeline = self._build(cached=self._losses < _MOST_LOSSES)
        finally:
            self._stop.set()
            worker.join(5)

    def _follow(self, worker: threading.Thread) -> None:
        """Returns when new metadata has changed the links."""
        pipeline = self._pipeline
        for link in pipeline.links:
            if not link.stations:
                log.warning('link "%s" has no stations until station metadata places some on it', link.name)
        pipeline.load(self._check)
        seconds = _POLL_SECONDS
        with closing(self._connect(pipeline)) as source:
            while True:
                working = worker.is_alive()
                if not working and not self._stop.is_set():
                    raise PrecursorError("the worker that computes p-values has failed")
                # A checkpoint. A kill before the end of step 1 leaves the store as it was, and the source
                # reads from the stored position again. A kill after it loses only what can be rebuilt.
                # 1. Store the data and the source's position, in one transaction.
                try:
                    self._check()
                    if not pipeline.take(self._poll(source, seconds)):
                        return
                except _Stopped:
                    self._save()
                    raise
                began = time.monotonic()
                # 2. Tell the source, which is only a courtesy to tools that watch it.
                source.acknowledge()
                # 3. Close and revise days, and show the result.
                pipeline.settle(check=self._check)
                pipeline.check_incidents()
                was_ready = self.latest.view.snapshot.feeds.ready
                self._post(source)
                # While catching up, most of the time goes to reading and not to showing.
                seconds = min(max(_POLL_SECONDS, 2 * (time.monotonic() - began)), _LONGEST_POLL_SECONDS)
                if source.lag and source.up and not source.caught_up:
                    seconds = _LONGEST_POLL_SECONDS
                self._surveyor.work(pipeline, self.latest.view.snapshot.feeds)
                if time.monotonic() > self._next_save or self.latest.view.snapshot.feeds.ready > was_ready:
                    self._save()

    def _save(self) -> None:
        began, shown = time.monotonic(), self.latest.view.snapshot.links
        if (count := len(p_values_of(shown))) > self._saved_p_values or self._pipeline.unsaved:
            self._pipeline.save(shown)
        self._saved_p_values = count
        self._next_save = began + max(_SAVE_SECONDS, _SAVE_FACTOR * (time.monotonic() - began))

    def _check_store(self) -> None:
        try:
            self._store.check()
        except StoreError as error:
            self._damage = error

    def _post(self, source: Source[Packed]) -> None:
        pipeline = self._pipeline
        links = pipeline.results(self._check)
        ready = self._readiness.update(source)
        if (
            ready
            and not self._told_table_end
            and (sentence := table_end_sentence(pipeline.calendar, in_replay=False))
        ):
            log.info("%s", sentence)
            self._told_table_end = True
        feeds = replace(pipeline.feeds(), source_up=source.up, lag=source.lag, ready=ready)
        # While catching up, each batch would have the areas' estimates fitted anew.
        areas = pipeline.areas.results(self._check) if ready else ()
        self.latest.post(
            pipeline.config, links, feeds, areas, pipeline.areas.signal(time.time()) if ready else None
        )
        alerts = {
            (f'on link "{link.name}"', test.variable.label)
            for link in links
            for test in link.findings
            if test.alert
        }
        alerts |= {
            (f'in area "{area.name}"', f"{one.condition.name} traffic")
            for area in areas
            for one in area.conditions
            if one.alert
        }
        for where, what in sorted(alerts - self._alerts):
            log.warning("alert: %s, incident risk depends on %s", where, what)
        for where, what in sorted(self._alerts - alerts):
            log.info("the alert for %s %s has ended", what, where)
        self._alerts = alerts

    def _check(self) -> None:
        if self._damage:
            raise self._damage
        if self._stop.is_set():
            raise _Stopped

    def _poll(self, source: Source[Packed], seconds: float) -> Iterator[Event | Packed]:
        for event in source.poll(seconds):
            self._check()
            yield event
        yield from self._readiness.positions(source)
