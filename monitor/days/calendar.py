"""Brings the links' days up to date with the store, a day at a time."""

from __future__ import annotations

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.config import Config, Link
from monitor.days.closing import LinkDays
from monitor.days.coverage import Claims, Coverage
from monitor.days.day_set import DaySet
from monitor.days.detector_checks import DetectorChecks
from monitor.days.incident_ledger import IncidentLedger
from monitor.days.incidents import Matcher, has_only_a_point
from monitor.days.levels import USUAL_DAYS
from monitor.days.link_history import LinkHistory
from monitor.days.links import Membership
from monitor.days.traffic import Averager
from monitor.days.whole_days import WholeDays
from monitor.stats.area.conditions import VARIABLES
from monitor.store import Store
from monitor.store.by_day import Shelved
from monitor.store.merge import Plane, merge
from monitor.store.shelf import Shelf
from stream_sources.clock import date_of
from stream_sources.records import REMOVED, UNREAD, Metadata, Origin, Readings, Skip


@dataclass
class Changes:
    """What the store has gained or lost since the days were last brought up to date."""

    # By day, lists of the stations, or None for all.
    readings: dict[int, set[tuple[str, ...]] | None] = field(default_factory=dict)
    incidents: set[int] = field(default_factory=set)
    coverage: bool = False
    metadata: bool = True

    def add_readings(self, day: int, stations: tuple[str, ...] | None) -> None:
        held = self.readings.setdefault(day, set())
        if stations is None:
            self.readings[day] = None
        elif held is not None:
            held.add(_shared(stations))


@lru_cache(16)
def _shared(stations: tuple[str, ...]) -> tuple[str, ...]:
    """All the days of one file wait together, and an archive may hold years of much the same stations."""
    return tuple(map(sys.intern, stations))


class Revised(NamedTuple):
    """What has been brought up to date."""

    # By link, for its window and for its whole days. A link is there too if only its waiting days changed.
    windows: dict[int, DaySet]
    whole_days: dict[int, DaySet]
    incidents: set[int]
    metadata: bool


