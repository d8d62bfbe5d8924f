"""Ten like days, with each case's conditions on its own day and on the others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from monitor.stats.trajectory import Floats
from monitor.studies.area.conditions import (
    CONDITIONS,
    LEVEL_SLOTS,
    REACH,
    UNKNOWN,
    Condition,
    States,
    holds,
    level,
    measure,
    usual_of,
)

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

BLOCK_DAYS = 10
# The rate ratio is also estimated at these lags.
LEADS = (3, 6, 12)
# The slots around a case's own over which its traffic is averaged, for these variables.
AROUND = range(-18, 13)
CURVED = ("speed", "flow")
_MOST_GROUPS, _CASES_A_GROUP = 8, 20
# If a block's events have more stations than this, its curves come from evenly spaced ones that have not.
_MOST_DRAWN = 4000
_Key = TypeVar("_Key")


def slots_before(lag: int) -> int:
    """How many slots before a case's own a block reads."""
    return max(-AROUND.start, max(lag, *LEADS) + REACH - 1)


@dataclass(frozen=True, slots=True)
class Compared:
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
    states: dict[int, States]
    lag: int
    # Cases by days: the flow over its usual.
    vehicles: NDArray[np.float32]
    # For each of CURVED, for the cases and for the controls: the sum and the count of value / usual, AROUND.
    curves: Floats

    def rows(self, condition: int, lag: int | None = None, usable: Bools | None = None) -> Compared:
        return compared(self.states[lag or self.lag][condition], self.own, usable)


def compared(states: States, own: NDArray[np.int8], usable: Bools | None = None) -> Compared:
    """A condition drops the cases for which it is unknown, or that have no known control."""
    known = states != UNKNOWN if usable is None else (states != UNKNOWN) & usable
    index = np.flatnonzero(known[np.arange(len(own)), own] & (known.sum(axis=1) > 1))
    groups = max(1, min(_MOST_GROUPS, len(index) // _CASES_A_GROUP))
    size, rest = divmod(len(index), groups)
    starts = np.array([group * size + min(group, rest) for group in range(groups)])
    return Compared(
        index, own[index].astype(np.int64), (states == 1)[index] & known[index], known[index], starts
    )


class BlockMaker:
    """Takes the traffic at some events' stations a day at a time, and keeps little of each.

    The events come in order of their time of day, in `slots`. Each has so many stations as `sizes` says.
    """

    def __init__(
        self,
        days: tuple[int, ...],
        own: Ints,
        slots: Ints,
        sizes: Ints,
        lag: int,
        conditions: Sequence[Condition] = CONDITIONS,
    ) -> None:
        self._conditions = conditions
        self._days, self._own, self._sizes, self._lag = days, own, sizes, lag
        self._slots = slots.repeat(sizes)
        # By variable and lag: each station's level by day, and with a measure's name each event's mean.
        self._levels: dict[tuple[str, int], Floats] = {}
        self._measured: dict[tuple[str, int, str], Floats] = {}
        # The events that the curves are drawn from, and by variable their stations' slots AROUND, by day.
        self._drawn = np.arange(len(own)) % (len(self._slots) // _MOST_DRAWN + 1) == 0
        self._around: dict[str, Floats] = {}

    def add(self, column: int, variable: str, values: Floats, rows: Ints) -> None:
        """`values` are stations by slots, from `slots_before` the day to the end of AROUND after it.

        `rows` has the row for each station of each event, or -1 where the day is no control.
        """
        live, flat = np.flatnonzero(rows >= 0), values.ravel()
        places = rows[live] * values.shape[1] + self._slots[live] + slots_before(self._lag)
        kinds = {one.measure for one in self._conditions if one.variable == variable} - {"usual", "level"}
        earlier = cache(lambda back: flat.take(places - back))
        for lag in {self._lag, *LEADS}:
            slots = [earlier(lag + back) for back in reversed(range(REACH if kinds else LEVEL_SLOTS))]
            self._table(self._levels, (variable, lag), len(rows))[live, column] = level(slots)
            for kind in kinds:
                by_station = np.full(len(rows), np.nan)
                by_station[live] = measure(kind, slots, slots[-1])
                found = here(by_station, self._sizes)
                self._table(self._measured, (variable, lag, kind), len(found))[:, column] = found
        if variable in CURVED:
            drawn = self._drawn.repeat(self._sizes)
            around = flat.take(places[drawn[live], None] + np.array(AROUND))
            table = self._table(self._around, variable, int(drawn.sum()), len(AROUND))
            table[rows[drawn] >= 0, :, column] = around

    def _table(self, tables: dict[_Key, Floats], key: _Key, *shape: int) -> Floats:
        if key not in tables:
            tables[key] = np.full((*shape, len(self._days)), np.nan)
        return tables[key]

    def block(self, needed: str, no_speed: Bools) -> tuple[Block, Bools]:
        """The block, and which events are its cases: those for which the variable `needed` is known.

        For those whose stations have `no_speed` on any of the days, flow will do.
        """
        measured, absent = self._measured, np.full((len(self._own), len(self._days)), np.nan)
        while self._levels:
            key, levels = self._levels.popitem()
            measured[*key, "usual"] = here(levels / usual_of(levels)[:, None], self._sizes)
            measured[*key, "level"] = here(levels, self._sizes)
        is_own = self._own[:, None] == np.arange(len(self._days))
        cases = ~np.isnan(measured.get((needed, self._lag, "usual"), absent)[is_own])
        cases |= no_speed & ~np.isnan(measured.get(("flow", self._lag, "usual"), absent)[is_own])
        states = {
            lag: np.array(
                [
                    holds(one, measured.get((one.variable, lag, one.measure), absent)[cases])
                    for one in self._conditions
                ]
            )
            for lag in {self._lag, *LEADS}
        }
        curves, drawn = np.zeros((len(CURVED), 2, 2, len(AROUND))), self._drawn
        for variable, values in self._around.items():
            ratios = here(values / usual_of(values)[..., None], self._sizes[drawn]).swapaxes(0, 1)
            for sums, chosen in zip(curves[CURVED.index(variable)], (is_own, ~is_own), strict=True):
                taken = ratios[:, (chosen & cases[:, None])[drawn]]
                sums[:] = np.nansum(taken, axis=1), np.count_nonzero(~np.isnan(taken), axis=1)
        vehicles = measured.get(("flow", self._lag, "usual"), absent)[cases].astype(np.float32)
        return Block(self._days, self._own[cases].astype(np.int8), states, self._lag, vehicles, curves), cases

    def levels(self, cases: Bools) -> dict[str, NDArray[np.float32]]:
        """After `block`: each variable's level, and that over its usual, as cases by days."""
        return {
            variable + "_over_usual" * (kind == "usual"): values[cases].astype(np.float32)
            for (variable, lag, kind), values in self._measured.items()
            if lag == self._lag and kind in ("level", "usual")
        }


def here(values: Floats, sizes: Ints) -> Floats:
    """The mean over each event's stations, along the first axis."""
    if len(sizes) == len(values):
        return values
    known, firsts = ~np.isnan(values), np.cumsum(sizes) - sizes
    count = np.add.reduceat(known, firsts, dtype=np.float64)
    return np.add.reduceat(np.where(known, values, 0), firsts) / np.where(count > 0, count, np.nan)
