"""Keeps `kafka.watch_topic` in step with the watch list, without ever holding up the service.

The brokers are told the difference between what they have and the newest list. So after an outage they get
the present, and no backlog of spells that are over.
"""

from __future__ import annotations

import json
import logging
import threading
from collections.abc import Mapping
from typing import Protocol

from monitor.engine.snapshot import Snapshot
from monitor.store import Store
from monitor.studies.forecast.messages import Messages, listed, news
from monitor.studies.forecast.view import ForecastView
from stream_sources.records import Note
from stream_sources.source import SourceError

log = logging.getLogger(__name__)

# The store keeps the spells that may still need their end, so that a restart leaves none open.
_OPEN = "watch_topic"


class Writer(Protocol):
    topic: str

    def write(self, messages: Mapping[str, bytes]) -> None: ...

    def close(self) -> None: ...


class WatchTopic:
    def __init__(self, writer: Writer, store: Store, retry_seconds: float = 2) -> None:
        self._writer, self._store, self._retry_seconds = writer, store, retry_seconds
        self._stored: Messages = json.loads(store.positions().get(_OPEN, "{}"))
        # The last message about each spell that has not ended. One with no `event` may not have arrived.
        self._told = dict(self._stored)
        self._snapshot: Snapshot | None = None
        self._failure: str | None = None
        self._lock, self._due, self._closed = threading.Lock(), threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._send, name="watch topic", daemon=True)
        self._thread.start()

    def update(self, snapshot: Snapshot) -> list[Note]:
        """For the thread that owns the store. Returns a warning while the brokers cannot be told."""
        spells = listed(snapshot.view(ForecastView).watch, snapshot.config, snapshot.now())
        with self._lock:
            # The other thread may be about to send any of the last list.
            told = {
                name: {key: one[key] for key in one if key != "event"} for name, one in self._told.items()
            }
            if (still_open := told | spells) != self._stored:
                with self._store.transaction():
                    self._store.set_position(_OPEN, json.dumps(still_open))
            self._stored, self._snapshot = still_open, snapshot
        self._due.set()
        return [Note(f"topic {self._writer.topic}", failure, "output")] if (failure := self._failure) else []

    def close(self) -> None:
        self._closed.set()
        self._due.set()
        self._thread.join(3)

    def _send(self) -> None:
        last = False
        while not last:
            self._due.wait()
            self._due.clear()
            last = self._closed.is_set()
            try:
                self._send_news()
            except SourceError as error:
                if (
                    failure := f"the watch list cannot be sent, and is tried again: {error}"
                ) != self._failure:
                    log.warning("topic %s: %s", self._writer.topic, failure)
                self._failure = failure
                self._closed.wait(self._retry_seconds)
                self._due.set()
            else:
                if self._failure:
                    log.info("topic %s: takes the watch list again", self._writer.topic)
                self._failure = None
        self._writer.close()

    def _send_news(self) -> None:
        with self._lock:
            if (snapshot := self._snapshot) is None:
                return
            found = news(self._told, snapshot.view(ForecastView).watch, snapshot.config, snapshot.now())
            self._told = {name: {**one, "event": None} for name, one in found.items()} | self._told
        self._writer.write({name: json.dumps(one).encode() for name, one in found.items()})
        with self._lock:
            self._told = {
                name: one for name, one in (self._told | found).items() if one.get("event") != "end"
            }
