"""Writes a source's events to the store, and notes which days they touch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from monitor.days.calendar import Changes
from monitor.engine.input_counts import InputCounts
from monitor.store import Store
from monitor.store.store import Stamp
from stream_sources.clock import datetime_of
from stream_sources.records import (
    DAY,
    Finished,
    Incident,
    Incidents,
    Metadata,
    Note,
    Progress,
    Readings,
    Skip,
)
from stream_sources.source import Begin, End, Event, Position


@dataclass
class _Delivery:
    begin: Begin
    stamp: Stamp
    # These count only once the delivery has come whole.
    records: Counter[str] = field(default_factory=Counter)
    open_ended: int | None = None


@dataclass(frozen=True)
class OpenEnded:
    """A plain incident table, which covers every day with readings in a replay."""

    place: str
    stamp: Stamp
    end: int


@dataclass
class Intake:
    store: Store
    counts: InputCounts
    changes: Changes = field(default_factory=Changes)
    cannot_place: Callable[[Incident], bool] = lambda _: False
    # Whether this metadata gives a link other stations.
    relinks: Callable[[Metadata], bool] = lambda _: False
    # By origin.
    open_ended: dict[int, OpenEnded] = field(default_factory=dict)
    named_links: set[str] = field(default_factory=set)

    def take(self, events: Iterable[Event]) -> bool:
        """Stores the events, with the positions among them, in one transaction.

        Returns False at metadata that changes the links. That alone is then stored, since the other events
        were read for the old links' stations.
        """
        delivery: _Delivery | None = None
        with self.store.transaction():
            for event in events:
                match event:
                    case Skip():
                        self.counts.skip(event)
                    case Note():
                        self.counts.note(event)
                    case Position(key, value):
                        self.store.set_position(key, value)
                    case Metadata() if self.relinks(event):
                        self.store.start_over()
                        self.store.add_metadata(event)
                        return False
                    case Begin():
                        delivery = _Delivery(event, self.store.begin_delivery(event.origin))
                    case _ if delivery is None:
                        raise RuntimeError(f"{type(event).__name__} outside a delivery")
                    case End(failure):
                        self._end(delivery, failure)
                        delivery = None
                    case _:
                        self._add(delivery, event)
        return True

    def stretch(self, table: OpenEnded, last_day: int) -> None:
        with self.store.transaction():
            self.store.add_coverage(table.stamp, Progress("incidents", 0, (last_day + 1) * DAY))
        self.changes.coverage = True

    def _end(self, delivery: _Delivery, failure: Skip | None) -> None:
        self.store.end_delivery(keep=failure is None)
        if failure is not None:
            self.counts.skip(failure)
            return
        self.counts.records.update(delivery.records)
        if delivery.begin.kind:
            self.counts.documents[delivery.begin.kind] += 1
        if delivery.open_ended is not None:
            table = OpenEnded(delivery.begin.place, delivery.stamp, delivery.open_ended)
            self.open_ended[delivery.stamp.origin] = table

    def _add(
        self, delivery: _Delivery, record: Readings | Incidents | Progress | Metadata | Finished
    ) -> None:
        store, changes, stamp = self.store, self.changes, delivery.stamp
        match record:
            case Readings():
                store.add_readings(stamp, record)
                changes.add_readings(record.day, record.stations)
                delivery.records["readings"] += int(np.count_nonzero(record.present()))
            case Incidents(rows):
                changes.incidents |= store.add_incidents(stamp, rows)
                delivery.records["incidents"] += len(rows)
                if delivery.begin.kind:
                    self.named_links.update(row.link for row in rows)
                if unplaced := list(filter(self.cannot_place, rows)):
                    self.counts.skip(_unplaced(delivery.begin.place, unplaced))
            case Progress():
                store.add_coverage(stamp, record)
                changes.coverage = True
                delivery.open_ended = record.end if record.open_ended else None
            case Finished():
                readings, incidents = store.finish(stamp, record)
                for day in readings:
                    changes.add_readings(day, None)
                changes.incidents |= incidents
                if not delivery.records["readings"]:
                    # An incident file may have taken its coverage along.
                    changes.coverage = True
                    for path, count in store.namesakes(stamp, record).items():
                        self.counts.note(_outdated_copy(delivery.begin.place, path, count))
            case Metadata():
                store.add_metadata(record)


def _outdated_copy(place: str, path: str, count: int) -> Note:
    more = f"lacks {count:,} of the incidents that its copy {path} has on the same days"
    return Note(place, f"{more}; they still count until that path is read without them")


def _unplaced(place: str, incidents: list[Incident]) -> Skip:
    first = incidents[0]
    others = f" and {len(incidents) - 1} more" if len(incidents) > 1 else ""
    which = f"incident {first.id} at {datetime_of(first.time):%Y-%m-%d %H:%M}{others}".replace("  ", " ")
    return Skip(
        "unplaced_incident",
        place,
        f"{which}: on a link's freeway, but with no postmile or direction",
        len(incidents),
    )
