"""Kafka's settings, from the config and the environment."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from monitor.config import Config
from monitor.config.kafka import Client, Kafka
from monitor.config.shard import Shard
from monitor.config.suggestions import nearest
from monitor.errors import UsageError
from stream_sources.kafka import security
from stream_sources.kafka.cluster import Cluster
from stream_sources.records import Note

_PREFIX = "PRECURSOR_KAFKA_"


def cluster_of(config: Config, hosts: str, shard: Shard | None = None) -> Cluster:
    listed = tuple(host.strip() for host in hosts.split(",") if host.strip())
    if not listed or not all(re.fullmatch(r"(\[[\w:.%]+\]|[\w.-]+)(:\d{1,5})?", host) for host in listed):
        # The value is left out, since a URL may hold a password.
        raise UsageError(
            "--kafka must be HOST:PORT, or several with commas; TLS and SASL go under [kafka.client]"
        )
    kafka = _overridden(config.kafka)
    client = _given(kafka.client)
    for key, value in kafka.client:
        if isinstance(value, Path) and not value.is_file():
            raise UsageError(f"kafka.client.{key}: there is no file {value}")
    for key in security.needed(client):
        if key not in client:
            raise UsageError(f"SASL needs {key}; set it under [kafka.client], or as {_PREFIX}{key.upper()}")
    try:
        security.check(client)
    except security.BadSetting as error:
        raise UsageError(str(error)) from None
    warnings = (*(Note("kafka.client", text) for text in security.ignored(client)), *_unknown_variables())
    # Each shard has its own offsets, and so its own group.
    suffix = f"-{shard.index or shard.count}-of-{shard.count}" if shard and shard.count > 1 else ""
    topics = {"readings": kafka.readings_topic, "incidents": kafka.incidents_topic}
    return Cluster(
        listed,
        topics,
        kafka.group + suffix,
        kafka.partitions,
        kafka.retention_days,
        kafka.replication_factor,
        client,
        warnings,
    )


def watch_topic(config: Config) -> str:
    """Blank if there is none."""
    return _overridden(config.kafka).watch_topic


def _unknown_variables() -> Iterator[Note]:
    known = [_PREFIX + key.upper() for key in (*Kafka.model_fields, *Client.model_fields) if key != "client"]
    for name in sorted(os.environ):
        if name.startswith(_PREFIX) and name not in known:
            near = nearest(name.removeprefix(_PREFIX), (key.removeprefix(_PREFIX) for key in known))
            yield Note(
                name, "is no setting, and is ignored" + f"; did you mean {_PREFIX}{near}?" * bool(near)
            )


def _given(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The settings that have a value, with paths as text."""
    return {
        key: str(value) if isinstance(value, Path) else value for key, value in pairs if value is not None
    }


def _overridden(kafka: Kafka) -> Kafka:
    def settings(section: Kafka | Client) -> dict[str, object]:
        return _given(
            (key, os.environ.get(_PREFIX + key.upper()) or value) for key, value in section if key != "client"
        )

    try:
        return Kafka.model_validate(settings(kafka) | {"client": settings(kafka.client)})
    except ValidationError as error:
        detail = error.errors()[0]
        name = _PREFIX + str(detail["loc"][-1]).upper() if detail["loc"] else _PREFIX + "*"
        raise UsageError(f"{name}: {detail['msg'].removeprefix('Value error, ')}") from None
