"""Links from station metadata."""

from __future__ import annotations

import bisect
import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from monitor.config import Config, Link
from monitor.days.metadata import mainline_stations
from stream_sources.names import BOTH, one_system, road_name
from stream_sources.records import Metadata, Station

STRETCH_MILES = 5.0
# Stations further apart than this say nothing of the road between them.
BREAK_MILES = 2.0
# A stretch reaches this far past a station at which it ends.
_OVERHANG_MILES = 0.25
# A plain table's road breaks only at a gap of this many times its usual spacing.
_UNUSUAL_GAP = 4


# A link's stations from each of some days on. The first holds for the days before it too.
Membership = list[tuple[int, frozenset[str]]]


def _by_road(stations: Iterable[Station]) -> dict[tuple[str, str, str], list[Station]]:
    """By prefix, freeway and direction. A station with no prefix takes that of the others on its freeway."""
    ordered = sorted(stations, key=lambda at: (at.freeway.zfill(9), at.direction, at.postmile, at.id))
    systems = {at.freeway: at.system for at in ordered if at.system}
    roads = defaultdict(list)
    for at in ordered:
        roads[at.system or systems.get(at.freeway, ""), at.freeway, at.direction].append(at)
    return roads


def memberships(config: Config, versions: Sequence[Metadata]) -> dict[str, Membership]:
    """For each link that lists no stations, by its name, those that the metadata places on it."""
    links = [link for link in (*config.links, *config.roads) if not link.stations]
    found: dict[str, Membership] = {link.name: [] for link in links}
    for day in sorted({version.day for version in versions}) if links else ():
        freeways = defaultdict(list)
        for station in mainline_stations(versions, [day]):
            freeways[station.freeway].append(station)
        for link in links:
            low, high = link.postmiles or (0, 0)
            members = frozenset(
                at.id
                for at in freeways[link.freeway]
                if low <= at.postmile <= high
                and link.direction in (at.direction, BOTH)
                and one_system(link.system, at.system)
            )
            if not found[link.name] or found[link.name][-1][1] != members:
                found[link.name].append((day, members))
    return found


def members_on(membership: Membership, day: int) -> frozenset[str]:
    return membership[max(0, bisect.bisect_right(membership, day, key=lambda era: era[0]) - 1)][1]


def with_stations(config: Config, found: Mapping[str, Membership]) -> Config:
    """Gives the links that list no stations all that have ever lain on them."""

    def filled(link: Link) -> Link:
        stations = {station for _, members in found.get(link.name, ()) for station in members}
        return link.model_copy(update={"stations": tuple(sorted(stations))}) if stations else link

    areas = tuple(area.with_road(filled(area.road)) if area.road else area for area in config.areas)
    return config.model_copy(update={"links": tuple(map(filled, config.links)), "areas": areas})


def stretches(
    stations: Iterable[Station],
    length: float | None = None,
    within: tuple[float, float] = (-1e9, 1e9),
    mile: float = 1.0,
) -> list[Link]:
    """Cuts each road into links of about this length, of which no two share a station or a postmile.

    `mile` is a mile in the unit of the postmiles, which is that of `length` too.
    """
    links, roads = [], _by_road(stations)
    namesakes = Counter(road[1:] for road in roads)
    for (system, freeway, direction), road in roads.items():
        title = road_name(system if namesakes[freeway, direction] > 1 else "", freeway)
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
            link = {
                "freeway": road_name(system, freeway),
                "direction": direction,
                "postmiles": [low / 1000, high / 1000],
            }
            digits = 1 if high - low > 100 else 3
            name = f"{title}-{direction} {low / 1000:.{digits}f}-{high / 1000:.{digits}f}"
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
