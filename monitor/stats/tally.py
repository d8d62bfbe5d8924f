"""The scalar gap, kept up to date one day at a time.

The cases' values cut the axis into bins: each value, and each open interval between two. b1 - b2 is
monotone inside a bin, so its extremes lie at the bins' ends. The tally counts the states at risk by
slot and bin. A day changes the weights only of the slots in which it is at risk, so the bins' totals
move by one product of those rows with the change in the weights.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence

import numpy as np

from monitor.stats.risk_sets import as_share, find_cases, lagged_states, slot_weights, unit_weight
from monitor.stats.trajectory import Floats, Integers, Trajectory

# Room for this many days is made at a time.
_SPARE = 64


class Tally:
    """Counts by slot and bin. Bins are numbered as they are made; bin 0 takes what is not at risk."""

    def __init__(self, numbers: Sequence[int], days: Sequence[Trajectory], lag: int) -> None:
        states, last = lagged_states(days, lag)
        rows = find_cases(days, ~np.isnan(states), last)
        case_states = states[rows, last[rows]]
        width = states.shape[1]
        states[np.arange(width) > last[:, None]] = np.nan
        values = np.unique(case_states)
        inner = np.column_stack([values, np.nextafter(values, np.inf)]).ravel()

        self.cases = len(rows)
        self._lag = lag
        self._days = list(days)
        self._rows = {number: row for row, number in enumerate(numbers)}
        self._columns = np.arange(width)
        # NaN and the infinities sort outside the outer edges, and so fall into bin 0.
        self._edges = np.concatenate([[-sys.float_info.max], inner, [np.inf]])
        self._order = np.append(np.arange(len(self._edges)), 0)
        # Removed days leave their rows and bins behind, so a tally lasts until its rows have doubled.
        self._most_days = 2 * len(days) + _SPARE
        small = np.min_scalar_type(2 * self._most_days + 2)
        bins, used = self._bins_of(states), len(self._edges)
        counts = np.bincount((bins + self._columns * used).ravel(), minlength=width * used)
        self._bins = bins.astype(small)
        self._counts = counts.reshape(width, used).astype(small)
        self._slot_sizes: Floats = (bins > 0).sum(axis=0, dtype=np.float64)
        self._slot_cases = np.bincount(last[rows], minlength=width).astype(np.float64)
        self._bin_cases = np.bincount(self._bins_of(case_states), minlength=used).astype(np.float64)
        self._weights = slot_weights(self._slot_cases, self._slot_sizes, unit_weight(self.cases))
        self._totals: Floats = self._weights @ self._counts

    def fits(self, day: Trajectory) -> bool:
        return (
            day.states.ndim == 1
            and len(day.states) <= len(self._columns)
            and len(self._days) < self._most_days
        )

    def add(self, number: int, day: Trajectory) -> None:
        row = len(self._days)
        if row == len(self._bins):
            self._make_room()
        span, is_case = self._at_risk(day)
        if is_case:
            self._cut_at(day.states.item(span.stop - 1) + 0.0)
        self._rows[number] = row
        self._days.append(day)
        self._bins[row, span] = bins = self._bins_of(day.states[span])
        self._counts[self._columns[span], bins] += 1
        self._shift(span, bins, is_case, 1)

    def remove(self, number: int) -> None:
        row = self._rows.pop(number)
        span, is_case = self._at_risk(self._days[row])
        bins = self._bins[row, span].astype(np.intp)
        self._bins[row] = 0
        self._counts[self._columns[span], bins] -= 1
        self._shift(span, bins, is_case, -1)

    def gap(self) -> float | None:
        return as_share(self._distances().max(), self.cases) if self.cases else None

    def at(self) -> float | None:
        """The lowest state at which the gap is reached, or None where b1 and b2 agree everywhere."""
        distances = self._distances()
        if not distances.any():
            return None
        _, columns, states = self._members(self._order[1 + distances.argmax()])
        return float(states[self._slot_cases[columns] > 0].max()) + 0.0

    def _distances(self) -> Floats:
        steps = self._bin_cases * unit_weight(self.cases) - self._totals
        return np.abs(steps.take(self._order[1:-1]).cumsum())

    def _bins_of(self, states: Floats) -> Integers:
        return self._order[self._edges.searchsorted(states, "right")]

    def _at_risk(self, day: Trajectory) -> tuple[slice, bool]:
        """The columns in which a day is at risk, and whether the last of them is a case."""
        length = len(day.states)
        last = (length - 1 if day.first_event is None else day.first_event) - self._lag
        is_case = day.first_event is not None and 0 <= last < length and math.isfinite(day.states[last])
        return slice(max(day.start - self._lag, 0), max(min(last + 1, length), 0)), is_case

    def _shift(self, span: slice, bins: Integers, is_case: bool, sign: int) -> None:
        """Bring the totals in line with a day that has just joined or left the counts."""
        np.add.at(self._totals, bins, self._weights[span] * sign)
        self._slot_sizes[span] += (bins > 0) * sign
        if is_case:
            self._slot_cases[span.stop - 1] += sign
            self._bin_cases[bins[-1]] += sign
            if unit_weight(self.cases + sign) != unit_weight(self.cases):
                span = slice(None)
            self.cases += sign
        weights = slot_weights(self._slot_cases[span], self._slot_sizes[span], unit_weight(self.cases))
        self._totals += (weights - self._weights[span]) @ self._counts[span].astype(np.float64)
        self._weights[span] = weights

    def _cut_at(self, value: float) -> None:
        """Split the open interval around a new case's value into three bins."""
        position = int(self._edges.searchsorted(value, "right"))
        if position % 2 == 0:
            return
        width, used = len(self._columns), len(self._edges)
        parts = np.array([self._order[position], used, used + 1])
        cells, columns, states = self._members(parts[0])
        edges = [value, math.nextafter(value, math.inf)]
        sides = np.searchsorted(edges, states, "right")
        counts = np.bincount(columns * 3 + sides, minlength=3 * width).reshape(width, 3)
        self._bins.put(cells, parts[sides])
        self._counts[:, parts] = counts
        self._totals[parts] = self._weights @ counts
        self._edges = np.concatenate([self._edges[:position], edges, self._edges[position:]])
        self._order = np.concatenate([self._order[:position], parts, self._order[position + 1 :]])

    def _members(self, bin_number: np.intp) -> tuple[Integers, Integers, Floats]:
        """The cells, columns and states in a bin. States are read from the days, to hold no copy."""
        cells = (self._bins.ravel() == int(bin_number)).nonzero()[0]
        rows, columns = np.divmod(cells, len(self._columns))
        days = self._days
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        return cells, columns, np.array([days[row].states.item(column) for row, column in pairs])

    def _make_room(self) -> None:
        more = len(self._edges) + 2 * _SPARE - len(self._totals)
        self._bins = np.pad(self._bins, [(0, _SPARE), (0, 0)])
        self._counts = np.pad(self._counts, [(0, 0), (0, more)])
        self._totals = np.pad(self._totals, (0, more))
        self._bin_cases = np.pad(self._bin_cases, (0, more))
