"""Where stations lie, out of metadata files, web station lists and plain tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from stream_sources.formats import kinds
from stream_sources.formats.header import heading
from stream_sources.formats.places import points, roads
from stream_sources.formats.recognise import day_in_name
from stream_sources.names import identifier, station_id
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Metadata, Record, Station
from stream_sources.tables.cells import read_cells
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import parse_time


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
