"""The scalar gap, kept up to date one day at a time.

The states at risk are counted by slot and by bin of the state's axis. A day changes the weights
only of the slots in which it is at risk, so the bins' totals move by one small matrix product. That
gives b1 - b2 at the end of each bin. Inside a bin it can stray no further than the bin's own weight,
and a bin that could hide the supremum is split at its cases. The gap is thus exact, while the bins
are fine only where it matters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.risk_sets import (
    Quartiles,
    Stacked,
    as_share,
    find_cases,
    lagged_states,
    quartile_weights,
    slot_weights,
    unit_weight,
)
from monitor.stats.trajectory import Floats, Integers, Trajectory

# The first bins are numbered in one byte, and the last number marks a state that is not at risk.
_NOT_AT_RISK = 255
# Room for this many days is made at a time.
_SPARE = 128


@dataclass(frozen=True, slots=True)
class _Members:
    """The states at risk in one bin, in rising order."""

    states: Floats
    columns: Integers
    is_case: NDArray[np.bool_]


class RunningGap:
    """Bin b holds the states from `edges[b]` up to, but without, `edges[b + 1]`."""

    def __init__(self, numbers: Sequence[int], days: Sequence[Trajectory], lag: int) -> None:
        states, last = lagged_states(stacked := Stacked.of(days), lag)
        cases = find_cases(stacked, ~np.isnan(states), last)
        width = states.shape[1]
        rows, columns = np.nonzero(~np.isnan(states) & (np.arange(width) <= last[:, None]))
        values = states[rows, columns]
        step = len(values) // _NOT_AT_RISK + 1
        self._first_edges = np.unique(np.sort(values)[step::step])
        self._edges = np.concatenate([[-np.inf], self._first_edges, [np.inf]])
        bins, used = self._first_edges.searchsorted(values, "right"), len(self._edges) - 1

        self.cases = len(cases)
        self._lag = lag
        self._days = list(days)
        self._rows = {number: row for row, number in enumerate(numbers)}
        # Bins fit the days that they were made for, and removed days leave their rows behind.
        self._most_days = 2 * len(days)
        # An index to the days' own states, so that no copy of them need be held.
        self._first_bins = np.full(states.shape, _NOT_AT_RISK, np.uint8)
        self._first_bins[rows, columns] = bins
        self._case_columns = np.full(len(days), -1)
        self._case_columns[cases] = last[cases]
        counts = np.bincount(columns * used + bins, minlength=width * used).reshape(width, used)
        self._counts = counts.astype(np.float64)
        self._slot_sizes: Floats = counts.sum(axis=1, dtype=np.float64)
        self._slot_cases = np.bincount(last[cases], minlength=width).astype(np.float64)
        self._b1: Floats = np.zeros(used)
        np.add.at(self._b1, self._first_bins[cases, last[cases]], unit_weight(self.cases))
        self._weigh()

    def fits(self, day: Trajectory) -> bool:
        shape = day.states.shape
        return len(shape) == 1 and shape[0] <= len(self._weights) and len(self._days) < self._most_days

    def add(self, number: int, day: Trajectory) -> None:
        row = self._rows[number] = len(self._days)
        self._days.append(day)
        if row == len(self._first_bins):
            self._first_bins = np.pad(self._first_bins, [(0, _SPARE), (0, 0)], constant_values=_NOT_AT_RISK)
            self._case_columns = np.pad(self._case_columns, (0, _SPARE))
        columns, states, self._case_columns[row] = self._shift(day, 1)
        self._first_bins[row].put(columns, self._first_edges.searchsorted(states, "right"))

    def remove(self, number: int) -> None:
        row = self._rows.pop(number)
        self._shift(self._days[row], -1)
        self._first_bins[row] = _NOT_AT_RISK

    def gap(self) -> float | None:
        return as_share(self._peak()[1], self.cases) if self.cases else None

    def at(self) -> float | None:
        """The lowest state at which the gap is reached, or None where b1 and b2 agree everywhere."""
        place, height = self._peak()
        if not height:
            return None
        if self._is_point(place):
            return float(self._edges[place]) + 0.0
        members = self._members(place)
        return float(members.states[self._weights[members.columns] > 0][-1])

    def quartiles(self) -> tuple[Quartiles, Quartiles]:
        levels = quartile_weights(self.cases).tolist()
        b1, b2 = ([self._quantile(curve, level) for level in levels] for curve in (self._b1, self._b2))
        return (b1[0], b1[1], b1[2]), (b2[0], b2[1], b2[2])

    def _quantile(self, curve: Floats, level: float) -> float:
        totals = curve.cumsum()
        place = int(totals.searchsorted(level))
        if self._is_point(place):
            return float(self._edges[place]) + 0.0
        members = self._members(place)
        steps = (
            members.is_case * unit_weight(self.cases) if curve is self._b1 else self._weights[members.columns]
        )
        return float(members.states[steps.cumsum().searchsorted(level - totals[place] + curve[place])])

    def _peak(self) -> tuple[int, float]:
        """The first bin at whose end |b1 - b2| is largest, and that value, once no bin can hide it."""
        while True:
            ends = (self._b1 - self._b2).cumsum()
            heights = np.abs(ends)
            place = int(heights.argmax())
            height = heights.item(place)
            reach = np.maximum(ends + self._b2, self._b1 - ends)
            # In a bin with no case, b1 - b2 only falls, so its ends are its extremes.
            suspects = (reach >= height).nonzero()[0].tolist()
            doubtful = [other for other in suspects if self._b1.item(other) and not self._is_point(other)]
            if not doubtful:
                return place, height
            self._split(max(doubtful, key=reach.item))

    def _weigh(self) -> None:
        self._weights: Floats = slot_weights(self._slot_cases, self._slot_sizes, unit_weight(self.cases))
        self._b2: Floats = self._weights @ self._counts

    def _is_point(self, place: int) -> bool:
        return bool(math.nextafter(self._edges.item(place), math.inf) == self._edges.item(place + 1))

    def _shift(self, day: Trajectory, sign: int) -> tuple[Integers, Floats, int]:
        """Count a day in or out. Return its columns at risk, their states, and its case's column or -1."""
        last = (len(day.states) - 1 if day.first_event is None else day.first_event) - self._lag
        span = slice(max(day.start - self._lag, 0), max(last + 1, 0))
        columns = np.isfinite(day.states[span]).nonzero()[0]
        states = day.states[span].take(columns)
        bins = self._edges[1:].searchsorted(states, "right")
        counts, sizes, weights = self._counts[span], self._slot_sizes[span], self._weights[span]
        np.add.at(counts.reshape(-1, copy=False), columns * len(self._b2) + bins, float(sign))
        np.add.at(sizes, columns, float(sign))
        (np.add if sign > 0 else np.subtract).at(self._b2, bins, weights.take(columns))
        columns += span.start
        unit = unit_weight(self.cases)
        is_case = day.first_event is not None and len(columns) and columns.item(-1) == last
        if is_case:
            self.cases += sign
            self._slot_cases[last] += sign
            self._b1[bins.item(-1)] += sign * unit
        fresh = slot_weights(self._slot_cases[span], sizes, unit)
        self._b2 += (fresh - weights).dot(counts)
        weights[:] = fresh
        if unit_weight(self.cases) != unit:
            self._b1 *= unit_weight(self.cases) / unit
            self._weigh()
        return columns, states, last if is_case else -1

    def _split(self, place: int) -> None:
        """Give each case's value in a bin a bin of its own."""
        members = self._members(place)
        low, high = self._edges[place : place + 2].tolist()
        values = members.states[members.is_case].tolist()
        edges = np.array(sorted({*values, *(math.nextafter(x, math.inf) for x in values)} - {low, high}))
        parts, width = len(edges) + 1, len(self._weights)
        bins = edges.searchsorted(members.states, "right")
        counts = np.bincount(members.columns * parts + bins, minlength=width * parts).reshape(width, parts)
        b1 = np.bincount(bins[members.is_case], minlength=parts) * unit_weight(self.cases)
        self._edges = np.concatenate([self._edges[: place + 1], edges, self._edges[place + 1 :]])
        self._b1 = np.concatenate([self._b1[:place], b1, self._b1[place + 1 :]])
        self._b2 = np.concatenate([self._b2[:place], self._weights @ counts, self._b2[place + 1 :]])
        self._counts = np.hstack([self._counts[:, :place], counts, self._counts[:, place + 1 :]])

    def _members(self, place: int) -> _Members:
        low, high = self._edges[place : place + 2].tolist()
        first_bin = int(self._first_edges.searchsorted(low, "right"))
        rows, columns = np.divmod((self._first_bins.ravel() == first_bin).nonzero()[0], len(self._weights))
        arrays = [self._days[row].states for row in rows.tolist()]
        states = np.fromiter(map(np.ndarray.item, arrays, columns.tolist()), np.float64, len(arrays))
        order = states.argsort()
        order = order[slice(*states.searchsorted([low, high], sorter=order))]
        columns = columns[order]
        return _Members(states[order] + 0.0, columns, self._case_columns[rows[order]] == columns)
