"""Which incidents belong to which link."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.config import Config, Link
from stream_sources.names import plain
from stream_sources.records import DAY, SLOT, Incident

_MOST_NAMES = 10_000


class Matcher:
    def __init__(self, config: Config, links: Sequence[Link]) -> None:
        self._config = config
        self._named = {plain(link.name): index for index, link in enumerate(links)}
        self._roads: dict[tuple[str, str], list[tuple[float, float, int]]] = defaultdict(list)
        for index, link in enumerate(links):
            if link.postmiles:
                self._roads[link.freeway, link.direction].append((*link.postmiles, index))
        self._freeways = {freeway for freeway, _ in self._roads}
        # For telling a user why nothing matched: whether any incident lay on a link, and the days on which
        # one of the configured kinds did.
        self.any_on_a_link = False
        self.matched_days: set[int] = set()
        self.unknown_links: set[str] = set()
        self._known = {"", *(plain(link.name) for link in config.links)}

    def firsts(self, incidents: Iterable[Incident]) -> dict[int, Incident]:
        """Of one day's incidents, each link's first inside the window."""
        kinds, window = self._config.incidents, self._config.window
        firsts: dict[int, Incident] = {}
        for incident in incidents:
            links = self.links_of(incident)
            if not links and incident.link not in self._known and len(self.unknown_links) < _MOST_NAMES:
                self.unknown_links.add(incident.link)
            for link in links:
                self.any_on_a_link = True
                if kinds is not None and incident.kind not in kinds:
                    break
                self.matched_days.add(incident.time // DAY)
                inside = window.start <= incident.time % DAY // SLOT < window.end
                if inside and (link not in firsts or incident[:3] < firsts[link][:3]):
                    firsts[link] = incident
        return firsts

    def links_of(self, incident: Incident) -> list[int]:
        links = [self._named[incident.link]] if incident.link in self._named else []
        if (postmile := incident.postmile) is not None:
            stretches = self._roads.get((incident.freeway, incident.direction), ())
            links += [link for low, high, link in stretches if low <= postmile <= high]
        return links

    def cannot_place(self, incident: Incident) -> bool:
        """Whether it might lie on a link, but lacks the postmile or direction that would tell."""
        if incident.link or incident.freeway not in self._freeways:
            return False
        if not incident.direction:
            return True
        return incident.postmile is None and (incident.freeway, incident.direction) in self._roads
