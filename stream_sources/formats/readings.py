"""Readings out of station files, the live feed, web time series and plain tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from stream_sources.clock import comes_twice, datetime_of
from stream_sources.formats import kinds
from stream_sources.formats.decision import IGNORED, decision, second_pass_note, zone_notes
from stream_sources.formats.doubts import respelled_stations
from stream_sources.formats.header import Whereabouts, quoted
from stream_sources.formats.paths import station_in
from stream_sources.formats.plain_readings import PlainReadings, too_long
from stream_sources.formats.plain_table import ONLY, STATION_COLUMN
from stream_sources.names import corridor, direction, road, station_id
from stream_sources.options import ReadOptions
from stream_sources.records import (
    SLOT,
    SLOTS_PER_DAY,
    Finished,
    Floats,
    Ints,
    Note,
    Readings,
    Record,
    Skip,
    Unreadable,
)
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.grids import Gathered, Rows
from stream_sources.tables.lanes import ALL_LANES
from stream_sources.tables.slots import LONGEST_STEP, Stamped
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.steps import Steps, in_words, keys_of
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time

# Rows are gathered up to this many, a little over a large district's day, before they are passed on.
_GATHERED = 1_500_000


def series_station(table: Table, where: Whereabouts, options: ReadOptions) -> str:
    """The station of a web time series: from its second sheet, or else from its path."""
    segment = table.description.get("segment name", "")
    if match := re.search(r"\bVDS (\d+)", segment, re.IGNORECASE):
        return match[1]
    if station := station_in(where, options):
        return station
    fix = "put the id of one configured station in its file or folder name"
    raise Unreadable("unusable_file", f"is a time series that names no station; {fix}")


def _refuse_longer_steps(slots: Ints) -> None:
    """Cut to their first 12 fields, PeMS's files by the hour and by the day look like those by 5 minutes."""
    keys, steps = slots * SLOT, Steps()
    steps.learn(keys)
    if (step := int(steps.of(keys).min())) > LONGEST_STEP:
        raise Unreadable("unusable_file", f"holds {too_long(step)}")


def _holds_readings(layout: Layout) -> bool:
    return not layout.numeric <= {"observed"} or "counted" in layout.facts


