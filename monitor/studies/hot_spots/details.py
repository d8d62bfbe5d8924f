"""For the pages, of each listed place: when its incidents came, their kinds, and the usual speed there."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from monitor.days.day_set import DaySet, are_weekend
from monitor.engine.rows import by_page
from monitor.engine.study import Worked
from monitor.studies.area.cases import closed_on, stations_closed
from monitor.studies.hot_spots.periods import PART_OF_SLOT, PARTS
from monitor.studies.hot_spots.results import HotSpots, Spot
from monitor.studies.hot_spots.rows import REPORTED, placed
from monitor.studies.hot_spots.steps import FINE, WINDOW_STEPS
from monitor.studies.overview.usual_traffic import median
from stream_sources.records import Floats, Ints

# The usual speed is taken from so many weekdays and weekend days at most, at even steps.
_MOST_DAYS = 10


@dataclass
class Detail:
    """The arrays are weekdays and weekend days by the hours. A cell's has all its stretch's hours."""

    hours: Ints = field(default_factory=lambda: np.zeros((2, 24), np.int64))
    speeds: Floats = field(default_factory=lambda: np.full((2, 24), np.nan))
    kinds: Counter[str] = field(default_factory=Counter)


# By area, and by `Spot.key`.
Details: TypeAlias = dict[str, dict[tuple[object, ...], Detail]]


def details(worked: Sequence[Worked[HotSpots]]) -> Generator[None, None, Details]:
    found: Details = {}
    for one in worked:
        own = [(spot, Detail()) for spots in one.result.top.values() for spot in spots]
        if own:
            yield from _count(one, own)
            yield from _read_speeds(one, own)
        found[one.result.name] = {spot.key: detail for spot, detail in own}
    return found


def _count(worked: Worked[HotSpots], own: Sequence[tuple[Spot, Detail]]) -> Generator[None, None, None]:
    area = worked.result
    for days in map(DaySet.of, by_page(area.days)):
        found = placed(worked.past.rows(REPORTED).among(days), area.stretches)
        by_link = closed_on((one.whole.closed for one in worked.days), days)
        closed = stations_closed(worked.past.links, by_link, area.stretches.ids)
        on = np.flatnonzero(found.stretch >= 0)
        on = on[closed[np.searchsorted(days.array(), found.day[on]), found.stretch[on]]]
        stretch, slot, weekend = found.stretch[on], found.slot[on], are_weekend(found.day[on])
        step = area.steps.fine(stretch, found.postmile[on]) // FINE
        for spot, detail in own:
            if spot.type == "window":
                first = area.steps.windows[spot.number]
                here = (first <= step) & (step < first + WINDOW_STEPS)
            else:
                here = stretch == spot.stretch
            detail.hours += np.bincount(24 * weekend[here] + slot[here] // 12, minlength=48).reshape(2, 24)
            if spot.period is not None:
                here &= PARTS * weekend + PART_OF_SLOT[slot] == spot.period
            detail.kinds.update(found.kinds[kind] for kind in found.kind[on[here]].tolist())
        yield


def _read_speeds(worked: Worked[HotSpots], own: Sequence[tuple[Spot, Detail]]) -> Generator[None, None, None]:
    stations, days = sorted({spot.station.id for spot, _ in own}), worked.result.days.array()
    for weekend in (0, 1):
        like = days[are_weekend(days) == weekend].tolist()
        count = min(len(like), _MOST_DAYS)
        held = np.full((max(count, 1), 12, len(stations), 24), np.nan, np.float32)
        for index in range(count):
            for speeds in worked.past.reader.observed(
                like[index * len(like) // count], stations, ["speed"]
            ).values():
                held[index] = speeds.reshape(-1, 24, 12).transpose(2, 0, 1)
            yield
        usual = median(held.reshape(-1, len(stations), 24))
        for spot, detail in own:
            detail.speeds[weekend] = usual[stations.index(spot.station.id)]
