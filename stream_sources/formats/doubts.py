"""Checks what a plain table came to for what real data never does, and names the setting that mends it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from stream_sources import limits
from stream_sources.clock import date_of
from stream_sources.formats import kinds
from stream_sources.formats.header import heading, quoted
from stream_sources.formats.unused_columns import first_cells, with_two_words
from stream_sources.names import station_id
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
_BEFORE_AN_ID = re.compile(r"^(?:(?:vds|station|detector|sensor|site)[ _-]?)?[#']?0*(?=.)")


class Hours:
    """The hours of the day that a table's times have, until one lies past 12."""

    def __init__(self, table: Table, layout: Layout, place: str) -> None:
        self._table, self._layout, self._place = table, layout, place
        self._times: set[int] = set()
        # Readings that are appended go on from a table that has shown its hours.
        appended = "resumes" in layout.facts and layout.kind in kinds.READINGS
        self._open = "half_day" not in layout.columns and not appended
        # All of a log's, which may have its fault only in a part.
        self._logged: list[Ints] = []

    def add(self, cells: Cells) -> None:
        if self._layout.kind in kinds.INCIDENTS and not cells.marks:
            self._logged.append(cells.written_times())
        if self._open:
            times = cells.written_times()
            self._open = not (times % DAY >= 13 * 3600).any()
            self._times.update(np.unique(times).tolist() if self._open else ())

    def _counts(self) -> Ints:
        """By hour, the different times. None count where the cells say which half of the day they mean."""
        told = not self._open or self._says_its_halves()
        return np.bincount(np.array([] if told else list(self._times), np.int64) % DAY // 3600, minlength=24)

    def _says_its_halves(self) -> bool:
        columns = self._layout.columns
        cells = first_cells(self._table, self._layout, columns.get("time", columns.get("hour", 0)))
        return "half_day" in columns or any(map(says_its_half, cells))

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
        times = np.unique(np.concatenate([np.zeros(0, np.int64), *self._logged]))
        if not self._open and (days := _on_twelve_hours(times)) and not self._says_its_halves():
            cause = f"from {date_of(days[0])} to {date_of(days[1])} its hours nearly all lie from 1 to 12"
            why = "as on a 12-hour clock with no AM or PM, so afternoons would pass for mornings"
            text = f"{cause}, {why}; export it again with a 24-hour clock"
            yield Note(self._place, text, doubt=True, topic="hours")
        if _has_months_for_minutes(times):
            cause = "the minute of each of its times is the number of its month"
            fix = "export it again with a pattern that writes minutes there, such as mm or MI in place of MM"
            yield Note(self._place, f"{cause}; {fix}", doubt=True, topic="minutes")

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


def _on_twelve_hours(times: Ints) -> tuple[int, int] | None:
    """The first and last day of a stretch of a log that has the small hours, but no afternoon or midnight."""
    hours = times % DAY // 3600
    others = np.flatnonzero((hours == 0) | (hours > 12))
    stretch = slice(0, len(times))
    if 20 * len(others) > len(times):
        ends = np.concatenate([[-1], others, [len(times)]])
        longest = int(np.diff(ends).argmax())
        stretch = slice(ends[longest] + 1, ends[longest + 1])
        # How likely so long a run is, at the share that those hours have in the rest.
        length = stretch.stop - stretch.start
        if len(times) * max(0.5, 1 - len(others) / (len(times) - length)) ** length > 1e-4:
            return None
    days, early = times[stretch] // DAY, (hours[stretch] >= 1) & (hours[stretch] <= 4)
    return (
        (int(days[0]), int(days[-1]))
        if len(days) >= 20 and days[-1] - days[0] > 1 and early.mean() >= 0.15
        else None
    )


def _has_months_for_minutes(times: Ints) -> bool:
    months = times.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    return (
        len(times) >= 20 and bool((times // 60 % 60 == months).all()) and len(set(times % DAY // 3600)) >= 12
    )


class Traffic:
    """A table's readings, once they are in slots."""

    def __init__(self, layout: Layout, place: str, options: ReadOptions, ids: Sequence[str]) -> None:
        self._layout, self._place, self._options, self._ids = layout, place, options, ids
        self._converted = False
        # The stations most of whose speeds are too high for mph.
        self._fast: set[int] = set()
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
        if speed is not None and not self._options.metric and np.count_nonzero(speed > _USUAL_MPH) >= 100:
            fast = (speed > _USUAL_MPH) & (speed <= limits.MOST_MPH)
            high, known = (np.bincount(rows.station, own) for own in (fast, speed > 0))
            self._fast.update(np.flatnonzero((high >= 100) & (2 * high > known)).tolist())
        if (flow := rows.values.get("flow")) is None or not len(flow):
            return
        own = np.flatnonzero(rows.station == rows.station[0])
        changes = np.diff(flow[own[np.argsort(rows.slot[own])]])
        self._rises, self._falls = self._rises + (changes > 0).sum(), self._falls + (changes < 0).sum()
        self._converted |= converted
        known = np.flatnonzero(flow >= 0) if converted else own[flow[own] >= 0]
        hours = rows.slot[known] * SLOT % DAY // 3600
        self._hours += [np.bincount(hours, flow[known], 24), np.bincount(hours, minlength=24)]

    def notes(self) -> Iterator[Note]:
        return (Note(self._place, text, doubt=True, topic=topic) for topic, text in self._doubts())

    def _doubts(self) -> Iterator[tuple[str, str]]:
        if (hour := self._quietest_hour()) not in (None, *_NIGHT) and not self._converted:
            low = f"its flow is high at night, and its daily low lies around {hour:02}:00"
            yield (
                "low",
                f'{low}; if its times are in another zone, put that in their heading, as in "time_utc"',
            )
        elif hour not in (None, *_NIGHT):
            fix = 'check timezone, and if local times are falsely marked as UTC, set ignore_utc = "readings"'
            low = f"once its times are converted, its daily low lies around {hour:02}:00 and not at night"
            yield "low", f"{low}; {fix} under [tables]"
        unit, scale = ("km/h", KM_PER_MILE) if self._options.metric else ("mph", 1)
        if len(self._speeds) >= 100 and (usual := np.median(self._speeds)) > _USUAL_MPH * scale:
            fix = 'if they are in another unit, set speed_unit under [tables], or units = "metric"'
            if not self._options.metric or "speed" in self._layout.scales:
                yield "speeds", f"half of its speeds lie above {usual:.0f} {unit}, as no road's do; {fix}"
        elif self._fast:
            which = f"station {self._ids[min(self._fast)]}" + f" and {len(self._fast) - 1:,} more" * (
                len(self._fast) > 1
            )
            fix = 'if they are in km/h, save them in a table of their own, under the heading "speed (km/h)"'
            yield "speeds", f"most speeds of {which} lie above {_USUAL_MPH} mph, as no road's do; {fix}"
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
        # Times that nothing has moved need more against them: three days, a deep low, and a busy night.
        clear = (
            count.min() >= 36 and around.min() < 0.4 * around.mean() and 2 * means[1:5].mean() > means.mean()
        )
        return (
            int(around.argmin())
            if (clear or self._converted) and around.min() < 0.7 * around.mean()
            else None
        )


def respelled_stations(place: str, others: Iterable[str], options: ReadOptions) -> Iterator[Note]:
    """`others` are a table's stations that are not wanted. One may be a wanted one under a longer id."""
    bare, said = _by_bare_id(options.stations or frozenset()), options.values.get("station", {})
    names = {station_id(name) for name in others} - said.keys() - options.known_stations
    if near := sorted(name for name in names if _bare_id(name) in bare):
        word, meant = quoted(near[0]), quoted(bare[_bare_id(near[0])])
        more = f" and {len(near) - 1:,} more" * (len(near) > 1)
        cause = f"rows of station {word}{more} are not read, though it is spelled nearly as {meant}"
        fix = f"under [tables.values], station = {{ {word} = {meant} }} makes them one, and = {word} two"
        yield Note(place, f"{cause}; {fix}", doubt=True, topic="stations")


def _bare_id(name: str) -> str:
    return name if name.isdigit() and name[0] != "0" else _BEFORE_AN_ID.sub("", name, 1)


@lru_cache(2)
def _by_bare_id(stations: frozenset[str]) -> dict[str, str]:
    return {_bare_id(name): name for name in sorted(stations)}


def signs_of_ends(layout: Layout, first: int, last: int, step: int) -> str:
    """Why stamps on the grid seem to be their periods' ends, or a blank. The times are the table's."""
    name = layout.headings[layout.columns["time"]] if "time" in layout.columns else ""
    if re.search(r"\bend|end(?:ing|ed|e)?\b", heading(name)):
        return f"they are headed {quoted(name)}"
    if step and first % DAY == step and last % DAY == 0:
        return "they run from one step after a midnight up to just a midnight"
    return ""
