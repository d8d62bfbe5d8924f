"""Wall-clock seconds and day numbers, to and from dates and Unix time."""

from __future__ import annotations

import bisect
import itertools
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple, cast
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1)
_EPOCH_ORDINAL = _EPOCH.toordinal()


def day_of(value: date) -> int:
    return value.toordinal() - _EPOCH_ORDINAL


def date_of(day: int) -> date:
    return date.fromordinal(day + _EPOCH_ORDINAL)


def is_weekend(day: int) -> bool:
    # Day 0 was a Thursday.
    return (day + 3) % 7 >= 5


def datetime_of(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=time)


def wall_time(unix: float, zone: ZoneInfo) -> int:
    return int((datetime.fromtimestamp(unix, zone).replace(tzinfo=None) - _EPOCH).total_seconds())


def unix_time(time: int, zone: ZoneInfo) -> float:
    return datetime_of(time).replace(tzinfo=zone).timestamp()


def comes_twice(time: int, zone: ZoneInfo) -> bool:
    """Whether the time lies in the hour that is repeated in autumn."""
    first = datetime_of(time).replace(tzinfo=zone)
    return first.timestamp() < first.replace(fold=1).timestamp()


class Repeat(NamedTuple):
    """The wall clock shows the times [start, end) twice."""

    start: int
    end: int
    # A zone whose clocks are not put back. It puts a time of the second pass `end - start` later.
    unchanged: ZoneInfo


def repeats(first: int, last: int, zone: ZoneInfo) -> list[Repeat]:
    """Those that meet these times."""
    years = range(datetime_of(max(first, 0)).year, min(datetime_of(max(last, 0)).year, 2200) + 1)
    return [one for year in years for one in _repeats(year, zone) if one.start <= last and one.end > first]


@lru_cache(1024)
def _repeats(year: int, zone: ZoneInfo) -> list[Repeat]:
    def offset(unix: int) -> int:
        return wall_time(unix, zone) - unix

    found, start, week = [], day_of(date(year, 1, 1)) * 86_400, 7 * 86_400
    for unix in range(start, start + 52 * week, week):
        if (before := offset(unix)) > (after := offset(unix + week)):
            change = bisect.bisect(range(unix + week), False, unix, key=lambda at: offset(at) == after)
            unchanged = cast(ZoneInfo, timezone(timedelta(seconds=before)))
            found.append(Repeat(change + after, change + before, unchanged))
    return found


def ranges(days: set[int]) -> list[str]:
    """Each run of days that follow each other, in words."""
    runs = (
        [day for _, day in run]
        for _, run in itertools.groupby(enumerate(sorted(days)), lambda pair: pair[1] - pair[0])
    )
    return [
        f"{date_of(run[0])} to {date_of(run[-1])}" if len(run) > 1 else str(date_of(run[0])) for run in runs
    ]
