"""Where stations lie, out of metadata files, web station lists and plain tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from stream_sources.formats import kinds
from stream_sources.formats.headers import heading
from stream_sources.formats.recognise import day_in_name
from stream_sources.names import direction, identifier, road, station_id
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, Metadata, Record, Station
from stream_sources.tables.cells import read_cells
from stream_sources.tables.table import Layout, Table
from stream_sources.tables.times import parse_time


def degrees(text: str, largest: float) -> float | None:
    """A coordinate. None where it is blank, 0 or no coordinate, since a station has its place without one."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if 0 < abs(value) <= largest else None


def read_stations(table: Table, layout: Layout, place: str, options: ReadOptions) -> Iterator[Record]:
    stations: list[Station] = []
    districts: set[str] = set()
    plain = layout.kind == kinds.STATION_TABLE
    for cells in read_cells(table, layout, place, options):
        ids = cells.words("station").each(station_id)
        roads = cells.words("freeway").each(road)
        headings = [
            given or implied
            for given, (_, implied) in zip(cells.words("direction").each(direction), roads, strict=True)
        ]
        postmiles = cells.numbers("postmile", needed=True)
        cells.reject(np.array([not name for name in ids], bool), "station", "is blank")
        placed = [bool(freeway and way) for (freeway, _), way in zip(roads, headings, strict=True)]
        cells.reject(~np.array(placed, bool), "freeway", "is not a freeway with a direction")
        cells.reject(np.isnan(postmiles), "postmile", "is blank")
        mainline = cells.words("type").each(lambda word: plain or heading(word) in ("ml", "mainline"))
        latitudes = cells.words("latitude").each(partial(degrees, largest=90))
        longitudes = cells.words("longitude").each(partial(degrees, largest=180))
        names = cells.words("name").each(str.strip)
        district = cells.words("district").each(identifier)
        for row in np.flatnonzero(cells.good).tolist():
            stations.append(
                Station(
                    ids[row],
                    roads[row][0],
                    headings[row],
                    float(postmiles[row]),
                    mainline[row],
                    latitudes[row],
                    longitudes[row],
                    names[row],
                    plain,
                )
            )
            districts.add(district[row])
        yield from cells.skips
    made = parse_time(table.description.get("report generated", ""), options.timezone, lambda: False)
    day = made // DAY if made > 0 else day_in_name(place) or 0
    whole = layout.kind == kinds.METADATA and len(districts) == 1
    if stations:
        yield Metadata(tuple(stations), day, districts.pop() if whole else "")
