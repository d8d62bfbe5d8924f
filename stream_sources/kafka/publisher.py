"""Sends documents to Kafka: each one's rows, and once the brokers have those, its progress."""

from __future__ import annotations

import pickle
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from kafka import KafkaAdminClient, KafkaProducer
from kafka.errors import TopicAlreadyExistsError
from msgspec import json, structs

from stream_sources import limits
from stream_sources.formats import kinds
from stream_sources.kafka.cluster import Cluster, describe
from stream_sources.kafka.encoding import Message, incident_messages, readings_messages, time_text
from stream_sources.kafka.schema import STATIONS_HEADER, Envelope, File
from stream_sources.records import Finished, Incidents, Metadata, Progress, Rank, Readings, Record
from stream_sources.source import Begin, SourceError

_WAIT_SECONDS = 60
# The client's own queue has no bound.
_IN_FLIGHT_BYTES = 16 * limits.MIB


class EncodedFile:
    """One document's messages, held on disk until it has been read to its end and found whole."""

    def __init__(self, begin: Begin) -> None:
        self.feed = "incidents" if begin.kind in kinds.INCIDENTS else "readings"
        self.file = File(
            begin.origin.name.encode(errors="replace").decode(),
            time.time_ns(),
            begin.origin.rank == Rank.LIVE,
        )
        self._spool = tempfile.SpooledTemporaryFile(limits.FREE_BYTES)  # noqa: SIM115 - see close
        self._count = 0
        self._metadata: list[Metadata] = []
        self._spans: list[tuple[int, int]] = []
        self._finished: Finished | None = None

    def add(self, record: Record) -> None:
        messages: Iterator[Message] = iter(())
        match record:
            case Readings():
                messages = readings_messages(record, self.file)
            case Incidents():
                messages = incident_messages(record, self.file)
            case Metadata():
                self._metadata.append(record)
            case Progress(_, start, end) if self._spans and self._spans[-1][1] == start:
                self._spans[-1] = (self._spans[-1][0], end)
            case Progress(_, start, end):
                self._spans.append((start, end))
            case Finished():
                self._finished = record
        for message in messages:
            pickle.dump(message, self._spool)
            self._count += 1

    def messages(self) -> Iterator[Message]:
        self._spool.seek(0)
        return (pickle.load(self._spool) for _ in range(self._count))

    def for_every_partition(self) -> Iterator[Envelope]:
        yield from (Envelope(metadata=metadata) for metadata in self._metadata)
        if (rows := self._finished) is not None:
            file = structs.replace(self.file, rows=(time_text(rows.first), time_text(rows.last)))
            for start, end in self._spans or [
                (rows.first, rows.last if self.feed == "readings" else rows.first)
            ]:
                yield Envelope(file=file, feed=self.feed, since=time_text(start), to=time_text(end))

    def close(self) -> None:
        self._spool.close()


class Publisher:
    """Makes the topics that are missing. Raises SourceError where the brokers fail."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self.sent = 0
        with self._brokers(), ExitStack() as clients:
            self._admin = clients.enter_context(closing(KafkaAdminClient(**cluster.settings())))
            self._partitions()
            self._producer = KafkaProducer(
                **cluster.settings(),
                compression_type="zstd",
                allow_auto_create_topics=False,
                metrics_enabled=False,
                max_request_size=limits.MESSAGE_BYTES,
                delivery_timeout_ms=_WAIT_SECONDS * 500,
                max_block_ms=_WAIT_SECONDS * 500,
                metadata_max_age_ms=10_000,
            )
            self._clients = clients.pop_all()

    @contextmanager
    def _brokers(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # TLS, SASL and sockets each have errors of their own.
            raise SourceError(self._cluster.explain(error)) from error

    def _partitions(self) -> dict[str, int]:
        for _ in range(_WAIT_SECONDS * 5):
            found = describe(self._admin, self._cluster)
            if len(found) == len(self._cluster.topics):
                return {topic: count for topic, (_, count) in found.items()}
            for topic in set(self._cluster.topics.values()) - found.keys():
                with suppress(TopicAlreadyExistsError):
                    self._admin.create_topics(
                        {topic: {"num_partitions": self._cluster.partitions, "replication_factor": -1}}
                    )
            time.sleep(0.1)
        raise TimeoutError("the topics were made, but do not appear")

    def send(self, encoded_file: EncodedFile) -> None:
        topic = self._cluster.topics[encoded_file.feed]
        first_offsets: dict[int, int] = {}
        waiting: list[Any] = []

        def confirm() -> None:
            for future in waiting:
                written = future.get(_WAIT_SECONDS)
                first_offsets.setdefault(written.partition, written.offset)
            self.sent += len(waiting)
            waiting.clear()

        with self._brokers():
            size = 0
            for key, value, stations in encoded_file.messages():
                headers = [(STATIONS_HEADER, stations.encode())] if stations else None
                waiting.append(self._producer.send(topic, value, key.encode(), headers))
                if (size := size + len(value) + 1000) > _IN_FLIGHT_BYTES:
                    confirm()
                    size = 0
            confirm()
            count = self._partitions()[topic]
            starts = dict(first_offsets)
            for message in encoded_file.for_every_partition():
                for partition in range(count):
                    if message.feed:
                        message.partitions, message.first_offset = count, starts.get(partition, -1)
                    waiting.append(self._producer.send(topic, json.encode(message), partition=partition))
            confirm()

    def close(self) -> None:
        with suppress(Exception), self._clients:
            self._producer.close(timeout=2)
