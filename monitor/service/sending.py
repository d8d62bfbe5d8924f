"""Hands a folder's events to Kafka, and keeps the folder's positions once the brokers have its files."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import TypeVar

from msgspec import json, structs

from monitor.engine.input_counts import InputCounts
from monitor.store import Store
from stream_sources.kafka.cluster import Cluster
from stream_sources.kafka.encoding import EncodedFile
from stream_sources.kafka.publisher import Publisher, Receipt, Refused, ShutOut
from stream_sources.records import Note, Skip
from stream_sources.source import Begin, End, Event, Position, SourceError

log = logging.getLogger(__name__)

REFUSED = "refused_file"
_RECEIPT = "receipt:"
_OUTAGE_SECONDS, _SHUT_OUT_SECONDS, _LOOK_SECONDS = 2, 30, 5
# Refused files are tried again when their topic changes, and after these waits, since no new ACL shows.
_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 60, 3600

_Result = TypeVar("_Result")


class Stopped(Exception):
    pass


class StartOver(Exception):
    """The folder is to be read again, from the stored positions."""


class Sender:
    """With `stop` it waits out every outage until that is set. Without, it raises SourceError."""

    def __init__(
        self,
        cluster: Cluster,
        store: Store,
        counts: InputCounts,
        stop: threading.Event | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._cluster, self._store, self._counts, self._stop, self._clock = (
            cluster,
            store,
            counts,
            stop,
            clock,
        )
        self._publisher: Publisher | None = None
        self._receipts = {
            key.removeprefix(_RECEIPT): json.decode(value, type=Receipt)
            for key, value in store.positions().items()
            if key.startswith(_RECEIPT)
        }
        self.up: bool | None = None
        self.files = self.messages = 0
        # By the document's name. What follows in such a file waits too, and so do its positions.
        self.refused: dict[str, Skip] = {}
        self._held_keys: set[str] = set()
        self._next_look = self._next_retry = 0.0
        self._retry_seconds = _FIRST_RETRY_SECONDS
        self._topics_at_refusal = ""

    def positions(self) -> dict[str, str]:
        return {key: value for key, value in self._store.positions().items() if not key.startswith(_RECEIPT)}

    def take(self, events: Iterable[Event]) -> None:
        """Sends the documents that were read whole."""
        encoded_file, begin = None, None
        # A file's positions follow its documents.
        held = file_ended = False
        for event in events:
            match event:
                case Skip():
                    self._counts.skip(event)
                case Note():
                    self._counts.note(event)
                case Begin():
                    encoded_file, begin = EncodedFile(event), event
                    held, file_ended = held and not file_ended, False
                case End(failure) if encoded_file and begin:
                    with closing(encoded_file):
                        if failure is not None:
                            self._counts.skip(failure)
                        elif not self._send(begin, encoded_file):
                            held = True
                case Position(key, value):
                    file_ended = True
                    if held:
                        self._held_keys.add(key)
                    if key not in self._held_keys:
                        self._keep(key, value)
                case End():
                    pass
                case _ if encoded_file:
                    encoded_file.add(event)

    def _send(self, begin: Begin, encoded_file: EncodedFile) -> bool:
        if begin.origin.name in self.refused:
            return False

        def send(publisher: Publisher) -> Receipt:
            before = publisher.sent
            try:
                return publisher.send(encoded_file)
            finally:
                self.messages += publisher.sent - before

        try:
            receipt = self._connected(send)
        except Refused as refusal:
            if not self.refused:
                self._topics_at_refusal = repr(self._connected(Publisher.look))
                self._next_retry = self._clock() + self._retry_seconds
            skip = self.refused[begin.origin.name] = Skip(REFUSED, begin.place, f"was not sent: {refusal}")
            self._counts.skip(skip)
            return False
        if earlier := self._receipts.get(encoded_file.feed):
            # What was there must stay there, or `stands` would miss a topic that has just been made anew.
            ends = {at: max(end, earlier.ends.get(at, 0)) for at, end in receipt.ends.items()}
            receipt = structs.replace(earlier, ends=earlier.ends | ends)
        self._receipts[encoded_file.feed] = receipt
        self._keep(_RECEIPT + encoded_file.feed, json.encode(receipt).decode())
        self.files += 1
        return True

    def _keep(self, key: str, value: str | None) -> None:
        with self._store.transaction():
            self._store.set_position(key, value)

    def look(self) -> None:
        """Call it between polls. Raises StartOver if files have to be sent, or tried, again."""
        if self._stop is not None and self._stop.is_set():
            raise Stopped
        if self._clock() < self._next_look:
            return
        self._connected(self._check_receipts)
        self._next_look = self._clock() + _LOOK_SECONDS
        if not self.refused or self._stop is None:
            return
        if repr(self._connected(Publisher.look)) != self._topics_at_refusal:
            self._retry_seconds = _FIRST_RETRY_SECONDS
        elif self._clock() >= self._next_retry:
            self._retry_seconds = min(4 * self._retry_seconds, _LAST_RETRY_SECONDS)
        else:
            return
        log.info("trying the refused files again")
        self.close()
        self._start_over()

    def _check_receipts(self, publisher: Publisher) -> None:
        for feed, receipt in self._receipts.items():
            if not publisher.stands(feed, receipt):
                cause = "is not the one that the files were sent to, or was made anew; sending them all again"
                log.warning("topic %s %s", self._cluster.topics[feed], cause)
                with self._store.transaction():
                    for key in self._store.positions():
                        self._store.set_position(key, None)
                self._receipts = {}
                self._start_over()

    def _start_over(self) -> None:
        self.refused, self._held_keys = {}, set()
        raise StartOver

    def _connected(self, work: Callable[[Publisher], _Result]) -> _Result:
        logged: set[str] = set()
        while True:
            if self._stop is not None and self._stop.is_set():
                raise Stopped
            try:
                result = work(self._publisher or self._connect())
            except Refused:
                raise
            except SourceError as error:
                self.close()
                self.up = False
                if self._stop is None:
                    raise
                lasting = isinstance(error, ShutOut)
                seconds = _SHUT_OUT_SECONDS if lasting else _OUTAGE_SECONDS
                if str(error) not in logged:
                    until = "until its settings are mended" if lasting else "until it works"
                    log.error("cannot publish, and will try again every %d s %s: %s", seconds, until, error)
                    logged.add(str(error))
                self._stop.wait(seconds)
            else:
                return result

    def _connect(self) -> Publisher:
        publisher = self._publisher = Publisher(self._cluster)
        for note in publisher.warnings():
            self._counts.note(note)
        if not self.up:
            log.info("publishing to %s", ", ".join(self._cluster.topics.values()))
        self.up = True
        self._check_receipts(publisher)
        return publisher

    def close(self) -> None:
        if self._publisher is not None:
            self._publisher.close()
            self._publisher = None
