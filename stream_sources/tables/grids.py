"""Rows of readings, gathered into arrays of stations by slots."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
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


def grids(
    parts: Sequence[Rows], ids: Sequence[str], conflicts: list[tuple[str, int]] | None
) -> Iterator[Readings]:
    """The rows by day. `parts` are blocks of one table.

    Of two rows for one station and slot, the larger value stands and the other's station and slot are added
    to `conflicts`. Without that list the rows are messages, and the later one stands.
    """
    if not (parts := [part for part in parts if len(part.slot)]):
        return
    first, last = min(int(part.slot.min()) for part in parts), max(int(part.slot.max()) for part in parts)
    if first // SLOTS_PER_DAY == last // SLOTS_PER_DAY:
        yield from _one_day(parts, range(first, last + 1), ids, conflicts)
        return
    rows = Rows.join(parts)
    days = rows.slot // SLOTS_PER_DAY
    order = np.argsort(days, kind="stable")
    for index in np.split(order, np.flatnonzero(np.diff(days[order])) + 1):
        yield from grids([rows.take(index)], ids, conflicts)


def _one_day(
    parts: Sequence[Rows], slots: range, ids: Sequence[str], conflicts: list[tuple[str, int]] | None
) -> Iterator[Readings]:
    """The parts are not joined, since a district's day would then be held twice."""
    if len(ids) <= 4 * sum(len(part.station) for part in parts):
        used = np.flatnonzero(sum(np.bincount(part.station, minlength=len(ids)) for part in parts))
        position = np.zeros(len(ids), np.int64)
        position[used] = np.arange(len(used))
        cells = [position.take(part.station) for part in parts]
    else:
        used = np.unique(np.concatenate([part.station for part in parts]))
        cells = [used.searchsorted(part.station) for part in parts]
    taken = np.zeros(len(used) * len(slots), bool)
    for part, cell in zip(parts, cells, strict=True):
        cell *= len(slots)
        cell += part.slot
        cell -= slots.start
        taken[cell] = True
    if (count := np.count_nonzero(taken)) < sum(map(len, cells)):
        # Each variable picks its own row, and takes that row's share observed along.
        rows, cell = Rows.join(parts), np.concatenate(cells)
        for name in rows.values:
            yield from grids([_without_repeats(rows, name, cell, ids, conflicts)], ids, conflicts)
        return

    def spread(columns: Iterable[Floats | None]) -> Floats:
        plane = np.empty(len(taken)) if count == len(taken) else np.full(len(taken), np.nan)
        for cell, column in zip(cells, columns, strict=True):
            plane[cell] = column
        return plane.reshape(len(used), len(slots))

    yield Readings(
        day=slots.start // SLOTS_PER_DAY,
        first_slot=slots.start % SLOTS_PER_DAY,
        stations=tuple(ids[index] for index in used.tolist()),
        values={name: spread(part.values[name] for part in parts) for name in parts[0].values},
        observed=None if parts[0].observed is None else spread(part.observed for part in parts),
        sent=None if parts[0].sent is None else spread(part.sent for part in parts),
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
