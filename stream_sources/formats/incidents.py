"""Incidents, and the times that they cover, out of CHP files, web lists and plain tables."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from stream_sources.clock import date_of
from stream_sources.formats import kinds
from stream_sources.formats.contexts import spans_of_roads
from stream_sources.formats.decision import decision, zone_notes
from stream_sources.formats.doubts import Hours
from stream_sources.formats.places import points, roads
from stream_sources.names import BOTH, corridor, identifier, incident_code, plain
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Finished, Incident, Incidents, Note, Progress, Record, Unreadable
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import NO_TIME, parse_time

_HOUR = 3600
_STRAY_DAYS = 300
# No place has so many incidents on a usual day.
_CROWDED = 48


def read_incidents(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Record]:
    # The first and last row on each date.
    dates: dict[int, tuple[int, int]] = {}
    if "resumes" in layout.facts:
        # These rows were appended, and go on from the last that was read before.
        resumes = int(layout.facts["resumes"])
        dates[resumes // DAY] = (resumes, resumes)
    marks: set[str] = set()
    # For a plain table: how many rows each place has on each day.
    crowding: Counter[tuple[object, ...]] = Counter()
    hours = Hours(table, layout, place)
    for cells in read_cells(table, layout, place, options):
        rows = _rows(cells, layout, options)
        marks |= cells.marks
        if layout.kind == kinds.INCIDENT_TABLE:
            hours.add(cells)
            crowding.update((row.time // DAY, *row[3:9]) for row in rows)
        for row in rows:
            first, last = dates.get(row.time // DAY, (row.time, row.time))
            dates[row.time // DAY] = (min(first, row.time), max(last, row.time))
        yield from cells.skips
        if rows:
            yield Incidents(rows)
    yield from _crowded(crowding, layout, place)
    yield from hours.of_incidents(options) if layout.kind == kinds.INCIDENT_TABLE else ()
    yield from zone_notes(place, marks, options)
    decided = decision(layout, options, marks)
    if "direction" not in layout.columns and 2 * sum(bool(key[2]) for key in crowding) > len(crowding):
        decided = replace(decided, columns=(*decided.columns, ("direction", "with the freeway")))
    yield decided
    span = (dates[min(dates)][0], dates[max(dates)][1]) if dates else None
    stated = None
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
        yield Finished(*span, stated=bool(stated))
    elif layout.kind == kinds.INCIDENT_TABLE:
        yield Note(
            place, "has no incidents, so it covers no day; incidents_complete in the config declares days"
        )


def _rows(cells: Cells, layout: Layout, options: ReadOptions) -> tuple[Incident, ...]:
    times = cells.times()
    cells.check_times(times)
    postmiles = (
        cells.numbers("postmile", needed=True)
        if "postmile" in layout.columns
        else np.full(len(times), np.nan)
    )
    links = cells.words("link").each(plain)
    if layout.kind == kinds.INCIDENT_TABLE:
        nowhere = np.array(
            [
                not link and not name
                for link, name in zip(links, cells.words("freeway").each(plain), strict=True)
            ],
            bool,
        )
        role = "link" if "link" in layout.columns else "freeway"
        cells.reject(nowhere, role, "places the incident on no link, and on no freeway")
    columns = zip(
        cells.good.tolist(),
        times.tolist(),
        cells.words("id").each(identifier),
        cells.words("kind").each(partial(incident_code, chp=layout.kind != kinds.INCIDENT_TABLE)),
        roads(cells, layout, options),
        [None if math.isnan(postmile) else postmile for postmile in postmiles.tolist()],
        links,
        *points(cells),
        strict=True,
    )
    return tuple(
        Incident(time, name, kind, road[0], road[1], postmile, link, latitude, longitude, road[2])
        for good, time, name, kind, road, postmile, link, latitude, longitude in columns
        if good
    )


def _crowded(crowding: Counter[tuple[object, ...]], layout: Layout, place: str) -> Iterator[Note]:
    """Readings by link have the columns of incidents, and in a shuffled table the first rows hide that."""
    if crowding.total() >= _CROWDED * len(crowding) > 0:
        usual = crowding.total() // len(crowding)
        cause = f"has {usual:,} rows a day for each place, as readings do and incidents do not"
        fix = "if they are readings, name the column of their places as station under [tables.columns]"
        if "measures" in layout.facts:
            raise Unreadable("ambiguous_file", f'{cause}, and a column "{layout.facts["measures"]}"; {fix}')
        yield Note(place, f"{cause}; {fix}")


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


def read_coverage(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Record]:
    spans, faults = [], []
    for cells, starts, ends, ways in spans_of_roads(table, layout, place, options):
        links = cells.words("link").each(plain)
        for row in np.flatnonzero(cells.good).tolist():
            # With no direction, the corridor is the freeway's name and a hyphen, and means both ways.
            freeway, heading = ways[row][:2]
            scope = (
                corridor(freeway, "" if heading == BOTH else heading) if freeway and not links[row] else ""
            )
            start, end = int(starts[row]), int(ends[row])
            spans.append(Progress("incidents", start, end, stated=True, link=links[row], corridor=scope))
        faults += cells.skips[:1]
        yield from cells.skips
    if faults and not spans:
        first = f"{faults[0].place.removeprefix(f'{place}: ')}: {faults[0].cause}"
        raise Unreadable("unusable_file", f"has the headings of a coverage table, but no good row; {first}")
    yield from spans
    if spans:
        yield Finished(min(span.start for span in spans), max(span.end for span in spans) - 1, stated=True)
    else:
        # Nothing is complete so far, which is a statement too.
        yield Progress("incidents", 0, 0, stated=True)
