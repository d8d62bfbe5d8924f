"""Merges a day's readings by station, slot and variable, to one result whatever their order of arrival.

From the inside out: within one version of a file the larger value stands; a later version beats an earlier
one; between files the larger value stands, and between partitions the message sent later; and messages beat
files, which beat the live feed. A missing reading beats nothing.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from stream_sources.records import Bools, Floats, Origin, Rank, Readings


@dataclass(frozen=True, slots=True)
class Plane:
    """One variable, as stations by slots."""

    stations: tuple[str, ...]
    first_slot: int
    values: Floats
    observed: Floats | None
    sent: Floats | None

    @property
    def end_slot(self) -> int:
        return self.first_slot + int(self.values.shape[1])

    def cut(self, start: int, end: int) -> Plane:
        """What it has of these slots."""
        slots = slice(max(0, start - self.first_slot), max(0, end - self.first_slot))
        observed = None if self.observed is None else self.observed[:, slots]
        return Plane(self.stations, max(start, self.first_slot), self.values[:, slots], observed, None)


_Cells: TypeAlias = tuple[Floats, Floats, Floats]
# Where the new value, share observed and time sent beat those that are held.
_Rule: TypeAlias = Callable[[_Cells, _Cells], Bools]


def _later(new: _Cells, held: _Cells) -> Bools:
    return np.ones(new[0].shape, bool)


def _sent_later(new: _Cells, held: _Cells) -> Bools:
    return ~(new[2] < held[2])


def _larger(new: _Cells, held: _Cells) -> Bools:
    better_observed = np.nan_to_num(new[1], nan=-1) > np.nan_to_num(held[1], nan=-1)
    return np.where(new[0] == held[0], better_observed, new[0] > held[0])


def merge(parts: Iterable[tuple[Origin, Readings]], variable: str, conflicts: Counter[str]) -> Plane | None:
    """`parts` come in their order of arrival. Values that differ between files are counted by station."""
    layers = sorted(
        (
            (origin, Plane(part.stations, part.first_slot, part.values[variable], part.observed, part.sent))
            for origin, part in parts
            if variable in part.values
        ),
        key=lambda layer: (layer[0].rank, layer[0].name, layer[0].version),
    )
    ranks = []
    for rank, of_rank in itertools.groupby(layers, lambda layer: layer[0].rank):
        # Within a partition the order is the offsets', whatever a producer's clock said.
        own, peers = (_later, _sent_later) if rank == Rank.MESSAGE else (_larger, _larger)
        names = []
        for _, of_name in itertools.groupby(of_rank, lambda layer: layer[0].name):
            versions = itertools.groupby(of_name, lambda layer: layer[0].version)
            planes = [_combine([plane for _, plane in version], own, conflicts) for _, version in versions]
            names.append(_combine(planes, _later, conflicts))
        ranks.append(_combine(names, peers, conflicts))
    return _combine(ranks, _later, conflicts) if ranks else None


def _combine(planes: Sequence[Plane], wins: _Rule, conflicts: Counter[str]) -> Plane:
    if len(planes) == 1:
        return planes[0]
    # A file for each slot makes hundreds of planes, most with the stations of the one before.
    runs = [list(run) for _, run in itertools.groupby(planes, lambda plane: plane.stations)]
    stations = tuple(dict.fromkeys(itertools.chain.from_iterable(run[0].stations for run in runs)))
    row_of = {station: row for row, station in enumerate(stations)}
    places = [np.fromiter(map(row_of.__getitem__, run[0].stations), np.intp) for run in runs]
    first = min(plane.first_slot for plane in planes)
    shape = (len(stations), max(plane.end_slot for plane in planes) - first)
    values = np.full(shape, np.nan)
    observed = np.full(shape, np.nan) if any(plane.observed is not None for plane in planes) else None
    sent = np.full(shape, np.nan) if any(plane.sent is not None for plane in planes) else None
    # For each slot, how many of the first rows an earlier plane may have filled.
    filled = np.zeros(shape[1], np.intp)
    for plane, rows in ((plane, rows) for run, rows in zip(runs, places, strict=True) for plane in run):
        slots = slice(plane.first_slot - first, plane.end_slot - first)
        pairs = ((values, plane.values), (observed, plane.observed), (sent, plane.sent))
        if rows.min() >= filled[slots].max(initial=0):
            for target, source in pairs:
                if target is not None and source is not None:
                    target[rows, slots] = source
        else:
            absent = np.full(plane.values.shape, np.nan)
            new = [absent if source is None else source for _, source in pairs]
            held = [absent if target is None else target[rows, slots] for target, _ in pairs]
            take = ~np.isnan(new[0]) & (
                np.isnan(held[0]) | wins((new[0], new[1], new[2]), (held[0], held[1], held[2]))
            )
            if wins is _larger:
                differing = (np.abs(new[0] - held[0]) > 0).sum(axis=1)
                conflicts.update(
                    {plane.stations[row]: int(differing[row]) for row in np.flatnonzero(differing)}
                )
            for (target, _), newer, older in zip(pairs, new, held, strict=True):
                if target is not None:
                    target[rows, slots] = np.where(take, newer, older)
        filled[slots] = np.maximum(filled[slots], rows.max() + 1)
    return Plane(stations, first, values, observed, sent)


def joined(parts: Sequence[tuple[Origin, Readings]]) -> list[tuple[Origin, Readings]]:
    """Fewer parts that merge alike. Where no two share a slot, neighbours of one shape become one."""
    ordered = sorted(parts, key=lambda pair: pair[1].first_slot)
    runs: list[list[tuple[Origin, Readings]]] = []
    end, shape = 0, None
    for origin, part in ordered:
        if part.first_slot < end or not part.values or part.sent is not None:
            return list(parts)
        own = (part.stations, list(part.values), part.observed is None, part.whole_day)
        runs += [[]] * (part.first_slot > end or own != shape)
        runs[-1].append((origin, part))
        end, shape = part.first_slot + next(iter(part.values.values())).shape[1], own
    return [(run[0][0], _side_by_side([part for _, part in run])) for run in runs]


def _side_by_side(parts: Sequence[Readings]) -> Readings:
    def plane(pieces: Iterable[Floats]) -> Floats:
        # Several times as quick as writing them column by column.
        return np.ascontiguousarray(np.vstack([piece.T for piece in pieces]).T)

    values = {name: plane(part.values[name] for part in parts) for name in parts[0].values}
    observed = [part.observed for part in parts if part.observed is not None]
    return replace(parts[0], values=values, observed=plane(observed) if observed else None)


def compacted(day: int, parts: Sequence[tuple[Origin, Readings]]) -> list[Readings]:
    """A few readings that merge with any others just as these many of one origin do."""
    merged = []
    for variable in sorted({variable for _, part in parts for variable in part.values}):
        if plane := merge(parts, variable, Counter()):
            values = {variable: plane.values}
            merged.append(Readings(day, plane.first_slot, plane.stations, values, plane.observed, plane.sent))
    if whole := sorted({station for _, part in parts if part.whole_day for station in part.stations}):
        merged.append(Readings(day, 0, tuple(whole), {}, whole_day=True))
    return merged
