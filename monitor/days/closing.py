"""When a link's day is closed: once both feeds have covered its window."""

from __future__ import annotations

import bisect
from collections.abc import Iterable

from monitor.config import Config, Link
from monitor.days.coverage import Coverage
from monitor.days.traffic import Traffic
from stream_sources.records import DAY, SLOTS_PER_DAY, Incident

# No single row moves a link's clock: it takes this many slots with readings.
_WITNESSES = 12


class LinkDays:
    """One link's days. Each selected day with readings in its window is closed, open or waiting."""

    def __init__(self, config: Config, link: Link) -> None:
        self.link = link
        self.traffic: dict[int, Traffic] = {}
        self.firsts: dict[int, Incident] = {}
        # The days with an incident of any kind and at any hour.
        self.incident_days: set[int] = set()
        self.coverage = Coverage(config, (), ())
        self.closed: set[int] = set()
        # The readings have not covered these yet.
        self.open: set[int] = set()
        # The readings have, but the incident feed has not.
        self.waiting: set[int] = set()
        self._config = config
        self._days: list[int] = []
        self._window = (1 << config.window.end) - (1 << config.window.start)
        # Later readings have passed the days up to these: by 24 hours, and by the delay for incidents.
        self._passed = (-1, -1)

    def set_traffic(self, day: int, traffic: Traffic | None) -> None:
        if traffic is not None:
            if day not in self.traffic:
                bisect.insort(self._days, day)
            self.traffic[day] = traffic
        elif self.traffic.pop(day, None):
            self._days.remove(day)

    def days_in(self, times: Iterable[tuple[int, int]]) -> set[int]:
        """The days with readings that these times touch."""
        ends = (
            (bisect.bisect_left(self._days, start // DAY), bisect.bisect_right(self._days, end // DAY))
            for start, end in times
        )
        return {day for low, high in ends for day in self._days[low:high]}

    def review(self, days: set[int]) -> set[int]:
        """Sorts these days anew, and any that later readings have passed. Returns all those."""
        config = self._config
        delay = config.incidents_delay_minutes
        passed = (self._passed_by(SLOTS_PER_DAY), -1 if delay is None else self._passed_by(-(-delay // 5)))
        for ends in zip(self._passed, passed, strict=True):
            low, high = (bisect.bisect_right(self._days, end) for end in sorted(ends))
            days = days.union(self._days[low:high]) if low < high else days
        self._passed = passed
        for day in days:
            for group in (self.closed, self.open, self.waiting):
                group.discard(day)
            traffic = self.traffic.get(day)
            if traffic is None or not traffic.slots & self._window or not config.selects(self.link, day):
                continue
            readings_declared, incidents_declared = self.coverage.of(day)
            if not (traffic.complete or readings_declared or day <= passed[0]):
                self.open.add(day)
            elif incidents_declared or (day <= passed[1] and not self.coverage.in_doubt(day)):
                self.closed.add(day)
            else:
                self.waiting.add(day)
        return days

    def newest_slots(self, count: int) -> list[int]:
        """The newest slots with readings, counted from 1970, newest first."""
        slots: list[int] = []
        for day in reversed(self._days):
            bits = self.traffic[day].slots
            while bits and len(slots) < count:
                slot = bits.bit_length() - 1
                slots.append(day * SLOTS_PER_DAY + slot)
                bits ^= 1 << slot
            if len(slots) == count:
                break
        return slots

    def _passed_by(self, slots: int) -> int:
        """The last day whose window the readings have passed by so many slots."""
        count = min(slots, _WITNESSES)
        newest = self.newest_slots(count)
        if len(newest) < count:
            return -1
        reached = min(newest[0] - slots, newest[-1] - 1)
        return (reached - (self._config.window.end - 1)) // SLOTS_PER_DAY

    def days_without_readings(self) -> int:
        """The selected days between the first and the last with readings that have none in their window."""
        groups = (self.closed, self.open, self.waiting)
        if not any(groups):
            return 0
        first, last = (
            next(day for day in days if any(day in group for group in groups))
            for days in (self._days, reversed(self._days))
        )
        config = self._config
        excluded = sum(
            first < day < last and config.takes_type_of(day)
            for day in config.exclude_dates | self.link.exclude_dates
        )
        weeks, rest = divmod(last - first + 1, 7)
        of_type = sum(config.takes_type_of(first + day) * (weeks + (day < rest)) for day in range(7))
        return of_type - sum(map(len, groups)) - excluded
