"""Finds how far apart a table's rows lie in time.

A series is one lane of one station. Its step is the commonest gap between its rows, since missing rows
only make some gaps longer. A station's day speaks for itself if it can, then the station, and then the table.
"""

from __future__ import annotations

import numpy as np

from stream_sources.records import DAY, SLOT, Floats, Ints

# A row's key holds its station, its lane and its time, in that order.
TIME_BITS, LANE_BITS = 33, 8
TIME_MASK = (1 << TIME_BITS) - 1
UNKNOWN = 0

_USUAL = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, SLOT, 600, 900, 1200, 1800, 3600, 7200, DAY])
_BOUNDS = (_USUAL[1:] + _USUAL[:-1]) / 2
_FIVE = _USUAL.tolist().index(SLOT)
# How many gaps it takes to tell a station's step, and a table's.
_ENOUGH, _FEWEST = 12, 3
_CLOCKS = 1000


def keys_of(station: Ints, lane: Ints | int, time: Ints) -> Ints:
    return (station << LANE_BITS | lane) << TIME_BITS | time


def run_starts(keys: Ints) -> Ints:
    """Where each run of equal keys starts."""
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))


class Steps:
    """`given` is the step where the config states it. Keys come sorted."""

    def __init__(self, given: int | None = None) -> None:
        self._given = given
        # By station and usual step: the number of gaps, and their sum.
        self._gaps = np.zeros((2, 0, len(_USUAL)))
        # Some of the times of day, which show hourly data where its rows are too scattered for gaps to.
        self._clocks: set[int] = set()

    def learn(self, keys: Ints) -> None:
        station = keys >> (TIME_BITS + LANE_BITS)
        known = self._gaps.shape[1]
        gaps = _tally(keys, station, max(known, int(station[-1]) + 1))
        gaps[:, :known] += self._gaps
        self._gaps = gaps
        if len(self._clocks) < _CLOCKS:
            self._clocks.update(((keys[:_CLOCKS] & TIME_MASK) % DAY).tolist())

    def of(self, keys: Ints) -> Ints:
        """Each row's step in seconds, or UNKNOWN. The rows have been learnt."""
        table = _step(self._gaps.sum(axis=1, keepdims=True), _FEWEST, 0)[0] or self._given or UNKNOWN
        if table == UNKNOWN and len(self._clocks) >= _FEWEST and not any(at % 3600 for at in self._clocks):
            table = 3600
        stations = _step(self._gaps, _ENOUGH, 0)
        days = keys - (keys & TIME_MASK) % DAY
        starts = run_starts(days)
        sizes = np.diff(starts, append=len(keys))
        steps = stations[keys[starts] >> (TIME_BITS + LANE_BITS)]
        steps[steps == UNKNOWN] = table
        # The days with few rows share one last tally, which is not used.
        full = sizes > _ENOUGH
        number = np.where(full, np.cumsum(full) - 1, full.sum())
        own = _step(_tally(keys, np.repeat(number, sizes), int(full.sum()) + 1), _ENOUGH, 0.8)[:-1]
        steps[full] = np.where(own == UNKNOWN, steps[full], own)
        return np.repeat(steps, sizes)


def _tally(keys: Ints, group: Ints, groups: int) -> Floats:
    gaps = np.diff(keys)
    # Only midnights show a step of a day: other long gaps are the nights of a table that has a few hours.
    daily = np.flatnonzero(gaps == DAY)
    counted = (gaps > 0) & (gaps <= _USUAL[-2])
    counted[daily] = (keys[daily] & TIME_MASK) % DAY == 0
    gaps = gaps[counted]
    usual = np.full(len(gaps), _FIVE)
    usual[gaps != SLOT] = np.searchsorted(_BOUNDS, gaps[gaps != SLOT], "right")
    cell, size = group[:-1][counted] * len(_USUAL) + usual, groups * len(_USUAL)
    sums = [np.bincount(cell, minlength=size), np.bincount(cell, gaps, size)]
    return np.array(sums, np.float64).reshape(2, groups, len(_USUAL))


def _step(gaps: Floats, fewest: int, share: float) -> Ints:
    """For each group, where it has so many gaps and the commonest has that share of them."""
    counts, sums = gaps
    total, best, groups = counts.sum(axis=1), counts.argmax(axis=1), np.arange(len(counts))
    # Rows of a longer period are never 5 minutes apart, and a few rows have to agree on it.
    best[(best > _FIVE) & (10 * counts[:, : _FIVE + 1].sum(axis=1) > total)] = _FIVE
    count = counts[groups, best]
    sure = (total >= fewest) & (count > 0) & (count >= share * total)
    sure &= (best <= _FIVE) | (total >= _ENOUGH) | (count == total)
    mean = sums[groups, best] / np.maximum(1, count)
    step = np.where(np.abs(mean / _USUAL[best] - 1) <= 0.12, _USUAL[best], np.rint(mean))
    return np.where(sure, step, UNKNOWN).astype(np.int64)


def in_words(step: int) -> str:
    number, unit = next(
        (step // size, unit)
        for size, unit in ((DAY, "day"), (3600, "hour"), (60, "minute"), (1, "second"))
        if not step % size
    )
    return f"{number} {unit}{'s' * (number != 1)}"
