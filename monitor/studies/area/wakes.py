"""An incident's wake: the two hours from its slot on, within three miles on its road and direction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from monitor.config import Link
from monitor.studies.area.sites import MARGIN, Extent
from stream_sources.names import BOTH
from stream_sources.records import Bools, Incident, Ints

WAKE_SLOTS, WAKE_MILES = 24, 3.0


class Wake(NamedTuple):
    # Counted from 1970.
    slot: int
    # Its incident's place in the order of all.
    rank: int
    extent: Extent


def extents_of(incident: Incident, named: Link | None) -> list[Extent]:
    """Where it leaves a wake. `named` is the link that it names."""
    point = Extent.of_incident(incident)
    whole_link = named is not None and (point is None or named.freeway != incident.freeway)
    return [*filter(None, (point, Extent.of_link(named) if named and whole_link else None))]


class Wakes:
    """They come in the order of their ranks."""

    def __init__(self, wakes: Iterable[Wake], mile: float) -> None:
        self._reach = WAKE_MILES * mile + MARGIN
        self._words = {"": 0, BOTH: 0}
        rows = defaultdict(list)
        for wake in wakes:
            rows[wake.extent.road].append(wake)
        self._roads = {}
        for road, found in rows.items():
            slots, ranks, extents = zip(*found, strict=True)
            self._roads[road] = np.array([slots, ranks, *self._numbers(extents)], np.float64)

    def _numbers(self, extents: Iterable[Extent]) -> list[Sequence[float]]:
        """Their directions, prefixes and ends. A direction or a prefix that may be any is 0."""
        _, directions, systems, lows, highs = zip(*extents, strict=True)
        for word in {*directions, *systems}:
            self._words.setdefault(word, len(self._words))
        number = self._words.__getitem__
        return [list(map(number, directions)), list(map(number, systems)), lows, highs]

    def cover(self, extents: Sequence[Extent], slots: Ints, ranks: Ints | None = None) -> Bools:
        """Whether each extent lies in a wake at each of its row of slots, which count from 1970.

        With `ranks`, only the incidents before that place in the order count.
        """
        found = np.zeros(slots.shape, bool)
        by_road = defaultdict(list)
        for row, extent in enumerate(extents):
            by_road[extent.road].append(row)
        for road in by_road.keys() & self._roads.keys():
            rows, (began, rank, *theirs) = np.array(by_road[road]), self._roads[road]
            ours = np.array(self._numbers(map(extents.__getitem__, by_road[road])), np.float64)
            # Each pair of a slot that is asked about and an incident in the two hours up to it.
            asked = slots[rows].ravel()
            first, end = began.searchsorted(asked - WAKE_SLOTS, "right"), began.searchsorted(asked, "right")
            cell = np.repeat(np.arange(len(asked)), end - first)
            other = np.arange(len(cell)) - np.repeat(np.cumsum(end - first) - end, end - first)
            own = cell // slots.shape[1]
            hit = (theirs[2][other] <= ours[3][own] + self._reach) & (
                theirs[3][other] >= ours[2][own] - self._reach
            )
            for one, two in zip(ours[:2], theirs[:2], strict=True):
                hit &= (one[own] == two[other]) | (one[own] * two[other] == 0)
            if ranks is not None:
                hit &= rank[other] < ranks[rows][own]
            found[rows[own[hit]], cell[hit] % slots.shape[1]] = True
        return found
