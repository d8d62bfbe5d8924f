"""A road as a strip by postmile, for a page to draw. Places are in percent of its length."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from monitor.config import Config
from monitor.engine.survey import Road, Survey
from monitor.reports.cautions import is_poor
from stream_sources.records import Station

_BARS = 50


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
    poor = {one.place for link in survey.links.values() for one in link.stations if is_poor(one, config)}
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
