"""When a link's day is closed: once both feeds have covered its window."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from monitor.config import Config, Link
from monitor.days.coverage import Coverage
from monitor.days.day_set import EVERY_DAY, NO_DAYS, DaySet
from stream_sources.clock import is_weekend
from stream_sources.records import SLOTS_PER_DAY

# No single row moves a link's clock: it takes this many slots with readings.
WITNESSES = 12


class Arrived(NamedTuple):
    """What a link's readings have brought of some slots of each day, which are its window."""

    # With a reading at any hour, with one in the window, and with no more to come.
    read: DaySet = NO_DAYS
    inside: DaySet = NO_DAYS
    complete: DaySet = NO_DAYS
    # The newest `WITNESSES` slots with readings, counted from 1970, newest first.
    clock: tuple[int, ...] = ()


class Closing(NamedTuple):
    """Each selected day with readings in the window is one of the first four."""

    closed: DaySet = NO_DAYS
    # The readings have not covered these yet.
    open: DaySet = NO_DAYS
    # The readings have, but these lie after the newest incident coverage, or in a hole of it.
    waiting: DaySet = NO_DAYS
    first_pending: int = 0
    # The selected days between the first and the last with readings that have none in their window.
    without_readings: int = 0


def selected_days(config: Config, link: Link) -> DaySet:
    """Those for which `config.selects` holds."""
    first = config.first_day if link.first_day is None else link.first_day
    last = config.last_day if link.last_day is None else link.last_day
    return _selection(config.days, first, last, config.exclude_dates, link.exclude_dates)


@lru_cache(256)
def _selection(kind: str, first: int | None, last: int | None, *excluded: frozenset[int]) -> DaySet:
    week = "".join("01"[kind == "all" or is_weekend(day) == (kind == "weekends")] for day in range(6, -1, -1))
    days = DaySet(0, int(week * (EVERY_DAY.last // 7 + 1), 2))
    days &= DaySet.of_ranges([(first or 0, EVERY_DAY.last if last is None else last)])
    return days - DaySet.of(day for dates in excluded for day in dates)


def closing(config: Config, selected: DaySet, window: range, arrived: Arrived, coverage: Coverage) -> Closing:
    declared, counting = coverage.days(window), arrived.inside & selected
    unfinished = counting - arrived.complete - declared.readings
    if unfinished:
        unfinished -= counting.up_to(_passed_by(arrived.clock, window, SLOTS_PER_DAY))
    covered = counting - unfinished
    closed = covered & declared.incidents
    if (delay := config.incidents_delay_minutes) is not None:
        closed |= covered.up_to(_passed_by(arrived.clock, window, -(-delay // 5))) - declared.in_doubt
    span = DaySet(counting.first, (1 << counting.bits.bit_length()) - 1)
    absent = 0 if span == counting else len(span & selected) - len(counting)
    return Closing(closed, unfinished, covered - closed, declared.first_pending, absent)


def _passed_by(clock: tuple[int, ...], window: range, slots: int) -> int:
    """The last day whose window the readings have passed by so many slots."""
    if len(clock) < (count := min(slots, WITNESSES)):
        return -1
    reached = min(clock[0] - slots, clock[count - 1] - 1)
    return (reached - (window.stop - 1)) // SLOTS_PER_DAY