class ReadingsReader:
    """`parts` are a table, or the sections of one that hold the same variables."""

    def __init__(self, parts: Sequence[tuple[Table, Layout]], place: str, options: ReadOptions) -> None:
        self._parts, self._place, self._options = parts, place, options
        # The part that is being read.
        self._table, self._layout = parts[0]
        self._ids: list[str] = []
        self._gathered = Gathered(self._ids)
        self._index: dict[str, int] = {}
        self._corridors: dict[str, str] = {}
        self._marks: set[str] = set()
        self._span: list[int] = []
        self._clashed = False
        # In the hour that autumn repeats: the times of the second pass, and the slots that have two values.
        self._second_pass: list[int] = []
        self._twice: list[int] = []
        # The columns of `[tables.only]` that have had a listed word, and some words of those that have not.
        self._chosen: set[str] = set()
        self._passed_over: dict[str, set[str]] = {}
        # By day: the stations whose rows have not been marked as whole yet, and the stations that the
        # file has taken to the day's end, with None for all.
        self._seen: dict[int, set[str]] = {}
        self._ended: dict[int, set[str] | None] = {}

    def records(self) -> Iterator[Record]:
        layout = self._layout
        unwanted = "station" in layout.facts and self._number(layout.facts["station"]) < 0
        if unwanted or not any(_holds_readings(layout) for _, layout in self._parts):
            yield from self._decisions()
            return
        if "one_lane" in layout.facts:
            yield Note(self._place, "holds one lane only, which is taken for the whole station")
        yield from self._plain() if layout.kind == kinds.READINGS_TABLE else self._as_pems_gives_them()
        yield from self._about_the_repeated_hour()
        for day, seen in self._seen.items():
            if stations := seen & self._whole(day):
                yield self._placed(Readings(day, 0, tuple(sorted(stations)), {}, whole_day=True))
        if self._span:
            yield Finished(min(self._span), max(self._span))

    def _about_the_repeated_hour(self) -> Iterator[Note]:
        if self._second_pass:
            yield second_pass_note(self._place, self._second_pass)
        if self._twice:
            day = datetime_of(min(self._twice) * SLOT).date()
            cause = (
                f"has the hour that the clocks repeat on {day} twice, with no zone to tell which came first"
            )
            fix = "if the hours that are studied include it, put that day under exclude_dates"
            yield Note(self._place, f"{cause}; the larger values stand; {fix}", topic="repeated hour")

    def _cells(self, stations: frozenset[str] | None = None) -> Iterator[Cells]:
        for table, layout in self._parts:
            self._table, self._layout = table, layout
            if _holds_readings(layout):
                yield from read_cells(table, layout, self._place, self._options, stations)

    def _decisions(self, step: str = "") -> Iterator[Record]:
        return (decision(layout, self._options, self._marks, step) for _, layout in self._parts)

    def _as_pems_gives_them(self) -> Iterator[Record]:
        """A row for each station and slot."""
        layout, options = self._layout, self._options
        as_written = layout.kind == kinds.STATION_FILE and layout.columns["time"] == 0
        for cells in self._cells(options.stations if as_written else None):
            self._gather(self._rows(cells))
            yield from cells.skips
            if self._gathered.count >= _GATHERED:
                yield from self._grids()
        yield from self._grids()
        yield from zone_notes(self._place, self._marks, options)
        yield from self._decisions(in_words(SLOT))

    def _plain(self) -> Iterator[Record]:
        layout, options = self._layout, self._options
        plain = PlainReadings(self._table, layout, self._place, options, self._ids, _GATHERED)

        def passed_on(batches: Iterator[Rows]) -> Iterator[Record]:
            for rows in batches:
                plain.traffic.add(rows, bool(self._marks - {IGNORED}))
                if plain.slotter.short_of_end is not None:
                    self._span.append(int(rows.slot.min()) * SLOT)
                if rows.values:
                    self._gather(rows)
                    yield from self._grids()

        with closing(plain.slotter):
            for cells in self._cells():
                rows = self._stamped(cells, plain)
                yield from cells.skips
                yield from passed_on(plain.add(rows))
            yield from passed_on(plain.rest())
        yield from self._conflict(plain.conflicts())
        yield from zone_notes(self._place, self._marks, options)
        yield from plain.remarks(self._clashed)
        yield from respelled_stations(
            self._place, (name for name, at in self._index.items() if at == -1), options
        )
        for role, words in self._passed_over.items():
            if words and role not in self._chosen:
                cause = f"no row has a word that [tables.only] lists for {quoted(role.removeprefix(ONLY))}"
                found = ", ".join(map(quoted, sorted(words)[:6]))
                yield Note(self._place, f"{cause}, so none is read; its words are {found}", doubt=True)
        for _, part in self._parts:
            yield decision(plain.as_read(part), options, self._marks, plain.step, plain.row_by_row)

    def _choose(self, cells: Cells) -> None:
        """Rows that `[tables.only]` leaves out go out of play, unchecked."""
        for role in self._layout.columns:
            if role.startswith(ONLY):
                column, wanted = cells.words(role), self._options.only[role.removeprefix(ONLY)]
                listed = np.array([station_id(word) in wanted for word in column.words], bool)[column.codes]
                cells.good &= listed
                if listed.any() or "resumes" in self._layout.facts:
                    self._chosen.add(role)
                elif role not in self._chosen:
                    self._passed_over.setdefault(role, set()).update(column.words[:6])

    def _number(self, word: str) -> int:
        """The station's index in `_ids`, -1 if it is not wanted and -2 if it is blank."""
        if word not in self._index:
            name, wanted = station_id(word), self._options.stations
            if name not in self._index:
                self._index[name] = (
                    -2 if not name else len(self._ids) if wanted is None or name in wanted else -1
                )
                if self._index[name] >= 0:
                    self._ids.append(name)
            self._index[word] = self._index[name]
        return self._index[word]

    def _stations_and_times(self, cells: Cells) -> tuple[Ints, Ints]:
        """Rows of stations that are not wanted go out of play here, unchecked."""
        layout = self._layout
        if "station" in layout.columns:
            words, known = cells.words("station"), self._index
            numbers = list(map(known.get, words.words))
            if None in numbers:
                numbers = list(map(self._number, words.words))
            station = np.array(numbers, np.int64).take(words.codes)
        else:
            station = np.zeros(len(cells.good), np.int64)
        times = self._live_time(len(station)) if layout.kind == kinds.LIVE else cells.times(series=True)
        self._marks |= cells.marks
        slots = times // SLOT
        in_step = times != NO_TIME if layout.kind == kinds.READINGS_TABLE else slots * SLOT == times
        self._note_ends(slots[cells.good & in_step & (times <= self._options.latest())])
        cells.good &= station != -1
        cells.check_times(times)
        cells.reject(station == -2, "station", "is blank")
        cells.reject(~in_step, "time", "is not the start of a 5-minute slot")
        if layout.kind != kinds.LIVE:
            self._second_pass += cells.second_passes().tolist()
        return station, times

    def _values(self, cells: Cells) -> dict[str, Floats]:
        values = {}
        if "observed" in self._layout.columns:
            values["observed"] = observed = cells.numbers("observed", needed=True)
            cells.reject((observed < 0) | (observed > 100), "observed", "is not a percentage")
        variable = self._layout.facts.get("variable", "")
        names = sorted(self._layout.numeric - {"observed"})
        return values | {name: cells.numbers(name, variable=variable) for name in names}

    def _rows(self, cells: Cells) -> Rows:
        station, times = self._stations_and_times(cells)
        values = self._values(cells)
        observed = values.pop("observed", None)
        if self._options.corridors and "freeway" in self._layout.columns:
            self._note_corridors(cells, station)
        rows = Rows(station, times // SLOT, values, observed)
        return rows if cells.good.all() else rows.take(np.flatnonzero(cells.good))

    def _stamped(self, cells: Cells, plain: PlainReadings) -> Stamped:
        self._choose(cells)
        station, times = self._stations_and_times(cells)
        plain.hours.add(cells)
        values, lines = self._values(cells), cells.block.lines
        if variable := self._layout.facts.get("variable"):
            ids = np.array([self._number(role.removeprefix(STATION_COLUMN)) for role in values], np.int64)
            table = np.stack(list(values.values()))[:, cells.good]
            keys = keys_of(ids[:, None], ALL_LANES, times[cells.good])
            # A blank cell is no row: the stations of one table may have different steps.
            filled = ~np.isnan(table)
            return Stamped(
                keys[filled],
                np.broadcast_to(lines[cells.good], keys.shape)[filled],
                {variable: table[filled]},
            )
        parts = [cells.words(role) for role in ("lane", "vehicle_class") if role in self._layout.columns]
        lanes = plain.lanes.numbers(parts, cells.good) if parts else ALL_LANES
        rows = Stamped(keys_of(station, lanes, times), lines, values)
        return rows if cells.good.all() else rows.take(cells.good)

    def _live_time(self, count: int) -> Ints:
        spelling = Spelling(self._table, self._layout, self._options)
        time = parse_time(self._layout.facts["time"], self._options.timezone, spelling.day_first)
        return np.full(count, time if time == NO_TIME else time // SLOT * SLOT)

    def _note_ends(self, slots: Ints) -> None:
        if not len(slots):
            return
        first, last = int(slots.min()), int(slots.max())
        self._span += [first * SLOT, last * SLOT]
        if self._layout.kind == kinds.STATION_FILE and (last + 1) // SLOTS_PER_DAY > first // SLOTS_PER_DAY:
            for slot in np.unique(slots[slots % SLOTS_PER_DAY == SLOTS_PER_DAY - 1]).tolist():
                self._ended[slot // SLOTS_PER_DAY] = None

    def _note_corridors(self, cells: Cells, station: Ints) -> None:
        freeways, directions = cells.words("freeway"), cells.words("direction")
        for index, row in zip(
            *(part.tolist() for part in np.unique(station, return_index=True)), strict=True
        ):
            if index >= 0 and self._ids[index] not in self._corridors:
                freeway, heading = (
                    freeways.words[freeways.codes[row]],
                    directions.words[directions.codes[row]],
                )
                self._corridors[self._ids[index]] = corridor(road(freeway)[0], direction(heading))

    def _gather(self, rows: Rows) -> None:
        self._note_station_ends(rows)
        self._gathered.add(rows)

    def _grids(self) -> Iterator[Record]:
        conflicts: list[tuple[str, int]] = []
        layout = self._layout
        if self._gathered.count and layout.kind == kinds.STATION_FILE and "time" not in layout.facts:
            _refuse_longer_steps(self._gathered.slots_of_first_station())
        for grid in self._gathered.drain(conflicts):
            seen = self._seen.setdefault(grid.day, set())
            seen.update(grid.stations)
            whole = self._whole(grid.day) >= set(grid.stations)
            if whole:
                seen.difference_update(grid.stations)
            yield self._placed(replace(grid, whole_day=whole))
        yield from self._conflict(conflicts)

    def _conflict(self, conflicts: list[tuple[str, int]]) -> Iterator[Skip]:
        # PeMS gives the hour that autumn repeats once or twice, and neither is a fault.
        twice = {
            slot
            for slot in {slot for _, slot in conflicts}
            if comes_twice(slot * SLOT, self._options.timezone)
        }
        self._twice += twice
        if conflicts := [pair for pair in conflicts if pair[1] not in twice]:
            self._clashed = True
            station, slot = conflicts[0]
            cause = f"station {station} has two values for {datetime_of(slot * SLOT):%Y-%m-%d %H:%M}"
            yield Skip("conflict", self._place, f"{cause}; the larger stands", len(conflicts))

    def _note_station_ends(self, rows: Rows) -> None:
        """In a table, one road may run ahead of another, so each station shows its own day's end."""
        if self._layout.kind in (kinds.SERIES, kinds.READINGS_TABLE):
            ends = np.flatnonzero(rows.slot % SLOTS_PER_DAY == SLOTS_PER_DAY - 1)
            for station, slot in zip(rows.station[ends].tolist(), rows.slot[ends].tolist(), strict=True):
                ended = self._ended.setdefault(slot // SLOTS_PER_DAY, set())
                if ended is not None:
                    ended.add(self._ids[station])

    def _whole(self, day: int) -> set[str]:
        if day not in self._ended:
            return set()
        ended = self._ended[day]
        return set(self._seen[day]) if ended is None else ended

    def _placed(self, grid: Readings) -> Readings:
        if not self._corridors:
            return grid
        return replace(grid, corridors=tuple(self._corridors[station] for station in grid.stations))
