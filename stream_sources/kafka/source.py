"""The two topics as a source. It reads every partition itself, from the offsets in the store."""

from __future__ import annotations

import logging
import re
import time
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, TypeVar

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import OffsetOutOfRangeError

from stream_sources.clock import wall_time
from stream_sources.kafka import backlog, causes
from stream_sources.kafka.backlog import Fetch, Fetches
from stream_sources.kafka.clients import Clients
from stream_sources.kafka.cluster import Cluster, Partition
from stream_sources.kafka.compaction import FetchedOffsets, RemovedTimes
from stream_sources.kafka.decoding import Decoder, ProgressMessage
from stream_sources.kafka.doubts import StatedDoubts
from stream_sources.kafka.envelope import STATIONS_HEADER, is_published
from stream_sources.kafka.internals import UNREADABLE, watch_batches
from stream_sources.kafka.offsets import Offsets
from stream_sources.kafka.topics import Topic
from stream_sources.kafka.watcher import Bounds, TopicState, TopicWatcher
from stream_sources.limits import MIB
from stream_sources.options import ReadOptions
from stream_sources.records import Note, Skip
from stream_sources.source import Event

log = logging.getLogger(__name__)

_CORRIDOR = re.compile(rb"\d+-[NSEW]")
# A correction may move an incident away from a shard's corridors, and is keyed by where it goes.
_CORRECTS = re.compile(rb'revision|withdrawn|"op"|"__', re.IGNORECASE)
_MOST_CAUSES = 10
# Between fetches while nothing waits. Each costs about a millisecond, even if it is empty.
_IDLE_SECONDS = 0.3

T = TypeVar("T")


