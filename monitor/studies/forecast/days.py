"""From an area's stored days to what its forecast has learned."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.days.calendar import LinkDays
from monitor.days.day import Day, DayReader
from monitor.days.day_set import DaySet
from monitor.days.incidents import in_order
from monitor.days.metadata import era_of, eras
from monitor.days.stretches import Stretches, stretches_on
from monitor.engine.past import Past
from monitor.engine.study import Growing, Table, fold
from monitor.studies.forecast.learning import Learned, Observed, learn
from monitor.studies.forecast.traffic import BEFORE, VARIABLES, Traffic
from stream_sources.records import DAY, SLOT, Floats, Ints


class Roster(NamedTuple):
    """An area's stations, in the order of every array's rows."""

    stations: tuple[str, ...]
    row_of: Mapping[str, int]
    # Pairs of a link's place and a station's row.
    members: Ints


class Layout(NamedTuple):
    """The stations' stretches on some day."""

    stretches: Stretches
    # By stretch, its station's row. And by row, its length, or 0.
    rows: Ints
    km: Floats


def roster(reader: DayReader) -> Roster:
    row_of = {station: row for row, station in enumerate(sorted(reader.averager.stations))}
    pairs = [(at, row_of[station]) for at, link in enumerate(reader.links) for station in link.stations]
    return Roster(tuple(row_of), row_of, np.array(pairs, np.int64).reshape(-1, 2).T)


def layout_on(reader: DayReader, day: int) -> Layout:
    return reader.once(_layout, era_of(reader.metadata, day))


def _layout(reader: DayReader, day: int) -> Layout:
    stretches, row_of = stretches_on(reader, day), reader.once(roster).row_of
    rows, km = np.array([row_of[station] for station in stretches.ids], np.int64), np.zeros(len(row_of))
    km[rows] = stretches.km
    return Layout(stretches, rows, km)


def on_stretches(day: Day) -> list[Ints | None]:
    """The rows and the slots of the incidents that count."""
    (stretches, rows, _), counts = layout_on(day.reader, day.number), day.reader.matcher.of_configured_kind
    lying = {one: at for one in day.received if counts(one) and (at := stretches.of(one)) is not None}
    found = [(rows[lying[one]], one.time % DAY // SLOT) for one in in_order(lying)]
    return [np.array(found, np.int64).T if found else None]


INCIDENTS = Table(on_stretches, np.ndarray, "incidents", pooled=True)


def observed_days(past: Past, days: DaySet, closed: Sequence[DaySet]) -> Iterator[Observed]:
    """`closed` has each link's closed days. A station counts on those of any of its links."""
    past.metadata()
    stations, _, (links, members) = past.reader.once(roster)
    incidents, last, tails = past.rows(INCIDENTS).among(days), None, dict[str, Floats]()
    for day in days:
        if last != day - 1:
            tails = past.readings(day - 1, stations, VARIABLES)
        today, counts = past.readings(day, stations, VARIABLES), np.zeros(len(stations), bool)
        traffic = Traffic.of(len(stations), today, tails)
        last, tails = day, {name: values[:, -BEFORE:].copy() for name, values in today.items()}
        del today
        counts[members[np.array([day in own for own in closed])[links]]] = True
        rows, slots = incidents.get(day, np.zeros((2, 0), np.int64))
        km, kept = layout_on(past.reader, day).km * counts, counts[rows]
        yield Observed(day, traffic, km, rows[kept], slots[kept])


@fold(kept=6, paged=True)
def learned(past: Past, state: Learned | None, days: DaySet, closed: Growing) -> Learned:
    state = state or Learned.new(len(past.reader.once(roster).stations))
    for observed in observed_days(past, days, closed):
        state = learn(state, observed)
    return state


@dataclass(frozen=True, slots=True, eq=False)
class AreaForecast:
    name: str
    # In the order of the rows of `learned`.
    stations: tuple[str, ...]
    # None where no station has a postmile.
    learned: Learned | None


def result(past: Past, links: Sequence[LinkDays]) -> AreaForecast:
    closed, stations = Growing(one.whole.closed for one in links), past.reader.once(roster).stations
    days, versions = DaySet.union(closed), past.metadata()
    if not any(layout_on(past.reader, day).km.any() for day in eras(versions, (one.day for one in versions))):
        return AreaForecast(past.name, stations, None)
    state = past.folded(learned(days, closed), unsettled=1)
    return AreaForecast(past.name, stations, state or Learned.new(len(stations)))
