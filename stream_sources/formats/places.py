"""Where things lie: the roads and points of a table's rows, and lists of stations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from stream_sources.formats import kinds
from stream_sources.formats.header import heading
from stream_sources.formats.recognise import day_in_name
from stream_sources.names import Road, direction, identifier, plain, road_of, station_id
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Metadata, Record, Station
from stream_sources.tables.cells import Cells, read_cells
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import parse_time

# With its sign or its side of the globe after it.
_SIGNED = re.compile(r"\(?(\d+\.?\d*) ?\u00b0? ?([NSEWnsew)-]?)", re.ASCII)


def roads(cells: Cells, layout: Layout, options: ReadOptions) -> list[Road]:
    """Counts a conflict for each row whose road and direction disagree."""
    freeways, directions = cells.words("freeway"), cells.words("direction")
    pairs, codes = np.unique(freeways.codes * len(directions.words) + directions.codes, return_inverse=True)
    named = "direction" in layout.columns and any(
        heading(name) == heading(layout.headings[layout.columns["direction"]])
        for name in options.columns.get("direction", ())
        if layout.headings
    )
    found = []
    for at, beside in (divmod(pair, len(directions.words)) for pair in pairs.tolist()):
        road = road_of(freeways.words[at], directions.words[beside])
        if road.disputed and named:
            road = road._replace(direction=direction(directions.words[beside]))
        # California gives no number to two roads, and PeMS has one prefix for a road that has two.
        found.append(road if layout.kind in kinds.PLAIN else road._replace(system=""))
    stands = (
        "the column stands, since the config names it"
        if named
        else "the road's own stands (direction = false under [tables.columns] switches the column off)"
    )
    disputed = np.array([road.disputed for road in found], bool)[codes]
    cells.count(disputed, "freeway", f"and the direction beside it disagree; {stands}", "conflict")
    return [found[code] for code in codes.tolist()]


def points(cells: Cells) -> tuple[list[float | None], list[float | None]]:
    """The latitudes and the longitudes."""
    return (
        cells.words("latitude").each(partial(degrees, largest=90)),
        cells.words("longitude").each(partial(degrees, largest=180)),
    )


def degrees(text: str, largest: float) -> float | None:
    """A coordinate. None where it is blank, 0 or no coordinate, since a row can do without one."""
    text = (text.strip() if text.isascii() else plain(text)).replace(",", ".").replace("\u2212", "-")
    try:
        value = float(text)
    except ValueError:
        if not (match := _SIGNED.fullmatch(text)):
            return None
        value = float(match[1]) * (-1 if match[2].upper() in ("S", "W", "-", ")") else 1)
    return value if 0 < abs(value) <= largest else None


def read_stations(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Record]:
    stations: list[Station] = []
    districts: set[str] = set()
    plain = layout.kind == kinds.STATION_TABLE
    for cells in read_cells(table, layout, place, options):
        ids = cells.words("station").each(station_id)
        ways = roads(cells, layout, options)
        postmiles = cells.numbers("postmile", needed=True)
        cells.reject(np.array([not name for name in ids], bool), "station", "is blank")
        placed = [bool(way.freeway and way.direction) for way in ways]
        cells.reject(~np.array(placed, bool), "freeway", "is not a freeway with a direction")
        cells.reject(np.isnan(postmiles), "postmile", "is blank")
        mainline = cells.words("type").each(lambda word: plain or heading(word) in ("ml", "mainline"))
        latitudes, longitudes = points(cells)
        names = cells.words("name").each(lambda name: " ".join(name.strip("\0").split()))
        written = cells.words("station").each(str.strip)
        district = cells.words("district").each(identifier)
        for row in np.flatnonzero(cells.good).tolist():
            stations.append(
                Station(
                    ids[row],
                    ways[row].freeway,
                    ways[row].direction,
                    float(postmiles[row]),
                    mainline[row],
                    latitudes[row],
                    longitudes[row],
                    names[row],
                    plain,
                    ways[row].system,
                    written[row] if written[row] != ids[row] == written[row].casefold() else "",
                )
            )
            districts.add(district[row])
        yield from cells.skips
    made = parse_time(table.description.get("report generated", ""), options.timezone, lambda: False)
    day = made // DAY if made > 0 else day_in_name(place) or 0
    whole = layout.kind == kinds.METADATA and len(districts) == 1
    if stations:
        yield Metadata(tuple(stations), day, districts.pop() if whole else "")
