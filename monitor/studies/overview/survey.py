"""Makes a survey from the store, a day at a time, and holds only totals meanwhile."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict, deque
from collections.abc import Generator, Mapping, Sequence

import numpy as np

from monitor.days.calendar import LinkDays, stations_heard
from monitor.days.day import Day, DayReader, as_taken, usable
from monitor.days.day_set import DaySet
from monitor.days.incidents import in_order, is_collision
from monitor.days.metadata import mainline_stations
from monitor.engine.study import Worked
from monitor.reports.kind_words import OTHER_COLLISIONS, OTHER_KINDS
from monitor.store.merge import merge
from monitor.studies.overview.results import LinkSurvey, Mark, Road, StationCoverage, Survey, Tally
from monitor.studies.overview.roads import Odometer, carriageways, cross_streets, way_name
from monitor.studies.overview.usual_traffic import with_usual_traffic
from stream_sources.names import BOTH
from stream_sources.records import DAY, SLOT, SLOTS_PER_DAY, Bools, Floats, Incident, Station

MOST_ROADS = 24
_MOST_MARKS = 2000
# A table may give each incident a text of its own as its kind.
_MOST_KINDS = 1000
# A service's survey takes only so many of the newest days.
RECENT_DAYS = 91


def survey(worked: Sequence[Worked[dict[str, str]]]) -> Generator[None, None, Survey]:
    """Pauses after each day."""
    past, standing = worked[0].past, worked[0].days
    reader, config, links = past.reader, past.config, past.links
    pooled = {link.name for members in past.shard.areas(config).values() for link in members}
    # Only where an area asks for them do the whole days count.
    whole = [(one.whole if one.link.name in pooled else one.window).closed for one in standing]
    closed = DaySet.union([*whole, *(one.window.closed for one in standing)])
    read = sorted(reader.store.days("readings"))
    every = [day for day in read if day in closed]
    every = every or [day for day in read if any(config.selects(link, day) for link in links)]
    days = every if past.in_replay else every[-RECENT_DAYS:]
    places = {at.id: at for at in mainline_stations(reader.metadata, days)}
    stations, incidents = (
        _Stations(reader, stations_heard(standing)),
        _Incidents(reader, standing, whole, places),
    )
    odometer = Odometer(links, places, stations.row_of)
    for day in days:
        incidents.add(day, odometer.travel(stations.add(day)))
        yield
    roads = incidents.roads()
    busiest = set(heapq.nlargest(MOST_ROADS, roads, lambda road: road.incidents))
    drawn = [road for road in roads if road in busiest]
    return Survey(
        days=tuple(days),
        recent=len(days) < len(every),
        variables=stations.variables,
        slots=stations.slots,
        links={
            link.name: LinkSurvey(stations.coverage(index, places), incidents.of_link(index))
            for index, link in enumerate(links)
        },
        streets=cross_streets(links, places),
        roads=(yield from with_usual_traffic(reader, drawn, stations.with_speed(), days)),
        road_count=len(roads),
        total=incidents.total(),
        kinds=incidents.kinds(),
        hours=incidents.hours(),
    )


class _Stations:
    """How many readings each link's stations have on the days that the config selects for it."""

    def __init__(self, reader: DayReader, heard: set[str]) -> None:
        self._config, self._store, self._heard = reader.config, reader.store, heard
        self._links = links = reader.links
        names = sorted({station for link in links for station in link.stations})
        self.row_of = {station: row for row, station in enumerate(names)}
        self._wanted = tuple(dict.fromkeys((*self._config.quantities, "flow", "speed", "occupancy")))
        sizes = [len(link.stations) for link in links]
        self._rows = np.array([self.row_of[name] for link in links for name in link.stations], np.int64)
        self._owners, self._starts = np.repeat(np.arange(len(links)), sizes), np.cumsum([0, *sizes])
        # The readings of each variable, and then the sum and the number of the shares observed.
        self._counts = np.zeros((len(self._wanted) + 2, len(self._rows)))
        self._days, self._has_newest = np.zeros(len(links)), np.zeros(len(links), bool)
        self.slots, self._newest_end = range(self._config.window.start, self._config.window.end), 0

    def add(self, day: int) -> Floats:
        """Returns the day's flow, as stations by slots."""
        parts = self._store.readings(day, self._wanted, self.row_of.keys())
        planes = {name: plane for name in self._wanted if (plane := merge(parts, name, Counter()))}
        # The last row takes the stations that are on no link.
        flow = np.full((len(self.row_of) + 1, SLOTS_PER_DAY), np.nan)
        counts, seen = np.zeros((len(self._counts), len(flow))), np.zeros(SLOTS_PER_DAY, bool)
        for name, merged in planes.items():
            plane = as_taken(self._config, name, merged)
            rows = np.array([self.row_of.get(station, -1) for station in plane.stations], np.int64)
            there, slots = usable(plane, self._config), slice(plane.first_slot, plane.end_slot)
            counts[self._wanted.index(name), rows] = np.count_nonzero(there, axis=1)
            seen[slots] |= there[rows >= 0].any(axis=0)
            if plane.observed is not None:
                stated = (plane.values >= 0) & ~np.isnan(plane.observed)
                counts[-2, rows] += np.where(stated, plane.observed, 0).sum(axis=1) / 100
                counts[-1, rows] += np.count_nonzero(stated, axis=1)
            if name == "flow":
                flow[rows, slots] = np.where(there, plane.values, np.nan)
        self._has_newest = np.array([self._config.selects(link, day) for link in self._links], bool)
        self._counts += counts[:, self._rows] * self._has_newest[self._owners]
        self._days += self._has_newest
        if len(found := np.flatnonzero(seen)):
            self._newest_end = int(found[-1]) + 1
            self.slots = range(min(self.slots.start, int(found[0])), max(self.slots.stop, self._newest_end))
        return flow

    @property
    def variables(self) -> tuple[str, ...]:
        read = zip(self._wanted, self._counts.sum(axis=1), strict=False)
        return tuple(name for name, found in read if found or name in self._config.quantities)

    def with_speed(self) -> set[str]:
        names = list(self.row_of)
        return {names[row] for row in self._rows[self._counts[self._wanted.index("speed")] > 0]}

    def coverage(self, link: int, places: Mapping[str, Station]) -> tuple[StationCoverage, ...]:
        # The newest day may still be coming in.
        to_come = self._has_newest[link] * (self.slots.stop - self._newest_end)
        slots = max(self._days[link] * len(self.slots) - to_come, 1)
        counts = self._counts[:, self._starts[link] : self._starts[link + 1]]
        shares = counts[[self._wanted.index(name) for name in self.variables]] / slots
        found = []
        for index, station in enumerate(self._links[link].stations):
            place, (observed, stated) = places.get(station), counts[-2:, index].tolist()
            name = place.spelled or station if place else station
            imputed = round(1 - observed / stated, 6) if stated else None
            heard = station in self._heard
            found.append(StationCoverage(name, place, tuple(shares[:, index].tolist()), imputed, heard))
        return tuple(sorted(found, key=lambda one: one.place.postmile if one.place else np.inf))


