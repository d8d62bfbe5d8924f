"""Readings out of station files, the live feed, web time series and plain tables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stream_sources.clock import comes_twice, datetime_of
from stream_sources.formats import kinds
from stream_sources.names import corridor, direction, road, station_id
from stream_sources.options import ReadOptions
from stream_sources.records import (
    SLOT,
    SLOTS_PER_DAY,
    Finished,
    Ints,
    Note,
    Readings,
    Record,
    Skip,
    Unreadable,
)
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.grids import Rows, grids
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time

# Rows are gathered up to this many, a little over a large district's day, before they are passed on.
_GATHERED = 1_500_000


def series_station(table: Table, place: str, options: ReadOptions) -> str:
    """The station of a web time series: from its second sheet, or else from the file's name."""
    segment = table.description.get("segment name", "")
    if match := re.search(r"\bVDS (\d+)", segment, re.IGNORECASE):
        return match[1]
    for part in reversed(re.split(r"[/\\]", place)):
        found = sorted(set(re.findall(r"\d+", part)) & options.known_stations)
        if len(found) == 1:
            return str(found[0])
        if found:
            cause = f"does not say which station it is for, and its name holds several: {', '.join(found)}"
            raise Unreadable("ambiguous_file", cause)
    fix = "put the id of one configured station in its file or folder name"
    raise Unreadable("unusable_file", f"is a time series that names no station; {fix}")


class ReadingsReader:
    def __init__(self, table: Table, layout: Layout, place: str, options: ReadOptions) -> None:
        self._table, self._layout, self._place, self._options = table, layout, place, options
        self._ids: list[str] = []
        self._index: dict[str, int] = {}
        self._corridors: dict[str, str] = {}
        self._gathered: list[Rows] = []
        self._span: list[int] = []
        # By day: the stations whose rows have not been marked as whole yet, and the stations that the
        # file has taken to the day's end, with None for all.
        self._seen: dict[int, set[str]] = {}
        self._ended: dict[int, set[str] | None] = {}

    def records(self) -> Iterator[Record]:
        layout, options = self._layout, self._options
        if layout.kind == kinds.SERIES and self._number(layout.facts["station"]) < 0:
            return
        if layout.numeric <= {"observed"}:
            return
        if "one_lane" in layout.facts:
            yield Note(self._place, "holds one lane only, which is taken for the whole station")
        as_written = layout.kind == kinds.STATION_FILE and layout.columns["time"] == 0
        count = 0
        for cells in read_cells(
            self._table, layout, self._place, options, options.stations if as_written else None
        ):
            self._gathered.append(self._rows(cells))
            yield from cells.skips
            count += len(self._gathered[-1].slot)
            if count >= _GATHERED:
                count = 0
                yield from self._flush(last=False)
        yield from self._flush(last=True)
        if self._span:
            yield Finished(min(self._span), max(self._span))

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

    def _rows(self, cells: Cells) -> Rows:
        layout = self._layout
        if layout.kind == kinds.SERIES:
            station = np.zeros(len(cells.good), np.int64)
        else:
            words, known = cells.words("station"), self._index
            numbers = [known[word] if word in known else self._number(word) for word in words.words]
            station = np.array(numbers, np.int64)[words.codes]
        times = self._live_time(len(station)) if layout.kind == kinds.LIVE else cells.times()
        slot, off = np.divmod(times, SLOT)
        self._note_ends(slot[cells.good & (off == 0) & (times <= self._options.latest())])
        cells.good &= station != -1
        cells.check_times(times)
        cells.reject(station == -2, "station", "is blank")
        cells.reject(off != 0, "time", "is not the start of a 5-minute slot")
        observed = cells.numbers("observed", needed=True) if "observed" in layout.columns else None
        if observed is not None:
            cells.reject((observed < 0) | (observed > 100), "observed", "is not a percentage")
        values = {name: cells.numbers(name) for name in sorted(layout.numeric - {"observed"})}
        if layout.kind == kinds.SERIES and "occupancy" in values:
            values["occupancy"] = np.round(values["occupancy"] / 100, 12)
        if self._options.corridors and "freeway" in layout.columns:
            self._note_corridors(cells, station)
        rows = Rows(station, slot, values, observed)
        return rows if cells.good.all() else rows.take(np.flatnonzero(cells.good))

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

    def _flush(self, last: bool) -> Iterator[Record]:
        conflicts: list[tuple[str, int]] = []
        if self._gathered:
            rows, self._gathered = Rows.join(self._gathered), []
            self._note_station_ends(rows)
            for grid in grids(rows, self._ids, conflicts):
                seen = self._seen.setdefault(grid.day, set())
                seen.update(grid.stations)
                whole = self._whole(grid.day) >= set(grid.stations)
                if whole:
                    seen.difference_update(grid.stations)
                yield self._placed(replace(grid, whole_day=whole))
        for day, seen in self._seen.items() if last else ():
            if stations := seen & self._whole(day):
                yield self._placed(Readings(day, 0, tuple(sorted(stations)), {}, whole_day=True))
        # PeMS gives the hour that autumn repeats once or twice, and neither is a fault.
        conflicts = [pair for pair in conflicts if not comes_twice(pair[1] * SLOT, self._options.timezone)]
        if conflicts:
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
