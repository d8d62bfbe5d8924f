"""The times for which the incidents are complete, out of a coverage table."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from stream_sources.formats.places import roads
from stream_sources.names import BOTH, corridor, plain
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Finished, Progress, Record
from stream_sources.tables.cells import read_cells
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time


def read_coverage(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Record]:
    spans = []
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
        links = cells.words("link").each(plain)
        for row in np.flatnonzero(cells.good).tolist():
            # With no direction, the corridor is the freeway's name and a hyphen, and means both ways.
            freeway, heading = ways[row][:2]
            scope = (
                corridor(freeway, "" if heading == BOTH else heading) if freeway and not links[row] else ""
            )
            start, end = int(starts[row]), int(ends[row])
            spans.append(Progress("incidents", start, end, stated=True, link=links[row], corridor=scope))
        yield from cells.skips
    yield from spans
    if spans:
        yield Finished(min(span.start for span in spans), max(span.end for span in spans) - 1)
    else:
        # Nothing is complete so far, which is a statement too.
        yield Progress("incidents", 0, 0, stated=True)
