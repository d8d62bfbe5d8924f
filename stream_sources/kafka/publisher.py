"""Sends documents to Kafka: each one's rows, and once the brokers have those, its progress."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from kafka import TopicPartition, errors
from kafka.admin import OffsetSpec
from msgspec import Struct, json

from stream_sources import limits
from stream_sources.kafka import causes, clients
from stream_sources.kafka.clients import TIMEOUT_MS, Clients
from stream_sources.kafka.cluster import Cluster
from stream_sources.kafka.encoding import EncodedFile
from stream_sources.kafka.envelope import STATIONS_HEADER
from stream_sources.kafka.internals import broker_count
from stream_sources.kafka.topics import Catalogue, Listing, Topic
from stream_sources.records import DAY, Note
from stream_sources.source import SourceError

_WAIT_SECONDS = 60
# The client's own queue has no bound.
_IN_FLIGHT_BYTES = 16 * limits.MIB
# A topic's limit also counts a message's key, its headers and its batch's framing.
_TOPIC_MESSAGE_BYTES = limits.MESSAGE_BYTES + limits.MIB
_SETTING_REFUSED = (errors.PolicyViolationError.errno, errors.InvalidConfigurationError.errno)
_ONE_COPY = (
    "so it stops with one broker and is lost with its disk; add replicas with kafka-reassign-partitions.sh, "
    "and for new topics set kafka.replication_factor"
)

_Answer = TypeVar("_Answer")


class ShutOut(SourceError):
    """The brokers let this client do nothing, and waiting will not mend that."""


class Refused(SourceError):
    """The brokers will not take this file, however often it is sent. They may take others."""


class Receipt(Struct, frozen=True):
    """How far a topic was written. Stores hold this as JSON."""

    topic: str
    topic_id: str
    # By partition, the offset after the last message.
    ends: dict[int, int]


class Publisher:
    """Makes the topics that are missing. After a SourceError, Refused apart, only a new one can go on."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._clients = Clients(cluster)
        # A producer takes no more messages after one was refused, so it is closed apart from the rest.
        self._producing = Clients(cluster)
        self._producer: Any = None
        # Why a topic could not be made.
        self._unmade: dict[str, str] = {}
        self.sent = 0
        with ExitStack() as half_made, self._brokers():
            half_made.callback(self.close)
            self._admin = self._clients.admin()
            self._catalogue = Catalogue(self._admin, cluster)
            self._make_topics()
            half_made.pop_all()

    @contextmanager
    def _brokers(self) -> Iterator[None]:
        try:
            yield
        except SourceError:
            raise
        except Exception as error:  # TLS, SASL and sockets each have errors of their own.
            text, lasting = (self._producing if self._producing.failures else self._clients).explain(error)
            raise (ShutOut if lasting else SourceError)(text) from error

    def _make_topics(self) -> None:
        for _ in range(_WAIT_SECONDS * 5):
            if not (missing := self._missing(_patiently(self._catalogue.look))):
                return
            for topic in missing:
                self._make(topic)
            time.sleep(0.1)
        raise TimeoutError("the topics were made, but do not appear")

    def _missing(self, listing: Listing) -> list[str]:
        known = {*listing.topics, *listing.denied, *self._unmade}
        return [topic for topic in self._cluster.topics.values() if topic not in known]

    def _make(self, topic: str) -> None:
        cluster = self._cluster
        # Each of these is stated, since a broker's own defaults may be anything.
        keeping = {
            "cleanup.policy": "delete",
            "retention.ms": str(_retention_ms(self._cluster)),
            "retention.bytes": "-1",
        }
        # A hosted cluster may allow no messages so large. Ours are smaller, and `warnings` says so.
        for settings in (keeping | {"max.message.bytes": str(_TOPIC_MESSAGE_BYTES)}, keeping):
            shape = {"num_partitions": cluster.partitions, "replication_factor": cluster.replication_factor}
            [answer] = self._admin.create_topics({topic: shape | {"configs": settings}}, raise_errors=False)[
                "topics"
            ]
            if answer["error_code"] not in _SETTING_REFUSED:
                break
        kind = errors.for_code(answer["error_code"])
        if issubclass(kind, errors.AuthorizationError):
            self._unmade[topic] = f"there is no such topic, and {causes.denial(topic, 'Create')}"
        elif kind not in (errors.NoError, errors.TopicAlreadyExistsError):
            error = kind(answer.get("error_message"))
            said = causes.said_by(error, cluster.client)
            # This is also what a cluster says while it starts.
            if kind is errors.InvalidReplicationFactorError:
                fix = "start more, or lower kafka.replication_factor"
                raise SourceError(f"{cluster}: too few brokers run to make topic {topic} ({said}); {fix}")
            if error.retriable:
                raise error
            self._unmade[topic] = f"the brokers refuse to make topic {topic} ({said})"

    def look(self) -> Listing:
        # Each answer may come from another broker, and one may not yet have heard of a new topic.
        for _ in range(10):
            with self._brokers():
                listing = _patiently(self._catalogue.look)
            if not (missing := self._missing(listing)):
                return listing
            time.sleep(0.2)
        raise SourceError(f"{self._cluster}: topic {missing[0]} is gone")

    def warnings(self) -> Iterator[Note]:
        """About topics that were made elsewhere, or earlier. Their settings are their owner's to change."""
        wanted = _retention_ms(self._cluster)
        brokers = broker_count(self._admin)
        for name, topic in self.look().topics.items():
            place, settings = f"topic {name}", topic.settings
            if topic.replicas == 1 < brokers:
                yield Note(place, f"has one copy on a cluster of {brokers}, {_ONE_COPY}")
            late = "so a monitor that starts later lacks the older days"
            kept = int(settings.get("retention.ms", -1))
            if kept >= 0 and not 0 <= wanted <= kept:
                days = f"{kept / DAY / 1000:g} days"
                yield Note(place, f"keeps messages for {days}, {late}; set its retention.ms to {wanted}")
            if (size := int(settings.get("retention.bytes", -1))) >= 0:
                yield Note(place, f"keeps {size:,} bytes a partition, {late}; set its retention.bytes to -1")
            if (size := int(settings.get("max.message.bytes", limits.MESSAGE_BYTES))) < limits.MESSAGE_BYTES:
                fix = f"for all that a monitor reads, set its max.message.bytes to {_TOPIC_MESSAGE_BYTES}"
                yield Note(place, f"takes messages of {size:,} bytes at most; {fix}")

    def stands(self, feed: str, receipt: Receipt) -> bool:
        """False if the feed's topic is not the one that was written to, as when it was made anew."""
        name, listing = self._cluster.topics[feed], self.look()
        if name != receipt.topic or (topic := listing.topics.get(name)) is None:
            return name == receipt.topic and name in listing.denied
        if topic.id and receipt.topic_id not in ("", topic.id):
            return False
        if not topic.id and max(receipt.ends, default=0) >= topic.partitions:
            return False
        asked = {TopicPartition(name, at): OffsetSpec.LATEST for at in receipt.ends.keys() - topic.leaderless}
        with self._brokers():
            ends = _patiently(lambda: self._admin.list_partition_offsets(asked, timeout_ms=TIMEOUT_MS))
        return all(end.offset >= receipt.ends[at.partition] for at, end in ends.items())

    def send(self, encoded_file: EncodedFile) -> Receipt:
        name = self._cluster.topics[encoded_file.feed]
        topic = self._writable(name)
        with self._brokers():
            try:
                return Receipt(name, topic.id, self._send(encoded_file, name))
            except errors.KafkaError as error:
                if cause := causes.of_refusal(error, name, self._cluster.client):
                    self._producing.close()
                    self._producer = None
                    raise Refused(cause) from error
                if stalled := self._catalogue.look().stalled:
                    raise SourceError(f"{self._cluster}: {stalled}") from error
                raise

    def _writable(self, name: str) -> Topic:
        listing = self.look()
        if name in listing.denied:
            raise Refused(causes.denial(name, "Write"))
        if name not in listing.topics:
            raise Refused(self._unmade[name])
        if listing.topics[name].compacted:
            raise Refused(causes.compaction(name))
        return listing.topics[name]

    def _send(self, encoded_file: EncodedFile, topic: str) -> dict[int, int]:
        producer = self._producer = self._producer or self._producing.producer(
            compression_type="zstd",
            max_request_size=_TOPIC_MESSAGE_BYTES,
            delivery_timeout_ms=_WAIT_SECONDS * 500,
            max_block_ms=_WAIT_SECONDS * 500,
            metadata_max_age_ms=10_000,
        )
        first_offsets: dict[int, int] = {}
        ends: dict[int, int] = {}
        waiting: list[Any] = []

        def confirm() -> None:
            for future in waiting:
                written = future.get(_WAIT_SECONDS)
                first_offsets.setdefault(written.partition, written.offset)
                ends[written.partition] = written.offset + 1
            self.sent += len(waiting)
            waiting.clear()

        size = 0
        for key, value, stations in encoded_file.messages():
            headers = [(STATIONS_HEADER, stations.encode())] if stations else None
            waiting.append(producer.send(topic, value, key.encode(), headers))
            if (size := size + len(value) + 1000) > _IN_FLIGHT_BYTES:
                confirm()
                size = 0
        confirm()
        self._writable(topic)
        # Partitions that were just added may be news to the producer, which has then sent them no rows.
        count = len(producer.partitions_for(topic))
        starts = dict(first_offsets)
        for message in encoded_file.for_every_partition():
            for partition in range(count):
                if message.feed:
                    message.partitions, message.first_offset = count, starts.get(partition, -1)
                waiting.append(producer.send(topic, json.encode(message), partition=partition))
        confirm()
        return ends

    def close(self) -> None:
        self._producing.close()
        self._clients.close()


def _patiently(ask: Callable[[], _Answer]) -> _Answer:
    """The admin client gives up when a broker goes, though another will soon answer in its place."""
    deadline = time.monotonic() + 3 * clients.TIMEOUT_MS / 1000
    while True:
        try:
            return ask()
        except errors.KafkaError as error:
            if not error.retriable or time.monotonic() > deadline:
                raise
        time.sleep(0.2)


def _retention_ms(cluster: Cluster) -> int:
    return -1 if cluster.retention_days < 0 else max(1, round(cluster.retention_days * DAY * 1000))
