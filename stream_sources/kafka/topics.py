"""What the brokers say of the topics."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaAdminClient, errors
from kafka.admin import ConfigResource

from stream_sources.kafka.cluster import Cluster, place_of

_SETTINGS = ("cleanup.policy", "retention.ms", "retention.bytes", "max.message.bytes")
# Each look that is denied makes a line in the broker's log.
_SETTINGS_SECONDS = 10
_MOST_NAMED = 6


@dataclass(frozen=True)
class Topic:
    # Empty where the broker gives none.
    id: str
    partitions: int
    # Empty where this user may not read them.
    settings: Mapping[str, str] = field(default_factory=dict, compare=False)
    # The fewest copies that a partition has.
    replicas: int = field(default=1, compare=False)
    # The partitions that no broker serves.
    leaderless: frozenset[int] = frozenset()

    @property
    def compacted(self) -> bool:
        return "compact" in self.settings.get("cleanup.policy", "")


@dataclass(frozen=True)
class Listing:
    """A topic in neither part does not exist."""

    topics: Mapping[str, Topic]
    denied: frozenset[str]

    @property
    def stalled(self) -> str | None:
        """In words, the partitions with no leader."""
        places = [place_of((name, at)) for name, one in self.topics.items() for at in sorted(one.leaderless)]
        more = f" and {len(places) - _MOST_NAMED} more" * (len(places) > _MOST_NAMED)
        fix = "bring back a broker that holds a replica"
        return f"there is no leader for {', '.join(places[:_MOST_NAMED])}{more}; {fix}" if places else None


class Catalogue:
    def __init__(self, admin: KafkaAdminClient, cluster: Cluster) -> None:
        self._admin = admin
        self._names = list(cluster.topics.values())
        self._settings: dict[str, dict[str, str]] = {}
        self._due = 0.0

    def look(self) -> Listing:
        described = self._admin.describe_topics(self._names)
        found = {
            topic["name"]: topic for topic in described if topic["partitions"] and not topic["error_code"]
        }
        if found.keys() != self._settings.keys() or time.monotonic() > self._due:
            self._settings = self._read_settings(list(found))
            self._due = time.monotonic() + _SETTINGS_SECONDS
        denied = errors.TopicAuthorizationFailedError.errno
        return Listing(
            {name: _topic(topic, self._settings[name]) for name, topic in found.items()},
            frozenset(topic["name"] for topic in described if topic["error_code"] == denied),
        )

    def _read_settings(self, names: list[str]) -> dict[str, dict[str, str]]:
        resources = [ConfigResource("TOPIC", name, list(_SETTINGS)) for name in names]
        try:
            # The client drops each topic's error code, so a denial comes as no settings.
            answer = self._admin.describe_configs(resources, config_filter="all") if names else {}
        except errors.UnsupportedVersionError:
            answer = {}
        given = answer.get("topic", {})
        return {
            name: {key: entry["value"] for key, entry in given.get(name, {}).items() if entry["value"]}
            for name in names
        }


def _topic(described: Mapping[str, Any], settings: Mapping[str, str]) -> Topic:
    parts = described["partitions"]
    return Topic(
        str(described.get("topic_id") or ""),
        len(parts),
        settings,
        min(len(part["replica_nodes"]) for part in parts),
        frozenset(part["partition_index"] for part in parts if part["leader_id"] < 0),
    )
