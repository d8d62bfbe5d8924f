"""Which incidents belong to which link."""

from __future__ import annotations

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TypeAlias

from monitor.config import Config, Link
from monitor.config.values import COLLISIONS
from stream_sources.names import BOTH, COMPASS, one_system, plain
from stream_sources.placement import Roads
from stream_sources.records import Incident, Metadata, Station

# The postmiles at which a road's links start or stop, and the links before, between and after those.
_Stretches: TypeAlias = tuple[list[float], list[list[int]]]

_MOST_ROADS = 4096
_COLLISION = re.compile(
    r"(?<!NON[ _-])(?<!NO )(?<!NOT A )(?<![A-Z])(CRASH|COLLISION|ACCIDENT)(E?S)?(?![A-Z])"
)


def same_road(incident: Incident, station: Station) -> bool:
    """Whether both lie on one road and direction."""
    return (
        incident.freeway == station.freeway
        and incident.direction == station.direction
        and one_system(incident.system, station.system)
    )


def has_only_a_point(incident: Incident) -> bool:
    return incident.postmile is None and incident.latitude is not None and incident.longitude is not None


def in_order(incidents: Iterable[Incident]) -> list[Incident]:
    """Each once: by time, then postmile, then id."""
    alike = defaultdict(set)
    for one in incidents:
        alike[one.time, -math.inf if one.postmile is None else one.postmile, one.id].add(one)
    return [
        one
        for key in sorted(alike)
        for one in (sorted(alike[key], key=repr) if len(alike[key]) > 1 else alike[key])
    ]


class Matcher:
    def __init__(self, config: Config, links: Sequence[Link], metadata: Sequence[Metadata] = ()) -> None:
        """`metadata` are all versions that there are."""
        self._config = config
        self._named = {plain(link.name): index for index, link in enumerate(links)}
        self._freeways: dict[str, list[tuple[float, float, str, str, int]]] = defaultdict(list)
        for index, link in enumerate(links):
            if link.postmiles:
                self._freeways[link.freeway].append((*link.postmiles, link.direction, link.system, index))
        self.freeways = frozenset(self._freeways)
        self._found: dict[tuple[str, str, str], _Stretches] = {}
        self._versions = metadata
        self._drawn: dict[str, Roads] = {}

    def placed(self, incidents: Iterable[Incident]) -> list[Incident]:
        """A day's stored incidents, with a postmile for those that have only a point on a known road."""
        rows = list(incidents)
        waiting: dict[str, list[int]] = defaultdict(list)
        for index, row in enumerate(rows):
            if has_only_a_point(row):
                waiting[row.system].append(index)
        for system, indices in waiting.items():
            if system not in self._drawn:
                stations = (
                    at for one in self._versions for at in one.stations if one_system(at.system, system)
                )
                self._drawn[system] = Roads(stations, self._config.units == "metric")
            for index, row in zip(
                indices, self._drawn[system].place(rows[at] for at in indices), strict=True
            ):
                rows[index] = row
        return rows

    def links_of(self, incident: Incident) -> list[int]:
        """The links that a placed incident lies on, whatever its kind, by their places in the given list."""
        named = self._named.get(incident.link)
        links = [] if named is None else [named]
        if (postmile := incident.postmile) is not None and incident.freeway in self._freeways:
            ends, lying = self._stretches(incident.freeway, incident.direction, incident.system)
            found = lying[bisect.bisect_right(ends, postmile)]
            links += found if named is None else (link for link in found if link != named)
        return links

    def _stretches(self, freeway: str, direction: str, system: str) -> _Stretches:
        if (found := self._found.get((freeway, direction, system))) is None:
            if len(self._found) >= _MOST_ROADS:
                self._found.clear()
            spans = [
                (low, math.nextafter(high, math.inf), link)
                for low, high, way, own, link in self._freeways[freeway]
                if way in (direction, BOTH) and one_system(own, system)
            ]
            ends = sorted({end for span in spans for end in span[:2]})
            lying: list[list[int]] = [[] for _ in range(len(ends) + 1)]
            for low, high, link in spans:
                for place in range(bisect.bisect_right(ends, low), bisect.bisect_right(ends, high)):
                    lying[place].append(link)
            found = self._found[freeway, direction, system] = ends, lying
        return found

    def of_configured_kind(self, incident: Incident) -> bool:
        return self._config.incidents is None or is_one_of(incident.kind, self._config.incidents)

    def knows_road(self, incident: Incident) -> bool:
        """Whether any link lies on its road, in whichever direction."""
        stretches = self._freeways.get(incident.freeway, ())
        return any(one_system(system, incident.system) for _, _, _, system, _ in stretches)

    def unplaced(self, incident: Incident) -> bool:
        """Whether it is on no link but might be, since it lacks the postmile or direction that would tell."""
        if incident.link or incident.freeway not in self._freeways:
            return False
        postmile, heading = incident.postmile, incident.direction
        if postmile is not None and heading in COMPASS:
            return False
        return not self.links_of(incident) and any(
            one_system(system, incident.system)
            and (postmile is None or low <= postmile <= high)
            and (way in (heading, BOTH) or heading in ("", BOTH) or (way in COMPASS) != (heading in COMPASS))
            for low, high, way, system, _ in self._freeways[incident.freeway]
        )

    def cannot_place(self, incident: Incident) -> bool:
        """As `unplaced`, for one that has just been read. A point may yet be placed by later metadata."""
        if not self.unplaced(incident):
            return False
        both = any(way == BOTH for _, _, way, _, _ in self._freeways[incident.freeway])
        return not (has_only_a_point(incident) and (both or incident.direction in COMPASS))


def is_collision(kind: str) -> bool:
    return is_one_of(kind, COLLISIONS)


@lru_cache(maxsize=4096)
def is_one_of(kind: str, kinds: frozenset[str]) -> bool:
    """Whoever asks for all of CHP's collisions gets other agencies' too."""
    return kind in kinds or (kinds >= COLLISIONS and bool(_COLLISION.search(kind)))
