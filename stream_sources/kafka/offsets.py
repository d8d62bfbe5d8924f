"""How far each partition has been read, and which progress messages have yet to come from some."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence

from msgspec import Struct, field, json

from stream_sources.kafka.cluster import Partition, place_of
from stream_sources.kafka.decoding import ProgressMessage
from stream_sources.kafka.doubts import EXPIRED, Doubts
from stream_sources.kafka.watcher import TopicState
from stream_sources.records import Note, Skip
from stream_sources.source import Event, Position

_OFFSET, _PROGRESS, _LOSS = "offset:", "progress:", "loss:"
_FIX = "publish the files of that time again; repeats count once"
# By the kind of warning.
_LOSSES = {
    "expired": "messages had expired before this monitor read them, so days, alerts and station metadata "
    "may be missing; seed it from another replica's backup, and keep messages longer (retention.ms)",
    "compacted": "compaction removed messages before this monitor read them, so days that they may have "
    "belonged to are left out; set the topic's cleanup.policy to delete, and send them again",
}


class Cursor(Struct):
    """Stores hold this as JSON."""

    topic_id: str = ""
    # The next offset to read.
    offset: int = 0
    # The last message's offset and checksum, by which a topic made anew is known even without an id.
    last: tuple[int, int] | None = None
    # The latest timestamp so far, so that a later change of an incident is never the older one.
    sent: int = 0
    # Messages before this offset were never read, and whether a progress message has come since.
    hole: int = 0
    progress_since_hole: bool = True
    # When compaction was last found to have made the hole, on the local wall clock.
    compacted_at: int = 0
    doubts: Doubts = field(default_factory=Doubts)


class Offsets:
    """`now` gives the local wall clock."""

    def __init__(self, positions: Mapping[str, str], now: Callable[[], int] = lambda: 0) -> None:
        self._now = now
        self.cursors: dict[Partition, Cursor] = {}
        # For each progress message and partition, the copies delivered, and whether each can be trusted.
        self._copies: dict[str, dict[int, list[bool]]] = {}
        self._stored = {
            key: value for key, value in positions.items() if key.startswith((_OFFSET, _PROGRESS, _LOSS))
        }
        # The kinds and topics of what was never read, which a restart must not hide.
        self._losses: set[tuple[str, str]] = set()
        self._touched: set[str] = set()
        self._compacted: set[str] = set()
        for key, value in self._stored.items():
            if key.startswith(_OFFSET):
                topic, _, partition = key.removeprefix(_OFFSET).rpartition("/")
                self.cursors[topic, int(partition)] = json.decode(value, type=Cursor)
            elif key.startswith(_LOSS):
                kind, _, topic = key.removeprefix(_LOSS).partition(":")
                self._losses.add((kind, topic))
            else:
                self._copies[key] = json.decode(value, type=dict[int, list[bool]])

    def positions(self) -> Iterator[Position]:
        """What has changed since the last call."""
        now: dict[str, object] = dict.fromkeys(self._touched)
        now |= {key: self._copies[key] for key in self._touched & self._copies.keys()}
        now |= {
            f"{_OFFSET}{topic}/{partition}": cursor for (topic, partition), cursor in self.cursors.items()
        }
        now |= {f"{_LOSS}{kind}:{topic}": True for kind, topic in self._losses}
        self._touched = set()
        for key, state in now.items():
            value = None if state is None else json.encode(state).decode()
            if value != self._stored.pop(key, None):
                yield Position(key, value)
            if value is not None:
                self._stored[key] = value

    def warnings(self) -> Iterator[Note]:
        return (Note(f"topic {topic}", _LOSSES[kind], kind) for kind, topic in sorted(self._losses))

    def reconcile(self, topic_state: TopicState) -> Iterator[Skip]:
        """Fits the cursors to the topics, and reports every offset that this moves."""
        for topic, found in topic_state.topics.items():
            topic_id, bounds = found.id, topic_state.bounds
            # While partitions are being added, a broker may not know of them yet. So an id counts for more.
            if any(
                (cursor.topic_id != topic_id if topic_id and cursor.topic_id else at[1] >= found.partitions)
                or (at in bounds and cursor.offset > bounds[at].end)
                for at, cursor in self.cursors.items()
                if at[0] == topic
            ):
                yield self.start_anew(topic)
            for partition in sorted(at[1] for at in bounds if at[0] == topic):
                first, known = bounds[topic, partition].first, (topic, partition) in self.cursors
                cursor = self.cursors.setdefault((topic, partition), Cursor())
                cursor.topic_id = topic_id
                if cursor.offset >= first:
                    continue
                place, gone = place_of((topic, partition)), f"offsets {cursor.offset} to {first - 1}"
                if found.compacted:
                    yield self.compacted((topic, partition), first, first - cursor.offset)
                elif known:
                    cause = (
                        f"{gone} were lost to retention before they were read; going on from {first}; {_FIX}"
                    )
                    yield Skip("lost_offsets", place, cause, first - cursor.offset)
                if found.settings.get("cleanup.policy") != "compact":
                    self._losses.add(("expired", topic))
                    cursor.doubts.miss(first - 1, self._now(), EXPIRED)
                cursor.offset = cursor.hole = first
                cursor.last, cursor.progress_since_hole = None, False

    def compacted(self, at: Partition, offset: int, count: int) -> Skip:
        """Notes that this many messages between the cursor and the offset are gone."""
        cursor = self.cursors[at]
        cursor.hole, cursor.progress_since_hole, cursor.compacted_at = offset, False, self._now()
        self._losses.add(("compacted", at[0]))
        self._compacted.add(at[0])
        gone = f"{count:,} of the offsets {cursor.offset} to {offset - 1} were lost to compaction"
        fix = "set the topic's cleanup.policy to delete, and send their messages again"
        return Skip("lost_offsets", place_of(at), f"{gone} before they were read; {fix}", count)

    def take_compacted(self) -> set[str]:
        """The topics in which compaction was found since the last call."""
        topics, self._compacted = self._compacted, set()
        return topics

    def start_anew(self, topic: str) -> Skip:
        for at in [at for at in self.cursors if at[0] == topic]:
            del self.cursors[at]
            self._touched.add(f"{_OFFSET}{topic}/{at[1]}")
        for key in [key for key in self._copies if key.startswith(f"{_PROGRESS}{topic}/")]:
            del self._copies[key]
            self._touched.add(key)
        self._touched |= {f"{_LOSS}{kind}:{topic}" for kind in _LOSSES}
        self._losses -= {(kind, topic) for kind in _LOSSES}
        cause = "the stored offsets are lost, since the topic was made anew or cut back"
        action = f"reading it from its start. If the old one held unread messages, {_FIX}"
        return Skip("lost_offsets", f"topic {topic}", f"{cause}; {action}")

    def deliver(self, at: Partition, progress: ProgressMessage, partitions: int) -> Sequence[Event]:
        """The progress's events, once this copy is the last that was missing."""
        cursor = self.cursors[at]
        # Rows that the message covers may have been lost, and their days would pass for incident-free.
        # Retention takes the oldest messages, but compaction may have taken a row of any time until then.
        trusted = (
            cursor.progress_since_hole and progress.start >= cursor.compacted_at
            if progress.first_offset is None
            else not 0 <= progress.first_offset < cursor.hole
        )
        cursor.progress_since_hole = True
        key = f"{_PROGRESS}{at[0]}/{hashlib.sha256(progress.identity.encode()).hexdigest()[:32]}"
        copies = self._copies.setdefault(key, {})
        copies.setdefault(at[1], []).append(trusted)
        self._touched.add(key)
        known = max(other[1] for other in self.cursors if other[0] == at[0]) + 1
        needed = range(progress.partitions or max(partitions, known))
        if not all(copies.get(partition) for partition in needed):
            return ()
        verdicts = [copies[partition].pop(0) for partition in needed]
        if not any(copies.values()):
            del self._copies[key]
        if all(verdicts):
            return progress.events
        return [
            Note(f"topic {at[0]}", f"a progress message is passed over, since its rows may be lost; {_FIX}")
        ]
