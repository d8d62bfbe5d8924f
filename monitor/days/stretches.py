"""Roads cut into stretches, one for each station."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from monitor.days.day import DayReader
from monitor.days.metadata import eras_of, mainline_stations
from stream_sources.names import BOTH, one_system
from stream_sources.records import KM_PER_MILE, Floats, Incident, Ints, Station

# In kilometres: how far a stretch reaches each way at most, how far a lone station's does, and the least
# length.
REACH, LONE, SHORTEST = 8.0, 0.5, 0.05


class Stretches:
    """A stretch runs halfway to the next station each way. The one at a road's end mirrors its inner half.

    They are in the order of their roads, and along each by postmile.
    """

    def __init__(self, stations: Iterable[Station], mile: float) -> None:
        """`mile` is a mile in the unit of the postmiles."""
        self.km_per_postmile = KM_PER_MILE / mile
        self.stations: list[Station] = []
        # For each road and direction, its system and the places of its stretches.
        self._roads: dict[tuple[str, str], list[tuple[str, range]]] = defaultdict(list)
        ends, roads = [], []
        for number, ((freeway, direction, system), along) in enumerate(sorted(_by_road(stations).items())):
            first = len(self.stations)
            self._roads[freeway, direction].append((system, range(first, first + len(along))))
            self.stations += along
            ends += self._ends([at.postmile for at in along])
            roads += [number] * len(along)
        self.ids = tuple(at.id for at in self.stations)
        # In postmiles, and each one's road as a number.
        self.low, self.high = np.array(ends, float).reshape(-1, 2).T
        self.road = np.array(roads, np.int64)
        self.km = np.maximum((self.high - self.low) * self.km_per_postmile, SHORTEST)
        self._highs: list[float] = self.high.tolist()

    @cached_property
    def runs(self) -> list[range]:
        """The stretches that follow one another with no gap of 100 metres."""
        gaps = np.round((self.low[1:] - self.high[:-1]) * self.km_per_postmile, 7) >= 0.1
        starts = np.flatnonzero(gaps | (self.road[1:] != self.road[:-1])) + 1
        return list(itertools.starmap(range, itertools.pairwise([0, *starts.tolist(), len(self)]))) * bool(
            len(self)
        )

    def __len__(self) -> int:
        return len(self.stations)

    def of(self, incident: Incident) -> int | None:
        """The place of the stretch that it lies on. On a border, that is the one with the lower postmiles."""
        for places in self._along(incident.freeway, incident.direction, incident.system):
            if incident.postmile is not None:
                at = bisect.bisect_left(self._highs, incident.postmile, places.start, places.stop)
                if at < places.stop and self.low[at] <= incident.postmile:
                    return at
        return None

    def of_many(self, freeway: str, direction: str, system: str, postmiles: Floats) -> Ints:
        """As `of`, for postmiles on one road, and with -1 for none."""
        found = np.full(len(postmiles), -1)
        for places in reversed(self._along(freeway, direction, system)):
            at = places.start + np.searchsorted(self.high[places.start : places.stop - 1], postmiles)
            found = np.where((self.low[at] <= postmiles) & (postmiles <= self.high[at]), at, found)
        return found

    def _along(self, freeway: str, direction: str, system: str) -> list[range]:
        """A station for both directions takes the incidents of either."""
        roads = (*self._roads.get((freeway, direction), ()), *self._roads.get((freeway, BOTH), ()))
        return [places for own, places in roads if one_system(own, system)]

    def _ends(self, postmiles: list[float]) -> list[tuple[float, float]]:
        reach = REACH / self.km_per_postmile
        halves = [min((far - near) / 2, reach) for near, far in itertools.pairwise(postmiles)]
        inner = [half for half in halves if half] or [LONE / self.km_per_postmile]
        sides = itertools.pairwise([inner[0], *halves, inner[-1]])
        # Rounded, so that two neighbours share their border exactly.
        return [
            (round(at - back, 9), round(at + on, 9)) for at, (back, on) in zip(postmiles, sides, strict=True)
        ]


def stretches_on(reader: DayReader, day: int) -> Stretches:
    """Of the stations on the reader's links, under the metadata that is in force on the day."""
    return stretches_over(reader, [day])


def stretches_over(reader: DayReader, days: Iterable[int]) -> Stretches:
    """Of those that are in force on any of the days, each where it then lay last."""
    return reader.once(_stretches, tuple(eras_of(reader.metadata, days)))


def _stretches(reader: DayReader, days: tuple[int, ...]) -> Stretches:
    own = reader.averager.stations
    return Stretches(
        (at for at in mainline_stations(reader.metadata, days) if at.id in own), reader.config.mile
    )


def _by_road(stations: Iterable[Station]) -> dict[tuple[str, str, str], list[Station]]:
    """A station that does not say whether it is on I-70 or US-70 joins the others, if they agree."""
    ordered = sorted(stations, key=lambda at: (at.postmile, at.id))
    systems: dict[tuple[str, str], set[str]] = defaultdict(set)
    for at in ordered:
        systems[at.freeway, at.direction] |= {at.system} - {""}
    roads = defaultdict(list)
    for at in ordered:
        known = systems[at.freeway, at.direction]
        roads[at.freeway, at.direction, min(known) if len(known) == 1 else at.system].append(at)
    return roads
