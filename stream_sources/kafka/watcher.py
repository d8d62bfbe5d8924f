"""Keeps asking after the topics, since a consumer alone cannot tell an outage from a quiet hour."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from kafka import KafkaAdminClient, KafkaConsumer, OffsetAndMetadata, TopicPartition, errors
from kafka.admin import OffsetSpec

from stream_sources.kafka import causes
from stream_sources.kafka.clients import TIMEOUT_MS, Clients
from stream_sources.kafka.cluster import Cluster, Partition
from stream_sources.kafka.topics import Catalogue, Listing

log = logging.getLogger(__name__)

# With no answer for this long, the source is down.
_SILENCE_SECONDS = 15
_PROBE_SECONDS = 1.0
_QUIET_SECONDS = 10.0
_REFUSED_SECONDS = 10.0


class Bounds(NamedTuple):
    """A partition's first offset, the one after the last that can be read, and after the last of all."""

    first: int
    end: int
    # Past `end` while a transaction is open.
    written: int


@dataclass(frozen=True)
class TopicState(Listing):
    """The topics as they were at some moment after `began`."""

    began: float
    # Of the partitions that have a leader.
    bounds: Mapping[Partition, Bounds]


class TopicWatcher:
    """Asks and commits on a thread of its own, since in an outage the client's calls can block for ever."""

    def __init__(self, cluster: Cluster) -> None:
        self.topic_state: TopicState | None = None
        self.to_commit: Mapping[Partition, int] = {}
        self._cluster = cluster
        self._error: str | None = None
        self._may_commit = True
        self._started = time.monotonic()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="kafka-watcher", daemon=True)
        self._thread.start()

    @property
    def silent(self) -> bool:
        return (
            time.monotonic() - (self.topic_state.began if self.topic_state else self._started)
            > _SILENCE_SECONDS
        )

    @property
    def problem(self) -> str | None:
        topic_state = self.topic_state
        if self.silent:
            return self._error or f"{self._cluster} does not answer"
        if topic_state is None:
            return self._error
        if topic_state.denied:
            return f"{self._cluster}: {causes.denial(' and '.join(sorted(topic_state.denied)), 'Read')}"
        missing = [topic for topic in self._cluster.topics.values() if topic not in topic_state.topics]
        if missing:
            return f"there is no topic {' or '.join(missing)}; `precursor publish` makes them"
        return topic_state.stalled and f"{topic_state.stalled}. The other partitions are read meanwhile"

    def _watch(self) -> None:
        while not self._stop.is_set():
            with closing(Clients(self._cluster)) as clients:
                try:
                    self._keep_looking(clients.admin(), clients.consumer(group_id=self._cluster.group))
                    return
                except Exception as error:  # TLS, SASL and sockets each have errors of their own.
                    self._error, lasting = clients.explain(error)
            self._stop.wait(_REFUSED_SECONDS if lasting else _PROBE_SECONDS)

    def _keep_looking(self, admin: KafkaAdminClient, consumer: KafkaConsumer) -> None:
        catalogue, bounds = Catalogue(admin, self._cluster), _BoundsReader(admin)
        committed: Mapping[Partition, int] = {}
        while True:
            began, stopping = time.monotonic(), self._stop.is_set()
            if (offsets := self.to_commit) != committed and self._commit(consumer, offsets):
                committed = offsets
            if stopping:
                return
            listing = catalogue.look()
            self.topic_state = TopicState(listing.topics, listing.denied, began, bounds.read(listing))
            self._error = None
            self._stop.wait(_PROBE_SECONDS)

    def _commit(self, consumer: KafkaConsumer, offsets: Mapping[Partition, int]) -> bool:
        """False to be tried again. The store's offsets are the truth, and these are only for lag tools."""
        entries = {TopicPartition(*at): OffsetAndMetadata(offset, "", -1) for at, offset in offsets.items()}
        try:
            consumer.commit(entries, timeout_ms=2000)
        except errors.GroupAuthorizationFailedError:
            if self._may_commit:
                fix = "the results stand, but lag tools need an ACL that allows Read on it"
                log.warning("access to group %s is denied; %s", self._cluster.group, fix)
            self._may_commit = False
        except errors.KafkaError:
            return False
        return True

    def close(self) -> None:
        self._stop.set()
        self._thread.join(3)


class _BoundsReader:
    """While nothing is written it asks only whether that is still so, and the rest now and then."""

    def __init__(self, admin: KafkaAdminClient) -> None:
        self._admin = admin
        self._listing: Listing | None = None
        self._bounds: dict[Partition, Bounds] = {}
        self._due = 0.0

    def read(self, listing: Listing) -> dict[Partition, Bounds]:
        served = [
            TopicPartition(name, at)
            for name, topic in listing.topics.items()
            for at in range(topic.partitions)
            if at not in topic.leaderless
        ]

        def ask(which: OffsetSpec, isolation: str = "read_uncommitted") -> dict[Partition, int]:
            found = self._admin.list_partition_offsets(dict.fromkeys(served, which), isolation, TIMEOUT_MS)
            return {at: found[at].offset for at in served}

        written = ask(OffsetSpec.LATEST)
        is_quiet = listing == self._listing and all(self._bounds[at].end == written[at] for at in served)
        if not is_quiet or time.monotonic() > self._due:
            first, end = ask(OffsetSpec.EARLIEST), ask(OffsetSpec.LATEST, "read_committed")
            self._bounds = {at: Bounds(first[at], end[at], max(end[at], written[at])) for at in served}
            self._listing, self._due = listing, time.monotonic() + _QUIET_SECONDS
        return self._bounds
