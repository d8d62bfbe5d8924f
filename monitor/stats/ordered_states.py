"""The gap of days that someone else holds, with their states at risk kept in order.

More days then join without the earlier ones being read or sorted again. The weights are the whole numbers
of `risk_sets`, so the digits are those of `algorithm_1`, however the days were grouped.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.algorithm_1 import of_ordered, runs
from monitor.stats.risk_sets import Curves, Stacked, find_cases, lagged_states, slot_weights, unit_weight
from monitor.stats.trajectory import Floats, Integers


@dataclass(frozen=True, slots=True, eq=False)
class OrderedStates:
    """Of scalar states, on days of one length. A column stands for a slot, as in `lagged_states`."""

    # Each distinct state, and how many times it is at risk.
    x: Floats
    repeats: NDArray[np.int32]
    # The column of each of those times, in the order of `x`.
    columns: NDArray[np.unsignedinteger]
    # By column, the days at risk and the cases.
    sizes: Integers
    counts: Integers
    case_states: Floats

    @staticmethod
    def of(days: Stacked, lag: int) -> OrderedStates:
        states, last = lagged_states(days, lag)
        width, known = states.shape[1], ~np.isnan(states)
        rows, columns = find_cases(days, known, last), np.arange(width, dtype=np.min_scalar_type(width))
        at_risk = known & (columns <= last[:, None])
        order = (pooled := states[at_risk]).argsort()
        return OrderedStates(
            *runs(pooled[order]),
            np.broadcast_to(columns, states.shape)[at_risk][order],
            at_risk.sum(axis=0),
            np.bincount(last[rows], minlength=width),
            states[rows, last[rows]],
        )

    @property
    def cases(self) -> int:
        return len(self.case_states)

    def joined(self, other: OrderedStates) -> OrderedStates:
        """With other days, which is quickest if those are few."""
        ours, theirs = self.x.repeat(self.repeats), other.x.repeat(other.repeats)
        places = ours.searchsorted(theirs) + np.arange(len(theirs))
        is_ours = np.ones(len(ours) + len(theirs), bool)
        is_ours[places] = False
        states, columns = np.empty(len(is_ours)), np.empty(len(is_ours), self.columns.dtype)
        states[is_ours], states[places] = ours, theirs
        columns[is_ours], columns[places] = self.columns, other.columns
        return OrderedStates(
            *runs(states),
            columns,
            self.sizes + other.sizes,
            self.counts + other.counts,
            np.concatenate([self.case_states, other.case_states]),
        )

    def curves(self) -> Curves:
        """It needs a case."""
        unit = unit_weight(self.cases)
        weights = slot_weights(self.counts, self.sizes, unit).take(self.columns)
        return of_ordered(self.x, self.repeats, weights, self.case_states, unit)
