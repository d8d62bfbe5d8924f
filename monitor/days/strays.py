"""The few days of a link's readings that lie far from all the others, as after a clock was reset."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from monitor.days.closing import WITNESSES
from monitor.days.day_set import NO_DAYS, DaySet

_FAR, _FEW = 300, 7


class Strays(NamedTuple):
    apart: DaySet = NO_DAYS
    # Those of them whose readings are too few to make a day. They do not count.
    left_out: DaySet = NO_DAYS


def strays(read: DaySet, slots: Callable[[int], int]) -> Strays:
    """`slots` says how many of a day's have a reading."""
    if read.last - read.first <= _FAR or (
        len(read.up_to(read.first + _FAR)) > _FEW and len(read.up_to(read.last - _FAR)) < len(read) - _FEW
    ):
        return Strays()
    apart = left_out = NO_DAYS
    days = list(read)
    for end in (days[: _FEW + 1], days[: -_FEW - 2 : -1]):
        sizes = [size for size in range(1, len(end)) if abs(end[size] - end[size - 1]) > _FAR]
        if few := DaySet.of(end[: max((size for size in sizes if 2 * size < len(days)), default=0)]):
            apart |= few
            if sum(map(slots, few)) < WITNESSES <= sum(map(slots, (read - few).newest(WITNESSES))):
                left_out |= few
    return Strays(apart, left_out)
