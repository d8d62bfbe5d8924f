"""Readings of `slow` that a late report cannot fake: an hour earlier, and ahead, where its queue is not.

Here *usual* is taken over all the block's days, since leaving out those in a wake reads low. They are still
no controls.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from monitor.stats.trajectory import Floats
from monitor.studies.area.block import Bools, Ints, here, slots_before
from monitor.studies.area.conditions import LEVEL_SLOTS, SLOW, UNKNOWN, States, holds, level, usual_of

# `slow` at the alerts' lag, an hour before, and at that lag downstream.
CHECKS = ("swap", "earlier", "ahead")
EARLIER_LAG = 12
# Which side the queues lie on is read from the level that ends so many slots after the report.
_AFTER = 3


class StricterMaker:
    """As `BlockMaker`, for speed alone. `rows` are those of each event's stations in what `add` is given.

    `others` has three more for each event, or -1: its station ahead, and its site's neighbours behind and in
    front.
    """

    def __init__(self, days: int, slots: Ints, sizes: Ints, rows: Ints, others: Ints, lag: int) -> None:
        self._sizes, at_site = sizes, slots.repeat(sizes)
        ends = (at_site - lag, at_site - max(lag, EARLIER_LAG), slots - lag, slots + _AFTER, slots + _AFTER)
        self._rows, self._ends = (
            np.concatenate([rows, rows, *others.T]),
            np.concatenate(ends) + slots_before(lag),
        )
        self._parts = np.cumsum([len(one) for one in ends])[:-1]
        self._levels = np.full((len(self._rows), days), np.nan)

    def add(self, column: int, speeds: Floats, counts: Bools) -> None:
        """`counts` says for each of the rows whether its station has closed the day."""
        live = np.flatnonzero(np.append(counts, False)[self._rows])
        places = self._rows[live] * speeds.shape[1] + self._ends[live]
        self._levels[live, column] = level(
            [speeds.take(places - back) for back in reversed(range(LEVEL_SLOTS))]
        )

    def states(self, usable: Bools) -> States:
        """Events by days, for each of CHECKS and then for the two neighbours after the report."""
        now, earlier, *others = np.split(self._levels / usual_of(self._levels)[:, None], self._parts)
        found = holds(SLOW, np.array([here(now, self._sizes), here(earlier, self._sizes), *others]))
        return np.where(usable, found, UNKNOWN).astype(np.int8)


def sides(behind: States, in_front: States, axes: Sequence[str]) -> dict[str, tuple[int, int]]:
    """By pair of directions: after how many reports it was slow only behind, and only in front."""
    found: dict[str, tuple[int, int]] = {}
    for at in np.flatnonzero(behind + in_front == 1).tolist():
        so_far = found.get(axes[at], (0, 0))
        found[axes[at]] = so_far[0] + int(behind[at]), so_far[1] + int(in_front[at])
    return found


def is_wrong_side(behind: int, in_front: int) -> bool:
    """By two and a half standard deviations. Where the queues do not show, the config is believed."""
    return in_front - behind > 2.5 * math.sqrt(in_front + behind)
