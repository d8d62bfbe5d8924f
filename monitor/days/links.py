"""Links from station metadata."""

from __future__ import annotations

import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.config import Config, Link
from stream_sources.records import Metadata, Station

STRETCH_MILES = 5.0
# Stations further apart than this say nothing of the road between them.
BREAK_MILES = 2.0
# A stretch reaches this far past a station at which it ends.
_OVERHANG_MILES = 0.25
# A plain table's road breaks only at a gap of this many times its usual spacing.
_UNUSUAL_GAP = 4


def mainline_stations(versions: Iterable[Metadata]) -> list[Station]:
    """From each district's latest list, and from partial lists. A station is where it was last said to be."""
    ordered = sorted(
        versions, key=lambda version: (version.day, [at[:5] for at in version.stations], repr(version))
    )
    latest = {version.district: version.day for version in ordered}
    stations = {
        station.id: station
        for version in ordered
        if not version.district or version.day == latest[version.district]
        for station in version.stations
    }
    return [station for station in stations.values() if station.mainline]


def _by_road(stations: Iterable[Station]) -> dict[tuple[str, str], list[Station]]:
    roads = defaultdict(list)
    for station in sorted(stations, key=lambda at: (at.freeway.zfill(9), at.direction, at.postmile, at.id)):
        roads[station.freeway, station.direction].append(station)
    return roads


def with_stations(config: Config, stations: Iterable[Station]) -> Config:
    """Gives the links that list no stations those that lie on them."""
    roads = _by_road(stations)

    def filled(link: Link) -> Link:
        if link.stations or link.postmiles is None:
            return link
        low, high = link.postmiles
        found = (at.id for at in roads.get((link.freeway, link.direction), ()) if low <= at.postmile <= high)
        return link.model_copy(update={"stations": tuple(sorted(found))})

    return config.model_copy(update={"links": tuple(map(filled, config.links))})


def stretches(
    stations: Iterable[Station],
    length: float | None = None,
    within: tuple[float, float] = (-1e9, 1e9),
    mile: float = 1.0,
) -> list[Link]:
    """Cuts each road into links of about this length, of which no two share a station or a postmile.

    `mile` is a mile in the unit of the postmiles, which is that of `length` too.
    """
    links = []
    for (freeway, direction), road in _by_road(stations).items():
        # In thousandths, as PeMS gives postmiles.
        widest, overhang = _spacing(road, mile)
        groups = [group for run in _runs(road, widest) for group in _cut(run, length or STRETCH_MILES * mile)]
        ends = [(_thousandths(group[0]), _thousandths(group[-1])) for group in groups]
        for index, (group, (first, last)) in enumerate(zip(groups, ends, strict=True)):
            low, high = max(min(0, first), first - overhang), last + overhang
            if index > 0 and first - ends[index - 1][1] <= widest:
                low = (ends[index - 1][1] + first) // 2 + 1
            if index + 1 < len(groups) and ends[index + 1][0] - last <= widest:
                high = (last + ends[index + 1][0]) // 2
            low, high = max(low, round(within[0] * 1000)), min(high, round(within[1] * 1000))
            link = {"freeway": freeway, "direction": direction, "postmiles": [low / 1000, high / 1000]}
            digits = 1 if high - low > 100 else 3
            name = f"{freeway}-{direction} {low / 1000:.{digits}f}-{high / 1000:.{digits}f}"
            links.append(Link.model_validate({"name": name, "stations": [at.id for at in group], **link}))
    return links


def _thousandths(station: Station) -> int:
    return round(station.postmile * 1000)


def _spacing(road: Sequence[Station], mile: float) -> tuple[int, int]:
    """The widest gap that does not break the road, and how far a link reaches past an end."""
    widest, overhang = round(BREAK_MILES * mile * 1000), round(_OVERHANG_MILES * mile * 1000)
    gaps = [after - before for before, after in itertools.pairwise(sorted(set(map(_thousandths, road))))]
    if not gaps or not all(station.plain for station in road):
        return widest, overhang
    usual = statistics.median_low(gaps)
    return max(widest, _UNUSUAL_GAP * usual), max(overhang, usual)


def _runs(road: Sequence[Station], widest: int) -> list[list[Station]]:
    runs = [[road[0]]]
    for before, station in itertools.pairwise(road):
        if _thousandths(station) - _thousandths(before) > widest:
            runs.append([])
        runs[-1].append(station)
    return runs


def _cut(run: Sequence[Station], each: float) -> list[list[Station]]:
    first, length = _thousandths(run[0]), _thousandths(run[-1]) - _thousandths(run[0])
    count = max(1, round(length / 1000 / each))
    pieces = itertools.groupby(run, lambda station: (_thousandths(station) - first) * count // (length + 1))
    return [list(group) for _, group in pieces]
