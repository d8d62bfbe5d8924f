"""Holds a table's blocks of readings until they are passed on as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints, Readings
from stream_sources.tables.grids import Rows, grids

# A day's arrays are made at once if the first block fills one cell in so many.
_SPARSEST = 16


class Gathered:
    """`ids` are the table's stations so far.

    Blocks that fill one day go straight into its arrays, since a district's day would otherwise be held
    twice. From the first that does not fit, they are kept as rows.
    """

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = ids
        self._clear()

    def _clear(self) -> None:
        self.count = 0
        self._day: _Day | None = None
        self._parts: list[Rows] = []
        self._first_station = -1
        self._first_slots: list[Ints] = []

    def add(self, rows: Rows) -> None:
        if not len(rows.slot):
            return
        if not self.count:
            self._first_station = int(rows.station[0])
            if _SPARSEST * len(rows.slot) >= len(self._ids) * SLOTS_PER_DAY:
                self._day = _Day(rows, len(self._ids))
        self.count += len(rows.slot)
        self._first_slots.append(rows.slot[rows.station == self._first_station])
        if self._parts or self._day is None or not self._day.takes(rows):
            self._parts.append(rows)

    def slots_of_first_station(self) -> Ints:
        return np.unique(np.concatenate(self._first_slots))

    def drain(self, conflicts: list[tuple[str, int]]) -> Iterator[Readings]:
        """What `grids` gives for all the rows."""
        day, parts = self._day, self._parts
        self._clear()
        if parts:
            rows = Rows.join([day.rows(), *parts] if day and day.count else parts)
            del day, parts
            yield from grids(rows, self._ids, conflicts)
        elif day:
            yield day.readings(self._ids)


class _Day:
    """That of the first row. Its arrays are flat, and the last is for the share observed if there is one."""

    def __init__(self, like: Rows, stations: int) -> None:
        self.count = 0
        self._start = int(like.slot[0]) // SLOTS_PER_DAY * SLOTS_PER_DAY
        self._names, self._stations = list(like.values), stations
        self._taken: Bools = np.zeros(stations * SLOTS_PER_DAY, bool)
        self._planes = [np.empty(len(self._taken)) for _ in _columns(like)]

    def takes(self, rows: Rows) -> bool:
        """Not if a row is of another day or a new station, or has the station and slot of another."""
        cell = rows.slot - self._start
        if cell.min() < 0 or cell.max() >= SLOTS_PER_DAY or rows.station.max() >= self._stations:
            return False
        cell += rows.station * SLOTS_PER_DAY
        taken = self._taken.copy()
        taken[cell] = True
        if np.count_nonzero(taken) < self.count + len(cell):
            return False
        self._taken, self.count = taken, self.count + len(cell)
        for plane, column in zip(self._planes, _columns(rows), strict=True):
            plane[cell] = column
        return True

    def rows(self) -> Rows:
        cell = np.flatnonzero(self._taken)
        station, slot = np.divmod(cell, SLOTS_PER_DAY)
        return Rows(station, slot + self._start, *self._named([plane[cell] for plane in self._planes]))

    def readings(self, ids: Sequence[str]) -> Readings:
        taken = self._taken.reshape(-1, SLOTS_PER_DAY)
        used, slots = np.flatnonzero(taken.any(axis=1)), np.flatnonzero(taken.any(axis=0))
        planes = [plane.reshape(taken.shape) for plane in self._planes]
        if self.count < taken.size:
            part = (used, slice(slots[0], slots[-1] + 1))
            for at, plane in enumerate(planes):
                planes[at] = np.where(taken[part], plane[part], np.nan)
        stations = tuple(ids[index] for index in used.tolist())
        return Readings(self._start // SLOTS_PER_DAY, int(slots[0]), stations, *self._named(planes))

    def _named(self, arrays: Sequence[Floats]) -> tuple[dict[str, Floats], Floats | None]:
        observed = arrays[-1] if len(arrays) > len(self._names) else None
        return dict(zip(self._names, arrays, strict=False)), observed


def _columns(rows: Rows) -> list[Floats]:
    return [*rows.values.values(), *(() if rows.observed is None else (rows.observed,))]
