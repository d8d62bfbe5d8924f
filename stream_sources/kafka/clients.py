"""kafka-python's clients, made so that a failure can be explained and leaves nothing behind."""

from __future__ import annotations

from contextlib import ExitStack, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, errors

from stream_sources.kafka import causes, internals
from stream_sources.kafka.causes import Cause
from stream_sources.kafka.cluster import Cluster

TIMEOUT_MS = 5000


class Clients:
    """Clients that are closed together."""

    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        # By address, why the last connection to it failed.
        self.failures: dict[str, Cause] = {}
        self._open = ExitStack()

    def admin(self) -> KafkaAdminClient:
        return self._make(KafkaAdminClient, {})

    def consumer(self, **settings: Any) -> KafkaConsumer:
        """One that commits nothing, resets no offset and makes no topic by itself."""
        internals.bound_unpacking()
        return self._make(
            KafkaConsumer,
            {"autocommit": False, "timeout_ms": 1000},
            enable_auto_commit=False,
            auto_offset_reset="none",
            allow_auto_create_topics=False,
            isolation_level="read_committed",
            metrics_enabled=False,
            **settings,
        )

    def producer(self, **settings: Any) -> KafkaProducer:
        return self._make(
            KafkaProducer, {"timeout": 2}, allow_auto_create_topics=False, metrics_enabled=False, **settings
        )

    def _make(self, kind: Any, closing: dict[str, Any], **settings: Any) -> Any:
        with ExitStack() as half_made:
            given = {key: value for key, value in self.cluster.client.items() if not key.startswith("ssl_")}
            client = kind(
                **{"client_id": "precursor", **given, **settings},
                bootstrap_servers=list(self.cluster.hosts),
                bootstrap_timeout_ms=TIMEOUT_MS,
                request_timeout_ms=15_000,
                reconnect_backoff_max_ms=2000,
                kafka_client=internals.network(self.cluster.client, self.failures, half_made),
            )
            half_made.pop_all()
        self._open.callback(client.close, **closing)
        return client

    def explain(self, error: BaseException) -> Cause:
        """An error that waiting might mend is put down to the connections that failed."""
        cluster, failures = self.cluster, dict(self.failures)
        if isinstance(error, errors.TopicAuthorizationFailedError):
            topics = [name for name in cluster.topics.values() if repr(name) in repr(error.args)]
            denied = " or ".join(topics or cluster.topics.values())
            return Cause(f"{cluster}: {causes.denial(denied, 'Read')}", True)
        if not failures:
            return Cause(f"{cluster}: {causes.said_by(error, cluster.client)}")
        texts = []
        for address, cause in sorted(failures.items()):
            if address not in cluster.hosts and address.removesuffix(":9092") not in cluster.hosts:
                address += ", which the cluster advertises"
            texts.append(cause.text if cluster.hosts == (address,) else f"{address}: {cause.text}")
        return Cause(f"{cluster}: {'; '.join(texts)}", all(cause.lasting for cause in failures.values()))

    def close(self) -> None:
        with suppress(Exception):
            self._open.close()
