"""An incident's wake: the two hours from its slot on, within three miles on its road and direction."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from monitor.config import Link
from monitor.days.sites import MARGIN, Extent
from stream_sources.names import BOTH
from stream_sources.records import SLOT, Bools, Incident, Ints

WAKE_SLOTS, WAKE_MILES = 24, 3.0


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


class Wakes:
    """Of incidents that are `in_order`. `named` gives the link that an incident names."""

    def __init__(self, incidents: Sequence[Incident], named: Mapping[str, Link], mile: float) -> None:
        self._reach = WAKE_MILES * mile + MARGIN
        self._words = {"": 0, BOTH: 0}
        rows = defaultdict(list)
        for rank, incident in enumerate(incidents):
            point, link = Extent.of_incident(incident), named.get(incident.link)
            whole_link = link is not None and (point is None or link.freeway != incident.freeway)
            for extent in filter(None, (point, Extent.of_link(link) if link and whole_link else None)):
                rows[extent.road].append((incident.time // SLOT, rank, *self._numbers(extent)))
        self._roads = {road: np.array(found).T for road, found in rows.items()}

    def _numbers(self, extent: Extent) -> tuple[float, ...]:
        """A direction or a prefix that may be any is 0."""
        words = self._words
        return (
            words.setdefault(extent.direction, len(words)),
            words.setdefault(extent.system, len(words)),
            extent.low,
            extent.high,
        )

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
            ours = np.array([self._numbers(extents[row]) for row in rows]).T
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
