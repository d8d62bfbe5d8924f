"""Matched risk sets: the days of one block that are at risk in a slot that has a case.

What a weight may read is settled here. It is the blocks scored before, and the states of the days at risk
up to the lagged one, with no regard to which of them are cases. That is what gives every factor the mean 1.

The cuts of `above` and `below` come from the pool: the last year's scored blocks, over all slots. The mean
and spread behind z come from the last scored like days and the block's days at risk, before the guard. Both
spans are rounded up to whole blocks.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.stats.changes import shows_onset, standard_changes
from monitor.stats.risk_sets import Stacked, find_cases, lagged_states
from monitor.stats.trajectory import Floats, Integers, Trajectory

Block = tuple[Trajectory, ...]

# The shares of all states that lie under each cut.
LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9)
# Cuts come from a year of days of all types, so that they span the seasons.
POOLED_DAYS = 365
# What is usual in a slot comes from this many days of the block's own type.
LIKE_DAYS = 60
# A block's states enter the pool as this many evenly spaced quantiles for each of its days.
_SKETCH = 4
MAX_Z = 3.0
# Ranks are spread over this span around 0, which is about that of z.
RANK_SPAN = 4.8

_NOTHING = np.empty(0)


@dataclass(frozen=True, slots=True)
class Matched:
    """One row for each risk set, and one column for each day of its block."""

    block: Integers
    states: Floats  # NaN where the day is not at risk
    is_case: NDArray[np.bool_]
    z: Floats  # standard deviations from what is usual in the slot; 0 where the day is not at risk
    cuts: Floats  # one column for each of LEVELS; NaN without history
    guarded: NDArray[np.bool_]  # the days at risk that show no onset of an incident
    # Only for the learners. `signals` and `learned` have a first axis more, with one entry for each of them.
    signals: Floats  # the state's rank, z and the last slot's change
    position: Floats  # where the slot lies in the window, from 0 to 1
    learned: Floats  # the log weights

    @property
    def at_risk(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.states)


class Blocks(NamedTuple):
    """Blocks in the order in which they filled. Their days are read only when they are needed."""

    groups: Sequence[Hashable]
    size: int
    # Gives the days of the blocks at these places, one block after another.
    read: Callable[[Sequence[int]], Stacked]

    @staticmethod
    def of(blocks: Sequence[Block], size: int) -> Blocks:
        groups = [block[0].group for block in blocks]
        return Blocks(groups, size, lambda places: Stacked.of([day for at in places for day in blocks[at]]))

    def before(self, place: int) -> Blocks:
        return self._replace(groups=self.groups[:place])


def pooled_blocks(size: int) -> int:
    return math.ceil(POOLED_DAYS / size)


def match(
    blocks: Blocks, lag: int, first: int = 0, direction: int = 0, *, for_learners: bool = False
) -> Matched:
    """Gather the risk sets of the blocks from `first` on, which is numbered 0.

    `direction` is the way in which an incident moves the state, or 0 for no guard.
    Sums run along rows of a fixed length, so a block gets the same digits alone as among others.
    """
    size, groups = blocks.size, blocks.groups
    like_blocks = math.ceil(LIKE_DAYS / size)
    context = _context(groups[:first], pooled_blocks(size), like_blocks)
    used = [*context, *range(first, len(groups))]
    days = blocks.read(used)
    states, last = lagged_states(days._replace(states=days.states.copy()), lag)
    width = max(states.shape[1], 1)
    rows = find_cases(days, ~np.isnan(states), last)
    rows = rows[rows >= len(context) * size]
    block, column = np.divmod(np.unique(rows // size * width + last[rows]), width)

    members = block[:, None] * size + np.arange(size)
    at_risk = np.where(last[members] >= column[:, None], states[members, column[:, None]], np.nan)
    case_columns = np.full(len(states), -1)
    case_columns[rows] = last[rows]

    earlier = _earlier_like([groups[at] for at in used], like_blocks)[block]
    past_rows = (earlier[:, :, None] * size + np.arange(size)).reshape(len(block), like_blocks * size)
    past = np.where(past_rows >= 0, states[past_rows, column[:, None]], np.nan)
    is_case = case_columns[members] == column[:, None]
    z = _standardise(at_risk, past)
    pools = _Pools(states.reshape(len(used), -1), block, size)

    guarded, signals, position = ~np.isnan(at_risk), _NOTHING, _NOTHING
    if direction or for_learners:
        compared = np.hstack([members, past_rows])
        changes = standard_changes(days.states, compared, column, np.hstack([at_risk, past]), size)
        guarded &= ~shows_onset(changes, direction)
    if for_learners:
        signals = np.array(
            [RANK_SPAN * (pools.ranks(at_risk) - 0.5), z, np.clip(changes[:, :, 0], -MAX_Z, MAX_Z)]
        )
        position = _positions(days, size, block, column + lag)
    return Matched(
        block - len(context), at_risk, is_case, z, pools.cuts(), guarded, signals, position, _NOTHING
    )


def _context(groups: Sequence[Hashable], pooled: int, like_blocks: int) -> list[int]:
    """The places of the scored blocks that later ones can still read."""
    seen: Counter[Hashable] = Counter()
    kept = []
    for age, group in enumerate(reversed(groups)):
        seen[group] += 1
        if age < pooled or seen[group] <= like_blocks:
            kept.append(len(groups) - 1 - age)
    return kept[::-1]


def _earlier_like(groups: Sequence[Hashable], count: int) -> Integers:
    """For each block, the last `count` earlier ones of its type, padded with -1."""
    seen: dict[Hashable, list[int]] = {}
    rows = []
    for index, group in enumerate(groups):
        like = seen.setdefault(group, [-1] * count)
        rows.append(like[-count:])
        like.append(index)
    return np.array(rows)


def _standardise(states: Floats, past: Floats) -> Floats:
    # Sorted, so that not even the rounding knows which day is the case.
    values = np.concatenate([np.sort(states, axis=1), past], axis=1)
    known = ~np.isnan(values)
    count = known.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        # Measured from one of the states, so that a constant state gives exactly 0.
        origin = values[:, :1]
        mean = origin + np.where(known, values - origin, 0.0).sum(axis=1, keepdims=True) / count
        squares = np.where(known, np.square(values - mean), 0.0).sum(axis=1, keepdims=True)
        z = (states - mean) / np.sqrt(squares / (count - 1))
    return np.where(np.isfinite(z), np.clip(z, -MAX_Z, MAX_Z), 0.0)


def _positions(days: Stacked, size: int, block: Integers, slots: Integers) -> Floats:
    # The window is the whole block's. A day's own length could tell whether it is the case.
    starts = days.starts.reshape(-1, size).min(axis=1)[block]
    ends = days.lengths.reshape(-1, size).max(axis=1)[block]
    return np.asarray(np.minimum((slots - starts) / np.maximum(ends - starts - 1, 1), 1.0))


class _Pools:
    """For each risk set, the sketches of the blocks before its own. `states` has a row for each block."""

    def __init__(self, states: Floats, block: Integers, size: int) -> None:
        points, count = _SKETCH * size, pooled_blocks(size)
        wanted, self._places = np.unique(block, return_inverse=True)
        padded = np.full((count + len(states), points), np.nan)
        if len(block):
            padded[count:] = _quantiles(*_sorted(states), (np.arange(points) + 0.5) / points)
        pools = padded[wanted[:, None] + np.arange(count)].reshape(len(wanted), count * points)
        self._ordered, self._counts = _sorted(pools)

    def cuts(self) -> Floats:
        return _quantiles(self._ordered, self._counts, np.array(LEVELS))[self._places]

    def ranks(self, states: Floats) -> Floats:
        """The share of the pool under each state, with ties counted by half. 0.5 where either is unknown."""
        ranks = np.full(states.shape, 0.5)
        ends = self._places.searchsorted(np.arange(len(self._ordered) + 1)).tolist()
        for place, count in enumerate(self._counts[:, 0].tolist()):
            pool, rows = self._ordered[place], slice(ends[place], ends[place + 1])
            if count:
                twice = pool.searchsorted(states[rows]) + pool.searchsorted(states[rows], "right")
                ranks[rows] = twice / (2 * count)
        return np.where(np.isnan(states), 0.5, ranks)


def _sorted(rows: Floats) -> tuple[Floats, Integers]:
    """Each row in order, and a column that counts its known values."""
    # NaN becomes infinity, which also sorts last and keeps numpy on its fast path.
    ordered = np.fmin(rows, np.inf)
    ordered.sort(axis=1)
    counts = (ordered == np.inf).argmax(axis=1, keepdims=True)
    counts[ordered[:, -1] < np.inf] = rows.shape[1]
    return ordered, counts


def _quantiles(ordered: Floats, counts: Integers, levels: Floats) -> Floats:
    """Quantiles of each row's known values, or NaN if it has none."""
    return np.where(counts > 0, np.take_along_axis(ordered, (counts * levels).astype(np.intp), 1), np.nan)
