"""Ten like days, with each case's conditions on its own day and on the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.area.conditions import CONDITIONS, REACH, UNKNOWN, States, holds, level, measure, usual_of
from monitor.stats.trajectory import Floats

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

BLOCK_DAYS = 10
# The rate ratio is also estimated at these lags.
LEADS = (3, 6, 12)
# The slots around a case's own over which its traffic is averaged, for these variables.
AROUND = range(-18, 13)
CURVED = ("speed", "flow")
_MOST_GROUPS, _CASES_A_GROUP = 8, 20


def slots_before(lag: int) -> int:
    """How many slots before a case's own a block reads."""
    return max(-AROUND.start, max(lag, *LEADS) + REACH - 1)


@dataclass(frozen=True, slots=True)
class Rows:
    """One condition's cases in one block, in order of their time of day, by the block's days."""

    # Which of the block's cases these are.
    index: Ints
    # The column of each case's own day.
    own: Ints
    holds: Bools
    known: Bools
    # Where each group of cases starts. What a group shares on a day is taken out.
    starts: Ints


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    days: tuple[int, ...]
    # For each case, in order of their time of day, the column of its own day.
    own: NDArray[np.int8]
    # By lag: conditions by cases by days.
    states: Mapping[int, States]
    lag: int
    # Cases by days: the flow over its usual.
    vehicles: NDArray[np.float32]
    # For each of CURVED, for the cases and for the controls: the sum and the count of value / usual, AROUND.
    curves: Floats

    def rows(self, condition: int, lag: int | None = None, usable: Bools | None = None) -> Rows:
        """A condition drops the cases for which it is unknown, or that have no known control."""
        states = self.states[lag or self.lag][condition]
        known = states != UNKNOWN if usable is None else (states != UNKNOWN) & usable
        index = np.flatnonzero(known[np.arange(len(self.own)), self.own] & (known.sum(axis=1) > 1))
        groups = max(1, min(_MOST_GROUPS, len(index) // _CASES_A_GROUP))
        size, rest = divmod(len(index), groups)
        starts = np.array([group * size + min(group, rest) for group in range(groups)])
        return Rows(
            index, self.own[index].astype(np.int64), (states == 1)[index] & known[index], known[index], starts
        )


def block_of(
    days: tuple[int, ...], own: Ints, firsts: Ints, readings: Mapping[str, Floats], lag: int, needed: str
) -> tuple[Block, Bools]:
    """The block, and which of the events are its cases: those for which the variable `needed` is known.

    The events come in order of their time of day. Each has some stations, which start at its row of `firsts`.
    `readings` are slots by stations by days, from `slots_before` an event's slot to the end of AROUND. On a
    day that is no control for the event, they are unknown. A variable that is left out is unknown throughout.
    """
    zero, shape = slots_before(lag), (len(own), len(days))

    def here(values: Floats) -> Floats:
        """The mean over each event's stations, along the last axis but one."""
        if len(firsts) == values.shape[-2]:
            return values
        known = ~np.isnan(values)
        count = np.add.reduceat(known, firsts, axis=-2, dtype=np.float64)
        return np.add.reduceat(np.where(known, values, 0), firsts, axis=-2) / np.where(
            count > 0, count, np.nan
        )

    def measured(lag: int) -> dict[tuple[str, str], Floats]:
        found: dict[tuple[str, str], Floats] = {}
        for variable, values in readings.items():
            slots = list(values[zero - lag - REACH + 1 : zero - lag + 1])
            usual = usual_of(level(slots))[:, None]
            for kind in {one.measure for one in CONDITIONS if one.variable == variable}:
                found[variable, kind] = here(measure(kind, slots, usual))
        return found

    by_lag, absent = {one: measured(one) for one in {lag, *LEADS}}, np.full(shape, np.nan)
    is_own = own[:, None] == np.arange(len(days))
    cases = ~np.isnan(by_lag[lag].get((needed, "usual"), absent)[is_own])
    states = {
        one: np.array([holds(each, found.get(each[1:3], absent)[cases]) for each in CONDITIONS])
        for one, found in by_lag.items()
    }
    curves = np.zeros((len(CURVED), 2, 2, len(AROUND)))
    for variable, into in zip(CURVED, curves, strict=True):
        if variable in readings:
            values = readings[variable][zero + AROUND.start :]
            ratios = here(values / usual_of(values)[..., None])
            for sums, chosen in zip(into, (is_own, ~is_own), strict=True):
                taken = ratios[:, chosen & cases[:, None]]
                sums[:] = np.nansum(taken, axis=1), np.count_nonzero(~np.isnan(taken), axis=1)
    vehicles = by_lag[lag].get(("flow", "usual"), absent)[cases].astype(np.float32)
    return Block(days, own[cases].astype(np.int8), states, lag, vehicles, curves), cases
