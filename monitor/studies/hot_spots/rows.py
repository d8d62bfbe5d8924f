"""What is kept of each day: the stations' flow in each part of it, and the incidents."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.days.day import Day, DayReader, rows_among, usable
from monitor.days.stretches import Stretches
from monitor.days.suspect_values import suspect
from monitor.engine.study import Table
from monitor.store.merge import merge
from monitor.studies.hot_spots.periods import CUTS
from stream_sources.records import DAY, SLOT, SLOTS_PER_DAY, Bools, Floats, Ints


class Flows(NamedTuple):
    """The stations of `stations_of` by the parts of the day: their known flows' sum, and their number."""

    total: NDArray[np.float32]
    known: NDArray[np.uint8]


class Reported(NamedTuple):
    """Incidents of the configured kinds, as columns."""

    # The distinct freeways, directions and systems, and the distinct kinds.
    roads: list[tuple[str, str, str]]
    kinds: list[str]
    # Each incident's places in those.
    road: NDArray[np.int32]
    kind: NDArray[np.int32]
    # NaN where it has none.
    postmile: Floats
    slot: NDArray[np.int16]
    on_a_link: Bools


class Placed(NamedTuple):
    """The incidents of some days. `stretch` is -1 for one that lies on none."""

    day: Ints
    slot: Ints
    postmile: Floats
    stretch: Ints
    on_a_link: Bools
    kind: Ints
    kinds: list[str]


def stations_of(reader: DayReader) -> tuple[str, ...]:
    return tuple(sorted(reader.averager.stations))


def flows(day: Day) -> list[Flows | None]:
    # Where the links test flow, the day has merged and checked it already.
    tested = day.planes.get("flow")
    if (plane := tested or merge(day.parts, "flow", Counter())) is None:
        return [None]
    metric, first = day.config.units == "metric", plane.first_slot
    known = usable(plane, day.config, imputed=False)
    known &= ~(day.suspect["flow"] if tested else suspect("flow", plane.values, metric, first))
    rows = rows_among(plane.stations, day.reader.once(stations_of))
    total, count = (
        _by_part(one, first)[rows] * (rows[:, None] >= 0)
        for one in (plane.values if known.all() else np.where(known, plane.values, 0), known.view(np.uint8))
    )
    return [Flows(total.astype(np.float32), count) if count.any() else None]


def _by_part(values: NDArray[Any], first_slot: int) -> NDArray[Any]:
    if lacking := SLOTS_PER_DAY - values.shape[1]:
        values = np.pad(values, ((0, 0), (first_slot, lacking - first_slot)))
    sums = np.add.reduceat(values, CUTS, axis=1, dtype=values.dtype)
    return np.column_stack([sums[:, 1:-1], sums[:, 0] + sums[:, -1]])


def _freeways(reader: DayReader) -> set[str]:
    own = reader.averager.stations
    return {at.freeway for version in reader.metadata for at in version.stations if at.id in own}


def reported(day: Day) -> list[Reported | None]:
    """A stretch may reach past its link, so those elsewhere on its road are kept too."""
    freeways, counts = day.reader.once(_freeways), day.reader.matcher.of_configured_kind
    found = {
        one: bool(links) for one, links in day.incidents if (links or one.freeway in freeways) and counts(one)
    }
    if not found:
        return [None]
    roads: dict[tuple[str, str, str], int] = {}
    kinds: dict[str, int] = {}
    road = [roads.setdefault((one.freeway, one.direction, one.system), len(roads)) for one in found]
    kind = [kinds.setdefault(one.kind, len(kinds)) for one in found]
    return [
        Reported(
            list(roads),
            list(kinds),
            np.array(road, np.int32),
            np.array(kind, np.int32),
            np.array([one.postmile for one in found], np.float64),
            np.array([one.time % DAY // SLOT for one in found], np.int16),
            np.array(list(found.values())),
        )
    ]


FLOWS = Table(flows, Flows, "readings", pooled=True)
REPORTED = Table(reported, Reported, "incidents", pooled=True)


def placed(rows: dict[int, Reported], stretches: Stretches) -> Placed:
    roads = {
        road: at for at, road in enumerate(sorted({road for row in rows.values() for road in row.roads}))
    }
    kinds = {
        kind: at for at, kind in enumerate(sorted({kind for row in rows.values() for kind in row.kinds}))
    }

    def joined(columns: Iterable[NDArray[Any]], kind: type = np.int64) -> NDArray[Any]:
        return np.concatenate([np.zeros(0, kind), *columns])

    road = joined(np.array([roads[one] for one in row.roads])[row.road] for row in rows.values())
    postmile = joined((row.postmile for row in rows.values()), np.float64)
    stretch, order = np.full(len(road), -1), np.argsort(road)
    for name, own in zip(roads, np.split(order, np.cumsum(np.bincount(road))), strict=False):
        stretch[own] = stretches.of_many(*name, postmile[own])
    return Placed(
        joined(np.full(len(row.slot), day) for day, row in rows.items()),
        joined(row.slot for row in rows.values()),
        postmile,
        stretch,
        joined((row.on_a_link for row in rows.values()), bool),
        joined(np.array([kinds[one] for one in row.kinds])[row.kind] for row in rows.values()),
        list(kinds),
    )
