"""Matched risk sets: the days of one block that are at risk in a slot that has a case.

What a weight may read is settled here. It is the blocks scored before, and the states at risk in the
slot itself, with no regard to which of them are cases. That is what gives every factor the mean 1.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.risk_sets import find_cases, lagged_states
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
_MAX_Z = 3.0


@dataclass(frozen=True, slots=True)
class Matched:
    """One row for each risk set, and one column for each day of its block."""

    block: Integers
    states: Floats  # NaN where the day is not at risk
    is_case: NDArray[np.bool_]
    z: Floats  # standard deviations from what is usual in the slot; 0 where the day is not at risk
    cuts: Floats  # one column for each of LEVELS; NaN without history


def match(blocks: Sequence[Block], lag: int, first: int = 0) -> Matched:
    """Gather the risk sets of `blocks[first:]`, whose first block is numbered 0.

    Sums run along rows of a fixed length, so a block gets the same digits alone as among others.
    """
    size = len(blocks[0])
    pooled_blocks, like_blocks = math.ceil(POOLED_DAYS / size), math.ceil(LIKE_DAYS / size)
    context = _context(blocks[:first], pooled_blocks, like_blocks)
    used = [*context, *blocks[first:]]
    days = [day for block in used for day in block]
    states, last = lagged_states(days, lag)
    width = max(states.shape[1], 1)
    rows = find_cases(days, ~np.isnan(states), last)
    rows = rows[rows >= len(context) * size]
    block, column = np.divmod(np.unique(rows // size * width + last[rows]), width)

    members = block[:, None] * size + np.arange(size)
    at_risk = np.where(last[members] >= column[:, None], states[members, column[:, None]], np.nan)
    case_columns = np.full(len(days), -1)
    case_columns[rows] = last[rows]

    earlier = _earlier_like(used, like_blocks)[block]
    past_rows = (earlier[:, :, None] * size + np.arange(size)).reshape(len(block), like_blocks * size)
    past = np.where(past_rows >= 0, states[past_rows, column[:, None]], np.nan)
    cuts = _cuts(states.reshape(len(used), -1), block, _SKETCH * size, pooled_blocks)
    is_case = case_columns[members] == column[:, None]
    return Matched(block - len(context), at_risk, is_case, _standardise(at_risk, past), cuts)


def _context(scored: Sequence[Block], pooled_blocks: int, like_blocks: int) -> list[Block]:
    """Those of the scored blocks that later ones can still read."""
    seen: Counter[Hashable] = Counter()
    kept = []
    for age, block in enumerate(reversed(scored)):
        seen[block[0].group] += 1
        if age < pooled_blocks or seen[block[0].group] <= like_blocks:
            kept.append(block)
    return kept[::-1]


def _earlier_like(blocks: Sequence[Block], count: int) -> Integers:
    """For each block, the last `count` earlier ones of its type, padded with -1."""
    seen: dict[Hashable, list[int]] = {}
    rows = []
    for index, block in enumerate(blocks):
        like = seen.setdefault(block[0].group, [-1] * count)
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
    return np.where(np.isfinite(z), np.clip(z, -_MAX_Z, _MAX_Z), 0.0)


def _cuts(states: Floats, block: Integers, points: int, pooled_blocks: int) -> Floats:
    """The pooled quantiles of the blocks before each of `block`. `states` has a row for each block."""
    if not len(block):
        return np.empty((0, len(LEVELS)))
    sketches = _quantiles(states, (np.arange(points) + 0.5) / points)
    padded = np.concatenate([np.full((pooled_blocks, points), np.nan), sketches])
    wanted, places = np.unique(block, return_inverse=True)
    pools = padded[wanted[:, None] + np.arange(pooled_blocks)].reshape(len(wanted), -1)
    return _quantiles(pools, np.array(LEVELS))[places]


def _quantiles(rows: Floats, levels: Floats) -> Floats:
    """Quantiles of each row's known values, or NaN if it has none."""
    # NaN becomes infinity, which also sorts last and keeps numpy on its fast path.
    ordered = np.fmin(rows, np.inf)
    ordered.sort(axis=1)
    counts = (ordered == np.inf).argmax(axis=1, keepdims=True)
    counts[ordered[:, -1] < np.inf] = rows.shape[1]
    return np.where(counts > 0, np.take_along_axis(ordered, (counts * levels).astype(np.intp), 1), np.nan)
