"""Where the topics are, and what the brokers say of them."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaError

TIMEOUT_MS = 5000
# With no answer for this long, the source is down.
_SILENCE_SECONDS = 15
_PROBE_SECONDS = 1.0

Partition = tuple[str, int]


@dataclass(frozen=True)
class Cluster:
    hosts: tuple[str, ...]
    # By feed.
    topics: Mapping[str, str]
    group: str
    # For topics that have to be made.
    partitions: int
    client: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def settings(self) -> dict[str, Any]:
        timing = {
            "bootstrap_timeout_ms": TIMEOUT_MS,
            "request_timeout_ms": 15_000,
            "reconnect_backoff_max_ms": 2000,
        }
        return {"client_id": "precursor", **timing, **self.client, "bootstrap_servers": list(self.hosts)}

    def consumer(self, **settings: Any) -> KafkaConsumer:
        """One that commits nothing, resets no offset and makes no topic by itself."""
        careful = {
            "enable_auto_commit": False,
            "auto_offset_reset": "none",
            "allow_auto_create_topics": False,
        }
        return KafkaConsumer(**self.settings(), **careful, metrics_enabled=False, **settings)

    def explain(self, error: BaseException) -> str:
        text = str(error) if isinstance(error, KafkaError) else f"{type(error).__name__}: {error}"
        for key, secret in self.client.items():
            if "password" in key and secret:
                text = text.replace(secret, "***")
        return f"Kafka at {','.join(self.hosts)}: {text}"


def describe(admin: KafkaAdminClient, cluster: Cluster) -> dict[str, tuple[str, int]]:
    """The id, where the broker gives one, and the number of partitions of each topic that exists."""
    return {
        topic["name"]: (str(topic.get("topic_id") or ""), len(topic["partitions"]))
        for topic in admin.describe_topics(list(cluster.topics.values()))
        if topic["partitions"] and not topic["error_code"]
    }


@dataclass(frozen=True)
class TopicState:
    """The topics as they were at some moment after `began`."""

    began: float
    topics: Mapping[str, tuple[str, int]]
    # Each partition's first offset, and the one after its last.
    bounds: Mapping[Partition, tuple[int, int]]


class TopicWatcher:
    """Asks after the topics, and commits offsets, on a thread of its own.

    In an outage a consumer's poll just returns nothing, and the client's other calls can block for ever.
    """

    def __init__(self, cluster: Cluster) -> None:
        self.topic_state: TopicState | None = None
        self.to_commit: Mapping[Partition, int] = {}
        self._cluster = cluster
        self._error: str | None = None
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
            return self._error or f"Kafka at {','.join(self._cluster.hosts)} does not answer"
        if topic_state is None:
            return self._error
        missing = [topic for topic in self._cluster.topics.values() if topic not in topic_state.topics]
        return (
            f"there is no topic {' or '.join(missing)}; `precursor publish` makes them" if missing else None
        )

    def _watch(self) -> None:
        while not self._stop.is_set():
            try:
                with ExitStack() as clients:
                    admin = KafkaAdminClient(**self._cluster.settings())
                    clients.callback(admin.close)
                    consumer = self._cluster.consumer(group_id=self._cluster.group)
                    clients.callback(consumer.close, autocommit=False, timeout_ms=1000)
                    self._keep_looking(admin, consumer)
            except Exception as error:  # TLS, SASL and sockets each have errors of their own.
                self._error = self._cluster.explain(error)
                self._stop.wait(_PROBE_SECONDS)

    def _keep_looking(self, admin: KafkaAdminClient, consumer: KafkaConsumer) -> None:
        committed: Mapping[Partition, int] = {}
        while True:
            began, stopping = time.monotonic(), self._stop.is_set()
            if (offsets := self.to_commit) != committed:
                # The store's offsets are the truth. These are for lag tools, and are tried again.
                with suppress(KafkaError):
                    entries = {
                        TopicPartition(*at): OffsetAndMetadata(offset, "", -1)
                        for at, offset in offsets.items()
                    }
                    consumer.commit(entries, timeout_ms=2000)
                    committed = offsets
            if stopping:
                return
            topics = describe(admin, self._cluster)
            partitions = [
                TopicPartition(name, at) for name, (_, count) in topics.items() for at in range(count)
            ]
            first = consumer.beginning_offsets(partitions, TIMEOUT_MS) if partitions else {}
            end = consumer.end_offsets(partitions, TIMEOUT_MS) if partitions else {}
            self.topic_state = TopicState(
                began, topics, {(at.topic, at.partition): (first[at], end[at]) for at in partitions}
            )
            self._error = None
            self._stop.wait(_PROBE_SECONDS)

    def close(self) -> None:
        self._stop.set()
        self._thread.join(3)
