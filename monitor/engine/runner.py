"""The one runner: it keeps each study in step with the store, and saves its work for the next start."""

from __future__ import annotations

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from msgspec import Struct, field

from monitor import days as day_rules
from monitor.days.calendar import Arrivals, Calendar, Clocks, LinkDays, arrivals, with_incidents
from monitor.days.coverage import Claims
from monitor.days.day import STATE_KEYS
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.engine.cache import Cache, CacheLost
from monitor.engine.past import METADATA, READINGS, Dossier, Memo, Past, Reads, bit_of
from monitor.engine.plan import Plan, fingerprint
from monitor.engine.rows import Column
from monitor.engine.study import Study, Table, Worked
from monitor.engine.tables import Changes, Kept, Tables
from monitor.engine.values import decoder, digest_of, encode
from monitor.engine.workshop import MainWorkshop, Workshop
from monitor.store import Store, marks
from stream_sources.records import REMOVED, UNREAD

log = logging.getLogger(__name__)

_ARRIVALS = Table(arrivals, bytes, "readings", tuple(key for key in STATE_KEYS if key != "lead"))
_WITH_INCIDENTS = Table(with_incidents, bool, "incidents", ("units",))


class _Index(Struct):
    """What a start finds. Its parts lie under fingerprints, so those that no longer fit are not found."""

    key: int = 0
    marks: marks.Marks = field(default_factory=dict)
    metadata: list[str] = field(default_factory=list)
    columns: dict[int, Column] = field(default_factory=dict)
    arrivals: dict[int, Arrivals] = field(default_factory=dict)
    memos: dict[int, Memo] = field(default_factory=dict)


class _Subject:
    __slots__ = ("dossier", "fingerprint", "reads", "worked")

    def __init__(self, dossier: Dossier, fingerprint: int) -> None:
        self.dossier, self.fingerprint = dossier, fingerprint
        # None while the result has to be made again.
        self.worked: Worked[Any] | None = None
        self.reads = Reads()


