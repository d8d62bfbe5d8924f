"""The times whose incidents a partition held, and that were not read. Their days must not pass for free."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping

from msgspec import Struct

from stream_sources.records import DAY, REMOVED, UNREAD, Finished, Note, Origin, Progress
from stream_sources.source import Begin, End, Event, Position

# In place of an incident's id: for messages that expired, and for those whose id is not known.
EXPIRED, NAMELESS = "\0expired", ""
_MOST_NAMES = 1000
# Each statement replaces the one before, as a file does that is overwritten.
_ORIGIN, _ALL_TIMES, _KEY = Origin("kafka:doubts"), Finished(0, 1 << 40, stated=True), "doubts"
_WARNING = (
    "some of its messages could not be read, so the days that they may belong to are uncovered unless a "
    "file covers them; the log gave each one's offset and cause. Send them again with their ids, or vouch "
    "for those days with incidents_complete. After a change to [tables.columns], start a new state folder"
)


class Doubts(Struct, omit_defaults=True):
    """Of one partition. Stores hold this as JSON.

    An incident whose time is not known is taken to lie between its neighbours: from the newest day before it
    to the next one that is no older, or until it was sent.
    """

    # The start of the newest incident's day, or the end of the newest progress.
    reached: int = 0
    # By id, and then by the start of each span: its end, and the offset of the last message that it is for.
    spans: dict[str, dict[int, tuple[int, int]]] = {}
    # The same for the spans from `reached` on, whose later neighbour has yet to come.
    open: dict[str, tuple[int, int]] = {}

    def miss(self, offset: int, sent: int, name: str = NAMELESS, time: int | None = None) -> None:
        """`sent` is on the local wall clock."""
        if len(self.spans) + len(self.open) >= _MOST_NAMES and name != EXPIRED:
            name = NAMELESS
        if time is None:
            self.open[name] = (_end_of_day(max(sent, self.reached)), offset)
        else:
            self._add(name, time // DAY * DAY, _end_of_day(time), offset)

    def read(self, name: str, time: int | None) -> None:
        """An incident, or with no time its withdrawal. It makes good what was missed under its id."""
        if name:
            self.spans.pop(name, None)
            self.open.pop(name, None)
        if time is not None:
            self._reach(time // DAY * DAY, _end_of_day(time))

    def progress(self, start: int, end: int, first_offset: int | None) -> None:
        """One that says where its rows begin has been sent without the messages before that."""
        self._reach(end, end)
        if first_offset is None:
            return
        held, self.spans = self.spans, {}
        for name, spans in held.items():
            for low, (high, offset) in spans.items():
                among_its_rows = 0 <= first_offset <= offset
                left = [(low, high)] if among_its_rows else [(low, min(high, start)), (max(low, end), high)]
                for span in left:
                    self._add(name, *span, offset)

    def _reach(self, reached: int, end: int) -> None:
        if end > self.reached:
            for name, (until, offset) in self.open.items():
                self._add(name, self.reached, min(until, end), offset)
            self.reached, self.open = max(self.reached, reached), {}

    def _add(self, name: str, start: int, end: int, offset: int) -> None:
        if start < end:
            spans = self.spans.setdefault(name, {})
            held = spans.get(start, (end, offset))
            spans[start] = (max(end, held[0]), max(offset, held[1]))

    def times(self) -> Iterator[tuple[str, int, int]]:
        """Each with the feed of its `Progress`. Expiry has its own rule for progress messages."""
        closed = ((name, start, end) for name, of in self.spans.items() for start, (end, _) in of.items())
        for name, start, end in (*closed, *((name, self.reached, at[0]) for name, at in self.open.items())):
            yield REMOVED if name == EXPIRED else UNREAD, start, end


class StatedDoubts:
    """What the monitor has been told of all partitions' doubts."""

    def __init__(self, topic: str, positions: Mapping[str, str]) -> None:
        self._place = f"topic {topic}"
        self._stated = positions.get(_KEY)

    def update(self, doubts: Iterable[Doubts]) -> Iterator[Event]:
        times = sorted({span for one in doubts for span in one.times()})
        digest = hashlib.sha256(repr(times).encode()).hexdigest()[:32] if times else None
        if digest != self._stated:
            self._stated = digest
            yield Begin(_ORIGIN, self._place)
            yield from (Progress(*span, stated=True) for span in times)
            yield from (_ALL_TIMES, End(), Position(_KEY, digest))
        if any(feed == UNREAD for feed, _, _ in times):
            yield Note(self._place, _WARNING, "coverage")


def _end_of_day(time: int) -> int:
    return (time // DAY + 1) * DAY
