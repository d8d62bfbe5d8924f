"""A survey on a page: its tables' rows, and each road as a strip, in percent of its length."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from monitor.config import Config
from monitor.reports.kind_words import OTHER_KINDS, kind_name
from monitor.reports.sketch import Plot
from monitor.studies.overview.results import Road, StationCoverage, Survey, Tally
from monitor.studies.overview.words import rate_of
from stream_sources.records import Station

_BARS, _KINDS = 50, 8


class Drawing(NamedTuple):
    hours: tuple[Plot, ...]
    roads: tuple[Plot, ...]
    map: Plot | None


class RoadStrip(NamedTuple):
    road: Road
    # Each link's name, start and width.
    links: list[tuple[str, float, float]]
    # Each station's name and place, and whether it has few readings.
    stations: list[tuple[str, float, bool]]
    # Each bar's start and incidents.
    bars: list[tuple[float, int]]
    ticks: list[tuple[str, float]]
    bar_length: float


def round_step(least: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def road_strips(survey: Survey, config: Config) -> list[RoadStrip]:
    """Of the roads that the map does not show."""
    poor = {one.place for link in survey.links.values() for one in link.stations if one.is_poor(config)}
    return [_strip(road, poor) for road in survey.roads if not road.points]


def _strip(road: Road, poor: set[Station | None]) -> RoadStrip:
    low, high = road.ends
    low, high = (low, high) if low < high else (low - 0.5, high + 0.5)

    def at(postmile: float) -> float:
        return round(100 * (postmile - low) / (high - low), 2)

    places = (at(mark.postmile) for mark in road.marks if low <= mark.postmile <= high)
    bars = Counter(min(int(place * _BARS / 100), _BARS - 1) for place in places)
    step = round_step((high - low) / 8)
    ticks = (step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1))
    return RoadStrip(
        road,
        [(name, at(start), round(at(end) - at(start), 2)) for name, start, end in road.links],
        [
            (f"{one.spelled or one.id} {one.name}".strip(), at(one.postmile), one in poor)
            for one in road.stations
        ],
        [(100 * bar / _BARS, count) for bar, count in sorted(bars.items())],
        [(f"{tick:g}", at(tick)) for tick in ticks],
        (high - low) / _BARS,
    )


def by_kind(survey: Survey) -> list[tuple[str, Tally]]:
    """The commonest and all collisions, and the rest as one."""
    rows = [(kind, tally) for kind, tally in survey.kinds.items() if kind != OTHER_KINDS]
    if len(rows) > _KINDS + 1:
        rows = rows[:_KINDS] + [row for row in rows[_KINDS:] if row[1].collisions]
    rest = [survey.total[column] - sum(tally[column] for _, tally in rows) for column in range(3)]
    if rest[0]:
        rows.append((OTHER_KINDS, Tally(int(rest[0]), int(rest[1]), int(rest[2]), survey.total.travel)))
    return [(kind_name(kind), tally) for kind, tally in rows]


def by_place(survey: Survey) -> list[tuple[str, Tally]]:
    """By the low end of the rate's interval, so that a short link does not lead by one incident."""

    def claim(row: tuple[str, Tally]) -> tuple[float, int]:
        rate = rate_of(row[1])
        return rate.low if rate else -1, row[1].incidents

    return sorted(((name, link.tally) for name, link in survey.links.items()), key=claim, reverse=True)


def by_coverage(survey: Survey, config: Config) -> list[tuple[str, StationCoverage]]:
    """Each station with its link, those with fewest readings first, and then the most imputed."""
    rows = [(name, station) for name, link in survey.links.items() for station in link.stations]
    return sorted(rows, key=lambda row: (round(row[1].least_share(config), 3), -(row[1].imputed or 0)))


def poor_count(rows: list[tuple[str, StationCoverage]], config: Config) -> int:
    return sum(station.is_poor(config) for _, station in rows)
