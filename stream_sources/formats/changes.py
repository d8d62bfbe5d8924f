"""A changes table: what was done to which piece of road, and when."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from stream_sources.formats.places import roads
from stream_sources.names import BOTH
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Change, Skip
from stream_sources.tables.cells import read_cells
from stream_sources.tables.spelling import Spelling
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time


def read_changes(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Change | Skip]:
    spelling = Spelling(table, layout, options)
    time = partial(parse_time, zone=options.timezone, day_first=spelling.day_first)
    for cells in read_cells(table, layout, place, options):
        names, ways = (
            cells.words("name").each(lambda name: " ".join(name.strip("\0").split())),
            roads(cells, layout, options),
        )
        cells.reject(np.array([not name for name in names], bool), "name", "is blank")
        cells.reject(np.array([not way.freeway for way in ways], bool), "freeway", "is blank")
        ends = [np.array(cells.words(role).each(spelling.postmile), np.float64) for role in ("low", "high")]
        starts, lasts = (np.array(cells.words(role).each(time), np.int64) for role in ("time", "to"))
        has_works = np.array(cells.words("to").each(lambda text: bool(text.strip(" -\u2013\u2014"))), bool)
        for role, title, bad, problem in (
            ("low", "postmile_from", ~np.isfinite(ends[0]), "is not a postmile"),
            ("high", "postmile_to", ~np.isfinite(ends[1]), "is not a postmile"),
            ("time", "date", starts == NO_TIME, "is not a date"),
            ("to", "until", has_works & (lasts == NO_TIME), "is not a date"),
            ("to", "until", has_works & (lasts // DAY < starts // DAY), "lies before the date"),
        ):
            cells.reject(bad, role, problem, title=title)
        lows, highs = np.round(np.sort(ends, axis=0) * layout.scales.get("postmile", 1), 6).tolist()
        for row in np.flatnonzero(cells.good).tolist():
            way, until = ways[row], int(lasts[row] // DAY) if has_works[row] else None
            road = (way.freeway, way.direction or BOTH, way.system)
            yield Change(names[row], *road, lows[row], highs[row], int(starts[row] // DAY), until)
        yield from cells.skips
