"""From one slot's forecasts to the next watch list. It has no clock, and knows stretches by their places."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.days.stretches import Stretches
from stream_sources.records import Bools, Floats, Ints

# A stretch turns off at so many slots in a row that are not flagged.
_CALM_SLOTS = 3
# A continuing spell's score counts so many times for the list, which stops flicker.
_STICKINESS = 2


class Spell(NamedTuple):
    # The slot in which it joined the list, counted from 1970, and its riskiest stretch then.
    since: int
    origin: int
    # Its stretches, without `end`.
    first: int
    end: int
    # The incidents that they expect in the slot.
    score: float


class Listing(NamedTuple):
    # By stretch, the calm slots that it takes to turn it off. With none, it is off.
    left: Ints
    # The highest score first.
    spells: list[Spell]

    @staticmethod
    def empty(stretches: int) -> Listing:
        return Listing(np.zeros(stretches, np.int64), [])


class Lister(NamedTuple):
    # For each stretch but the last, whether the next one touches it.
    touching: Bools
    # The expected incidents from which a stretch stays on, and those from which it turns on.
    stays: float
    starts: float
    most: int

    @staticmethod
    def of(stretches: Stretches, stays: float, starts: float, most: int) -> Lister:
        touching = (stretches.road[:-1] == stretches.road[1:]) & (stretches.high[:-1] >= stretches.low[1:])
        return Lister(touching, stays, starts, most)

    def after(self, before: Listing, slot: int, expected: Floats) -> Listing:
        """`expected` is by stretch, and 0 for one whose traffic is unknown."""
        renewed = (expected >= self.starts) | ((expected >= self.stays) & (before.left > 0))
        left = np.where(renewed, _CALM_SLOTS, np.maximum(before.left - 1, 0))
        if not len(on := np.flatnonzero(left)):
            return Listing(left, [])
        starts = np.flatnonzero(np.append(True, (np.diff(on) > 1) | ~self.touching[on[:-1]]))
        scores, lasts = np.add.reduceat(expected[on], starts), np.append(starts[1:], len(on)) - 1
        runs = zip(scores.tolist(), on[starts].tolist(), (on[lasts] + 1).tolist(), strict=True)
        unclaimed, ranked = sorted(before.spells), []
        for score, first, end in sorted(runs, key=lambda run: -run[0]):
            if old := next((one for one in unclaimed if one.first < end and first < one.end), None):
                unclaimed.remove(old)
                ranked.append((_STICKINESS * score, Spell(old.since, old.origin, first, end, score)))
            elif len(ranked) < self.most:
                ranked.append(
                    (score, Spell(slot, first + int(expected[first:end].argmax()), first, end, score))
                )
        listed = [spell for _, spell in sorted(ranked, key=lambda pair: -pair[0])[: self.most]]
        return Listing(left, sorted(listed, key=lambda spell: -spell.score))
