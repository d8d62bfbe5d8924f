"""The links as parts of roads: their cross streets, and the length for which each station stands."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from monitor.config import Link
from monitor.days.calendar import LinkDays, days_with_readings
from monitor.days.metadata import mainline_stations
from monitor.engine.past import Past
from stream_sources.names import BOTH, corridor, road_name
from stream_sources.records import SLOTS_PER_DAY, Floats, Station

# So that a station just outside its link's postmiles still counts where the others are silent.
_LEAST_LENGTH = 1e-6


def placed(link: Link, places: Mapping[str, Station]) -> list[Station]:
    """Those of its stations that the metadata puts on its freeway, by postmile."""
    found = (places[station] for station in link.stations if station in places)
    return sorted(
        (at for at in found if link.freeway in ("", at.freeway)), key=lambda at: (at.postmile, at.id)
    )


def streets(past: Past, links: Sequence[LinkDays]) -> dict[str, str]:
    """For a replay's terminal. A service has them with its survey."""
    stations = mainline_stations(past.metadata(), list(days_with_readings(links))) if past.in_replay else []
    return cross_streets(past.links, {at.id: at for at in stations}) if stations else {}


def cross_streets(links: Iterable[Link], places: Mapping[str, Station]) -> dict[str, str]:
    """By link, the names of its first and last station that have one."""
    found = {}
    for link in links:
        names = [at.name for at in placed(link, places) if at.name and at.name != link.name]
        if names:
            found[link.name] = " to ".join(dict.fromkeys((names[0], names[-1])))
    return found


def carriageways(link: Link, places: Mapping[str, Station]) -> dict[tuple[str, str], list[Station]]:
    """The roads and directions that a link lies on, each with its stations there."""
    ways: dict[tuple[str, str], list[Station]] = defaultdict(list)
    for at in placed(link, places):
        road = link.road or road_name(at.system, at.freeway)
        ways[road, at.direction if link.direction in ("", BOTH) else link.direction].append(at)
    return dict(ways) if ways or not link.postmiles else {(link.road, link.direction): []}


def way_name(road: str, direction: str) -> str:
    return f"{road}, both directions" if direction == BOTH else corridor(road, direction)


def _lengths(link: Link, places: Mapping[str, Station]) -> list[dict[str, float]]:
    """For each direction, how much of the link lies nearest to each station. Empty if that is unknown."""
    if link.postmiles is None or not link.stations:
        return []
    low, high = link.postmiles
    if not placed(link, places):
        # With no metadata, nothing says whether a station counts one direction or two.
        return (
            []
            if link.direction == BOTH
            else [dict.fromkeys(link.stations, (high - low) / len(link.stations))]
        )
    ways = []
    for stations in carriageways(link, places).values():
        halfway = ((one.postmile + other.postmile) / 2 for one, other in itertools.pairwise(stations))
        lengths = np.maximum(np.diff(np.clip([low, *halfway, high], low, high)), _LEAST_LENGTH)
        ways.append({at.id: float(length) for at, length in zip(stations, lengths, strict=True)})
    # The incidents of both directions cannot be held against the travel of one.
    one_sided = link.direction == BOTH and len(ways) == 1 and placed(link, places)[0].direction != BOTH
    return [] if one_sided else ways


class Odometer:
    """Turns the stations' flow into the links' travel. `row_of` gives each station's row in the flow."""

    def __init__(
        self, links: Sequence[Link], places: Mapping[str, Station], row_of: Mapping[str, int]
    ) -> None:
        self._links = len(links)
        self._ways = [
            (index, np.array([row_of[station] for station in way]), np.array(list(way.values())))
            for index, link in enumerate(links)
            for way in _lengths(link, places)
        ]
        self._measured = sorted({index for index, _, _ in self._ways})

    def travel(self, flow: Floats) -> Floats:
        """Links by slots, and NaN where unknown. The stations with a reading stand in for those without."""
        known, counts = ~np.isnan(flow), np.nan_to_num(flow)
        travel = np.full((self._links, SLOTS_PER_DAY), np.nan)
        travel[self._measured] = 0
        for link, rows, lengths in self._ways:
            seen = lengths @ known[rows]
            travel[link] += lengths.sum() * (lengths @ counts[rows]) / np.where(seen > 0, seen, np.nan)
        return travel
