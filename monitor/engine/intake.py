"""Writes a source's events to the store, and notes which days they touch."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from monitor.engine.input_counts import InputCounts
from monitor.engine.tables import Changes
from monitor.store import Store
from monitor.store.claims import Basis, Claim
from monitor.store.packing import Packed, packed
from monitor.store.store import Stamp
from monitor.store.versions import Scope
from stream_sources.clock import datetime_of
from stream_sources.records import (
    DAY,
    Correction,
    Decision,
    Finished,
    Incident,
    Incidents,
    Metadata,
    Note,
    Origin,
    Progress,
    Relation,
    Skip,
)
from stream_sources.source import Begin, End, Event, Position

log = logging.getLogger(__name__)

_FIX = 'if they were withdrawn, set files.overwritten = "correction", or run `precursor forget` on it'
_KEPT = (
    "was overwritten, and the old rows that lie before or after all of its new ones still count, as for a "
    f"rolling export; {_FIX}"
)


@dataclass
class _Delivery:
    begin: Begin
    stamp: Stamp
    # These count only once the delivery has come whole.
    records: Counter[str] = field(default_factory=Counter)
    table_end: int | None = None


@dataclass
class Intake:
    store: Store
    counts: InputCounts
    changes: Changes = field(default_factory=Changes)
    cannot_place: Callable[[Incident], bool] = lambda _: False
    # Whether the store's metadata now gives a link other stations.
    relinks: Callable[[], bool] = lambda: False
    # What the events were read for.
    scope: Scope = field(default_factory=Scope)
    # Only readings of these variables are counted, since the others that are read depend on the command.
    tested: tuple[str, ...] = ()
    # Where the last of the plain incident tables that were taken in ends, and its place.
    last_table: tuple[int, str] | None = None
    named_links: set[str] = field(default_factory=set)

    @property
    def pack(self) -> Callable[[Event], Event | Packed]:
        """The part of `take` that another process can do first."""
        return partial(packed, self.tested)

    def take(self, events: Iterable[Event | Packed]) -> bool:
        """Stores the events, with the positions among them, in one transaction.

        Returns False at metadata that changes the links. That alone is then stored, since the other events
        were read for the old links' stations.
        """
        delivery: _Delivery | None = None
        with self.store.transaction():
            for given in events:
                match event := packed(self.tested, given):
                    case Skip():
                        self.counts.skip(event)
                    case Note():
                        self.counts.note(event)
                    case Decision():
                        self.counts.decided(delivery.begin.place if delivery else "", event)
                    case Position(key, value):
                        self.store.set_position(key, value)
                    case Metadata():
                        self.store.add_metadata(event)
                        self.changes.metadata = True
                        if self.relinks():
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

    def stretch_tables(self, last_day: int) -> None:
        """Takes the plain incident tables to reach to this day."""
        with self.store.transaction():
            stamp = self.store.begin_delivery(Origin("replay", version=1))
            self.store.add_claim(stamp, "incidents", Claim(Basis.REPLAY, "", "", 0, (last_day + 1) * DAY))
            self.store.end_delivery(keep=True)
        self.changes.coverage = True

    def _end(self, delivery: _Delivery, failure: Skip | None) -> None:
        self.store.end_delivery(keep=failure is None)
        if failure is not None:
            self.counts.skip(failure)
            return
        self.counts.records.update(delivery.records)
        if delivery.begin.kind:
            self.counts.documents[delivery.begin.kind] += 1
        if delivery.table_end is not None:
            self.last_table = max(self.last_table or (0, ""), (delivery.table_end, delivery.begin.place))

    def _add(
        self, delivery: _Delivery, record: Packed | Incidents | Correction | Progress | Finished
    ) -> None:
        store, changes, stamp = self.store, self.changes, delivery.stamp
        match record:
            case Packed():
                store.add_readings(stamp, record)
                changes.add_readings(record.day, record.stations)
                delivery.records["readings"] += record.present
            case Incidents(rows):
                changes.incidents |= store.add_incidents(stamp, rows)
                delivery.records["incidents"] += len(rows)
                if delivery.begin.kind:
                    self.named_links.update(row.link for row in rows)
                if unplaced := self.counts.unseen(filter(self.cannot_place, rows)):
                    self.counts.skip(_unplaced(delivery.begin.place, unplaced))
            case Correction(incident=incident):
                changes.incidents |= store.correct(record)
                delivery.records["incidents"] += 1
                if incident and (unplaced := self.counts.unseen(filter(self.cannot_place, [incident]))):
                    self.counts.skip(_unplaced(delivery.begin.place, unplaced))
            case Progress():
                store.add_claim(stamp, record.feed, Claim.of(record, stamp.rank))
                changes.coverage = True
                delivery.table_end = record.end if record.open_ended else None
            case Finished():
                self._finish(delivery, record)

    def _finish(self, delivery: _Delivery, finished: Finished) -> None:
        changes, stamp, place = self.changes, delivery.stamp, delivery.begin.place
        withdrawn = self.store.finish(stamp, finished, self.scope)
        for day in withdrawn.readings:
            changes.add_readings(day, None)
        changes.incidents |= withdrawn.incidents
        changes.coverage |= withdrawn.coverage
        if withdrawn.lacked:
            ends = " to ".join(
                dict.fromkeys(f"{datetime_of(time):%Y-%m-%d %H:%M}" for time in withdrawn.lacked)
            )
            log.info("%s: was overwritten, and the old rows of %s that it lacks are withdrawn", place, ends)
        if withdrawn.stray is not None:
            self.counts.note(_stray(place, withdrawn.stray))
        elif withdrawn.kept:
            self.counts.note(Note(place, _KEPT))
        if "readings" not in delivery.records and finished.relation is not Relation.APPENDED:
            for path, count in self.store.namesakes(stamp).items():
                self.counts.note(_outdated_copy(place, path, count))


def _stray(place: str, time: int) -> Note:
    cause = f"its row of {datetime_of(time):%Y-%m-%d %H:%M} lies apart from most of its new ones"
    return Note(
        place, f"was overwritten, and {cause}, so the old rows between still count; {_FIX}", topic="stray"
    )


def _outdated_copy(place: str, path: str, count: int) -> Note:
    more = f"lacks {count:,} of the incidents that its copy {path} has on the same days"
    return Note(place, f"{more}; they still count until `precursor forget` takes that path out")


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
