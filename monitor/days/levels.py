"""Each station's level, which is its mean over a day's window, and the lasting steps in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stream_sources.clock import is_weekend
from stream_sources.records import Bools, Floats, Ints

# A station's usual level is the mean over so many days before.
USUAL_DAYS = 28
# A step sets so many days with readings apart from as many before them, by this factor or more.
_LASTING = 14
_STEP = 1.5


@dataclass(frozen=True, slots=True)
class Step:
    station: int
    day: int
    before: float
    after: float


class Levels:
    """Of one variable. Stations are numbered from 0."""

    def __init__(self, stations: int) -> None:
        self._stations = stations
        self._days: dict[int, Floats] = {}

    def enter(self, day: int, stations: Ints, levels: Floats) -> bool:
        """NaN is an unknown level. Returns whether any has changed."""
        held = self._days.setdefault(day, np.full(self._stations, np.nan, np.float32))
        before = held[stations]
        held[stations] = np.where(levels > 0, levels, np.nan)
        return not np.array_equal(before, held[stations], equal_nan=True)

    def usual(self, day: int) -> Floats:
        """From earlier days alone, so that no state learns of the traffic after it."""
        return self._mean([earlier for earlier in range(day - USUAL_DAYS, day) if earlier in self._days])

    def overall(self) -> Floats:
        return self._mean(sorted(self._days))

    def _mean(self, days: list[int]) -> Floats:
        total, count = np.zeros(self._stations), np.zeros(self._stations)
        for day in days:
            known = ~np.isnan(self._days[day])
            total += np.where(known, self._days[day], 0)
            count += known
        return total / np.where(count > 0, count, np.nan)

    def steps(self) -> Iterator[Step]:
        """The largest of each station that has one."""
        days = sorted(self._days)
        if len(days) < 2 * _LASTING:
            return
        weekend = np.array([is_weekend(day) for day in days])
        table = np.stack([self._days[day] for day in days], axis=1)
        for station, row in enumerate(table):
            known = np.flatnonzero(~np.isnan(row))
            if len(known) >= 2 * _LASTING and (at := _step_in(np.log(row[known]), weekend[known])):
                before, after = row[known[at - _LASTING : at]], row[known[at : at + _LASTING]]
                yield Step(station, days[known[at]], float(np.median(before)), float(np.median(after)))


def _step_in(logs: Floats, weekend: Bools) -> int:
    """The first place after the step, or 0."""
    usual = np.bincount(weekend, logs, 2) / np.maximum(1, np.bincount(weekend, minlength=2))
    logs = logs - usual[weekend.astype(int)]
    means = np.convolve(logs, np.full(_LASTING, 1 / _LASTING), "valid")
    shifts = means[_LASTING:] - means[:-_LASTING]
    best = int(np.abs(shifts).argmax())
    if abs(shifts[best]) < np.log(_STEP):
        return 0
    at, sign = best + _LASTING, np.sign(shifts[best])
    lower, higher = np.sort(sign * logs[best:at]), np.sort(sign * logs[at : at + _LASTING])
    # A holiday or two on either side may cross the line, and a slow drift has no line to cross.
    return at if higher[2] - lower[-3] >= np.log(_STEP) / 2 else 0
