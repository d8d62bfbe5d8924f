"""Checks what a plain table came to for what real data never does, and names the setting that mends it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from stream_sources.formats import kinds
from stream_sources.formats.header import heading, quoted
from stream_sources.formats.unused_columns import first_cells, with_two_words
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, KM_PER_MILE, SLOT, Floats, Ints, Note
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.grids import Rows
from stream_sources.tables.table import Layout, Table, sample_of
from stream_sources.tables.times import says_its_half

# The middle of the quietest three hours lies in these.
_NIGHT = (23, 0, 1, 2, 3, 4, 5, 6)
# Half of no road's speeds lie above this.
_USUAL_MPH = 85
_SAMPLE = 20_000


class Hours:
    """The hours of the day that a table's times have, until one lies past 12."""

    def __init__(self, table: Table, layout: Layout, place: str) -> None:
        self._table, self._layout, self._place = table, layout, place
        self._times: set[int] = set()
        # Readings that are appended go on from a table that has shown its hours.
        appended = "resumes" in layout.facts and layout.kind in kinds.READINGS
        self._open = "half_day" not in layout.columns and not appended

    def add(self, cells: Cells) -> None:
        if self._open:
            times = cells.written_times()
            self._open = not (times % DAY >= 13 * 3600).any()
            self._times.update(np.unique(times).tolist() if self._open else ())

    def _counts(self) -> Ints:
        """By hour, the different times. None count where the cells say which half of the day they mean."""
        at = self._layout.columns.get("time", self._layout.columns.get("hour", 0))
        told = not self._open or any(map(says_its_half, first_cells(self._table, self._layout, at)))
        return np.bincount(np.array([] if told else list(self._times), np.int64) % DAY // 3600, minlength=24)

    def of_incidents(self, options: ReadOptions) -> Iterator[Note]:
        """A log that is still growing may have only today's morning, and a study may want only mornings."""
        if self._open and (sample := sample_of(self._table)) is not self._table:
            for cells in read_cells(sample, self._layout, self._place, options):
                cells.check_times(cells.times())
                self.add(cells)
        hours = self._counts()
        many_days = len({time // DAY for time in self._times}) > 2
        if hours.sum() >= (12 if many_days else 100) and hours[1:5].sum() > 1 and (many_days or not hours[0]):
            yield self._note(hours, doubt=True)
        elif many_days and hours.sum() >= 30 and hours[12] and np.count_nonzero(hours) > 5:
            yield self._note(hours, doubt=False)

    def of_readings(self) -> Iterator[Note]:
        hours = self._counts()
        if hours[1] and ((hours[12] and not hours[0]) or self._hours_again(hours)):
            yield self._note(hours, doubt=True)

    def _hours_again(self, hours: Ints) -> bool:
        """Whether it has three days, each from the night up to noon, as on a clock that runs from 0 to 11."""
        return bool(hours[:12].all()) and len({time // DAY for time in self._times}) > 2

    def _note(self, hours: Ints, doubt: bool) -> Note:
        layout, found = self._layout, np.flatnonzero(hours)
        cause = f"its hours all lie from {found[0]} to {found[-1]}, as on a 12-hour clock with no AM or PM"
        fix = "export it again with a 24-hour clock, or name the column of half-days under [tables.columns]"
        for name, words in itertools.islice(with_two_words(self._table, layout), 3):
            pairs = ", ".join(f'{quoted(word)} = "?"' for word in words)
            fix += f"; if that is half_day = {quoted(name)}, put am and pm into "
            fix += f"half_day = {{ {pairs} }} under [tables.values]"
        text = f"{cause}, so afternoons would pass for mornings; unless it holds mornings alone, {fix}"
        return Note(self._place, text, doubt=doubt, topic="hours")


class Traffic:
    """A table's readings, once they are in slots."""

    def __init__(self, layout: Layout, place: str, options: ReadOptions) -> None:
        self._layout, self._place, self._options = layout, place, options
        # By hour of the day, the sum and the number of the flows.
        self._hours = np.zeros((2, 24))
        self._speeds: Floats = np.zeros(0)
        # From one slot to the next, how often the first station's flow rose and how often it fell.
        self._rises = self._falls = 0

    def add(self, rows: Rows, converted: bool) -> None:
        """`converted` says that the times were moved to another zone's."""
        if (speed := rows.values.get("speed")) is not None and len(self._speeds) < _SAMPLE:
            sample = speed[:: 1 + len(speed) // _SAMPLE]
            self._speeds = np.append(self._speeds, sample[sample > 0])
        if (flow := rows.values.get("flow")) is None or not len(flow):
            return
        own = np.flatnonzero(rows.station == rows.station[0])
        changes = np.diff(flow[own[np.argsort(rows.slot[own])]])
        self._rises, self._falls = self._rises + (changes > 0).sum(), self._falls + (changes < 0).sum()
        if converted:
            hours = rows.slot[flow >= 0] * SLOT % DAY // 3600
            self._hours += [np.bincount(hours, flow[flow >= 0], 24), np.bincount(hours, minlength=24)]

    def notes(self) -> Iterator[Note]:
        return (Note(self._place, text, doubt=True, topic=topic) for topic, text in self._doubts())

    def _doubts(self) -> Iterator[tuple[str, str]]:
        if (hour := self._quietest_hour()) not in (None, *_NIGHT):
            fix = 'check timezone, and if local times are falsely marked as UTC, set ignore_utc = "readings"'
            low = f"once its times are converted, its daily low lies around {hour:02}:00 and not at night"
            yield "low", f"{low}; {fix} under [tables]"
        unit, scale = ("km/h", KM_PER_MILE) if self._options.metric else ("mph", 1)
        if len(self._speeds) >= 100 and (usual := np.median(self._speeds)) > _USUAL_MPH * scale:
            fix = 'if they are in another unit, set speed_unit under [tables], or units = "metric"'
            if not self._options.metric or "speed" in self._layout.scales:
                yield "speeds", f"half of its speeds lie above {usual:.0f} {unit}, as no road's do; {fix}"
        if self._rises >= 100 and 25 * self._falls < self._rises:
            fix = "if it is a counter's running total, export the count of each period"
            yield (
                "counter",
                f"its flow almost only rises from one slot to the next, as traffic never does; {fix}",
            )

    def _quietest_hour(self) -> int | None:
        total, count = self._hours
        if not count.all():
            return None
        means = total / count
        around = means + np.roll(means, 1) + np.roll(means, -1)
        return int(around.argmin()) if around.min() < 0.7 * around.mean() else None


def signs_of_ends(layout: Layout, first: int, last: int, step: int) -> str:
    """Why stamps on the grid seem to be their periods' ends, or a blank. The times are the table's."""
    name = layout.headings[layout.columns["time"]] if "time" in layout.columns else ""
    if re.search(r"\bend|end(?:ing|ed|e)?\b", heading(name)):
        return f"they are headed {quoted(name)}"
    if step and first % DAY == step and last % DAY == 0:
        return "they run from one step after a midnight up to just a midnight"
    return ""
