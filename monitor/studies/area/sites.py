"""Where an incident is studied: its nearest station, and those around that."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple

from monitor.config import Link
from monitor.days.day import DayReader
from monitor.days.metadata import era_of, mainline_stations
from stream_sources.names import BOTH, one_system
from stream_sources.records import Incident, Station

SITE_MILES, HERE_MILES = 2.0, 0.5
# The station ahead of an incident lies past the one nearest to a point so far downstream, and within reach.
MOVED_MILES, REACH_MILES = 1.0, 10.0
_OPPOSITE = {"N": "S", "S": "N", "E": "W", "W": "E"}
# So that a distance of exactly the limit does not fall either way by its last bit.
MARGIN = 1e-9


class Extent(NamedTuple):
    """A point or a stretch of one road."""

    road: str
    direction: str
    system: str
    low: float
    high: float

    @staticmethod
    def of_link(link: Link) -> Extent:
        if link.postmiles is None:
            # A road of its own, by a name that no freeway can have.
            return Extent(f"\n{link.name}", BOTH, "", 0.0, 0.0)
        return Extent(link.freeway, link.direction, link.system, *link.postmiles)

    @staticmethod
    def of_incident(incident: Incident) -> Extent | None:
        if incident.postmile is None or not incident.freeway:
            return None
        road = (incident.freeway, incident.direction or BOTH, incident.system)
        return Extent(*road, incident.postmile, incident.postmile)


class Site(NamedTuple):
    # Blank where the site is a whole link.
    station: str
    here: tuple[str, ...]
    extent: Extent


def downstream(direction: str, rising: Set[str]) -> int:
    """1 if the postmiles rise as the traffic goes, -1 if they fall, and 0 if `rising` does not say."""
    opposites = {_OPPOSITE[direction]} if direction in _OPPOSITE else set(rising - _OPPOSITE.keys())
    return 1 if direction in rising else -1 if opposites & rising else 0


def axis_of(direction: str) -> str:
    return "/".join(sorted((direction, _OPPOSITE[direction]))) if direction in _OPPOSITE else "other"


class Sites:
    """Of an area's links, with their stations where the metadata puts them."""

    def __init__(self, links: Sequence[Link], stations: Iterable[Station], mile: float) -> None:
        own = {station for link in links for station in link.stations}
        self._mile = mile
        self.places = {station.id: station for station in stations if station.id in own}
        self._roads: dict[tuple[str, str], list[Station]] = defaultdict(list)
        for station in sorted(self.places.values(), key=lambda at: (at.postmile, at.id)):
            self._roads[station.freeway, station.direction].append(station)
        self._postmiles = {road: [at.postmile for at in found] for road, found in self._roads.items()}
        self._sites: dict[str, Site] = {}
        self._ways: dict[tuple[str, str, str, int], tuple[list[float], list[str]]] = {}
        self._whole = {
            link.name: Site("", link.stations, Extent.of_link(link)) if link.stations else None
            for link in links
        }
        self._unplaced = {link.name for link in links if self.places.keys().isdisjoint(link.stations)}

    def spelled(self, station: str) -> str:
        """Its id as the metadata writes it."""
        return (self.places[station].spelled if station in self.places else "") or station

    def of(self, incident: Incident, link: Link) -> Site | None:
        """`link` is the first by name on which it lies. None if no station is near."""
        road, postmile = (incident.freeway, incident.direction), incident.postmile
        if postmile is None or incident.direction in ("", BOTH) or link.name in self._unplaced:
            return self._whole[link.name]
        if not (near := self._around(road, incident.system, postmile, SITE_MILES)):
            return None
        nearest = min(near, key=lambda at: round(abs(at.postmile - postmile), 9))
        if nearest.id not in self._sites:
            here = tuple(at.id for at in self._around(road, nearest.system, nearest.postmile, HERE_MILES))
            extent = Extent(*road, nearest.system, nearest.postmile, nearest.postmile)
            self._sites[nearest.id] = Site(nearest.id, here, extent)
        return self._sites[nearest.id]

    def others(self, incident: Incident, site: Site, way: int) -> tuple[str, str, str]:
        """The station ahead of the incident, and the site's neighbours behind and in front.

        Each is blank where there is none. `way` is as `downstream` gives it.
        """
        if not (way and site.station and incident.postmile is not None):
            return "", "", ""
        if (key := (*site.extent[:3], way)) not in self._ways:
            along = [at for at in self._roads[key[:2]][::way] if one_system(key[2], at.system)]
            self._ways[key] = [way * at.postmile for at in along], [at.id for at in along]
        (places, ids), mile, own, middle = (
            self._ways[key],
            self._mile,
            way * incident.postmile,
            way * site.extent.low,
        )
        moved = own + MOVED_MILES * mile
        past = bisect.bisect_left(places, moved)
        nearer = past == len(places) or (past and moved - places[past - 1] <= places[past] - moved + MARGIN)
        ahead, behind, in_front = (
            ids[at] if 0 <= at < len(ids) and abs(places[at] - own) <= REACH_MILES * mile + MARGIN else ""
            for at in (
                bisect.bisect_right(places, places[past - 1 if nearer else past]),
                bisect.bisect_left(places, middle - HERE_MILES * mile - MARGIN) - 1,
                bisect.bisect_right(places, middle + HERE_MILES * mile + MARGIN),
            )
        )
        return ahead, behind, in_front

    def _around(self, road: tuple[str, str], system: str, postmile: float, miles: float) -> list[Station]:
        postmiles, reach = self._postmiles.get(road, []), miles * self._mile + MARGIN
        low, high = (
            bisect.bisect_left(postmiles, postmile - reach),
            bisect.bisect_right(postmiles, postmile + reach),
        )
        return [at for at in self._roads.get(road, [])[low:high] if one_system(system, at.system)]


def sites_on(reader: DayReader, day: int) -> Sites:
    """Of the reader's links, under the metadata that is in force on the day."""
    return reader.once(_sites, era_of(reader.metadata, day))


def _sites(reader: DayReader, day: int) -> Sites:
    return Sites(reader.links, mainline_stations(reader.metadata, [day]), reader.config.mile)
