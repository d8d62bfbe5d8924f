"""From each day's incidents to an area's rows, and from ten days' rows and readings to a block."""

from __future__ import annotations

import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.config import Link
from monitor.days.closing import selected_days
from monitor.days.day import Day, DayReader
from monitor.days.day_set import DaySet
from monitor.days.incidents import in_order
from monitor.engine.past import Past
from monitor.engine.rows import Rows
from monitor.engine.study import Table, task
from monitor.studies.area.block import AROUND, Block, BlockMaker, slots_before
from monitor.studies.area.conditions import CONDITIONS, VARIABLES, Condition, States, conditions_of
from monitor.studies.area.sites import Extent, Site, axis_of, downstream, sites_on
from monitor.studies.area.stricter import CHECKS, StricterMaker, sides
from monitor.studies.area.wakes import Wake, Wakes, extents_of
from stream_sources.names import plain
from stream_sources.records import DAY, SLOT, SLOTS_PER_DAY, Bools, Floats, Incident, Ints

# What a day's readings and their timing depend on, beyond the study's keys.
READING_KEYS = ("alerts.lag", "min_observed")
# A rank is the day times this, plus the incident's place in the day's order.
RANKS_A_DAY = 1 << 24

_NAME = operator.attrgetter("name")


class Sited(NamedTuple):
    """An incident on an area's links, and where it is studied."""

    incident: Incident
    rank: int
    # The first by name on which it lies.
    link: str
    site: Site
    # As `Sites.others` gives them.
    others: tuple[str, str, str] = ("", "", "")


class Happened(NamedTuple):
    """One day's incidents, in order."""

    # Those that count for the area, and how many more have no station near.
    sited: list[Sited]
    no_station: int
    # Of all on its roads, whatever their kind.
    wakes: list[Wake]


