"""Links from station metadata."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.config import Config, Link
from stream_sources.records import Metadata, Station

STRETCH_MILES = 5.0
# Stations further apart than this say nothing of the road between them.
BREAK_MILES = 2.0
# A stretch reaches this far past a station at which it ends.
_OVERHANG_MILES = 0.25


def mainline_stations(versions: Iterable[Metadata]) -> list[Station]:
    """From each district's latest list, and from partial lists. A station is where it was last said to be."""
    ordered = sorted(versions, key=lambda version: (version.day, version.stations))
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
    stations: Iterable[Station], miles: float = STRETCH_MILES, within: tuple[float, float] = (-1e9, 1e9)
) -> list[Link]:
    """Cuts each road into links of about this length, of which no two share a station or a postmile."""
    links = []
    for (freeway, direction), road in _by_road(stations).items():
        groups = [group for run in _runs(road) for group in _cut(run, miles)]
        # In thousandths of a mile, as PeMS gives them.
        ends = [(_thousandths(group[0]), _thousandths(group[-1])) for group in groups]
        overhang = round(_OVERHANG_MILES * 1000)
        for index, (group, (first, last)) in enumerate(zip(groups, ends, strict=True)):
            low, high = max(min(0, first), first - overhang), last + overhang
            if index > 0 and first - ends[index - 1][1] <= BREAK_MILES * 1000:
                low = (ends[index - 1][1] + first) // 2 + 1
            if index + 1 < len(groups) and ends[index + 1][0] - last <= BREAK_MILES * 1000:
                high = (last + ends[index + 1][0]) // 2
            low, high = max(low, round(within[0] * 1000)), min(high, round(within[1] * 1000))
            link = {"freeway": freeway, "direction": direction, "postmiles": [low / 1000, high / 1000]}
            digits = 1 if high - low > 100 else 3
            name = f"{freeway}-{direction} {low / 1000:.{digits}f}-{high / 1000:.{digits}f}"
            links.append(Link.model_validate({"name": name, "stations": [at.id for at in group], **link}))
    return links


def _thousandths(station: Station) -> int:
    return round(station.postmile * 1000)


def _runs(road: Sequence[Station]) -> list[list[Station]]:
    runs = [[road[0]]]
    for before, station in itertools.pairwise(road):
        if _thousandths(station) - _thousandths(before) > BREAK_MILES * 1000:
            runs.append([])
        runs[-1].append(station)
    return runs


def _cut(run: Sequence[Station], miles: float) -> list[list[Station]]:
    first, length = _thousandths(run[0]), _thousandths(run[-1]) - _thousandths(run[0])
    count = max(1, round(length / 1000 / miles))
    pieces = itertools.groupby(run, lambda station: (_thousandths(station) - first) * count // (length + 1))
    return [list(group) for _, group in pieces]
