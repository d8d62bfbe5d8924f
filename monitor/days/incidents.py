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
from stream_sources.records import DAY, SLOT, Incident, Metadata, Station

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


class Matcher:
    def __init__(self, config: Config, links: Sequence[Link]) -> None:
        self._config = config
        self._named = {plain(link.name): index for index, link in enumerate(links)}
        self._freeways: dict[str, list[tuple[float, float, str, str, int]]] = defaultdict(list)
        for index, link in enumerate(links):
            if link.postmiles:
                self._freeways[link.freeway].append((*link.postmiles, link.direction, link.system, index))
        self.freeways = frozenset(self._freeways)
        self._found: dict[tuple[str, str, str], _Stretches] = {}
        self._versions: list[Metadata] = []
        self._drawn: dict[str, Roads] = {}
        # For telling a user why nothing matched: whether any incident lay on a link, and the days on which
        # one of the configured kinds did.
        self.any_on_a_link = False
        self.matched_days: set[int] = set()

    def use_metadata(self, versions: Iterable[Metadata]) -> None:
        """All versions that there are. What was placed before has to be placed again."""
        self._versions = list(versions)
        self._drawn = {}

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
        return self._config.incidents is None or _is_one_of(incident.kind, self._config.incidents)

    def firsts(self, matched: Iterable[tuple[Incident, list[int]]]) -> dict[int, Incident]:
        """Of one day's placed incidents with their links, each link's first inside the window."""
        window = self._config.window
        firsts: dict[int, Incident] = {}
        for incident, links in matched:
            for link in links:
                self.any_on_a_link = True
                if not self.of_configured_kind(incident):
                    break
                self.matched_days.add(incident.time // DAY)
                inside = window.start <= incident.time % DAY // SLOT < window.end
                if inside and (link not in firsts or incident[:3] < firsts[link][:3]):
                    firsts[link] = incident
        return firsts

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


@lru_cache(maxsize=4096)
def _is_one_of(kind: str, kinds: frozenset[str]) -> bool:
    """Whoever asks for all of CHP's collisions gets other agencies' too."""
    return kind in kinds or (kinds >= COLLISIONS and bool(_COLLISION.search(kind)))
