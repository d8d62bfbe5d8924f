"""The live signal: the stations at which a condition with an alert holds now. It is no forecast."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.engine.area_estimators import AreaEstimators
from monitor.engine.area_results import AreaResult
from monitor.stats.area.block import BLOCK_DAYS
from monitor.stats.area.conditions import REACH, level, station_states, usual_of
from stream_sources.clock import is_weekend, wall_time
from stream_sources.records import SLOT, SLOTS_PER_DAY, Floats

STALE_SECONDS = 20 * 60
# A station that is further behind the newest slot than this has gone silent.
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

    @property
    def slot(self) -> int | None:
        return max(self.newest.values(), default=None)


def oldest_fresh_slot(config: Config, now: float) -> int:
    """Earlier slots ended over 20 minutes before this Unix time. Simulated data is never stale."""
    return 0 if config.simulated else -(-wall_time(now - STALE_SECONDS, config.timezone) // SLOT) - 1


class StationDays:
    """An area's readings as the signal takes them, for all its stations."""

    def __init__(self, area: AreaEstimators, variables: Iterable[str]) -> None:
        self.stations = sorted({station for days in area.links for station in days.link.stations})
        self.variables = sorted(set(variables))
        self._area = area
        self._read = lru_cache(2)(lambda day: area.readings(day, self.stations, self.variables))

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

    def levels(self, day: int) -> dict[str, Floats]:
        """Of a closed day."""
        known = self._area.known(day, self.stations)[:, None]
        return {name: np.where(known, level(slots), np.nan) for name, slots in self.slots(day).items()}

    def usual(self, levels: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
        if not levels:
            return dict.fromkeys(self.variables, np.full((len(self.stations), SLOTS_PER_DAY), np.nan))
        return {name: usual_of(np.stack([day[name] for day in levels], axis=-1)) for name in self.variables}


def like_days_before(days: Sequence[int], day: int) -> tuple[int, ...]:
    """The last ten of these days, which are in order, that are of its type."""
    return tuple(
        [other for other in days if other < day and is_weekend(other) == is_weekend(day)][-BLOCK_DAYS:]
    )


class AreaSignal:
    """It reads nothing while the area has no alert, and the usual levels once a day."""

    def __init__(self, area: AreaEstimators) -> None:
        self._area = area
        self._usual: dict[tuple[tuple[int, ...], tuple[str, ...]], dict[str, Floats]] = {}

    def revise(self, days: Iterable[int]) -> None:
        stale = {day + after for day in days for after in (0, 1)}
        self._usual = {key: usual for key, usual in self._usual.items() if stale.isdisjoint(key[0])}

    def risky(self, result: AreaResult, newest: int, now: int) -> list[RiskyStation]:
        """`newest` is the area's newest slot, and `now` the wall clock's, which no stray row can move."""
        alerts = [one for one in result.conditions if one.alert]
        if not alerts:
            return []
        conditions = [one.condition for one in alerts]
        readings = StationDays(self._area, (one.variable for one in conditions))
        oldest, found = min(newest, now) - _BEHIND_SLOTS, []
        waiting, kept = np.ones(len(readings.stations), bool), {}
        for day in range(newest // SLOTS_PER_DAY, oldest // SLOTS_PER_DAY - 1, -1):
            slots = readings.slots(day, oldest - day * SLOTS_PER_DAY)
            present = np.logical_or.reduce([~np.isnan(steps[-1]) for steps in slots.values()])
            present[:, : max(0, oldest - day * SLOTS_PER_DAY)] = False
            present[:, newest - day * SLOTS_PER_DAY + 1 :] = False
            rows = np.flatnonzero(waiting & present.any(axis=1))
            if not len(rows):
                continue
            waiting[rows], last = False, SLOTS_PER_DAY - 1 - present[rows, ::-1].argmax(axis=1)
            key = (like_days_before(result.days, day), tuple(readings.variables))
            usual = kept[key] = self._usual.get(key) or readings.usual(
                [readings.levels(other) for other in key[0]]
            )
            states = station_states(
                {name: [step[rows, last] for step in steps] for name, steps in slots.items()},
                {name: table[rows, last] for name, table in usual.items()},
                conditions,
            )
            met = np.array(states).T == 1
            sites, links = self._area.sites(day), self._links()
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
        self._usual = kept
        return found

    def _links(self) -> dict[str, list[str]]:
        links = defaultdict(list)
        for days in self._area.links:
            for station in days.link.stations:
                links[station].append(days.link.name)
        return links
