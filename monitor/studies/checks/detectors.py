"""What was wrong with each link's detectors on one day, and the totals of that over all days."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from monitor.days.closing import selected_days
from monitor.days.day import STATE_KEYS, Day, DayReader, usable
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.days.suspect_values import impossible
from monitor.engine.past import Past
from monitor.engine.rows import by_page
from monitor.engine.study import Table, fold
from monitor.studies.checks.level_steps import Summary
from stream_sources.records import Ints

# How many states are known depends on neither.
_KEYS = tuple(key for key in STATE_KEYS if key not in ("lead", "selection_for_levels"))


def _levels(day: Day) -> list[bytes | None]:
    """For each quantity, how many of the window's states are known, and then each station's level."""
    averager, known = day.reader.averager, np.count_nonzero(day.known, axis=2)
    table = np.insert(day.levels.T, averager.starts, known, axis=0)
    joined, size = table.tobytes(), table[0].nbytes
    ends = (size * np.cumsum(averager.sizes + 1)).tolist()
    return [joined[start:end] for start, end in zip([0, *ends], ends, strict=False)]


class Faults(NamedTuple):
    # A variable, a station, what is wrong with it, and the value.
    suspect: list[tuple[str, str, str, float]]
    # A variable, a station, and how many of the window's states lack it.
    lacking: list[tuple[str, str, int]]
    # Whether no two readings follow each other.
    sparse: bool
    # By station, the readings on which two files differ.
    conflicts: dict[str, int]


def _faults(day: Day) -> list[Faults | None]:
    config, averager = day.config, day.reader.averager
    window, owners = config.window, np.repeat(np.arange(len(day.links)), averager.sizes)
    sparse = (np.count_nonzero(day.present, axis=1) >= 8) & ~(day.present[:, 1:] & day.present[:, :-1]).any(
        axis=1
    )
    found = {link: Faults([], [], True, {}) for link in np.flatnonzero(sparse).tolist()}

    def of(member: int) -> Faults:
        return found.setdefault(int(owners[member]), Faults([], [], False, {}))

    for name, plane in day.planes.items():
        rows, bad = averager.rows(plane.stations), day.suspect[name]
        for member in np.flatnonzero(np.append(bad.any(axis=1), False)[rows]).tolist():
            values = plane.values[rows[member]]
            value = float(values[bad[rows[member]]].max())
            beyond = impossible(name, values[None], config.units == "metric").any()
            fault = "impossible" if beyond else "stuck" if value else "zero"
            of(member).suspect.append((name, averager.members[member], fault, value))
        inside = day.taken[name].cut(window.start, window.end)
        # The last row stands for a station that has none.
        unused = np.ones((len(plane.stations) + 1, window.end - window.start), bool)
        unused[:-1, inside.first_slot - window.start : inside.end_slot - window.start] = ~usable(
            inside, config
        )
        members = np.flatnonzero(np.asarray(unused.any(axis=1))[rows])
        known = day.known[owners[members], config.quantities.index(name)]
        counts = np.count_nonzero(known & unused[rows[members]], axis=1)
        for member, count in zip(members[counts > 0].tolist(), counts[counts > 0].tolist(), strict=True):
            of(member).lacking.append((name, averager.members[member], count))
    for member, station in enumerate(averager.members if day.conflicts else ()):
        if station in day.conflicts:
            of(member).conflicts[station] = day.conflicts[station]
    return list(map(found.get, range(len(day.links))))


LEVELS = Table(_levels, bytes, "readings", _KEYS)
FAULTS = Table(_faults, Faults, "readings", _KEYS)


class DetectorTotals(NamedTuple):
    """Over each link's selected days. A link is given by its place."""

    # By quantity and link, how many states are known.
    known: Ints
    # For each quantity, over `stations_of` the links.
    summaries: list[Summary]
    # By variable, station and what is wrong with it: the days, and the lowest and the highest value.
    faults: dict[tuple[str, str, str], tuple[DaySet, float, float]]
    # By variable, link and station: the days on which states lack it, and how many do.
    lacking: dict[tuple[str, int, str], tuple[DaySet, int]]
    sparse: dict[int, DaySet]
    # By day, selected or not: the readings on which two files differ, their first station, and how many there
    # are.
    conflicts: dict[int, tuple[int, str, int]]


def stations_of(reader: DayReader) -> list[str]:
    return sorted(reader.averager.stations)


def _layout(reader: DayReader) -> tuple[list[DaySet], list[bytes], Ints, Ints, Ints]:
    """Each link's days and its blank row.

    Among all links' rows: the places of the counts, and of the stations.
    """
    averager, quantities = reader.averager, len(reader.config.quantities)
    zeros, unknown = (np.full(quantities, value, np.float32).tobytes() for value in (0, np.nan))
    counts = averager.starts + np.arange(len(reader.links))
    return (
        [selected_days(reader.config, link) for link in reader.links],
        [zeros + unknown * size for size in averager.sizes.tolist()],
        counts,
        np.delete(np.arange(len(counts) + len(averager.members)), counts),
        averager.rows(tuple(reader.once(stations_of))),
    )


@fold("selection")
def detector_totals(past: Past, state: DetectorTotals | None, days: DaySet) -> DetectorTotals:
    quantities, stations = len(past.config.quantities), len(past.reader.averager.stations)
    selections, blanks, counts, members, numbers = past.reader.once(_layout)
    if state is None:
        empty = [Summary.empty(stations)] * quantities
        state = DetectorTotals(np.zeros((quantities, len(blanks)), np.int64), empty, {}, {}, {}, {})
    totals = DetectorTotals(*map(copy.copy, state))  # type: ignore[arg-type]
    for page in by_page(days):
        span = DaySet.of(page)
        each = past.across(LEVELS, span)
        for own, selected in zip(each, selections, strict=True):
            for day in span - selected:
                own.pop(day, None)
        for day in page:
            joined = b"".join([own.get(day, blank) for own, blank in zip(each, blanks, strict=True)])
            table = np.frombuffer(joined, np.float32).reshape(-1, quantities).T
            totals.known[:] += table[:, counts].astype(np.int64)
            for quantity, of_members in enumerate(table[:, members]):
                levels, there = np.full(stations, np.nan, np.float32), ~np.isnan(of_members)
                levels[numbers[there]] = of_members[there]
                if there.any():
                    totals.summaries[quantity] = totals.summaries[quantity].after(day, levels)
        conflicts: dict[int, dict[str, int]] = {}
        for link, rows_of_link in enumerate(past.across(FAULTS, span)):
            for day, row in rows_of_link.items():
                if row.conflicts:
                    conflicts.setdefault(day, {}).update(row.conflicts)
                if day in selections[link]:
                    _add(totals, link, day, row)
        totals.conflicts.update(
            {day: (sum(own.values()), min(own), len(own)) for day, own in conflicts.items()}
        )
    return totals


def _add(totals: DetectorTotals, link: int, day: int, row: Faults) -> None:
    for name, station, fault, value in row.suspect:
        days, low, high = totals.faults.get((name, station, fault), (NO_DAYS, value, value))
        totals.faults[name, station, fault] = days.changed(day, True), min(low, value), max(high, value)
    for name, station, count in row.lacking:
        days, total = totals.lacking.get((name, link, station), (NO_DAYS, 0))
        totals.lacking[name, link, station] = days.changed(day, True), total + count
    if row.sparse:
        totals.sparse[link] = totals.sparse.get(link, NO_DAYS).changed(day, True)
