"""Which rows of a file stand after it has changed.

A file's newest version hides the rows of its earlier versions that lie in its *cut*. They are deleted only
when a further version comes, so a half-written version that is completed gives back what it hid wrongly.

Losing a true row is worse than keeping a withdrawn one. So a cut runs from the version's first row to its
last, as befits an export of the last 24 hours or another month's download. Only a version that starts where
the one before did is taken for its correction, and also hides what that one had further on. `reach` draws
the cut in where a few stray rows have stretched it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stream_sources.records import DAY, SLOT, Finished, Floats, Metadata, Readings, Relation

EVER = 1 << 62


class Span(NamedTuple):
    """The times of the first and the last row."""

    first: int
    last: int


@dataclass(frozen=True)
class Scope:
    """The stations and variables that a file was read for, with None for all. It hides no others."""

    stations: frozenset[str] | None = None
    variables: frozenset[str] | None = None


@dataclass(frozen=True)
class Cut:
    """The rows of a scope in the times [start, end)."""

    scope: Scope
    start: int = -EVER
    end: int = EVER


@dataclass(frozen=True)
class Version:
    """The newest version of a file: the deliveries numbered `since` to `number`."""

    since: int = 0
    number: int = 0
    # Its own rows, and those of the last version before it that had any.
    span: Span | None = None
    before: Span | None = None
    # None if it hides nothing.
    scope: Scope | None = None
    # The times that it hides, which may be none, where those are not its `whole_reach`.
    reach: Span | None = None

    @property
    def body(self) -> Span | None:
        """Its span without its stray rows."""
        if self.span and self.reach and self.reach.first <= self.reach.last:
            return Span(self.reach.first, min(self.span.last, self.reach.last))
        return self.span


class Deletion(NamedTuple):
    """Of the rows in a cut, those of the deliveries numbered from `low` up to but not including `high`."""

    cut: Cut
    low: int
    high: int


def cut_of(version: Version, corrections: bool) -> Cut | None:
    """With `corrections`, every version replaces all that came before."""
    span, before, scope = version.span, version.before, version.scope
    if scope is None or (span is None and not corrections):
        return None
    if corrections or span is None:
        return Cut(scope)
    first, last = version.reach or whole_reach(span, before)
    return Cut(scope, first, last + 1)


def whole_reach(span: Span, before: Span | None) -> Span:
    if before is not None and starts_alike(before, span):
        return Span(span.first, (max(span.last, before.last) // DAY + 1) * DAY - 1)
    return span


def starts_alike(before: Span, span: Span) -> bool:
    # Format 1 knew only the day on which an incident file starts.
    return before.first in (span.first, span.first // DAY * DAY)


def succeed(
    old: Version, number: int, finished: Finished, scope: Scope, corrections: bool
) -> tuple[Version, list[Deletion]]:
    """The newest version once the delivery of this number has come whole, and the rows that go for good."""
    span = None if finished.first is None or finished.last is None else Span(finished.first, finished.last)
    relation = finished.relation if old.number else Relation.NEW
    if relation is Relation.APPENDED:
        ends = [time for part in (old.span, span) if part for time in part]
        return replace(old, number=number, span=Span(min(ends), max(ends)) if ends else None), []
    cut = cut_of(old, corrections)
    hidden = [Deletion(cut, 0, old.since)] if cut else []
    if relation is Relation.NEW:
        return Version(number, number, span, old.body or old.before, scope), hidden
    # The same version, read anew. Its rows of other stations and variables stay a part of it.
    own_rows = Deletion(Cut(scope), old.since, number)
    same_way = relation is Relation.COMPLETED and scope == old.scope
    return replace(old, number=number, span=span, scope=scope), [own_rows] if same_way else [
        *hidden,
        own_rows,
    ]


def keeps_rows(version: Version, corrections: bool) -> bool:
    """Whether rows of the version before still stand, which would be wrong if this one corrects it."""
    span, before, cut = version.span, version.before, cut_of(version, corrections)
    if corrections or before is None:
        return False
    if cut is None or span is None:
        return True
    return before.last >= cut.end or (
        before.first < cut.start and not starts_alike(before, Span(cut.start, 0))
    )


def differences(one: Cut | None, other: Cut | None) -> list[tuple[int, int]]:
    """Times that include all that only one of the two cuts holds."""
    if one is None or other is None or one.scope != other.scope:
        return [(cut.start, cut.end) for cut in (one, other) if cut]
    ends = (sorted((one.start, other.start)), sorted((one.end, other.end)))
    return [(start, end) for start, end in ends if start < end]


def times_left(start: int, end: int, cut: Cut) -> list[tuple[int, int]]:
    """What is left of the times [start, end)."""
    if cut.start >= cut.end:
        return [(start, end)] * (start < end)
    pieces = ((start, min(end, cut.start)), (max(start, cut.end), end))
    return [(low, high) for low, high in pieces if low < high]


def readings_left(readings: Readings, cut: Cut) -> Iterator[Readings]:
    scope, midnight = cut.scope, readings.day * DAY
    if cut.end <= midnight or cut.start >= midnight + DAY:
        yield readings
        return
    inside = np.array([scope.stations is None or name in scope.stations for name in readings.stations])
    others = [name for name in readings.values if scope.variables is not None and name not in scope.variables]
    own = [name for name in readings.values if name not in others]
    width = next((plane.shape[1] for plane in readings.values.values()), 0)
    low, high = (
        min(max(-(-(time - midnight) // SLOT) - readings.first_slot, 0), width)
        for time in (cut.start, cut.end)
    )
    # A file shows the end of its day in the day's last slot.
    whole = readings.whole_day and not cut.start <= midnight + DAY - SLOT < cut.end
    for rows, names, slots, whole_day in (
        (~inside, list(readings.values), slice(0, width), readings.whole_day),
        (inside, others, slice(0, width), readings.whole_day and bool(others)),
        (inside, own, slice(0, low), False),
        (inside, own, slice(high, width), whole),
    ):
        names = names if slots.start < slots.stop else []
        if rows.any() and (names or whole_day):
            yield _part(readings, np.flatnonzero(rows).tolist(), names, slots, whole_day)


def _part(readings: Readings, rows: list[int], names: Sequence[str], slots: slice, whole: bool) -> Readings:
    def taken(plane: Floats | None) -> Floats | None:
        return None if plane is None or not names else plane[rows, slots]

    return Readings(
        readings.day,
        readings.first_slot + slots.start if names else 0,
        tuple(readings.stations[row] for row in rows),
        {name: readings.values[name][rows, slots] for name in names},
        taken(readings.observed),
        taken(readings.sent),
        whole,
    )


def outdates(new: Metadata, old: Metadata) -> bool:
    """Whether one station list is a correction of another. Lists of different dates both stand."""
    if not new.file or old.file not in ("", new.file) or new.day != old.day or new.read_at <= old.read_at:
        return False
    shared = len(_ids(new) & _ids(old))
    # Every web export downloads under one name, and format 1 did not keep a list's file.
    return (
        shared > 0
        if old.file
        else new.district == old.district and 2 * shared > len(_ids(old)) >= len(_ids(new)) / 2
    )


def _ids(metadata: Metadata) -> set[str]:
    return {station.id for station in metadata.stations}


def joined(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Half-open intervals in order, with those that touch made one."""
    union: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if union and start <= union[-1][1]:
            union[-1] = (union[-1][0], max(end, union[-1][1]))
        else:
            union.append((start, end))
    return union
