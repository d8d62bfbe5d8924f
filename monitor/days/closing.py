"""When a link's day is closed: once both feeds have covered its window."""

from __future__ import annotations

from monitor.config import Config, Link
from monitor.days.coverage import Coverage
from monitor.days.day_set import NO_DAYS, DaySet
from stream_sources.records import SLOTS_PER_DAY

# No single row moves a link's clock: it takes this many slots with readings.
_WITNESSES = 12
# The most slots between two readings of a feed that is running, as with 15-minute data.
_STRIDE = 3


class LinkDays:
    """One link's days. Each selected day with readings in the slots `window` is closed, open or waiting."""

    def __init__(self, config: Config, link: Link, window: range, coverage: Coverage) -> None:
        self.link, self.window, self.coverage = link, window, coverage
        # With a reading at any hour.
        self.read = NO_DAYS
        self.closed = NO_DAYS
        # The readings have not covered these yet.
        self.open = NO_DAYS
        # The readings have, but the incident feed has not.
        self.waiting = NO_DAYS
        self._config = config
        self._counting = self._complete = self._touched = NO_DAYS
        self._reviewed: Coverage = coverage
        # The slots with readings, as bits, of the days from `_slots_from` on. That is enough for the clock.
        self._slots: dict[int, int] = {}
        self._slots_from = 0

    def enter(self, day: int, slots: int, complete: bool) -> None:
        """Bit n of `slots` is set if slot n has a reading. `complete` says that no more are to come."""
        inside = slots & (1 << self.window.stop) - (1 << self.window.start)
        self.read = self.read.changed(day, slots > 0)
        self._counting = self._counting.changed(day, inside > 0 and self._config.selects(self.link, day))
        self._complete = self._complete.changed(day, complete)
        self.touch(day)
        if day >= self._slots_from:
            held = self._slots
            held[day] = slots
            if slots.bit_count() >= _WITNESSES and day == self.read.last:
                self._slots, self._slots_from = {day: slots}, day
                return
            count = sum(map(int.bit_count, held.values()))
            for oldest in sorted(held)[:-1]:
                if (count := count - held[oldest].bit_count()) < _WITNESSES:
                    break
                self._slots_from = oldest + 1
                del held[oldest]

    def touch(self, day: int) -> None:
        self._touched = self._touched.changed(day, True)

    def day_to_enter_again(self) -> int | None:
        """After the newest readings were withdrawn, the clock needs the slots of an older day."""
        if not self._touched or sum(map(int.bit_count, self._slots.values())) >= _WITNESSES:
            return None
        if not (older := self.read.up_to(self._slots_from - 1)):
            return None
        self._slots_from = older.last
        return older.last

    def review(self) -> DaySet | None:
        """Sorts the days anew. Returns those touched, closed or opened, or None if all is as it was."""
        if not self._touched and self.coverage is self._reviewed:
            return None
        before = (self.closed, self.open, self.waiting, self._reviewed.days(self.window).first_pending)
        declared, counting = self.coverage.days(self.window), self._counting
        self.open = counting - self._complete - declared.readings
        if self.open:
            self.open -= counting.up_to(self._passed_by(SLOTS_PER_DAY))
        covered = counting - self.open
        self.closed = covered & declared.incidents
        if (delay := self._config.incidents_delay_minutes) is not None:
            self.closed |= covered.up_to(self._passed_by(-(-delay // 5))) - declared.in_doubt
        self.waiting = covered - self.closed
        touched, self._touched, self._reviewed = self._touched, NO_DAYS, self.coverage
        if not touched and before == (self.closed, self.open, self.waiting, declared.first_pending):
            return None
        return touched | (before[0] ^ self.closed)

    def newest_slots(self, count: int) -> list[int]:
        """The newest slots with readings, counted from 1970, newest first."""
        slots: list[int] = []
        for day, bits in sorted(self._slots.items(), reverse=True):
            while bits and len(slots) < count:
                slot = bits.bit_length() - 1
                slots.append(day * SLOTS_PER_DAY + slot)
                bits ^= 1 << slot
        return slots

    def reached(self) -> int | None:
        """The newest slot with readings. One that lies far past all the others may be a stray row's."""
        if len(newest := self.newest_slots(2)) < 2:
            return None
        return newest[0] if newest[0] - newest[1] <= _STRIDE else newest[1]

    def _passed_by(self, slots: int) -> int:
        """The last day whose window the readings have passed by so many slots."""
        count = min(slots, _WITNESSES)
        newest = self.newest_slots(count)
        if len(newest) < count:
            return -1
        reached = min(newest[0] - slots, newest[-1] - 1)
        return (reached - (self.window.stop - 1)) // SLOTS_PER_DAY

    def days_without_readings(self) -> int:
        """The selected days between the first and the last with readings that have none in their window."""
        config, first, last = self._config, self._counting.first, self._counting.last
        if len(self._counting) == last - first + 1:
            return 0
        excluded = sum(
            first < day < last and config.takes_type_of(day)
            for day in config.exclude_dates | self.link.exclude_dates
        )
        weeks, rest = divmod(last - first + 1, 7)
        of_type = sum(config.takes_type_of(first + day) * (weeks + (day < rest)) for day in range(7))
        return of_type - len(self._counting) - excluded
