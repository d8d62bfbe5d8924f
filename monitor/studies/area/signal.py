"""The live signal: the stations at which a condition with an alert holds now. It is no forecast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.days.day import DayReader
from monitor.days.day_set import DaySet
from monitor.days.silence import Silent
from monitor.engine.past import Past
from monitor.engine.snapshot import Present
from monitor.engine.study import Worked, task
from monitor.studies.area.block import BLOCK_DAYS
from monitor.studies.area.cases import READING_KEYS, closed_on, stations_closed
from monitor.studies.area.conditions import REACH, level, station_states, usual_of
from monitor.studies.area.results import AreaResult
from monitor.studies.area.sites import sites_on
from stream_sources.clock import is_weekend
from stream_sources.names import corridor, road_name
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats

# A station that is further behind the newest slot than this is no longer marked.
_BEHIND_SLOTS = 12


class RiskyStation(NamedTuple):
    station: str
    link: str
    postmile: float | None
    # Its newest, counted from 1970.
    slot: int
    conditions: tuple[str, ...]
    rate_ratio: float | None


class Strip(NamedTuple):
    """A road's stations in order, with their postmiles where those are known."""

    road: str
    stations: tuple[tuple[str, float | None], ...]


@dataclass(frozen=True, eq=False)
class Signal:
    # By link, its newest slot.
    newest: Mapping[str, int] = field(default_factory=dict)
    stations: tuple[RiskyStation, ...] = ()
    strips: tuple[Strip, ...] = ()
    silent: tuple[Silent, ...] = ()

    @property
    def slot(self) -> int | None:
        return max(self.newest.values(), default=None)


