"""Who is at risk in each slot, and the weights that make b2 of them.

A state at risk in a slot with d cases among n days weighs d / n. Weights are rounded to whole numbers
on a binary scale on which every sum of them is exact in a float64. No order of summation can then
change a digit, so a running total and a fresh one agree. The rounding moves a gap by less than
5e-16 times the number of states at risk.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.stats.trajectory import Floats, Integers, Trajectory

Quartiles = tuple[float, float, float]


def stacked_states(days: Sequence[Trajectory]) -> Floats:
    """A new array with a row for each day. Short days are filled up with NaN."""
    arrays = [day.states for day in days]
    lengths = [len(array) for array in arrays]
    shape = (len(days), max(lengths), *arrays[0].shape[1:])
    if min(lengths) == shape[1]:
        return np.concatenate(arrays).reshape(shape)
    states = np.full(shape, np.nan)
    for row, array in zip(states, arrays, strict=True):
        row[: len(array)] = array
    return states


class Stacked(NamedTuple):
    """The fields of some trajectories, with a row for each. -1 stands for no first event."""

    states: Floats
    first_events: Integers
    starts: Integers
    lengths: Integers

    @staticmethod
    def of(days: Sequence[Trajectory]) -> Stacked:
        return Stacked(
            stacked_states(days),
            np.array([-1 if day.first_event is None else day.first_event for day in days]),
            np.array([day.start for day in days]),
            np.array([len(day.states) for day in days]),
        )


def lagged_states(days: Stacked, lag: int) -> tuple[Floats, Integers]:
    """Return each day's lagged state in each slot of its window (NaN if unknown), and its last slot.

    Column c holds `states[c]`, which is the lagged state of slot c + lag. The last column at risk
    is that of the day's first event, if it has one, and may lie outside the array.
    The states are those of `days`, changed in place.
    """
    states, last, first = days.states, days.first_events, days.starts - lag
    ends = np.maximum(days.lengths - 1, last) - lag
    columns = np.arange(states.shape[1])
    known = np.isfinite(states) if states.ndim == 2 else np.isfinite(states).all(axis=2)
    states[~known] = np.nan
    # Most days share their window, and then two slices do the work of a mask.
    low, high = max(first.min(), 0), max(ends.max() + 1, 0)
    states[:, :low] = states[:, high:] = np.nan
    if first.max() > low or ends.min() + 1 < high:
        states[(columns < first[:, None]) | (columns > ends[:, None])] = np.nan
    states += 0.0  # -0.0 ties with 0.0, and which of them is reported must not depend on their order
    return states, np.where(last < 0, ends, last - lag)


def find_cases(days: Stacked, known: NDArray[np.bool_], last: Integers) -> Integers:
    """Return the rows of the days whose first event has a known lagged state."""
    rows = np.flatnonzero((days.first_events >= 0) & (last >= 0) & (last < known.shape[1]))
    return rows[known[rows, last[rows]]]


def unit_weight(cases: int) -> float:
    """The weight of one case. Their total stays under 2**51, which leaves room for differences."""
    return 2.0 ** (51 - cases.bit_length())


def slot_weights(cases: Floats | Integers, sizes: Floats | Integers, unit: float) -> Floats:
    weights: Floats = np.rint(cases * unit / np.maximum(sizes, 1.0))
    return weights


def quartile_weights(cases: int) -> Floats:
    """A hair under each quarter of the total, so that rounded weights reach it where exact ones do."""
    total = cases * unit_weight(cases)
    return np.array([(level - 1e-10) * total // 1 for level in (0.25, 0.5, 0.75)])


def as_share(weight: float, cases: int) -> float:
    """Turn a weight into a share of all cases, without the digits that only rounding put there."""
    return round(float(weight) / (cases * unit_weight(cases)), 12)


@dataclass(frozen=True, slots=True)
class Peak:
    """The gap, a point at which it is reached, and how much larger a finer grid could make it."""

    gap: float
    at: tuple[float, ...]
    bound: float = 0.0


@dataclass(frozen=True, slots=True)
class RiskSets:
    """The risk sets of the slots that have a case, one after another in `states`."""

    states: Floats
    sizes: Integers
    counts: Integers
    case_rows: Integers
    case_sets: Integers
    case_states: Floats
    members: NDArray[np.bool_]  # for each risk set, which of the days are in it

    @classmethod
    def of(cls, days: Sequence[Trajectory], lag: int) -> RiskSets | None:
        """Gather the risk sets of some days, or return None if they hold no case."""
        return cls.of_stacked(Stacked.of(days), lag) if days else None

    @classmethod
    def of_stacked(cls, days: Stacked, lag: int) -> RiskSets | None:
        states, last = lagged_states(days, lag)
        known = ~np.isnan(states if states.ndim == 2 else states[:, :, 0])
        rows = find_cases(days, known, last)
        if not len(rows):
            return None
        columns, case_sets, counts = np.unique(last[rows], return_inverse=True, return_counts=True)
        at_risk = known.T[columns] & (columns[:, None] <= last)
        pooled = states.swapaxes(0, 1)[columns][at_risk]
        return cls(pooled, at_risk.sum(axis=1), counts, rows, case_sets, states[rows, last[rows]], at_risk)

    @property
    def cases(self) -> int:
        return len(self.case_rows)

    @property
    def unit(self) -> float:
        return unit_weight(self.cases)

    @property
    def starts(self) -> Integers:
        """Where each risk set begins in `states`."""
        return np.asarray(self.sizes.cumsum() - self.sizes)

    def weights(self) -> Floats:
        """The weight of each of `states` in b2."""
        return np.repeat(slot_weights(self.counts, self.sizes, self.unit), self.sizes)


@dataclass(frozen=True, slots=True)
class Curves:
    """The weights of b1 and b2 up to each distinct scalar state x."""

    x: Floats
    b1: Floats
    b2: Floats

    def quartiles(self, cases: int) -> tuple[Quartiles, Quartiles]:
        levels = quartile_weights(cases)
        b1, b2 = (tuple(self.x[curve.searchsorted(levels)].tolist()) for curve in (self.b1, self.b2))
        return b1, b2

    def shares(self) -> tuple[Floats, Floats]:
        """b1 and b2 as distribution functions."""
        return self.b1 / self.b1[-1], self.b2 / self.b2[-1]


@dataclass(frozen=True, slots=True)
class RankedCurves(Curves):
    """With the place in x of each of the risk sets' states."""

    order: Integers
    is_last: NDArray[np.bool_]

    def ranks(self) -> NDArray[np.int32]:
        """For each of the risk sets' states, its index in x."""
        ranks = np.empty(len(self.order), np.int32)
        ranks[self.order] = self.is_last.cumsum() - self.is_last
        return ranks
