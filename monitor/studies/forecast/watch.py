"""What holds now: each area's watch list, and how each of its stretches stands.

It is played anew from the midnight before last, and so depends on the data alone, and not on when a service
started or how the readings came.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.days.stretches import Stretches
from monitor.engine.past import Past
from monitor.engine.snapshot import Present
from monitor.engine.study import Worked, task
from monitor.studies.forecast import words
from monitor.studies.forecast.days import AreaForecast, layout_on, roster
from monitor.studies.forecast.learning import Issue
from monitor.studies.forecast.levels import end_of
from monitor.studies.forecast.playing import expected, issue_for, listings
from monitor.studies.forecast.spells import Listing, Spell
from monitor.studies.forecast.traffic import BEFORE, VARIABLES, Traffic
from stream_sources.clock import datetime_of
from stream_sources.names import corridor, road_name
from stream_sources.records import SLOT, SLOTS_PER_DAY, Floats, Ints, Station

_SLOTS_AN_HOUR = 3600 // SLOT
# A day is played in parts of so many slots.
_PART_SLOTS = 24


class State(enum.IntEnum):
    """Of a stretch."""

    # Its station has no usable reading of the last 20 minutes.
    UNKNOWN = 0
    # It has one, but the area has no forecast yet.
    HEARD = 1
    CALM = 2
    FLAGGED = 3
    # In a spell that others keep off the list.
    ON = 4
    LISTED = 5


class Listed(NamedTuple):
    """A spell on the list."""

    id: str
    area: str
    # In the order of their postmiles, and the one that expects most.
    stations: Sequence[Station]
    riskiest: Station
    postmiles: tuple[float, float]
    since: int
    expected_per_hour: float
    times_usual: float
    why: str


@dataclass(frozen=True, eq=False)
class AreaWatch:
    name: str
    stretches: Stretches
    states: Ints
    # None while there is no forecast.
    spells: Sequence[Listed] | None = None
    # By link, the incidents that its stretches expect in an hour.
    by_link: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Watch:
    present: Present = field(default_factory=Present)
    # Those whose stations have postmiles.
    areas: Sequence[AreaWatch] = ()

    @property
    def spells(self) -> list[Listed]:
        """The most expected incidents first."""
        found = (spell for area in self.areas for spell in area.spells or ())
        return sorted(found, key=lambda spell: -spell.expected_per_hour)

    @property
    def states(self) -> dict[Station, State]:
        """A station of several areas has the highest."""
        found: dict[Station, State] = {}
        for area in self.areas:
            for station, state in zip(area.stretches.stations, area.states.tolist(), strict=True):
                found[station] = max(State(state), found.get(station, State.UNKNOWN))
        return found


def road_of(station: Station) -> str:
    return corridor(road_name(station.system, station.freeway), station.direction)


def watch(areas: Sequence[Worked[AreaForecast]], present: Present) -> Watch:
    if (slot := present.slot) is None:
        return Watch(present)
    return Watch(
        present, [_area_watch(area.past, area.result, slot) for area in areas if area.result.learned]
    )


class _Midnight(NamedTuple):
    listing: Listing
    # The last slots of the day that has ended.
    tails: dict[str, Floats]


@task("forecast.watch")
def _midnight(past: Past, day: int, issue: Issue | None) -> _Midnight:
    """As the day starts."""
    past.metadata()
    stations, layout = past.reader.once(roster).stations, layout_on(past.reader, day)
    readings, listing = past.readings(day - 1, stations, VARIABLES), Listing.empty(len(layout.rows))
    if issue:
        traffic = Traffic.of(len(stations), readings, past.readings(day - 2, stations, VARIABLES))
        for slots in _parts(SLOTS_PER_DAY):
            *_, listing = listings(
                listing, issue, traffic, layout, day - 1, slots, past.config.forecast.watch
            )
    return _Midnight(listing, {name: values[:, -BEFORE:] for name, values in readings.items()})


@task("forecast.watch")
def _after(
    past: Past, before: Listing, issue: Issue, traffic: Traffic, day: int, end: int, *, first: int
) -> Listing:
    """It is given its traffic, and so is kept while only later slots of the day come."""
    past.metadata()
    layout, most = layout_on(past.reader, day), past.config.forecast.watch
    return list(listings(before, issue, traffic, layout, day, range(first, end), most))[-1]


def _parts(end: int) -> list[range]:
    return [range(first, min(first + _PART_SLOTS, end)) for first in range(0, end, _PART_SLOTS)]


def _area_watch(past: Past, area: AreaForecast, newest: int) -> AreaWatch:
    (day, slot), issues = divmod(newest, SLOTS_PER_DAY), area.learned.issues if area.learned else ()
    layout, slots = layout_on(past.reader, day), np.array([slot])
    listing, tails = past.get(_midnight(day, issue_for(issues, day - 1) if issues else None))
    traffic = Traffic.of(len(area.stations), past.readings(day, area.stations, VARIABLES), tails)
    stretches, known = layout.stretches, traffic.known(layout.rows, slots)
    if not issues:
        return AreaWatch(area.name, stretches, np.where(known, State.HEARD, State.UNKNOWN))
    issue = issue_for(issues, day)
    for part in _parts(slot + 1):
        listing = past.get(_after(listing, issue, traffic.of_slots(part), day, part.stop, first=part.start))
    [now] = expected(issue, traffic, layout, slots)
    stays = end_of(issue.flag)
    states = np.where(listing.left, State.ON, np.where(now >= stays, State.FLAGGED, State.CALM))
    for spell in listing.spells:
        states[spell.first : spell.end] = State.LISTED

    def listed(spell: Spell) -> Listed:
        own = slice(spell.first, spell.end)
        riskiest, total = spell.first + int((now * known)[own].argmax()), float(now[own].sum())
        origin = stretches.stations[spell.origin]
        name = f"{road_of(origin)}-{datetime_of(spell.since * SLOT):%Y%m%dT%H%M}-{origin.postmile:g}"
        return Listed(
            id=f"{name}-{area.name}" if past.config.areas else name,
            area=area.name,
            stations=stretches.stations[own],
            riskiest=stretches.stations[riskiest],
            postmiles=(float(stretches.low[spell.first]), float(stretches.high[spell.end - 1])),
            since=spell.since,
            expected_per_hour=_SLOTS_AN_HOUR * total,
            times_usual=total / float((issue.usual[layout.rows] * stretches.km)[own].sum()),
            why=words.why(
                past.config, issue, traffic, int(layout.rows[riskiest]), slot, now[riskiest] < stays
            ),
        )

    by_row, (links, rows) = np.zeros(len(area.stations)), past.reader.once(roster).members
    by_row[layout.rows] = _SLOTS_AN_HOUR * now
    sums = np.bincount(links, by_row[rows], len(past.links)).tolist()
    return AreaWatch(
        area.name,
        stretches,
        np.where(known, states, State.UNKNOWN),
        list(map(listed, listing.spells)),
        {link.name: total for link, total in zip(past.links, sums, strict=True) if total},
    )