class KafkaSource(Generic[T]):
    """With `keys`, a message keyed by any other corridor is passed over unread.

    The events of a backlog may come as `prepare` has made them, in another process.
    """

    def __init__(
        self,
        cluster: Cluster,
        options: ReadOptions,
        positions: Mapping[str, str],
        keys: frozenset[str] | None,
        prepare: Callable[[Event], T],
    ) -> None:
        self._cluster, self._options, self._keys = cluster, options, keys
        self._feeds = {topic: feed for feed, topic in cluster.topics.items()}
        self._read_so_far = Offsets(positions, self._now)
        self._removed = RemovedTimes(cluster.topics["incidents"], positions)
        self._doubts = StatedDoubts(cluster.topics["incidents"], positions)
        self._watcher = TopicWatcher(cluster)
        self._clients = Clients(cluster)
        self._consumer: KafkaConsumer | None = None
        self._fetches: Fetches
        self._fetched = FetchedOffsets()
        self._backlog = backlog.Backlog(options, prepare)
        self._decoders: dict[Partition, Decoder] = {}
        self._topics: Mapping[str, Topic] = {}
        # A state from before a cursor last moved, or the consumer was dropped, says nothing against them.
        self._moved: dict[Partition, float] = {}
        self._dropped = 0.0
        self._failure: str | None = None
        # The causes that the log has given for this outage.
        self._reported: set[str] = set()
        self.up: bool | None = None
        self.caught_up = False
        # Where the partitions ended when they were first seen.
        self._waited: Mapping[Partition, int] | None = None

    @property
    def lag(self) -> int | None:
        return self._unread(lambda bounds: bounds.written) if self.up else None

    def _has_more(self) -> bool:
        """Messages that could be read now, as far as the watcher has seen."""
        return bool(self._unread(lambda bounds: bounds.end))

    def _unread(self, end: Callable[[Bounds], int]) -> int | None:
        topic_state, cursors = self._watcher.topic_state, self._read_so_far.cursors
        if topic_state is None:
            return None
        return sum(
            max(0, end(bounds) - (cursors[at].offset if at in cursors else bounds.first))
            for at, bounds in topic_state.bounds.items()
        )

    def poll(self, seconds: float) -> Iterator[Event | T]:
        for event in self._messages(seconds):
            self._removed.see(event)
            yield event
        if self._cluster.topics["incidents"] in self._read_so_far.take_compacted():
            yield from self._removed.found(self._now())
        cursors, incidents = self._read_so_far.cursors, self._cluster.topics["incidents"]
        yield from self._doubts.update(cursor.doubts for at, cursor in cursors.items() if at[0] == incidents)
        yield from self._read_so_far.positions()
        yield from self._warnings()
        self._report()
        if self.lag == 0:
            yield from self._removed.nothing_waits()
        if not self._has_more():
            self._backlog.rest()
        self.caught_up = self.caught_up or self._has_read_what_waited()

    def _now(self) -> int:
        return wall_time(self._options.clock(), self._options.timezone)

    def _messages(self, seconds: float) -> Iterator[Event | T]:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            topic_state = self._watcher.topic_state
            if (
                self._consumer is not None
                and topic_state
                and (self._watcher.silent or self._outdated(topic_state))
            ):
                self._drop()
            fresh = topic_state and topic_state.began > self._dropped and not self._watcher.silent
            if self._consumer is None and topic_state and topic_state.bounds and fresh:
                yield from self._read_so_far.reconcile(topic_state)
                self._connect(topic_state)
                if self.up is None and self._consumer and not self._has_read_what_waited():
                    # The caller learns of the backlog before any of it is read.
                    break
            if self._consumer is None:
                time.sleep(min(left, 0.05))
                continue
            batches = self._fetch(self._consumer, left)
            for partition, messages in batches.items():
                if self._consumer is not None:
                    yield from self._read(partition, messages)
            if not self.caught_up and self._has_read_what_waited():
                break
            if not batches:
                if self._has_more():
                    yield from self._pass_the_undelivered()
                pause = 0.02 if self._has_more() else _IDLE_SECONDS
                time.sleep(max(0, min(pause, deadline - time.monotonic())))
        for decoder in self._decoders.values():
            yield from decoder.drain()

    def _warnings(self) -> Iterator[Note]:
        yield from self._cluster.warnings
        topic_state = self._watcher.topic_state
        for name, topic in topic_state.topics.items() if topic_state else ():
            if topic.compacted:
                yield Note(str(self._cluster), causes.compaction(name), "compacted")
        yield from self._read_so_far.warnings()

    def _has_read_what_waited(self) -> bool:
        topic_state, cursors = self._watcher.topic_state, self._read_so_far.cursors
        if topic_state is None or topic_state.denied or topic_state.stalled:
            return False
        # In a topic that does not exist nothing waits, so `publish` may be started once the monitor is ready.
        if topic_state.bounds and (not self._consumer or self._outdated(topic_state)):
            return False
        ends = {at: bounds.end for at, bounds in topic_state.bounds.items()}
        waited = self._waited = self._waited or ends
        # A topic that was made anew meanwhile may be shorter.
        return all(cursors[at].offset >= min(end, waited.get(at, 0)) for at, end in ends.items())

    def _outdated(self, topic_state: TopicState) -> bool:
        cursors = self._read_so_far.cursors
        return topic_state.topics != self._topics or any(
            cursors[at].offset < first
            or (cursors[at].offset > end and topic_state.began > self._moved.get(at, 0))
            for at, (first, end, _) in topic_state.bounds.items()
        )

    def _connect(self, topic_state: TopicState) -> None:
        self._topics = topic_state.topics
        for at in topic_state.bounds.keys() - self._decoders.keys():
            self._decoders[at] = Decoder(self._feeds[at[0]], *at, self._options)
        try:
            self._consumer = self._clients.consumer(
                max_partition_fetch_bytes=4 * MIB,
                receive_message_max_bytes=1024 * MIB,
                fetch_max_wait_ms=200,
            )
            self._fetched = FetchedOffsets()
            watch_batches(self._consumer, self._fetched.add)
            self._fetches = Fetches(self._consumer, self._offer)
            self._consumer.assign([TopicPartition(*at) for at in topic_state.bounds])
            for at, (first, _, _) in topic_state.bounds.items():
                cursor = self._read_so_far.cursors[at]
                # The last message is fetched once more, to see that it is still the same.
                offset = cursor.last[0] if cursor.last and cursor.last[0] >= first else cursor.offset
                self._consumer.seek(TopicPartition(*at), offset)
        except Exception as error:  # TLS, SASL and sockets each have errors of their own.
            self._fail(error)

    def _fetch(self, consumer: KafkaConsumer, seconds: float) -> Fetch:
        try:
            batches = self._fetches.next(seconds)
        except OffsetOutOfRangeError:
            self._drop()
            return {}
        except Exception as error:
            self._fail(error)
            return {}
        # A poll is also empty before the brokers' first answer, which may be the same denial again.
        if self._failure and all(consumer.highwater(at) is not None for at in consumer.assignment()):
            self._failure = None
        return batches

    def _offer(self, batches: Fetch) -> bool:
        large = {
            backlog.Job(at, message.offset, _sent(message)): message.value
            for at, messages in batches.items()
            if self._feeds[at[0]] == "readings"
            for message in messages
            if backlog.suits(message.value) and not self._is_foreign(message)
        }
        return self._backlog.begin(large)

    def _pass_the_undelivered(self) -> Iterator[Skip]:
        """A partition may end in offsets that hold no message for us."""
        try:
            consumer = self._consumer
            assigned = consumer.assignment() if consumer else ()
            positions = {at: consumer.position(at, timeout_ms=10) for at in assigned if consumer}
        except Exception as error:
            self._fail(error)
            return
        for at, position in positions.items():
            if position is not None and position > self._read_so_far.cursors[at].offset:
                yield from self._skip_to(at, position)

    def _skip_to(self, at: Partition, offset: int) -> Iterator[Skip]:
        cursor = self._read_so_far.cursors[at]
        if count := self._fetched.removed(at, cursor.offset, offset):
            yield self._read_so_far.compacted(at, offset, count)
        cursor.offset, self._moved[at] = offset, time.monotonic()

    def _read(self, at: Partition, messages: Sequence[Any]) -> Iterator[Event | T]:
        cursor, decoder = self._read_so_far.cursors[at], self._decoders[at]
        self._moved[at], of_incidents = time.monotonic(), self._feeds[at[0]] == "incidents"
        for message in messages:
            if message.offset < cursor.offset:
                if cursor.last and cursor.last[0] == message.offset and cursor.last != _fingerprint(message):
                    yield self._read_so_far.start_anew(at[0])
                    self._drop()
                    return
                continue
            if message.offset > cursor.offset:
                yield from self._skip_to(at, message.offset)
            cursor.offset, cursor.sent = message.offset + 1, max(cursor.sent, _sent(message))
            sent = float(cursor.sent if of_incidents else _sent(message))
            if message.value is None and message.key is not None:
                continue  # A tombstone only lets compaction forget its key.
            if cause := dict(message.headers).get(UNREADABLE):
                yield decoder.refuse(
                    cause.decode(errors="replace")[:200], message.offset, sent, cursor.doubts
                )
            elif backlog.suits(message.value) and (
                delivery := self._backlog.delivery(backlog.Job(at, message.offset, _sent(message)))
            ):
                # The rows held back came earlier, and so have to be stored first.
                yield from (*decoder.drain(), *delivery)
            elif not self._is_foreign(message) or (of_incidents and _CORRECTS.search(message.value)):
                for item in decoder.decode(message.value or b"", message.offset, sent, cursor.doubts):
                    if isinstance(item, ProgressMessage):
                        yield from self._read_so_far.deliver(at, item, self._topics[at[0]].partitions)
                    else:
                        yield item
        if messages[-1].offset + 1 == cursor.offset:
            cursor.last = _fingerprint(messages[-1])

    def _is_foreign(self, message: Any) -> bool:
        key, listed = message.key, is_published(message.value) and dict(message.headers).get(STATIONS_HEADER)
        if listed and self._options.stations is not None:
            return self._options.stations.isdisjoint(listed.decode(errors="replace").split("\n"))
        return self._keys is not None and bool(
            key and _CORRIDOR.fullmatch(key) and key.decode() not in self._keys
        )

    def _fail(self, error: Exception) -> None:
        self._failure = self._clients.explain(error).text
        self._drop()

    def _drop(self) -> None:
        """The next consumer starts from a fresh look at the topics."""
        self._backlog.rest()
        self._clients.close()
        self._clients, self._consumer, self._dropped = Clients(self._cluster), None, time.monotonic()

    def _report(self) -> None:
        problem = self._watcher.problem or self._failure
        if problem or self._watcher.topic_state is not None:
            self.up = problem is None
        if problem and problem not in self._reported and len(self._reported) < _MOST_CAUSES:
            log.error("the source is down, and is tried again until it is back: %s", problem)
            self._reported.add(problem)
        elif self.up and self._reported:
            log.info("the source is up")
            self._reported.clear()

    def acknowledge(self) -> None:
        if not self._moved and not self.caught_up:
            return
        cursors, topics = self._read_so_far.cursors, self._topics
        self._watcher.to_commit = {at: cursor.offset for at, cursor in cursors.items() if at[0] in topics}

    def close(self) -> None:
        self._drop()
        self._watcher.close()


def _sent(message: Any) -> int:
    return max(message.timestamp or 0, 0)


def _fingerprint(message: Any) -> tuple[int, int]:
    return message.offset, zlib.crc32(message.value or b"", (message.timestamp or 0) & 0xFFFFFFFF)
