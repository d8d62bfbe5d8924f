"""Percentiles of two weeks' forecasts, from counts in narrow steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sources.records import Floats, Ints

# So many levels make a doubling, and each is half a percent wide.
STEPS = 128
_LEAST = 2.0**-48


def level_of(expected: Floats) -> Ints:
    return np.asarray(np.floor(STEPS * np.log2(np.maximum(expected, _LEAST))), np.int64)


def end_of(level: int) -> float:
    """The least forecast above the level."""
    return float(2 ** ((level + 1) / STEPS))


class Counts(NamedTuple):
    """A day's station-slots by level."""

    lowest: int
    counts: NDArray[np.int32]

    @staticmethod
    def of(levels: Ints, each: int) -> Counts:
        """One of `levels` stands for `each` station-slots."""
        lowest = int(levels.min())
        return Counts(lowest, (np.bincount(levels - lowest) * each).astype(np.int32))


def percentiles(days: Sequence[Counts], *shares: float) -> list[int]:
    """For each share, the lowest level that has at least so much at it or below."""
    lowest = min(day.lowest for day in days)
    total = np.zeros(max(day.lowest + len(day.counts) for day in days) - lowest, np.int64)
    for first, counts in days:
        total[first - lowest :][: len(counts)] += counts
    below = total.cumsum()
    return [lowest + int(below.searchsorted(share * below[-1])) for share in shares]
