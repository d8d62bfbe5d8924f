"""Where the topics are, and how to reach them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stream_sources.records import Note

# A topic's name and a number. kafka-python's TopicPartition is one too.
Partition = tuple[str, int]


def place_of(at: Partition) -> str:
    return f"{at[0]} partition {at[1]}"


@dataclass(frozen=True)
class Cluster:
    hosts: tuple[str, ...]
    # By feed.
    topics: Mapping[str, str]
    group: str
    # For topics that have to be made. -1 days is for ever, and -1 copies is the brokers' default.
    partitions: int
    retention_days: float = -1
    replication_factor: int = -1
    # Under kafka-python's names.
    client: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # About settings that have no effect.
    warnings: tuple[Note, ...] = ()

    def __str__(self) -> str:
        return f"Kafka at {','.join(self.hosts)}"
