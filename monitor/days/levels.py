"""Each station's level, which is its mean over a day's window, and the lasting steps in it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.days.day_set import are_weekend
from monitor.store.by_day import Shelved
from monitor.store.shelf import Shelf, Stored
from stream_sources.records import Floats, Ints

# A station's usual level is the mean over so many days before.
USUAL_DAYS = 28
# A step sets so many days with readings apart from as many before them, by this factor or more.
_LASTING = 14
_STEP = 1.5
# A revised day is worked in from a summary of at most this many days before it.
_SUMMARY_DAYS = 64
# The newest days change with each slot.
_UNSETTLED = 2


@dataclass(frozen=True, slots=True)
class Step:
    station: int
    day: int
    before: float
    after: float


@dataclass(frozen=True, slots=True, eq=False)
class Summary:
    """Of all the days before `end`, for each station."""

    end: int
    total: Floats
    count: Ints
    # Its last levels that are known, and their days.
    levels: Floats
    days: Ints
    # The log of its largest shift so far, and that shift if it is a step.
    largest: Floats
    steps: dict[int, Step]

    @staticmethod
    def empty(stations: int) -> Summary:
        shape = (stations, 2 * _LASTING)
        totals = (np.zeros(stations), np.zeros(stations, np.int64))
        least = np.full(stations, np.log(_STEP))
        return Summary(0, *totals, np.ones(shape, np.float32), np.zeros(shape, np.int32), least, {})

    @property
    def means(self) -> Floats:
        return self.total / np.where(self.count > 0, self.count, np.nan)

    def after(self, day: int, of_day: Floats) -> Summary:
        known = ~np.isnan(of_day)
        levels, days = self.levels.copy(), self.days.copy()
        levels[known, :-1], days[known, :-1] = levels[known, 1:], days[known, 1:]
        levels[known, -1], days[known, -1] = of_day[known], day
        total, count = self.total + np.where(known, of_day, 0), self.count + known
        logs, weekend = np.log(levels), are_weekend(days)
        for like in (weekend, ~weekend):
            logs -= (
                like * (logs * like).sum(axis=1, keepdims=True) / np.maximum(1, like.sum(1, keepdims=True))
            )
        shifts = logs[:, _LASTING:].mean(axis=1) - logs[:, :_LASTING].mean(axis=1)
        larger = known & (count >= 2 * _LASTING) & (np.abs(shifts) > self.largest)
        steps = dict(self.steps)
        for station in np.flatnonzero(larger).tolist():
            lower, higher = np.sort((np.sign(shifts[station]) * logs[station]).reshape(2, -1))
            steps.pop(station, None)
            # A holiday or two on either side may cross the line, and a slow drift has no line to cross.
            if higher[2] - lower[-3] >= np.log(_STEP) / 2:
                medians = np.median(levels[station].reshape(2, -1), axis=1).tolist()
                steps[station] = Step(station, int(days[station, _LASTING]), *medians)
        return Summary(
            day + 1, total, count, levels, days, np.where(larger, np.abs(shifts), self.largest), steps
        )


class Levels:
    """Of one variable. Stations are numbered from 0."""

    def __init__(self, stations: int, shelf: Shelf) -> None:
        self._stations, self._shelf = stations, shelf
        self._days: Shelved[Floats] = Shelved(shelf)
        self._earlier: dict[int, Stored[Summary]] = {}
        self._settled: Summary | None = None

    def enter(self, day: int, stations: Ints, levels: Floats) -> bool:
        """NaN is an unknown level. Returns whether any has changed."""
        if (held := self._days.get(day)) is None:
            held = np.full(self._stations, np.nan, np.float32)
        before = held[stations]
        held[stations] = np.where(levels > 0, levels, np.nan)
        if np.array_equal(before, held[stations], equal_nan=True):
            return False
        self._days[day] = held
        if self._settled is None or day < self._settled.end:
            self._settled = None
            self._earlier = {end: summary for end, summary in self._earlier.items() if end <= day}
        return True

    def usual(self, day: int) -> Floats:
        """From earlier days alone, so that no state learns of the traffic after it."""
        total, count = np.zeros(self._stations), np.zeros(self._stations)
        for levels in map(self._days.get, range(day - USUAL_DAYS, day)):
            if levels is not None:
                total += np.nan_to_num(levels, posinf=np.inf)
                count += ~np.isnan(levels)
        return total / np.where(count > 0, count, np.nan)

    def summary(self) -> Summary:
        """Of all days."""
        summary = self._settled
        if summary is None:
            summary = (
                self._earlier[max(self._earlier)].get() if self._earlier else Summary.empty(self._stations)
            )
        days = sorted(day for day in self._days if day >= summary.end)
        self._settled = summary
        for place, day in enumerate(days):
            if (levels := self._days.get(day)) is not None:
                summary = summary.after(day, levels)
            if place < len(days) - _UNSETTLED:
                self._settled = summary
                if summary.end >= max(self._earlier, default=0) + _SUMMARY_DAYS:
                    self._earlier[summary.end] = self._shelf.put(summary)
        return summary
