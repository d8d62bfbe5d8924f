"""The roads and the points of a block's rows."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from stream_sources.formats import kinds
from stream_sources.formats.header import heading
from stream_sources.names import Road, direction, plain, road_of
from stream_sources.options import ReadOptions
from stream_sources.tables.cells import Cells
from stream_sources.tables.table import Layout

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
