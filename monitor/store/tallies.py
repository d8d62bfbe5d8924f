"""Counts a version's rows, time by time, against those that the store held of its file before."""

from __future__ import annotations

import os
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from monitor.store import packing
from monitor.store.reach import Tally
from monitor.store.versions import Scope, Span, Version
from stream_sources.records import DAY, SLOT, SLOTS_PER_DAY, Bools, Ints

_TABLES = ("readings", "incidents")
_DELIVERED = "origin = ? AND version BETWEEN ? AND ? AND day BETWEEN ? AND ?"


def earlier_days(db: sqlite3.Connection, origin: int, since: int) -> Span | None:
    """The first and last day with rows of the versions before."""
    query = "SELECT day FROM {} WHERE origin = ? AND +version < ? ORDER BY day {} LIMIT 1"
    ends = (query.format(table, order) for table in _TABLES for order in ("ASC", "DESC"))
    days = [day for end in ends for (day,) in db.execute(end, (origin, since))]
    return Span(min(days), max(days)) if days else None


def tally(db: sqlite3.Connection, origin: int, version: Version, times: Span, archive: str = "") -> Tally:
    """Of these times. For a member that has left an `archive`, the own rows are its new members'."""
    assert version.span and version.scope
    days, lines = (times.first // DAY, times.last // DAY), [np.zeros((5, 2), np.int64)]
    lines[0][0] = version.span
    for table in _TABLES:
        query = f"SELECT day, id FROM {table} WHERE {_DELIVERED}"
        held = _by_day(db.execute(query, (origin, 0, version.since - 1, *days)))
        if not held:
            continue
        if archive:
            own = _successors(db, table, origin, archive, held)
        else:
            own = db.execute(query, (origin, version.since, version.number, *days))
        lines += _Rows(db, table, version.scope).lines(_by_day(own), held)
    found = np.concatenate(lines, axis=1)
    distinct, places = np.unique(found[0], return_inverse=True)
    return Tally(distinct, *(np.bincount(places, row).astype(np.int64) for row in found[1:])).within(*times)


def _by_day(pairs: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    keys = defaultdict(list)
    for day, key in pairs:
        keys[day].append(key)
    return dict(keys)


def _successors(
    db: sqlite3.Connection, table: str, origin: int, archive: str, held: dict[int, list[int]]
) -> sqlite3.Cursor:
    """Only those near the held days, since an archive may lose each of thousands of members."""
    near, name = 2 * len(held) + 1, os.fsencode(archive)
    return db.execute(
        f"SELECT day, held.id FROM {table} held CROSS JOIN origins ON origins.id = origin "
        "WHERE day BETWEEN ? AND ? AND substr(name, 1, ?) IN (?, ?) AND held.version >= since "
        "AND held.version > (SELECT version FROM origins WHERE id = ?)",
        (min(held) - near, max(held) + near, len(name) + 1, name + b"/", name + b"#", origin),
    )


class _Rows:
    """A line is an array with the columns of a `Tally` as its rows."""

    def __init__(self, db: sqlite3.Connection, table: str, scope: Scope) -> None:
        self._db, self._table, self._scope = db, table, scope
        self._own_stations: set[str] = set()

    def lines(self, own: dict[int, list[int]], held: dict[int, list[int]]) -> Iterator[Ints]:
        of_day = self._readings if self._table == "readings" else self._incidents
        for blob in self._blobs(key for keys in own.values() for key in keys if self._table == "readings"):
            listed = packing.unpack_readings(0, blob, ())
            self._own_stations.update(listed.stations if listed else ())
        total = 0
        for day, keys in own.items():
            yield (lines := of_day(day, keys, held.get(day, [])))
            total += lines[1].sum()
        passed = 0
        for day in sorted(own.keys() | held.keys()):
            if day in own:
                passed = 0
            elif passed > total:
                # No stretch can pass these days, so years of them need not be read.
                yield np.array([[day * DAY], [0], [0], [1], [1]])
            else:
                yield (lines := of_day(day, [], held[day]))
                passed += lines[3].sum()

    def _blobs(self, keys: Iterable[int]) -> Iterator[bytes]:
        query = f"SELECT data FROM {self._table} WHERE id = ?"
        return (self._db.execute(query, (key,)).fetchone()[0] for key in keys)

    def _incidents(self, day: int, *pieces: list[int]) -> Ints:
        own, held = (
            Counter(row.time for row in {*(row for blob in blobs for row in packing.unpack_incidents(blob))})
            for blobs in map(self._blobs, pieces)
        )
        known, lacked = own & held, held - own
        lines = [(time, own[time], known[time], lacked[time], lacked[time]) for time in own | held]
        return np.array(lines, np.int64).reshape(-1, 5).T

    def _readings(self, day: int, *pieces: list[int]) -> Ints:
        """A row is one station's slot."""
        row_of: dict[str, int] = {}
        parts = [list(self._present(day, keys, row_of)) for keys in pieces]
        own, held = grids = np.zeros((2, len(row_of), SLOTS_PER_DAY), bool)
        for grid, of_grid in zip(grids, parts, strict=True):
            for rows, first, present in of_grid:
                grid[rows, first : first + present.shape[1]] |= present
        dropped = np.array([station not in self._own_stations for station in row_of], bool)
        lacked = held & ~own & ~(dropped[:, None] & own.any(axis=0))
        counts = np.stack([own, own & held, lacked, held & ~own]).sum(axis=1)
        lines: Ints = np.vstack([day * DAY + SLOT * np.arange(SLOTS_PER_DAY), counts])[:, counts.any(axis=0)]
        return lines

    def _present(
        self, day: int, keys: list[int], row_of: dict[str, int]
    ) -> Iterator[tuple[Ints, int, Bools]]:
        wanted = self._scope.stations
        for blob in self._blobs(keys):
            if (part := packing.unpack_readings(day, blob, self._scope.variables, wanted)) and part.values:
                kept = [at for at, name in enumerate(part.stations) if wanted is None or name in wanted]
                rows = [row_of.setdefault(part.stations[at], len(row_of)) for at in kept]
                yield np.array(rows, np.int64), part.first_slot, part.present()[kept]