def happened(day: Day) -> Happened:
    reader, sites = day.reader, sites_on(day.reader, day.number)
    selections, named, roads = reader.once(_facts)
    near = {one: links for one, links in day.incidents if links or one.link or one.freeway in roads}
    left_out = {at for days, links in selections.items() if day.number not in days for at in links}
    sited, wakes, no_station = [], [], 0
    takes, ways = day.config.area_study.takes, cache(lambda name: downstream(name, day.config.postmiles_rise))
    for rank, incident in enumerate(in_order(near), day.number * RANKS_A_DAY):
        wakes += [
            Wake(incident.time // SLOT, rank, at) for at in extents_of(incident, named.get(incident.link))
        ]
        links = [day.links[at] for at in near[incident] if at not in left_out]
        if links and reader.matcher.of_configured_kind(incident) and takes(incident.time % DAY // SLOT):
            link = links[0] if len(links) == 1 else min(links, key=_NAME)
            if site := sites.of(incident, link):
                sited.append(
                    Sited(
                        incident,
                        rank,
                        link.name,
                        site,
                        sites.others(incident, site, ways(incident.direction)),
                    )
                )
            else:
                no_station += 1
    return Happened(sited, no_station, wakes)


def _facts(reader: DayReader) -> tuple[dict[DaySet, list[int]], dict[str, Link], set[str]]:
    """The links by their days, all links by name, and every road that a site can lie on."""
    own, selections = reader.averager.stations, defaultdict(list)
    for at, link in enumerate(reader.links):
        selections[selected_days(reader.config, link)].append(at)
    roads = {at.freeway for version in reader.metadata for at in version.stations if at.id in own}
    return (
        selections,
        {plain(link.name): link for link in reader.config.links},
        roads | {link.freeway for link in reader.links},
    )


def _happened(day: Day) -> list[Happened | None]:
    found = day.once(happened)
    return [found if any(found) else None]


def _counts(day: Day) -> list[tuple[int, int] | None]:
    """The incidents on the links, and those of them with no station near."""
    sited, no_station, _ = day.once(happened)
    return [(len(sited) + no_station, no_station) if sited or no_station else None]


HAPPENED = Table(_happened, Happened, "incidents", pooled=True)
COUNTS = Table(_counts, tuple[int, int], "incidents", pooled=True)


class BlockCases(NamedTuple):
    block: Block
    # Of its cases' incidents, in the order of the block's rows.
    ranks: Ints
    after_another: int
    no_readings: int
    # Each case's slot of the day, and for each of CHECKS the cases by the days.
    slots: Ints
    checks: States
    # As `stricter.sides` gives them.
    sides: dict[str, tuple[int, int]]
    # As `BlockMaker.levels` gives them, in a replay. A service keeps only their names.
    levels: dict[str, NDArray[np.float32] | None]
    # Its cases by kind, and the links that gave any.
    kinds: dict[str, int]
    links: list[str]

    def cases_in(self, rows: Rows[Happened]) -> list[Sited]:
        sited = {
            one.rank: one for row in rows.among(DaySet.of(self.block.days)).values() for one in row.sited
        }
        return [sited[rank] for rank in self.ranks.tolist()]


def stations_closed(links: Sequence[Link], closed: Bools, stations: Sequence[str]) -> Bools:
    """Days by stations: whether a link of the station has closed the day. `closed` is days by links."""
    column_of = {station: column for column, station in enumerate(stations)}
    pairs = [
        (at, column_of[name]) for at, link in enumerate(links) for name in link.stations if name in column_of
    ]
    found, (owners, columns) = (
        np.zeros((len(stations), len(closed)), bool),
        np.array(pairs, np.intp).reshape(-1, 2).T,
    )
    np.logical_or.at(found, columns, closed.T[owners])
    return found.T


def closed_on(days: Iterable[DaySet], numbers: DaySet) -> Bools:
    """Of these days by links, from each link's closed days."""
    size = -(-numbers.bits.bit_length() // 8)
    rows = [(own & numbers).bits_from(numbers.first).to_bytes(size, "little") for own in days]
    bits = np.unpackbits(
        np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), size), 1, bitorder="little"
    )
    return bits.T[numbers.array() - numbers.first].view(bool)


@task(*READING_KEYS, "conditions")
def block_of(past: Past, days: DaySet, closed: Bools, needed: str) -> BlockCases:
    """`closed` is days by links. A case needs readings of `needed`, as `BlockMaker.block` has it."""
    # A day's first slots read the day before, and wakes reach over from there.
    rows, links = past.rows(HAPPENED).among(days | days.shifted(-1)), past.links
    conditions = conditions_of(past.config)
    variables = {*VARIABLES, *(one.variable for one in conditions)}
    found = block_cases(
        tuple(days),
        [one for day, row in rows.items() if day in days for one in row.sited],
        Wakes((wake for row in rows.values() for wake in row.wakes), past.config.mile),
        lambda day, stations: past.readings(day, stations, variables),
        lambda stations: stations_closed(links, closed, stations),
        past.config.alerts.lag,
        needed,
        conditions,
    )
    return found if past.in_replay else found._replace(levels=dict.fromkeys(found.levels))


def block_cases(
    days: tuple[int, ...],
    sited: Sequence[Sited],
    wakes: Wakes,
    readings: Callable[[int, Sequence[str]], Mapping[str, Floats]],
    known: Callable[[Sequence[str]], Bools],
    lag: int,
    needed: str,
    conditions: Sequence[Condition] = CONDITIONS,
) -> BlockCases:
    """For a day and some stations, `readings` gives their slots by variable.

    `known` says which count each day.
    """
    sited = sorted(sited, key=lambda one: (one.incident.time % DAY, one.rank))
    slots = np.array([one.incident.time // SLOT for one in sited], np.int64)
    places = [(one.site.station and Extent.of_incident(one.incident)) or one.site.extent for one in sited]
    second = wakes.cover(places, slots[:, None], np.array([one.rank for one in sited]))[:, 0]
    sited, slots = [one for one, late in zip(sited, second, strict=True) if not late], slots[~second]
    own, of_day = np.searchsorted(days, slots // SLOTS_PER_DAY), slots % SLOTS_PER_DAY
    same_slots = of_day[:, None] + SLOTS_PER_DAY * np.array(days)
    usable = ~wakes.cover([one.site.extent for one in sited], same_slots) | (same_slots == slots[:, None])

    stations = sorted({station for one in sited for station in (*one.site.here, *one.others) if station})
    row_of = {station: row for row, station in enumerate(stations)}
    sizes = np.array([len(one.site.here) for one in sited], np.int64)
    rows = np.array([row_of[station] for one in sited for station in one.site.here], np.int64)
    case = np.repeat(np.arange(len(sited)), sizes)
    maker, before = BlockMaker(days, own, of_day, sizes, lag, conditions), slots_before(lag)
    others = np.array([row_of.get(station, -1) for one in sited for station in one.others], np.int64)
    stricter = StricterMaker(len(days), of_day, sizes, rows, others.reshape(-1, 3), lag)
    # Slots before midnight come from the day before. Those after it are left unknown.
    joined = np.full((len(stations), before + SLOTS_PER_DAY + AROUND.stop), np.nan)
    tails: dict[int, Mapping[str, Floats]] = {}
    counts, no_speed = known(stations), np.ones(len(stations), bool)
    for column, day in enumerate(days if sited else ()):
        if day - 1 not in tails and of_day[0] < before:
            tails[day - 1] = _tails(readings(day - 1, stations), before)
        today, yesterday = readings(day, stations), tails.pop(day - 1, {})
        tails = {day: _tails(today, before)}
        chosen = np.where(usable[case, column] & counts[column][rows], rows, -1)
        for variable in today.keys() | yesterday.keys():
            joined[:, :before] = yesterday.get(variable, np.nan)
            joined[:, before : before + SLOTS_PER_DAY] = today.get(variable, np.nan)
            maker.add(column, variable, joined, chosen)
            if variable == "speed":
                stricter.add(column, joined, counts[column])
                no_speed &= np.isnan(joined).all(axis=1)
        del today
    block, kept = maker.block(needed, np.bincount(case, ~no_speed[rows], len(sited)) == 0)
    ranks = np.array([one.rank for one in sited], np.int64)[kept]
    states = stricter.states(usable)
    behind, in_front = states[len(CHECKS) :, np.arange(len(sited)), own]
    return BlockCases(
        block,
        ranks,
        int(second.sum()),
        len(sited) - len(ranks),
        of_day[kept],
        states[: len(CHECKS), kept],
        sides(behind, in_front, list(map(cache(axis_of), (one.incident.direction for one in sited)))),
        dict(maker.levels(kept)),
        dict(Counter(one.incident.kind for one in compress(sited, kept))),
        sorted({one.link for one in compress(sited, kept)}),
    )


def _tails(readings: Mapping[str, Floats], slots: int) -> dict[str, Floats]:
    return {variable: values[:, -slots:].copy() for variable, values in readings.items()}
