"""Keeps every table's rows in step with the store."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from monitor.days.day import Day, reach
from monitor.days.day_set import NO_DAYS, DaySet
from monitor.engine.rows import Column, by_page
from monitor.engine.study import Table
from monitor.engine.values import encode
from monitor.engine.workshop import Workshop


@dataclass
class Changes:
    """What the store has gained or lost since the days were last brought up to date."""

    # By day, lists of the stations, or None for all.
    readings: dict[int, set[tuple[str, ...]] | None] = field(default_factory=dict)
    incidents: set[int] = field(default_factory=set)
    coverage: bool = False
    metadata: bool = True

    def add_readings(self, day: int, stations: tuple[str, ...] | None) -> None:
        held = self.readings.setdefault(day, set())
        if stations is None:
            self.readings[day] = None
        elif held is not None:
            held.add(_shared(stations))


@lru_cache(16)
def _shared(stations: tuple[str, ...]) -> tuple[str, ...]:
    """All the days of one file wait together, and an archive may hold years of much the same stations."""
    return tuple(map(sys.intern, stations))


@dataclass(eq=False)
class Kept:
    """One table. An owner is a link, or for a pooled table a subject."""

    table: Table[Any]
    # For each owner: its links, its rows, and what those are saved under.
    members: Sequence[tuple[int, ...]]
    columns: Sequence[Column]
    fingerprints: Sequence[int]
    # The owners that have no rows yet of the stored days.
    new: set[int]
    # By owner, the days whose rows have changed since the studies were last told.
    changed: dict[int, DaySet] = field(default_factory=dict)
    # It is told at once, of an owner and its changed rows.
    listener: Callable[[int, dict[int, bytes]], None] | None = None


# A table, the links of its day, and its days.
_Order = tuple[Table[Any], tuple[int, ...], DaySet]


class Tables:
    def __init__(self, shop: Workshop, kept: Sequence[Kept]) -> None:
        self._shop, self.kept = shop, kept
        self.stored = {feed: shop.store.days(feed) for feed in ("readings", "incidents")}
        self._links_of: dict[str, list[int]] = defaultdict(list)
        for place, link in enumerate(shop.plan.links):
            for station in link.stations:
                self._links_of[station].append(place)
        self._links_with = lru_cache(16)(self._links_having)

    def _links_having(self, stations: tuple[str, ...]) -> frozenset[int]:
        return frozenset(link for station in stations for link in self._links_of.get(station, ()))

    def update(self, changes: Changes, before: int | None) -> DaySet:
        """Takes in the changes, or those before a day. Returns the days whose readings have changed."""
        readings: dict[int, frozenset[int] | None] = {}
        for day in [day for day in changes.readings if before is None or day < before]:
            lists = changes.readings.pop(day)
            links = None if lists is None else frozenset[int]().union(*map(self._links_with, lists))
            if links is None or links:
                readings[day] = links
        incidents = {day for day in changes.incidents if before is None or day < before}
        changes.incidents -= incidents
        self.stored["readings"].update(readings)
        self.stored["incidents"] |= incidents
        revised, ahead = DaySet.of(readings), range(1, reach(self._shop.plan.config) + 1)
        readings |= dict.fromkeys(
            {day + later for day in readings for later in ahead} & self.stored["readings"]
        )
        self._make({"readings": readings, "incidents": dict.fromkeys(incidents)})
        return revised

    def _make(self, due: dict[str, dict[int, frozenset[int] | None]]) -> None:
        """`due` has for each feed the changed days, each with the links that it touches, or None for all."""
        days = {day for kept in self.kept if kept.new for day in self.stored[kept.table.feed]}
        pages = [
            orders
            for page in by_page(sorted(days.union(*due.values())))
            if (
                orders := [
                    order for kept in self.kept for order in self._orders(kept, page, due[kept.table.feed])
                ]
            )
        ]
        jobs = [([order for _, _, order in orders],) for orders in pages]
        for orders, job, made in zip(pages, jobs, self._shop.share(_rows, jobs), strict=True):
            self._shop.unsaved = True
            for (kept, owners, (_, _, span)), of_table in zip(
                orders, made or _rows(self._shop, *job), strict=True
            ):
                for owner, rows in zip(owners, of_table, strict=True):
                    column = kept.columns[owner]
                    if (rows or column.days) and (changed := column.put(span, rows, self._shop.values)):
                        found = span if len(changed) == len(span) else DaySet.of(changed)
                        kept.changed[owner] = kept.changed.get(owner, NO_DAYS) | found
                        if kept.listener:
                            kept.listener(owner, changed)
        for kept in self.kept:
            kept.new = set()

    def _orders(
        self, kept: Kept, page: list[int], due: dict[int, frozenset[int] | None]
    ) -> Iterable[tuple[Kept, Sequence[int], _Order]]:
        changed = [day for day in page if day in due]
        hints = [due[day] for day in changed]
        owners: Sequence[int] = range(len(kept.columns))
        if None not in hints:
            links = frozenset[int]().union(*filter(None, hints))
            touched = (at for at, own in enumerate(kept.members) if not links.isdisjoint(own))
            owners = sorted(touched if kept.table.pooled else links)
        stored = (
            [day for day in page if day in due or day in self.stored[kept.table.feed]] if kept.new else []
        )
        parts = ((sorted(kept.new), stored), ([at for at in owners if at not in kept.new], changed))
        for some, days in parts:
            if some and days and kept.table.pooled:
                yield from ((kept, [at], (kept.table, kept.members[at], DaySet.of(days))) for at in some)
            elif some and days:
                yield kept, some, (kept.table, tuple(some), DaySet.of(days))


def _rows(shop: Workshop, orders: Sequence[_Order]) -> list[list[dict[int, bytes]]]:
    """For each order and each of its owners, the rows by day. Tables with the same links share their day."""
    made: list[list[dict[int, bytes]]] = [
        [{} for _ in range(1 if table.pooled else len(links))] for table, links, _ in orders
    ]
    alike = defaultdict(list)
    for (table, links, days), into in zip(orders, made, strict=True):
        alike[links].append((table, days, into))
    for links, wanted in alike.items():
        for number in DaySet.union(days for _, days, _ in wanted):
            day = Day(shop.reader(links), number)
            for table, days, into in wanted:
                for rows, row in zip(into, table.make(day), strict=True) if number in days else ():
                    if row is not None:
                        rows[number] = row if table.row is bytes else encode(row)
    return made
