"""The loop of `run` and `demo`: read, store, close days and serve, until told to stop."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial

from monitor.config import Config
from monitor.config.shard import Shard
from monitor.engine.cache import CacheLost
from monitor.engine.details import Details
from monitor.engine.input_counts import InputCounts
from monitor.engine.pipeline import Pipeline
from monitor.engine.snapshot import Snapshot
from monitor.errors import StoreError
from monitor.reports.pages import StatusPages
from monitor.reports.sentences import counted
from monitor.reports.view import views
from monitor.service.http import Server
from monitor.service.latest import Answers
from monitor.service.readiness import Readiness
from monitor.store import Store
from monitor.store.packing import Packed
from monitor.studies import STUDIES
from stream_sources.limits import MIB
from stream_sources.records import Note
from stream_sources.source import Event, Source

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.5
_LONGEST_POLL_SECONDS = 5.0
# The cache is saved no more often than this, and takes no more than a fiftieth of the time.
_SAVE_SECONDS, _SAVE_FACTOR = 60.0, 50
# A save also frees the values that newer ones have replaced, so it is not put off once so much has been
# written.
_SAVE_BYTES = 256 * MIB
# For how long the tasks that were put off keep new data waiting, and how briefly the source is asked between.
_TURN_SECONDS, _GLANCE_SECONDS = 1.0, 0.05
# After the cache has been damaged so often, the service does without.
_MOST_LOSSES = 3


class _Stopped(Exception):
    pass


class Service:
    """`connect` makes the source for a pipeline, and is called again if new metadata changes the links.

    `clock` gives the Unix time.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        connect: Callable[[Pipeline], Source[Packed]],
        stop: threading.Event,
        shard: Shard | None = None,
        clock: Callable[[], float] = time.time,
        notes: Iterable[Note] = (),
    ) -> None:
        self._clock = clock
        # It is given each snapshot that is ready, between two transactions, and returns its warnings.
        self.listener: Callable[[Snapshot], Iterable[Note]] = lambda _: ()
        counts = InputCounts()
        for note in notes:
            counts.note(note)
        self._build = partial(Pipeline, config, store, counts, STUDIES, shard)
        self._connect, self._store = connect, store
        self._stop, self._shard = stop, shard or Shard()
        self._pipeline = self._build(cached=True)
        self.answers = Answers(self._pipeline.blank())
        self._damage: StoreError | None = None
        self._losses = 0
        self._next_save = time.monotonic() + _SAVE_SECONDS
        self._alerts: set[tuple[str, str]] = set()
        self._told_table_end = False
        self._readiness = Readiness(store.positions())
        self._details = Details()

    def serve(self, address: tuple[str, int]) -> None:
        with ExitStack() as stack:
            server = stack.enter_context(
                Server(address, lambda: self.answers, StatusPages(ask_for_details=self._details.ask))
            )
            threading.Thread(target=server.serve_forever, args=(0.1,), name="http", daemon=True).start()
            stack.callback(server.shutdown)
            config = self._pipeline.config
            simulated = "simulated data, " if config.simulated else ""
            simulated += "history played back, " * config.played
            links = counted(len(self._shard.links(config)) + len(self._shard.networks(config)), "link")
            log.info("serving %s%s at %s", simulated, links, server.url)
            self.run()
        log.info("stopped")

    def run(self) -> None:
        threading.Thread(target=self._check_store, name="store check", daemon=True).start()
        try:
            with suppress(_Stopped):
                while True:
                    damaged = False
                    try:
                        self._follow()
                        log.info("new station metadata has changed the links; loading their days again")
                    except CacheLost as lost:
                        log.warning("%s; all stored days are worked out again", lost)
                        self._losses, damaged = self._losses + 1, True
                    self._pipeline.runner.close(damaged)
                    self._pipeline = self._build(cached=self._losses < _MOST_LOSSES)
                    self._details.restart()
        finally:
            self._stop.set()

    def _follow(self) -> None:
        """Returns when new metadata has changed the links."""
        pipeline, runner = self._pipeline, self._pipeline.runner
        for link in pipeline.links:
            if not link.stations:
                log.warning('link "%s" has no stations until station metadata places some on it', link.name)
        with runner.working(self._check):
            pipeline.load()
            # With a store that has caught up before, the answers are soon needed, and the workers are at
            # hand.
            pipeline.snapshot(ready=self._readiness.has_caught_up)
        seconds = _POLL_SECONDS
        with closing(self._connect(pipeline)) as source:
            while True:
                # A checkpoint. A kill before the end of step 1 leaves the store as it was, and the source
                # reads from the stored position again. A kill after it loses only what can be rebuilt.
                # 1. Store the data and the source's position, in one transaction.
                try:
                    self._check()
                    if not pipeline.take(self._poll(source, seconds)):
                        self._save()
                        return
                except _Stopped:
                    self._save()
                    raise
                began = time.monotonic()
                # 2. Tell the source, which is only a courtesy to tools that watch it.
                source.acknowledge()
                # 3. Close and revise days, and show the result.
                was_ready = self.answers.snapshot.feeds.ready
                with runner.working(self._check):
                    pipeline.settle()
                    self._post(source, ready := self._readiness.update(source))
                # While catching up, most of the time goes to reading and not to showing.
                seconds = min(max(_POLL_SECONDS, 2 * (time.monotonic() - began)), _LONGEST_POLL_SECONDS)
                if source.lag and source.up and not source.caught_up:
                    seconds = _LONGEST_POLL_SECONDS
                if (
                    time.monotonic() > self._next_save
                    or ready > was_ready
                    or runner.shop.cache.grown > _SAVE_BYTES
                ):
                    self._save()
                # 4. Take a turn at what can wait: p-values and the like, and the pages' details.
                if ready and runner.behind:
                    runner.catch_up(_TURN_SECONDS)
                    self._post(source, ready)
                    seconds = _GLANCE_SECONDS if runner.behind and source.caught_up else seconds
                if ready:
                    self._details.work(pipeline.make_details, runner.revision)

    def _save(self) -> None:
        began, runner = time.monotonic(), self._pipeline.runner
        if runner.shop.unsaved:
            runner.save()
        self._next_save = began + max(_SAVE_SECONDS, _SAVE_FACTOR * (time.monotonic() - began))

    def _check_store(self) -> None:
        try:
            self._store.check()
        except StoreError as error:
            self._damage = error

    def _post(self, source: Source[Packed], ready: bool) -> None:
        pipeline = self._pipeline
        if (
            ready
            and not self._told_table_end
            and (sentence := pipeline.calendar.table_end_sentence(in_replay=False))
        ):
            log.info("%s", sentence)
            self._told_table_end = True
        snapshot = pipeline.snapshot(ready, now := self._clock())
        feeds = replace(snapshot.feeds, source_up=source.up, lag=source.lag)
        feeds = replace(feeds, played_to=now) if snapshot.config.played else feeds
        feeds = replace(feeds, warnings=(*self.listener(snapshot), *feeds.warnings)) if ready else feeds
        self.answers = self.answers.after(replace(snapshot, feeds=feeds))
        alerts = {alert for view in views(snapshot) for alert in view.alerts()}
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
