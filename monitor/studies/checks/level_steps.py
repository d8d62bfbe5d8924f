"""The lasting steps in a station's level, which is its mean over a day's window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.days.day_set import are_weekend
from stream_sources.records import Floats, Ints

# A step sets so many days with readings apart from as many before them, by this factor or more.
_LASTING = 14
_STEP = 1.5


@dataclass(frozen=True, slots=True)
class Step:
    station: int
    day: int
    before: float
    after: float


@dataclass(frozen=True, slots=True, eq=False)
class Summary:
    """Of the days so far, for each station."""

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
        return Summary(*totals, np.ones(shape, np.float32), np.zeros(shape, np.int32), least, {})

    @property
    def means(self) -> Floats:
        return self.total / np.where(self.count > 0, self.count, np.nan)

    def after(self, day: int, of_day: NDArray[np.float32]) -> Summary:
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
        return Summary(total, count, levels, days, np.where(larger, np.abs(shifts), self.largest), steps)
