"""Brings the links' days up to date with the store, a day at a time."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cache

from monitor.config import Config, Link
from monitor.days.closing import LinkDays
from monitor.days.coverage import Claims, Coverage
from monitor.days.detector_checks import DetectorChecks
from monitor.days.incident_ledger import IncidentLedger
from monitor.days.incidents import Matcher, has_only_a_point
from monitor.days.levels import USUAL_DAYS
from monitor.days.links import Membership
from monitor.days.traffic import Averager
from monitor.store import Store
from monitor.store.merge import Plane, merge
from stream_sources.clock import date_of
from stream_sources.records import REMOVED, Metadata, Skip


@dataclass
class Changes:
    """What the store has gained or lost since the days were last brought up to date."""

    # The stations by day, with None for all.
    readings: dict[int, set[str] | None] = field(default_factory=dict)
    incidents: set[int] = field(default_factory=set)
    coverage: bool = False
    metadata: bool = True

    def add_readings(self, day: int, stations: Iterable[str] | None) -> None:
        held = self.readings.setdefault(day, set())
        if stations is None:
            self.readings[day] = None
        elif held is not None:
            held.update(stations)


class Calendar:
    def __init__(
        self,
        config: Config,
        links: Sequence[Link],
        store: Store,
        memberships: Mapping[str, Membership] | None = None,
    ) -> None:
        self.links = [LinkDays(config, link) for link in links]
        self.matcher = Matcher(config, links)
        self.claims = Claims(config)
        self.ledger = IncidentLedger(config, self.matcher)
        self.detectors = DetectorChecks(config, links)
        self.metadata: list[Metadata] = []
        self.changes = Changes(dict.fromkeys(store.days("readings")), store.days("incidents"), coverage=True)
        self.stations_read: set[str] = set()
        self.config = config
        self._store = store
        self._averager = Averager(config, links, memberships)
        self._links_of: dict[str, list[int]] = defaultdict(list)
        for index, link in enumerate(links):
            for station in link.stations:
                self._links_of[station].append(index)
        self.days_with_readings: set[int] = set()
        self.days_with_incidents: set[int] = set()
        self._with_incident: dict[int, Set[int]] = {}
        self._with_any: dict[int, Set[int]] = {}
        # Conflicts already counted, so that merging a day again counts none twice.
        self._conflicts: dict[int, Counter[str]] = {}
        self._reads_yesterday = config.window.start < config.lead
        # For how many days after it a day's readings matter.
        self._reach = USUAL_DAYS if config.detectors.allow_for_levels else int(self._reads_yesterday)
        self._days_with_points: set[int] = set()

    def settle(
        self,
        skip: Callable[[Skip], None],
        before: int | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> dict[int, set[int]]:
        """Takes in the changes. Returns the days revised, by link.

        With `before`, it takes only the readings of earlier days, which is the work that can be done early.
        `check` is called between days, and may raise to give up.
        """
        changes = self.changes
        touched: dict[int, set[int]] = defaultdict(set)
        due = {
            day: changes.readings.pop(day)
            for day in sorted(changes.readings)
            if before is None or day < before
        }
        later = {day + ahead for day in due for ahead in range(1, self._reach + 1)}
        due |= dict.fromkeys(later & self.days_with_readings)
        for day, stations in sorted(due.items()):
            check()
            for link in self._read_traffic(day, stations, skip):
                touched[link].add(day)
        if changes.metadata:
            self.metadata, changes.metadata = self._store.metadata(), False
            self.matcher.use_metadata(self.metadata)
            changes.incidents |= self._days_with_points
        if before is None and (changes.incidents or changes.coverage):
            for day in changes.incidents:
                check()
                for link in self._read_incidents(day):
                    touched[link].add(day)
            for conflict in self.ledger.conflicts():
                skip(conflict)
            self._cover(touched, changes.coverage)
            changes.incidents, changes.coverage = set(), False
        return {link: self.links[link].review(days) for link, days in touched.items()}

    def _cover(self, touched: dict[int, set[int]], claims_changed: bool) -> None:
        if claims_changed:
            self.claims = Claims(self.config, *map(self._store.claims, ("incidents", "readings", REMOVED)))
        differences = cache(Coverage.differences)
        for link, days in enumerate(self.links):
            old, days.coverage = days.coverage, self.claims.of(days.link, days.incident_days)
            if old is not days.coverage:
                flipped = days.days_in(differences(old, days.coverage))
                if flipped or (days.waiting and old.first_pending_day != days.coverage.first_pending_day):
                    touched[link] |= flipped

    def _read_traffic(
        self, day: int, stations: Set[str] | None, skip: Callable[[Skip], None]
    ) -> Sequence[int]:
        chosen: Sequence[int] = range(len(self.links))
        if stations is not None:
            chosen = sorted({link for station in stations for link in self._links_of.get(station, ())})
        if not chosen:
            return chosen
        needed = {station for link in chosen for station in self.links[link].link.stations}
        conflicts: Counter[str] = Counter()
        today, whole = self._merged(day, needed, conflicts)
        yesterday = self._merged(day - 1, needed, Counter())[0] if self._reads_yesterday else {}
        usable, levels = self.detectors.usable, self.detectors.usual_levels(day)
        averaged = self._averager.traffic(chosen, usable(today), usable(yesterday), whole, day, levels)
        traffic = dict(zip(chosen, averaged, strict=True))
        for link in chosen:
            self.links[link].set_traffic(day, traffic[link])
        self.detectors.enter(day, today, traffic)
        if today:
            self.days_with_readings.add(day)
        elif len(chosen) == len(self.links):
            self.days_with_readings.discard(day)
        self.stations_read.update(*(plane.stations for plane in today.values()))
        conflicts = Counter({station: count for station, count in conflicts.items() if station in needed})
        if fresh := conflicts - self._conflicts.get(day, Counter()):
            self._conflicts[day] = conflicts | self._conflicts.get(day, Counter())
            cause = f"two files differ on {fresh.total():,} readings; the larger values stand"
            others = f" and {len(fresh) - 1} more" if len(fresh) > 1 else ""
            skip(Skip("conflict", f"station {min(fresh)}{others} on {date_of(day)}", cause, fresh.total()))
        return chosen

    def _merged(
        self, day: int, stations: Set[str], conflicts: Counter[str]
    ) -> tuple[dict[str, Plane], set[str]]:
        quantities = self.config.quantities
        parts = self._store.readings(day, quantities, stations)
        planes = {name: plane for name in quantities if (plane := merge(parts, name, conflicts))}
        return planes, {station for _, part in parts if part.whole_day for station in part.stations}

    def _read_incidents(self, day: int) -> list[int]:
        incidents = self._store.incidents(day)
        (self.days_with_incidents.add if incidents else self.days_with_incidents.discard)(day)
        if any(map(has_only_a_point, incidents)):
            self._days_with_points.add(day)
            incidents = self.matcher.placed(incidents)
        self.ledger.enter(day, incidents)
        on_links = frozenset(link for incident in incidents for link in self.matcher.links_of(incident))
        for link in on_links.symmetric_difference(self._with_any.get(day, ())):
            self.links[link].incident_days ^= {day}
        self._with_any[day] = on_links
        firsts = self.matcher.firsts(incidents)
        links = {*firsts, *self._with_incident.get(day, ())}
        changed = [link for link in links if self.links[link].firsts.get(day) != firsts.get(link)]
        for link in changed:
            if link in firsts:
                self.links[link].firsts[day] = firsts[link]
            else:
                del self.links[link].firsts[day]
        self._with_incident[day] = frozenset(firsts)
        return changed
