"""Tables whose rows are spans of time on roads: a context table, and what it shares with a coverage table."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from stream_sources.formats.places import roads
from stream_sources.names import BOTH, Road, plain
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Context, Ints, Skip
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time


def spans_of_roads(
    table: Table, layout: Layout, place: str, options: ReadOptions
) -> Iterator[tuple[Cells, Ints, Ints, list[Road]]]:
    """For each block of rows: its cells, with the bad rows rejected, and the starts, ends and roads."""
    parse = partial(parse_time, zone=options.timezone, day_first=Spelling(table, layout, options).day_first)

    def end_of(text: str) -> int:
        """A date alone includes its day."""
        time = parse(text)
        return time + DAY if time != NO_TIME and not time % DAY and ":" not in text else time

    for cells in read_cells(table, layout, place, options):
        starts = np.array(cells.words("time").each(parse), np.int64)
        ends = np.array(cells.words("to").each(end_of), np.int64)
        cells.reject(starts == NO_TIME, "time", "is not a date or a time")
        cells.reject(ends == NO_TIME, "to", "is not a date or a time")
        cells.reject(ends <= starts, "to", 'does not lie after "from"')
        ways = roads(cells, layout, options)
        no_road = [bool(way.direction and not way.freeway) for way in ways]
        cells.reject(np.array(no_road, bool), "direction", "has no freeway beside it")
        yield cells, starts, ends, ways


def read_contexts(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Context | Skip]:
    postmile = Spelling(table, layout, options).postmile
    for cells, starts, ends, ways in spans_of_roads(table, layout, place, options):
        names, limits = cells.words("context").each(plain), []
        cells.reject(np.array([not name for name in names], bool), "context", "is empty")
        no_road = np.array([not way.freeway for way in ways], bool)
        for role, title, open_end in (("low", "postmile_from", -np.inf), ("high", "postmile_to", np.inf)):
            given = np.array(cells.words(role).each(lambda text: bool(text.strip())), bool)
            found = np.array(cells.words(role).each(postmile), np.float64)
            cells.reject(given & ~np.isfinite(found), role, "is not a postmile", title=title)
            cells.reject(given & no_road, role, "has no freeway beside it", title=title)
            limits.append(np.where(given, found, open_end))
        lows, highs = np.sort(limits, axis=0).tolist()
        for row in np.flatnonzero(cells.good).tolist():
            freeway, heading, system = ways[row][:3]
            road = (freeway, "" if heading == BOTH else heading, system)
            yield Context(int(starts[row]), int(ends[row]), names[row], *road, lows[row], highs[row])
        yield from cells.skips
