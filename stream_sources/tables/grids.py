"""Rows of readings, gathered into arrays of stations by slots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints, Readings

# A day's arrays are made at once if the first block fills one cell in so many.
_SPARSEST = 16


@dataclass(frozen=True, slots=True)
class Rows:
    """Columns of equal length. A station is an index into a list of ids; slots count from 1970."""

    station: Ints
    slot: Ints
    values: Mapping[str, Floats]
    observed: Floats | None = None
    sent: Floats | None = None

    def take(self, index: Ints) -> Rows:
        return Rows(
            self.station[index],
            self.slot[index],
            {name: column[index] for name, column in self.values.items()},
            None if self.observed is None else self.observed[index],
            None if self.sent is None else self.sent[index],
        )

    @staticmethod
    def join(parts: Sequence[Rows]) -> Rows:
        """The rows of several blocks of one table."""
        if len(parts) == 1:
            return parts[0]
        observed = [part.observed for part in parts if part.observed is not None]
        return Rows(
            np.concatenate([part.station for part in parts]),
            np.concatenate([part.slot for part in parts]),
            {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values},
            np.concatenate(observed) if observed else None,
        )


def grids(rows: Rows, ids: Sequence[str], conflicts: list[tuple[str, int]] | None) -> Iterator[Readings]:
    """The rows by day.

    Of two rows for one station and slot, the larger value stands and the other's station and slot are added
    to `conflicts`. Without that list the rows are messages, and the later one stands.
    """
    if not len(rows.slot):
        return
    if rows.slot.min() // SLOTS_PER_DAY == rows.slot.max() // SLOTS_PER_DAY:
        yield from _one_day(rows, ids, conflicts)
        return
    days = rows.slot // SLOTS_PER_DAY
    order = np.argsort(days, kind="stable")
    for index in np.split(order, np.flatnonzero(np.diff(days[order])) + 1):
        yield from _one_day(rows.take(index), ids, conflicts)


def _one_day(rows: Rows, ids: Sequence[str], conflicts: list[tuple[str, int]] | None) -> Iterator[Readings]:
    first = int(rows.slot.min())
    width = int(rows.slot.max()) - first + 1
    if len(ids) <= 4 * len(rows.station):
        used = np.flatnonzero(np.bincount(rows.station))
        position = np.zeros(len(ids), np.int64)
        position[used] = np.arange(len(used))
        cell = position[rows.station]
    else:
        used, cell = np.unique(rows.station, return_inverse=True)
    cell *= width
    cell += rows.slot
    cell -= first
    taken = np.zeros(len(used) * width, bool)
    taken[cell] = True
    if np.count_nonzero(taken) < len(cell):
        # Each variable picks its own row, and takes that row's share observed along.
        for name in rows.values:
            yield from grids(_without_repeats(rows, name, cell, ids, conflicts), ids, conflicts)
        return

    def spread(column: Floats) -> Floats:
        plane = np.full(len(taken), np.nan)
        plane[cell] = column
        return plane.reshape(len(used), width)

    yield Readings(
        day=first // SLOTS_PER_DAY,
        first_slot=first % SLOTS_PER_DAY,
        stations=tuple(ids[index] for index in used.tolist()),
        values={name: spread(column) for name, column in rows.values.items()},
        observed=None if rows.observed is None else spread(rows.observed),
        sent=None if rows.sent is None else spread(rows.sent),
    )


def _without_repeats(
    rows: Rows, name: str, cell: Ints, ids: Sequence[str], conflicts: list[tuple[str, int]] | None
) -> Rows:
    value = rows.values[name]
    known = np.flatnonzero(~np.isnan(value))
    keys: list[Floats | Ints] = [cell[known]]
    if conflicts is not None:
        keys.insert(0, value[known])
        if rows.observed is not None:
            keys.insert(0, np.nan_to_num(rows.observed[known], nan=-1))
    order = known[np.lexsort(keys)]
    repeated = cell[order[:-1]] == cell[order[1:]]
    if conflicts is not None:
        lost = order[:-1][repeated & (value[order[:-1]] != value[order[1:]])]
        conflicts.extend((ids[rows.station[row]], int(rows.slot[row])) for row in lost)
    kept = order[np.append(~repeated, True)] if len(order) else order
    return Rows(rows.station, rows.slot, {name: value}, rows.observed, rows.sent).take(kept)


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
