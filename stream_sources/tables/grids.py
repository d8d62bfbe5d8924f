"""Rows of readings, gathered into arrays of stations by slots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stream_sources.records import SLOTS_PER_DAY, Floats, Ints, Readings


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