class Calendar:
    """`whole_days` says whether an area will ask for them."""

    def __init__(
        self,
        config: Config,
        links: Sequence[Link],
        store: Store,
        shelf: Shelf,
        memberships: Mapping[str, Membership],
        whole_days: bool,
    ) -> None:
        self.window, nothing = range(config.window.start, config.window.end), Coverage(config)
        self.links = [LinkDays(config, link, self.window, nothing) for link in links]
        self.histories = [LinkHistory() for _ in links]
        self.whole = WholeDays(config, links if whole_days else (), nothing)
        self.matcher = Matcher(config, links)
        self.claims = Claims(config)
        self.ledger = IncidentLedger(config, self.matcher, shelf)
        self.detectors = DetectorChecks(config, links, shelf)
        self.metadata: list[Metadata] = []
        self.changes = Changes(dict.fromkeys(store.days("readings")), store.days("incidents"), coverage=True)
        self.stations_read: set[str] = set()
        self.config, self.shelf = config, shelf
        self._store = store
        self._variables = {*config.quantities, *(VARIABLES if whole_days else ())}
        self._averager = Averager(config, links, memberships)
        self._links_of: dict[str, list[int]] = defaultdict(list)
        for index, link in enumerate(links):
            for station in link.stations:
                self._links_of[station].append(index)
        self.days_with_readings: set[int] = set()
        self.days_with_incidents: set[int] = set()
        # Conflicts already counted, so that merging a day again counts none twice.
        self._conflicts: Shelved[Counter[str]] = Shelved(shelf)
        self._reads_yesterday = config.window.start < config.lead
        # For how many days after it a day's readings matter.
        self._reach = USUAL_DAYS if config.detectors.allow_for_levels else int(self._reads_yesterday)
        self._days_with_points: set[int] = set()
        # Since the days were last reviewed.
        self._incidents_read: set[int] = set()

    def settle(
        self,
        skip: Callable[[Skip], None],
        before: int | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> Revised:
        """Takes in the changes.

        With `before`, it only reads the days before that one, which is the work that can be done early.
        `check` is called between days, and may raise to give up.
        """
        changes, every = self.changes, [*self.links, *self.whole.links]
        due = {
            day: changes.readings.pop(day)
            for day in sorted(changes.readings)
            if before is None or day < before
        }
        later = {day + ahead for day in due for ahead in range(1, self._reach + 1)}
        due |= dict.fromkeys(later & self.days_with_readings)
        while due:
            for day, lists in sorted(due.items()):
                check()
                self._read_traffic(day, None if lists is None else set[str]().union(*lists), skip)
            due = dict.fromkeys(at for days in every if (at := days.day_to_enter_again()) is not None)
        metadata, changes.metadata = changes.metadata and self._store.metadata() != self.metadata, False
        if metadata:
            self.metadata = self._store.metadata()
            self.matcher.use_metadata(self.metadata)
            changes.incidents |= self._days_with_points
        early = {day for day in changes.incidents if before is None or day < before}
        for day in sorted(early):
            check()
            self._read_incidents(day)
        changes.incidents -= early
        self._incidents_read |= early
        if before is not None:
            return Revised({}, {}, set(), metadata)
        incidents, self._incidents_read = self._incidents_read, set()
        if incidents or changes.coverage:
            for conflict in self.ledger.conflicts():
                skip(conflict)
            self._cover(changes.coverage)
            changes.coverage = False
        return Revised(_reviewed(self.links), _reviewed(self.whole.links), incidents, metadata)

    def close_early(self) -> Revised:
        """The days that `settle` has read early. A later file revises them, as it would in a service."""
        incidents, self._incidents_read = self._incidents_read, set()
        self._cover(True)
        # So that the last `settle` looks for conflicts, which it tells of all at once.
        self.changes.coverage = True
        return Revised(_reviewed(self.links), _reviewed(self.whole.links), incidents, False)

    def _cover(self, claims_changed: bool) -> None:
        if claims_changed:
            self.claims = Claims(
                self.config, *map(self._store.claims, ("incidents", "readings", REMOVED, UNREAD))
            )
        for days, history in zip(self.links, self.histories, strict=True):
            days.coverage = self.claims.of(days.link, history.incident_days)
        for whole, days in zip(self.whole.links, self.links, strict=False):
            whole.coverage = days.coverage

    def _read_traffic(self, day: int, stations: Set[str] | None, skip: Callable[[Skip], None]) -> None:
        chosen: Sequence[int] = range(len(self.links))
        if stations is not None:
            chosen = sorted({link for station in stations for link in self._links_of.get(station, ())})
        if not chosen:
            return
        needed = {station for link in chosen for station in self.links[link].link.stations}
        conflicts: Counter[str] = Counter()
        parts = self._store.readings(day, self._variables, needed)
        self.whole.enter(day, (part for _, part in parts), chosen)
        today, yesterday = self._merged(parts, conflicts), {}
        if self._reads_yesterday:
            yesterday = self._merged(self._store.readings(day - 1, self.config.quantities, needed), Counter())
        ended = {station for _, part in parts if part.whole_day for station in part.stations}
        usable, levels = self.detectors.usable, self.detectors.usual_levels(day)
        averaged = self._averager.traffic(chosen, usable(today), usable(yesterday), ended, day, levels)
        traffic = dict(zip(chosen, averaged, strict=True))
        for link, found in traffic.items():
            if found or day in self.links[link].read:
                self.histories[link].traffic.set(day, found.row if found else b"", self.shelf)
                self.links[link].enter(day, found.slots if found else 0, bool(found and found.complete))
        self.detectors.enter(day, today, traffic)
        if today:
            self.days_with_readings.add(day)
        elif len(chosen) == len(self.links):
            self.days_with_readings.discard(day)
        for plane in today.values():
            rows = np.flatnonzero((plane.values >= 0).any(axis=1)).tolist()
            self.stations_read.update(plane.stations[row] for row in rows)
        conflicts = Counter({station: count for station, count in conflicts.items() if station in needed})
        counted = self._conflicts.get(day) or Counter()
        if fresh := conflicts - counted:
            self._conflicts[day] = conflicts | counted
            cause = f"two files differ on {fresh.total():,} readings; the larger values stand"
            others = f" and {len(fresh) - 1} more" if len(fresh) > 1 else ""
            skip(Skip("conflict", f"station {min(fresh)}{others} on {date_of(day)}", cause, fresh.total()))

    def _merged(self, parts: Sequence[tuple[Origin, Readings]], conflicts: Counter[str]) -> dict[str, Plane]:
        return {name: plane for name in self.config.quantities if (plane := merge(parts, name, conflicts))}

    def _read_incidents(self, day: int) -> None:
        incidents = self._store.incidents(day)
        (self.days_with_incidents.add if incidents else self.days_with_incidents.discard)(day)
        if any(map(has_only_a_point, incidents)):
            self._days_with_points.add(day)
            incidents = self.matcher.placed(incidents)
        matched = [(incident, self.matcher.links_of(incident)) for incident in incidents]
        self.ledger.enter(day, matched)
        on_links, firsts = {link for _, links in matched for link in links}, self.matcher.firsts(matched)
        for link, history in enumerate(self.histories):
            history.incident_days = history.incident_days.changed(day, link in on_links)
            if link in firsts or day in history.first_days:
                history.set_first(day, firsts.get(link), self.shelf)
                self.links[link].touch(day)


def _reviewed(links: Sequence[LinkDays]) -> dict[int, DaySet]:
    return {link: found for link, days in enumerate(links) if (found := days.review()) is not None}