class StationDays:
    """An area's readings as the signal takes them, for all its stations."""

    def __init__(self, past: Past, variables: Iterable[str]) -> None:
        self.stations = sorted({station for link in past.links for station in link.stations})
        self.variables = sorted(set(variables))
        self._links = past.links
        self._read = lru_cache(2)(lambda day: past.readings(day, self.stations, self.variables))

    def slots(self, day: int, first: int = 0) -> dict[str, list[Floats]]:
        """By variable, the `REACH` slots up to each of the day's: oldest first, each as stations by slots.

        They need be right only from the slot `first` on.
        """
        blank = np.full((len(self.stations), SLOTS_PER_DAY), np.nan)
        before, today, found = self._read(day - 1) if first < REACH else {}, self._read(day), {}
        for name in self.variables:
            joined = np.hstack([before.get(name, blank)[:, 1 - REACH :], today.get(name, blank)])
            found[name] = [joined[:, step : step + SLOTS_PER_DAY] for step in range(REACH)]
        return found

    def known(self, closed: Bools) -> Bools:
        """Days by stations, from days by links."""
        return stations_closed(self._links, closed, self.stations)

    def levels(self, day: int, known: Bools) -> dict[str, Floats]:
        """Of a closed day, for the stations that are `known` on it."""
        return {
            name: np.where(known[:, None], level(slots), np.nan) for name, slots in self.slots(day).items()
        }

    def usual(self, levels: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
        if not levels:
            return dict.fromkeys(self.variables, np.full((len(self.stations), SLOTS_PER_DAY), np.nan))
        return {name: usual_of(np.stack([day[name] for day in levels], axis=-1)) for name in self.variables}


def _like_days_before(days: Sequence[int], day: int) -> tuple[int, ...]:
    """The last ten of these days, which are in order, that are of its type."""
    return tuple(
        [other for other in days if other < day and is_weekend(other) == is_weekend(day)][-BLOCK_DAYS:]
    )


def signal(areas: Sequence[Worked[AreaResult]], present: Present) -> Signal:
    own = (name for area in areas for name in area.result.links)
    newest = {name: present.newest[name] for name in own if name in present.newest}
    risky: dict[tuple[str, str], RiskyStation] = {}
    for area in areas:
        slots = [newest[name] for name in area.result.links if name in newest]
        for one in _risky(area, max(slots)) if slots else ():
            other = risky.get(one[:2], one)
            names = tuple(dict.fromkeys((*other.conditions, *one.conditions)))
            risky[one[:2]] = max(one, other, key=lambda at: at.rate_ratio or 0)._replace(conditions=names)
    ordered = sorted(
        risky.values(), key=lambda at: (-(at.rate_ratio or 0), at.link, at.postmile or 0, at.station)
    )
    strips = _strips(areas, max(newest.values(), default=0) // SLOTS_PER_DAY)
    return Signal(newest, tuple(ordered), strips, present.silent)


@task(*READING_KEYS)
def _usual(
    past: Past, days: DaySet, closed: Bools, variables: list[str], *, odd_day: int
) -> dict[str, Floats]:
    """Around midnight the signal reads two days, so two are kept."""
    readings = StationDays(past, variables)
    return readings.usual([readings.levels(*pair) for pair in zip(days, readings.known(closed), strict=True)])


def _risky(area: Worked[AreaResult], newest: int) -> list[RiskyStation]:
    """`newest` is the area's newest slot."""
    past, result = area.past, area.result
    alerts = [one for one in result.conditions if one.alert]
    if not alerts:
        return []
    conditions = [one.condition for one in alerts]
    readings = StationDays(past, (one.variable for one in conditions))
    oldest, found = newest - _BEHIND_SLOTS, []
    waiting = np.ones(len(readings.stations), bool)
    for day in range(newest // SLOTS_PER_DAY, oldest // SLOTS_PER_DAY - 1, -1):
        slots = readings.slots(day, oldest - day * SLOTS_PER_DAY)
        present = np.logical_or.reduce([~np.isnan(steps[-1]) for steps in slots.values()])
        present[:, : max(0, oldest - day * SLOTS_PER_DAY)] = False
        present[:, newest - day * SLOTS_PER_DAY + 1 :] = False
        rows = np.flatnonzero(waiting & present.any(axis=1))
        if not len(rows):
            continue
        waiting[rows], last = False, SLOTS_PER_DAY - 1 - present[rows, ::-1].argmax(axis=1)
        like = DaySet.of(_like_days_before(result.days, day))
        closed = closed_on((one.whole.closed for one in area.days), like)
        usual = past.get(_usual(like, closed, readings.variables, odd_day=day % 2))
        states = station_states(
            {name: [step[rows, last] for step in steps] for name, steps in slots.items()},
            {name: table[rows, last] for name, table in usual.items()},
            conditions,
        )
        met = np.array(states).T == 1
        sites, links = sites_on(past.reader, day), past.reader.once(_links_of)
        for at in np.flatnonzero(met.any(axis=1)).tolist():
            station, held = (
                readings.stations[rows[at]],
                [one for one, yes in zip(alerts, met[at], strict=True) if yes],
            )
            ratio = max(
                filter(None, (one.estimate.ratio.value or one.estimate.ratio.low for one in held)),
                default=None,
            )
            postmile = sites.places[station].postmile if station in sites.places else None
            names, slot = tuple(one.condition.name for one in held), day * SLOTS_PER_DAY + int(last[at])
            found += [
                RiskyStation(sites.spelled(station), link, postmile, slot, names, ratio)
                for link in links[station]
            ]
    return found


def _links_of(reader: DayReader) -> dict[str, list[str]]:
    links = defaultdict(list)
    for link in reader.links:
        for station in link.stations:
            links[station].append(link.name)
    return links


def _strips(areas: Sequence[Worked[AreaResult]], day: int) -> tuple[Strip, ...]:
    roads: dict[str, dict[str, float | None]] = defaultdict(dict)
    for area in areas:
        places = sites_on(area.past.reader, day).places
        for link in area.past.links:
            for station in link.stations:
                if at := places.get(station):
                    roads[corridor(road_name(at.system, at.freeway), at.direction)][at.spelled or station] = (
                        at.postmile
                    )
                else:
                    roads[link.name][station] = None
    return tuple(
        Strip(road, tuple(sorted(found.items(), key=lambda item: (item[1] or 0, item[0]))))
        for road, found in sorted(roads.items(), key=lambda item: item[0].zfill(12))
    )
