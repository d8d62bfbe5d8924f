"""Writes small keyed messages to one topic, for other systems to read."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from kafka import errors

from stream_sources.kafka import causes
from stream_sources.kafka.clients import Clients
from stream_sources.kafka.cluster import Cluster
from stream_sources.kafka.publisher import Publisher
from stream_sources.source import SourceError

_WAIT_MS = 20_000


class KeyedWriter:
    """The cluster has one topic, which is made if it is missing. It can go on after a SourceError."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._clients = cluster, Clients(cluster)
        [self.topic] = cluster.topics.values()
        self._producer: Any = None

    def write(self, messages: Mapping[str, bytes]) -> None:
        """Returns once the brokers have them all."""
        try:
            if self._producer is None:
                with closing(Publisher(self._cluster)) as maker:
                    listing = maker.look()
                if self.topic in listing.denied:
                    raise SourceError(causes.denial(self.topic, "Write"))
                if self.topic not in listing.topics:
                    raise SourceError(f"there is no topic {self.topic}, and the brokers refuse to make it")
                self._producer = self._clients.producer(delivery_timeout_ms=_WAIT_MS, max_block_ms=_WAIT_MS)
            for sent in [
                self._producer.send(self.topic, value, key.encode()) for key, value in messages.items()
            ]:
                sent.get(2 * _WAIT_MS / 1000)
        except SourceError:
            raise
        except Exception as error:  # TLS, SASL and sockets each have errors of their own.
            refused = isinstance(error, errors.KafkaError) and causes.of_refusal(
                error, self.topic, self._cluster.client
            )
            cause = refused or self._clients.explain(error).text
            self.close()
            raise SourceError(cause) from error

    def close(self) -> None:
        self._clients.close()
        self._clients, self._producer = Clients(self._cluster), None
