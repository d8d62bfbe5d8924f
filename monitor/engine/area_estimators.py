"""The study of one area, kept in step with its closed days.

It holds two counts for each day, and sums for each block. A block's readings and incidents
are read from the store when it fills, and again when one of its days is revised.
"""

from __future__ import annotations

import bisect
import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from monitor.config import Config
from monitor.days.calendar import Calendar
from monitor.days.day_set import NO_DAYS
from monitor.days.metadata import mainline_stations
from monitor.days.observed import observed_readings
from monitor.days.sites import Site, Sites
from monitor.days.wakes import Wakes, in_order
from monitor.engine.area_cases import BlockCases, Sited, block_cases
from monitor.engine.area_results import LEFT_OUT, AreaResult, AreaVerdict, ConditionResult
from monitor.engine.link_evidence import full_blocks
from monitor.stats.area.block import AROUND, BLOCK_DAYS, CURVED, LEADS
from monitor.stats.area.conditions import CONDITIONS, VARIABLES
from monitor.stats.area.study import AreaStudy
from monitor.stats.evidence import ENOUGH_CASES
from monitor.store import Store
from stream_sources.names import plain
from stream_sources.records import DAY, Bools, Floats, Incident, Metadata

_NAME = operator.attrgetter("name")


class AreaEstimators:
    """`members` are the places of its links in the calendar."""

    def __init__(self, name: str, members: Sequence[int], calendar: Calendar, store: Store) -> None:
        self.name, self.members = name, frozenset(members)
        # Whether each case's incident and site are kept, for an audit.
        self.keeps_cases = False
        self._calendar, self._whole, self._store = calendar, calendar.whole, store
        self._config: Config = calendar.config
        self.links = [self._whole.links[member] for member in members]
        self._named = {plain(link.name): link for link in self._config.links}
        self._study = AreaStudy(
            self._config.alerts.false_alerts_per_year, self._config.area_study.late_reports
        )
        self._closed = NO_DAYS
        # Those that its closed days have readings of.
        self._variables: tuple[str, ...] = ()
        # By day: its incidents on the links, and those with no station near.
        self._counts: dict[int, tuple[int, int]] = {}
        self._scored: dict[tuple[int, ...], BlockCases] = {}
        self._needed = ""
        self._sites: dict[int, Sites] = {}
        self._metadata: list[Metadata] = []
        self._list_days: list[int] = []
        self._revised: set[int] = set()
        self._uncounted: set[int] = set()
        self._result: AreaResult | None = None

    def revise(self, readings: Iterable[int], incidents: Iterable[int]) -> None:
        """The work waits until a result is asked for."""
        self._uncounted.update(incidents)
        self._revised.update(readings, incidents)

    def move_stations(self) -> None:
        """After a change of the metadata. Only the days on which a station lies elsewhere are revised."""
        before = {day: self.sites(day) for day in {*self._closed, *self._counts}}
        self._metadata, self._sites = self._calendar.metadata, {}
        self._list_days = sorted({version.day for version in self._metadata})
        differ = functools.cache(lambda old, new: old.places != new.places)
        moved = [day for day, old in before.items() if differ(old, self.sites(day))]
        self.revise(moved, moved)

    def sites(self, day: int) -> Sites:
        if (era := bisect.bisect_right(self._list_days, day)) not in self._sites:
            stations = mainline_stations(self._metadata, [day])
            self._sites[era] = Sites([days.link for days in self.links], stations, self._config.mile)
        return self._sites[era]

    def result(self, check: Callable[[], None] = lambda: None) -> AreaResult:
        """The same object for as long as nothing has changed."""
        if self._revised or self._result is None:
            before = (self._closed, self._variables, dict(self._counts), dict(self._scored))
            last = self._result
            self.score(check)
            same = before == (self._closed, self._variables, self._counts, self._scored)
            self._result = last if last and same else self._fresh()
        return self._result

    def score(self, check: Callable[[], None] = lambda: None) -> None:
        """Most of the work of `result`."""
        self._result = None
        self._count_days(check)
        self._score_blocks(check)
        self._revised.clear()

    def _count_days(self, check: Callable[[], None]) -> None:
        self._closed = functools.reduce(operator.or_, (days.closed for days in self.links), NO_DAYS)
        whole = self._whole
        self._variables = tuple(
            name
            for at, name in enumerate(VARIABLES)
            if any(whole.links[member].closed & whole.variables[member][at] for member in self.members)
        )
        for day in self._uncounted:
            check()
            sites = [site for _, _, site in self.on_links(day, self._placed(day))]
            self._counts[day] = (len(sites), sites.count(None))
        self._uncounted.clear()

    def incidents(self, day: int) -> list[Incident]:
        """All of the day's, on whichever road."""
        return in_order(self._placed(day))

    def _placed(self, day: int) -> set[Incident]:
        return set(self._calendar.matcher.placed(self._store.incidents(day)))

    def on_links(
        self, day: int, incidents: Iterable[Incident]
    ) -> Iterator[tuple[Incident, str, Site | None]]:
        """Those that count for the area, each with the first of its links by name and with its site."""
        matcher, every, sites = self._calendar.matcher, self._whole.links, self.sites(day)
        selected = functools.cache(
            lambda at: at in self.members and self._config.selects(every[at].link, day)
        )
        for incident in incidents:
            links = [every[at].link for at in matcher.links_of(incident) if selected(at)]
            if links and matcher.of_configured_kind(incident):
                link = min(links, key=_NAME)
                yield incident, link.name, sites.of(incident, link)

    def _score_blocks(self, check: Callable[[], None]) -> None:
        closed, needed = self._closed.array(), next(iter(self._variables), "")
        wanted = set(map(tuple, closed[full_blocks(self._closed, BLOCK_DAYS)].tolist()))
        # A day's first slots read the day before, and its wakes reach over from there.
        stale = self._revised | {day + 1 for day in self._revised}
        for days in list(self._scored):
            if days not in wanted or needed != self._needed or not stale.isdisjoint(days):
                self._study.revert(days[-1])
                del self._scored[days]
        self._needed = needed
        for days in sorted(wanted - self._scored.keys()):
            check()
            found = self._scored[days] = self._block(days)
            self._study.update(found.block, found.held)

    def _spelled(self, case: Sited) -> Sited:
        spelled, site = self.sites(case.incident.time // DAY).spelled, case.site
        return case._replace(
            site=site._replace(station=spelled(site.station), here=tuple(map(spelled, site.here)))
        )

    def _block(self, days: tuple[int, ...]) -> BlockCases:
        by_day = {day: self.incidents(day) for day in sorted({*days, *(day - 1 for day in days)})}
        sited = [
            Sited(incident, link, site)
            for day in days
            for incident, link, site in self.on_links(day, by_day[day])
            if site
        ]
        incidents = [incident for of_day in by_day.values() for incident in of_day]
        wakes = Wakes(incidents, self._named, self._config.mile)
        return block_cases(
            days,
            sited,
            incidents,
            wakes,
            self.readings,
            self.known,
            self._config.alerts.lag,
            self._needed,
            self._calendar.shelf,
            self._spelled if self.keeps_cases else None,
        )

    def readings(
        self, day: int, stations: Sequence[str], variables: Sequence[str] = VARIABLES
    ) -> Mapping[str, Floats]:
        return observed_readings(self._store, self._config, day, stations, variables)

    def known(self, day: int, stations: Sequence[str]) -> Bools:
        """Whether each station is on a link that has closed the day."""
        closed = {station for days in self.links if day in days.closed for station in days.link.stations}
        return np.array([station in closed for station in stations], bool)

    def _fresh(self) -> AreaResult:
        days, variables = tuple(self._closed), self._variables
        course = self._study.course(days)
        conditions = tuple(
            ConditionResult(
                condition, estimate, *course.evidence[-1, :, at].tolist(), *course.alert[-1, :, at].tolist()
            )
            if condition.variable in variables
            else ConditionResult(condition, estimate)
            for at, (condition, estimate) in enumerate(zip(CONDITIONS, self._study.estimates(), strict=True))
        )
        scored = tuple(self._scored[block] for block in sorted(self._scored, key=lambda block: block[-1]))
        incidents, no_station = (sum(counts[at] for counts in self._counts.values()) for at in (0, 1))
        cases = sum(one.count for one in scored)
        after_another, no_readings = (
            sum(one.after_another for one in scored),
            sum(one.no_readings for one in scored),
        )
        not_full = incidents - no_station - cases - after_another - no_readings
        verdict = AreaVerdict.NO_EVIDENCE if cases >= ENOUGH_CASES else AreaVerdict.TOO_LITTLE
        if any(one.alert for one in conditions):
            verdict = AreaVerdict.DEPENDS
        elif any(one.alert_if_timely for one in conditions):
            verdict = AreaVerdict.UNLESS_LATE
        alerts = np.flatnonzero(course.alert[:, 0].any(axis=1))
        result = AreaResult(
            name=self.name,
            links=tuple(one.link.name for one in self.links),
            days=days,
            variables=variables,
            incidents=incidents,
            left_out=dict(zip(LEFT_OUT, (no_station, not_full, after_another, no_readings), strict=True)),
            verdict=verdict,
            first_alert=days[alerts[0]] if len(alerts) else None,
            conditions=conditions,
            course=course,
            scored=scored,
            curves=sum((one.curves for one in scored), np.zeros((len(CURVED), 2, 2, len(AROUND)))),
        )
        leading = result.leading
        index, own = conditions.index(leading), {self._config.alerts.lag: leading.estimate.ratio}
        return replace(
            result, by_lead={lag: own.get(lag) or self._study.ratio_at(index, lag) for lag in LEADS}
        )