class _Incidents:
    """An incident on two links counts once, but twice in a rate, since the travel on both does too."""

    def __init__(
        self,
        reader: DayReader,
        links: Sequence[LinkDays],
        whole: Sequence[DaySet],
        places: Mapping[str, Station],
    ) -> None:
        self._config, self._reader, self._links, self._whole = reader.config, reader, links, whole
        self._ways = [carriageways(days.link, places) for days in self._links]
        # Each has the columns of a tally.
        self._by_link, self._by_hour = np.zeros((len(self._links), 4)), np.zeros((24, 4))
        self._by_kind: dict[str, Floats] = defaultdict(lambda: np.zeros(4))
        self._on_road: Counter[tuple[str, str]] = Counter()
        self._marks: dict[tuple[str, str], deque[Mark]] = defaultdict(lambda: deque(maxlen=_MOST_MARKS))

    def add(self, day: int, travel: Floats) -> None:
        covered, matcher = self._covered(day), self._reader.matcher
        known = covered & ~np.isnan(travel)
        travel = np.where(known, travel, 0)
        self._by_link[:, 3] += travel.sum(axis=1)
        self._by_hour[:, 3] += travel.sum(axis=0).reshape(24, -1).sum(axis=1)
        on_links = (one for one, links in Day(self._reader, day).incidents if links)
        for incident in in_order(list(filter(matcher.of_configured_kind, on_links))):
            slot = incident.time % DAY // SLOT
            if not (links := [link for link in matcher.links_of(incident) if covered[link, slot]]):
                continue
            collision = is_collision(incident.kind)
            for link in links:
                self._by_link[link, :3] += (1, collision, known[link, slot])
            counts = (1, collision, int(known[links, slot].sum()))
            has_room = incident.kind in self._by_kind or len(self._by_kind) < _MOST_KINDS
            other = OTHER_COLLISIONS if collision else OTHER_KINDS
            self._by_kind[incident.kind if has_room else other][:3] += counts
            self._by_hour[incident.time % DAY // 3600, :3] += counts
            self._mark(incident, links[0], collision)

    def _covered(self, day: int) -> Bools:
        """Links by slots. Where an area has yet to close the whole day, only the window is complete."""
        covered, window = np.zeros((len(self._links), SLOTS_PER_DAY), bool), self._config.window
        for row, days, whole in zip(covered, self._links, self._whole, strict=True):
            if day in whole:
                row[:] = True
            elif day in days.window.closed:
                row[window.start : window.end] = True
        return covered

    def _mark(self, incident: Incident, link: int, collision: bool) -> None:
        ways = list(self._ways[link])
        ways = ways if len(ways) == 1 else [way for way in ways if way[1] in (incident.direction, BOTH)]
        if len(ways) == 1 and incident.postmile is not None:
            self._on_road[ways[0]] += 1
            self._marks[ways[0]].append(Mark(incident.time, incident.postmile, collision))

    def roads(self) -> list[Road]:
        links, stations = defaultdict(list), defaultdict(set)
        for days, ways in zip(self._links, self._ways, strict=True):
            for way, own in ways.items():
                links[way].append(
                    (days.link.name, *(days.link.postmiles or (own[0].postmile, own[-1].postmile)))
                )
                stations[way].update(own)
        return [
            Road(
                way_name(*way),
                tuple(sorted(links[way], key=lambda link: link[1:])),
                tuple(sorted(stations[way], key=lambda at: (at.postmile, at.id))),
                self._on_road[way],
                tuple(self._marks[way]),
            )
            for way in sorted(links, key=lambda way: (way[0].zfill(12), way[1]))
        ]

    def of_link(self, link: int) -> Tally:
        return _tally(self._by_link[link])

    def total(self) -> Tally:
        return _tally(self._by_hour.sum(axis=0))

    def kinds(self) -> dict[str, Tally]:
        """The commonest first."""
        travel, ordered = (
            self.total().travel,
            sorted(self._by_kind.items(), key=lambda at: (-at[1][0], at[0])),
        )
        return {kind: _tally(counts)._replace(travel=travel) for kind, counts in ordered}

    def hours(self) -> tuple[Tally, ...]:
        return tuple(map(_tally, self._by_hour))


def _tally(counts: Floats) -> Tally:
    return Tally(int(counts[0]), int(counts[1]), int(counts[2]), float(counts[3]))
