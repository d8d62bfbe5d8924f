"""Incidents, and the times that they cover, out of CHP files, web lists and plain tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from stream_sources.clock import date_of
from stream_sources.formats import kinds
from stream_sources.names import direction, identifier, incident_code, plain, road
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Finished, Incident, Incidents, Note, Progress, Record
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time

_HOUR = 3600
_STRAY_DAYS = 300


def read_incidents(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Record]:
    # The first and last row on each date.
    dates: dict[int, tuple[int, int]] = {}
    if "resumes" in layout.facts:
        # These rows were appended, and go on from the last that was read before.
        resumes = int(layout.facts["resumes"])
        dates[resumes // DAY] = (resumes, resumes)
    for cells in read_cells(table, layout, place, options):
        rows = _rows(cells, layout)
        for row in rows:
            first, last = dates.get(row.time // DAY, (row.time, row.time))
            dates[row.time // DAY] = (min(first, row.time), max(last, row.time))
        yield from cells.skips
        if rows:
            yield Incidents(rows)
    span = (dates[min(dates)][0], dates[max(dates)][1]) if dates else None
    if layout.kind == kinds.CHP:
        yield from filter(None, (_chp_coverage(day, *ends) for day, ends in sorted(dates.items())))
    elif layout.kind == kinds.WEB_INCIDENTS and (stated := _stated_coverage(table, options)):
        span = (stated.start, stated.end - 1)
        yield stated
    elif layout.kind == kinds.WEB_INCIDENTS and dates:
        yield Note(
            place, "has no sheet that gives its dates, so it covers those from its first row to its last"
        )
        yield Progress("incidents", min(dates) * DAY, (max(dates) + 1) * DAY)
    elif dates:
        *earlier, last = sorted(dates)
        # No single row moves the clock, and this one looks like a mistyped year.
        if earlier and last - earlier[-1] > _STRAY_DAYS and dates[last][0] == dates[last][1]:
            stray = f"its last incident, on {date_of(last)}, lies alone and long after the others"
            last = earlier[-1]
            yield Note(place, f"{stray}, so it counts as ending on {date_of(last)}")
        yield Progress("incidents", 0, (last + 1) * DAY, open_ended=True)
    if span:
        yield Finished(*span)
    elif layout.kind == kinds.INCIDENT_TABLE:
        yield Note(
            place, "has no incidents, so it covers no day; incidents_complete in the config declares days"
        )


def _rows(cells: Cells, layout: Layout) -> tuple[Incident, ...]:
    times = cells.times()
    cells.check_times(times)
    postmiles = (
        cells.numbers("postmile", needed=True)
        if "postmile" in layout.columns
        else np.full(len(times), np.nan)
    )
    roads = cells.words("freeway").each(road)
    headings = cells.words("direction").each(direction)
    links = cells.words("link").each(plain)
    if layout.kind == kinds.INCIDENT_TABLE:
        nowhere = [
            not link and not (freeway and (heading or implied))
            for link, (freeway, implied), heading in zip(links, roads, headings, strict=True)
        ]
        role = "link" if "link" in layout.columns else "freeway"
        cells.reject(
            np.array(nowhere, bool), role, "places the incident on no link, and on no freeway and direction"
        )
    columns = zip(
        cells.good.tolist(),
        times.tolist(),
        cells.words("id").each(identifier),
        cells.words("kind").each(incident_code),
        roads,
        headings,
        postmiles.tolist(),
        links,
        strict=True,
    )
    return tuple(
        Incident(
            time, name, kind, freeway, heading or implied, None if math.isnan(postmile) else postmile, link
        )
        for good, time, name, kind, (freeway, implied), heading, postmile, link in columns
        if good
    )


def _chp_coverage(day: int, first: int, last: int) -> Progress | None:
    """From the first row to the last, and on to midnight where a row is within an hour of it."""
    start = day * DAY if first - day * DAY <= _HOUR else first
    end = (day + 1) * DAY if (day + 1) * DAY - last <= _HOUR else last
    return Progress("incidents", start, end) if start < end else None


def _stated_coverage(table: Table, options: ReadOptions) -> Progress | None:
    start, end, made = (
        parse_time(table.description.get(key, ""), options.timezone, lambda: False)
        for key in ("start date", "end date", "report generated")
    )
    if NO_TIME in (start, end):
        return None
    # The end is the last minute that is included, and no report covers what came after it was made.
    end = min((end // 60 + 1) * 60, options.latest() - DAY if made == NO_TIME else made)
    return Progress("incidents", start, end) if start < end else None
