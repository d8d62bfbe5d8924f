"""Whether the columns that were taken for a table's time mean what they are taken for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from stream_sources.formats.header import Header, quoted
from stream_sources.formats.time_columns import CLOCK, DATE, DATES, FULL, read_cell, shape, written_dates
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Unreadable
from stream_sources.tables.times import has_clock


@dataclass(frozen=True)
class TimeChecks:
    header: Header
    # The time's columns by role, and all the columns that are read.
    times: Mapping[str, int]
    used: list[int]
    options: ReadOptions

    def head_times(self) -> list[int]:
        seconds = {"date": 1, "time": 1, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
        columns = [
            [read_cell(cell)[1] * seconds.get(role, 0) for cell in self.header.column(at)]
            for role, at in self.times.items()
        ]
        return [sum(parts) for parts in zip(*columns, strict=True)]

    def refuse_dates_alone(self, places: Sequence[int] | None) -> None:
        """A portal writes a date as its midnight, perhaps in UTC, and the clock in a column of its own.

        Readings may well start with many rows at midnight, but then each is for another of these `places`.
        """
        header, at = self.header, self.times.get("time", 0)
        if self.times.keys() != {"time"} or header.names[at] not in DATES or shape(header, at) != DATE:
            return
        if places is None:
            alone = len(set(header.sample(at))) > 1 and all(map(has_clock, header.sample(at)))
        else:
            alone = 3 * len(set(zip(*map(header.column, (at, *places)), strict=True))) <= len(header.rows)
        if alone or any(shape(header, other) == CLOCK for other in header.spare(self.used)):
            cause = f'line {header.line}: "{header.cells[at]}" has dates with no time of day'
            fix = "if another column holds the times, name it as time under [tables.columns]"
            raise Unreadable("unusable_file", f"{cause}; {fix}")

    def earlier_stamps(self) -> Iterator[str]:
        """Where another column is always just one period earlier, ours may hold the periods' ends."""
        header = self.header
        if self.times.keys() != {"time"} or self.options.stamps:
            return
        for at in written_dates(header, set(self.used)):
            pairs = zip(self.head_times(), map(read_cell, header.column(at)), strict=True)
            if len(leads := {own - other for own, (_, other) in pairs}) == 1 and 0 < min(leads) <= 900:
                own, other = (quoted(header.cells[column]) for column in (self.times["time"], at))
                fix = f'set time = {other} under [tables.columns], or stamps = "start" under [tables]'
                yield f"{own} is taken for the start of each period, though {other} is earlier; {fix}"

    def earlier_times(self) -> tuple[str, ...]:
        """A log's own stamp is often that of its last change, long after the incident began."""
        header = self.header
        if self.times.keys() != {"time"} or set(self.options.columns.get("time", ())) & set(header.cells):
            return ()
        time, times = self.times["time"], self.head_times()
        for at in written_dates(header, {time}):
            others = [read_cell(cell) for cell in header.column(at)]
            sooner = sum(
                form == FULL and 60 <= own - other < DAY
                for own, (form, other) in zip(times, others, strict=True)
            )
            if 2 * sooner > len(times):
                taken = (
                    f'"{header.cells[time]}" is taken for the time, though "{header.cells[at]}" is earlier'
                )
                return (f"{taken}; time under [tables.columns] names the one at which incidents began",)
        return ()

    def long_spans(self) -> Iterator[str]:
        """Roadworks and closures have the columns of incidents, but last far longer."""
        header = self.header
        for at in written_dates(header, set(self.used)) if self.times.keys() == {"time"} else ():
            pairs = zip(self.head_times(), map(read_cell, header.column(at)), strict=True)
            lasting = sum(form == FULL and end - start > 7 * 3600 for start, (form, end) in pairs)
            is_end = re.search(r"^(?:end|to|until|finish)|\bend", header.names[at])
            if is_end and lasting > 2 and 4 * lasting > 3 * len(header.rows):
                cause = f"is taken for incidents, but by {quoted(header.cells[at])} most last over 7 hours"
                yield (
                    f"{cause}; if it lists roadworks, take it out of the inputs, "
                    "and otherwise take that column off"
                )
