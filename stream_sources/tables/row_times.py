"""Each row's time, from one column or from several."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from stream_sources.clock import day_of, repeats
from stream_sources.names import identifier, plain
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Bools, Ints, Unreadable
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.table import Column, Words
from stream_sources.tables.times import (
    NO_TIME,
    clock_number,
    half_day,
    has_clock,
    numbered_times,
    seconds_of,
    starts_of_periods,
    time_of_day,
    written_time,
    zone_mark,
)
from stream_sources.tables.zones import UTC, local_time

TIME_ROLES = ("time", "date", "year", "month", "day", "hour", "minute", "second")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# In a series, a date alone is midnight where the row beside it lies this near to that.
_NEAR = 3600


class RowTimes:
    """Of one block. `series` says that its rows are readings.

    `zone` is the mark that the column's heading gives. With None, times stay as their own cells have them.
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        spelling: Spelling,
        options: ReadOptions,
        series: bool,
        zone: str | None,
    ) -> None:
        self._as_written, self._marked = zone is None, False
        self._spelling, self._zone, self._series = spelling, options.timezone, series
        self._ignores_utc = ("readings" if series else "incidents") in options.ignore_utc
        self._words = {role: words for role, words in columns.items() if isinstance(words, Words)}
        # The rows with no time, by the column at fault and what is wrong with it.
        self.faults: list[tuple[Bools, str, str]] = []
        # The marks of the times that were moved to another wall clock, and whether one was ignored.
        self.moved: set[str] = set()
        self.ignored = False
        column = columns.get("time")
        if isinstance(column, Words) and (starts := starts_of_periods(column.words)):
            self._words["time"] = Words(column.codes, starts)
        if column is not None and not isinstance(column, Words):
            self.times = numbered_times(column, self._zone)
        elif columns.keys() & {"date", "year"}:
            self.times = self._spread()
        else:
            self.times = self._whole(self._words["time"])
        if column is not None and "minute" in self._words:
            minutes, on_the_hour = self._whole_numbers("minute", 0, 59), self.times % 3600 == 0
            self.times = np.where(
                on_the_hour, np.where(minutes < 0, NO_TIME, self.times + 60 * minutes), self.times
            )
        self._unmoved = self.times
        self.marked_in_cells = self._marked
        self._again = partial(RowTimes, columns, spelling, options, series, None)
        self._in_zone: Callable[[ZoneInfo], RowTimes] = lambda other: RowTimes(
            columns, spelling, replace(options, timezone=other), series, zone
        )
        if zone is None:
            return
        if "half_day" in self._words:
            self.times = self._in_their_halves()
        if not self._marked and (zone or "timezone" in self._words):
            self.times = self._in_their_zones(zone)

    @property
    def written(self) -> Ints:
        """The times as their own cells have them, whatever the zone and the half-day."""
        return self._again().times if self.marked_in_cells else self._unmoved

    def second_pass(self) -> Bools:
        """The rows whose zone shows them to lie in an hour that the wall clock has been through before."""
        times, found = self.times, np.zeros(len(self.times), bool)
        if (self._marked or "time" not in self._words) and len(known := times[times != NO_TIME]):
            for start, end, unchanged in repeats(int(known.min()), int(known.max()), self._zone):
                if (inside := (times >= start) & (times < end)).any():
                    found |= inside & (self._in_zone(unchanged).times == times + end - start)
        return found

    def _in_their_halves(self) -> Ints:
        hour = self.written % DAY // 3600
        half = np.array(self._words["half_day"].each(half_day), np.int64)
        bad = np.where(hour > 12, half == 0, half == NO_TIME) & (self.times != NO_TIME)
        self.faults.append((bad, "half_day", "is no half-day, or not that of the time beside it"))
        shift = np.where(hour > 12, 0, hour % 12 + 12 * half - hour) * 3600
        return np.where(bad | (self.times == NO_TIME), NO_TIME, self.times + shift)

    def _in_their_zones(self, heading: str) -> Ints:
        column = self._words.get("timezone", Words(np.zeros(len(self.times), np.int64), [heading]))
        marks = [zone_mark(word) for word in column.words]
        times = self._localised(self.times.copy(), column, [mark or "" for mark in marks])
        times[np.array([mark is None for mark in marks], bool)[column.codes]] = NO_TIME
        self.faults.append(
            ((times == NO_TIME) & (self.times != NO_TIME), "timezone", "is no zone that is known")
        )
        return times

    def _localised(self, times: Ints, column: Words, marks: list[str]) -> Ints:
        """`marks` are those of the column's words."""
        for mark in set(marks) - {""}:
            rows = np.array([own == mark for own in marks])[column.codes]
            distinct, codes = np.unique(times[rows], return_inverse=True)
            times[rows] = np.array([self._local(time, mark) for time in distinct.tolist()], np.int64)[codes]
        return times

    def _local(self, time: int, mark: str) -> int:
        if not mark or time == NO_TIME or self._as_written:
            return time
        self._marked = True
        if mark == UTC and self._ignores_utc:
            self.ignored = True
            return time
        local = local_time(time, mark, self._zone)
        if local not in (None, time):
            self.moved.add(mark)
        return NO_TIME if local is None else max(NO_TIME, local)

    def _whole(self, column: Words) -> Ints:
        written = [written_time(word, self._spelling.day_first) for word in column.words]
        times = np.array([self._local(*pair) if pair[1] else pair[0] for pair in written], np.int64)
        undated, midnights = np.zeros(len(times), bool), self._series and self._spelling.is_typed
        for at in np.flatnonzero(times % DAY == 0).tolist():
            undated[at] = not has_clock(column.words[at])
        if 1 < undated.sum() == np.count_nonzero(times != NO_TIME) and not midnights:
            example = column.words[int(undated.argmax())].strip()
            raise Unreadable(
                "unusable_file",
                f'has dates with no time of day, such as "{example}"; 5-minute times are needed. '
                "If another column holds them, name it as time, and this one as date, under [tables.columns]",
            )
        times = times[column.codes]
        if undated.any() and not midnights:
            bad = undated[column.codes]
            if self._series:
                bad &= ~_beside_midnight(times, bad)
            self.faults.append((bad, "time", "is a date with no time of day"))
            times[bad] = NO_TIME
        return times

    def _spread(self) -> Ints:
        days = self._each("date", self._day, "is not a date") if "date" in self._words else self._days()
        if "time" not in self._words:
            seconds = np.zeros(len(days), np.int64)
            for role, unit, most in (("hour", 3600, 24), ("minute", 60, 59), ("second", 1, 59)):
                if role in self._words:
                    number = self._whole_numbers(role, 0, most)
                    seconds = np.where((number < 0) | (seconds < 0), NO_TIME, seconds + number * unit)
            return np.where((days < 0) | (seconds < 0), NO_TIME, days * DAY + seconds)
        column = self._words["time"]
        clocks = [self._clock(word) for word in column.words]
        seconds = np.array([clock[0] for clock in clocks], np.int64)[column.codes]
        self.faults.append((seconds < 0, "time", "is not a time of day"))
        times = np.where((days < 0) | (seconds < 0), NO_TIME, days * DAY + seconds)
        # A cell that brings its own date needs no other.
        times = np.where(seconds > DAY, seconds, times)
        return self._localised(times, column, [mark for _, mark in clocks])

    def _clock(self, word: str) -> tuple[int, str]:
        if (number := clock_number(word)) is not None:
            return seconds_of(number, self._spelling.clock_unit), ""
        if clock := time_of_day(word):
            return clock
        return written_time(word, self._spelling.day_first) if has_clock(word) else (NO_TIME, "")

    def _day(self, word: str) -> int:
        """A date as it is written, though it carry a midnight. A midnight in another zone's time is ours."""
        time, mark = written_time(word, self._spelling.day_first)
        if mark and time != NO_TIME and time % DAY and not (mark == UTC and self._ignores_utc):
            time = local_time(time, mark, self._zone) or NO_TIME
        return time // DAY

    def _days(self) -> Ints:
        year = self._whole_numbers("year", 0, 8999)
        month, day = self._whole_numbers("month", 1, 12), self._whole_numbers("day", 1, 31)
        year = np.where((year >= 0) & (year < 70), year + 2000, year)
        known = (year >= 1970) & (month > 0) & (day > 0)
        distinct, codes = np.unique(np.where(known, (year * 100 + month) * 100 + day, 0), return_inverse=True)
        days = np.full(len(distinct), NO_TIME)
        for at, number in enumerate(distinct.tolist()):
            with suppress(ValueError):
                days[at] = day_of(date(number // 10_000, number // 100 % 100, number % 100))
        self.faults.append((days[codes] < 0, "day", "makes no date with its month and year"))
        return days[codes]

    def _whole_numbers(self, role: str, least: int, most: int) -> Ints:
        def parse(word: str) -> int:
            text = identifier(plain(word))
            if role == "month" and text[:3] in _MONTHS:
                return _MONTHS.index(text[:3]) + 1
            return int(text) if text.isdecimal() and len(text) < 5 and least <= int(text) <= most else NO_TIME

        return self._each(role, parse, f"is not a whole number from {least} to {most}")

    def _each(self, role: str, parse: Callable[[str], int], problem: str) -> Ints:
        column = self._words[role]
        numbers = np.array([parse(word) for word in column.words], np.int64)[column.codes]
        self.faults.append((numbers < 0, role, problem))
        return numbers


def _beside_midnight(times: Ints, undated: Bools) -> Bools:
    """Some programs leave the 00:00 off a series' midnights. The nearest rows with a clock show that."""
    timed = np.flatnonzero(~undated & (times != NO_TIME))
    near = np.zeros(len(times), bool)
    for shift in (-1, 0) if len(timed) else ():
        beside = np.clip(np.searchsorted(timed, np.arange(len(times))) + shift, 0, len(timed) - 1)
        near |= np.abs(times[timed[beside]] - times) <= _NEAR
    return near