class Runner:
    """With `cached`, it starts from what `save` left beside the store.

    That is open until it or the store closes.
    """

    def __init__(self, plan: Plan, store: Store, cached: bool) -> None:
        self.plan, self._store = plan, store
        self.calendar, self.changes = Calendar(plan.config, plan.links), Changes(coverage=True)
        index = self._restore(cached and store.durable)
        self.shop, self._metadata = MainWorkshop(plan, store, self._cache), index.metadata
        links = plan.link_fingerprints()
        each = [(at,) for at in range(len(links))]

        def kept(
            table: Table[Any], of_study: int, members: Sequence[tuple[int, ...]], owners: list[int]
        ) -> Kept:
            own = fingerprint((of_study, table.make.__name__, plan.fingerprint(table.keys)))
            keys = [own ^ owner for owner in owners]
            new = {at for at, key in enumerate(keys) if key not in index.columns}
            return Kept(table, members, [index.columns.get(key) or Column() for key in keys], keys, new)

        self._arrivals, self._with_incidents = (
            kept(one, 0, each, links) for one in (_ARRIVALS, _WITH_INCIDENTS)
        )
        self._arrivals.listener = self._arrive
        self.calendar.arrivals = [index.arrivals.get(key, Arrivals()) for key in self._arrivals.fingerprints]
        # For each study.
        self._tables: list[list[Kept]] = []
        self._subjects: list[list[_Subject]] = []
        for number, (study, subjects) in enumerate(zip(plan.studies, plan.subjects, strict=True)):
            of_study = fingerprint((study.name, study.version, plan.fingerprint(study.keys)))
            members = [tuple(plan.place_of[link.name] for link in one.links) for one in subjects]
            names = [
                digest_of(encode((one.name, [links[at] for at in own])))
                for one, own in zip(subjects, members, strict=True)
            ]
            tables = [
                kept(one, of_study, *((members, names) if one.pooled else (each, links)))
                for one in study.tables
            ]
            of_memo = fingerprint((of_study, [plan.fingerprint(one.keys) for one in study.tables]))
            self._tables.append(tables)
            self._subjects.append([])
            for at, (subject, own, name) in enumerate(zip(subjects, members, names, strict=True)):
                columns = [
                    [one.columns[owner] for owner in ([at] if one.table.pooled else own)] for one in tables
                ]
                dossier = Dossier(number, subject.name, own, columns, index.memos.get(of_memo ^ name, {}))
                self._subjects[-1].append(_Subject(dossier, of_memo ^ name))
        every = [self._arrivals, self._with_incidents, *(one for tables in self._tables for one in tables)]
        self._rows = Tables(self.shop, every)
        self._subjects_of: dict[int, list[_Subject]] = defaultdict(list)
        for one in (one for subjects in self._subjects for one in subjects):
            for member in one.dossier.members:
                self._subjects_of[member].append(one)
        self._revised = {READINGS: NO_DAYS}
        # Those whose results wait for a task that was put off, the longest first.
        self._waiting: dict[_Subject, None] = {}
        # It goes up whenever anything has changed.
        self.revision = 0

    def _key(self, found: marks.Marks) -> int:
        # Under the other rule for overwritten files, a new version may change other days than it marks.
        rule = self._store.origins.corrections
        return fingerprint((day_rules.VERSION, rule, found[marks.RULES].get(not rule)))

    def _restore(self, cached: bool) -> _Index:
        store, found, index = self._store, self._store.marks(), _Index()
        self._cache = Cache(store.folder if cached else None)
        try:
            if saved := self._cache.index():
                index = decoder(_Index)(saved)
        except CacheLost as lost:
            log.warning("%s; it is made anew", lost)
            self._cache.close()
            self._cache = Cache(store.folder)
        if cached:
            store.on_close(self._cache.close)
        if index.key != self._key(found):
            if cached and found["readings"]:
                log.info("no cache fits this release and config, so all stored days are worked out")
            return _Index(metadata=list(store.metadata_by_digest()))
        self.changes.readings = dict.fromkeys(marks.changed_days(index.marks, found, "readings"))
        self.changes.incidents = marks.changed_days(index.marks, found, "incidents")
        return index

    def save(self) -> None:
        """Only after a whole `settle`, and with nothing stored since."""
        found, every = self._store.marks(), self._rows.kept
        for column in (column for kept in every for column in kept.columns):
            column.write(self._cache)
        index = _Index(
            self._key(found),
            found,
            self._metadata,
            {
                key: column
                for kept in every
                for key, column in zip(kept.fingerprints, kept.columns, strict=True)
            },
            dict(zip(self._arrivals.fingerprints, self.calendar.arrivals, strict=True)),
            {one.fingerprint: one.dossier.memo for subjects in self._subjects for one in subjects},
        )
        pages = np.frombuffer(b"".join(column.pages for kept in every for column in kept.columns), np.int64)
        values = (one.value for memo in index.memos.values() for entries in memo.values() for one in entries)
        large = np.array([value for value in values if isinstance(value, int)], np.int64)
        self._cache.save(encode(index) if self._cache.path else b"", np.concatenate([pages[1::2], large]))
        self.shop.unsaved = False

    def close(self, damaged: bool = False) -> None:
        self._cache.lost |= damaged
        self._cache.close()

    @contextmanager
    def working(self, check: Callable[[], None]) -> Iterator[None]:
        """Workers last until its end. `check` is called between jobs, and may raise to give up."""
        self.shop.check = check
        try:
            yield
        finally:
            self.shop.rest()

    def read(self, before: int | None = None) -> None:
        """Makes the rows of the days that have changed, or of those before a day."""
        changes = self.changes
        if self._cache.lost:
            raise CacheLost("the cache is damaged")
        if changes.metadata and (digests := list(self._store.metadata_by_digest())) != self._metadata:
            # It places the incidents, and says which station lies nearest.
            changes.incidents |= self._rows.stored["incidents"]
            self._metadata, self._revised[METADATA], self.shop.unsaved = digests, DaySet(0, 1), True
            self.shop.reader.cache_clear()
        changes.metadata = False
        self._revised[READINGS] |= self._rows.update(changes, before)

    def settle(self, before: int | None = None) -> None:
        """Reads, closes and opens days, and drops whatever rests on a day that has changed."""
        self.read(before)
        revised = {bit: days for bit, days in self._revised.items() if days}
        if not (revised or self.changes.coverage or any(kept.changed for kept in self._rows.kept)):
            return
        claims, self._revised = self.calendar.claims, {READINGS: NO_DAYS}
        if self.changes.coverage:
            claims = Claims(
                self.plan.config, *map(self._store.claims, ("incidents", "readings", REMOVED, UNREAD))
            )
        for link in self.calendar.review(claims, (column.days for column in self._with_incidents.columns)):
            for one in self._subjects_of[link]:
                one.worked = None
        for tables, subjects in zip(self._tables, self._subjects, strict=True):
            changed = [(bit_of(at), kept) for at, kept in enumerate(tables) if kept.changed]
            for at, one in enumerate(subjects):
                own = dict(revised)
                for bit, kept in changed:
                    owners = [at] if kept.table.pooled else one.dossier.members
                    if days := DaySet.union(kept.changed[owner] for owner in owners if owner in kept.changed):
                        own[bit] = days
                one.dossier.forget(own)
                if one.reads.meets(own):
                    one.worked = None
        for kept in self._rows.kept:
            kept.changed = {}
        self.changes.coverage = False
        self.revision += 1

    def _arrive(self, link: int, rows: dict[int, bytes]) -> None:
        self.calendar.enter(link, rows, partial(self._arrival, self._arrivals.columns[link], rows))

    def _arrival(self, column: Column, rows: dict[int, bytes], day: int) -> bytes:
        return rows.get(day) or column.of([day], self._cache)[0]

    def clocks(self, latest: int | None) -> Clocks:
        """As `Calendar.clocks`."""
        return self.calendar.clocks(
            latest, lambda link, day: self._arrival(self._arrivals.columns[link], {}, day)
        )

    def incidents_reached(self, now: int | None) -> int:
        """The newest time that any link's incidents cover, as it stands at that time on the wall clock."""
        coverages = set(self.calendar.coverage)
        if now is None or all(one.incidents_end <= now for one in coverages):
            return max((one.incidents_end for one in coverages), default=0)
        days = DaySet.union(column.days for column in self._with_incidents.columns)
        return max(one.incidents_reached(now, days) for one in coverages)

    def worked(self, study: Study[Any]) -> list[Worked[Any]]:
        """For each of its subjects. Each is the same object for as long as nothing has changed."""
        subjects, links = self._subjects[self.plan.studies.index(study)], self.calendar.links
        due = [one for one in subjects if one.worked is None]
        jobs = [(one.dossier, [links[at] for at in one.dossier.members]) for one in due]
        for one, (dossier, days), memo in zip(due, jobs, self.shop.share(_memo, jobs), strict=True):
            dossier.memo = memo or dossier.memo
            result, one.reads = (past := Past(self.shop, dossier)).result(days)
            one.worked = Worked(past, days, result)
            if past.waiting:
                self._waiting.setdefault(one)
        return [one.worked for one in subjects if one.worked]

    def blank(self, study: Study[Any]) -> Iterator[Any]:
        """Its results with no days."""
        none = Column()
        for one in (one.dossier for one in self._subjects[self.plan.studies.index(study)]):
            dossier = Dossier(one.study, one.name, one.members, [[none] * len(own) for own in one.columns])
            days = [LinkDays(self.plan.links[at]) for at in one.members]
            yield Past(self.shop, dossier).result(days)[0]

    @property
    def behind(self) -> bool:
        return bool(self._waiting)

    def catch_up(self, seconds: float | None = None) -> None:
        """Does tasks that were put off, for about so long, or all."""
        began = time.monotonic()
        while self._waiting and (seconds is None or time.monotonic() < began + seconds):
            del self._waiting[one := next(iter(self._waiting))]
            self.shop.check()
            for call in one.worked.past.waiting if one.worked else ():
                Past(self.shop, one.dossier).get(call)
            one.worked = None


def _memo(shop: Workshop, dossier: Dossier, days: Sequence[LinkDays]) -> Memo:
    """With it, the result is only a matter of looking up."""
    Past(shop, dossier).result(days)
    return dossier.memo
