"""A link's closed days, which are read from the shelf when someone asks for them."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, overload

import numpy as np

from monitor.config import Config
from monitor.days.day_set import DaySet
from monitor.days.link_history import LinkHistory, incident_in, shares_in, slots_in, states_in
from monitor.stats import Trajectory
from monitor.stats.risk_sets import Stacked
from stream_sources.clock import is_weekend
from stream_sources.records import Incident, Ints

# The metrics give the data's quality over this many closed days.
RECENT_DAYS = 7
# Shares are added as whole numbers of this size, which is exact and so the same in any order.
_UNIT = 1 << 80


class Mean:
    """Of the shares that are known, to 6 decimals."""

    def __init__(self, shares: Iterable[float | None] = ()) -> None:
        self._total = self._count = 0
        for share in shares:
            self.add(share, 1)

    def add(self, share: float | None, times: int) -> None:
        if share is not None:
            self._total += times * int(share * _UNIT)
            self._count += times

    def get(self) -> float | None:
        return round(self._total / _UNIT / self._count, 6) if self._count else None


@dataclass(frozen=True, slots=True)
class ClosedDay:
    day: int
    incident: Incident | None
    # One for each of the config's variables. Index `config.lead` is the window's first slot.
    trajectories: tuple[Trajectory, ...]
    # The share of the window's states that are known, and the mean share observed of its readings.
    coverage: float
    observed: float | None


class Layout(NamedTuple):
    """How a config's variables lie in a row of states."""

    quantities: int
    # For each variable, the places of its parts among the quantities.
    parts: tuple[tuple[int, ...], ...]
    slots: range
    lead: int

    @staticmethod
    def of(config: Config) -> Layout:
        quantities, window = config.quantities, config.window
        parts = tuple(tuple(map(quantities.index, variable.parts)) for variable in config.variables)
        return Layout(len(quantities), parts, range(window.start - config.lead, window.end), config.lead)


@dataclass(frozen=True, slots=True, eq=False)
class ClosedDays(Sequence[ClosedDay]):
    """In order. `members` are copies that never change, one for each link of a network."""

    numbers: DaySet
    members: tuple[LinkHistory, ...]
    layout: Layout

    def only(self, days: DaySet) -> ClosedDays:
        return replace(self, numbers=self.numbers & days)

    @property
    def with_incident(self) -> DaySet:
        return self.numbers & functools.reduce(operator.or_, (one.first_days for one in self.members))

    def stacked(self, test: int, some: Ints | None = None) -> Stacked:
        """All days, or `some` in their order."""
        days, layout = (self.numbers.array() if some is None else some).tolist(), self.layout
        tables = [
            states_in(one.traffic.of(days), layout.quantities, len(layout.slots)) for one in self.members
        ]
        columns = [table[:, part] for table in tables for part in layout.parts[test]]
        slots = np.min([slots_in(one.firsts.of(days)) for one in self.members], axis=0)
        return Stacked(
            columns[0] if len(columns) == 1 else np.stack(columns, axis=2),
            np.where(slots < layout.slots.stop, slots - layout.slots.start, -1),
            np.full(len(days), layout.lead),
            np.full(len(days), len(layout.slots)),
        )

    def trajectories(self, test: int) -> list[Trajectory]:
        states, events, *_ = self.stacked(test)
        states.flags.writeable = False
        return [
            Trajectory(of_day, None if event < 0 else event, self.layout.lead, day, int(is_weekend(day)))
            for day, of_day, event in zip(self.numbers, states, events.tolist(), strict=True)
        ]

    def shares(self, days: Sequence[int]) -> list[tuple[float, float | None]]:
        """Of some of the days: the coverage and the share observed."""
        each = [list(map(shares_in, one.traffic.of(days))) for one in self.members]
        if len(each) == 1:
            return each[0]
        return [
            (min(coverage for coverage, _ in links), Mean(observed for _, observed in links).get())
            for links in zip(*each, strict=True)
        ]

    def differences(self, other: ClosedDays, days: DaySet) -> DaySet:
        """The days that just one of the two has, and those of `days` that they have with other values."""
        found = self.numbers ^ other.numbers
        if both := list(days & self.numbers & other.numbers):
            ours, theirs = (
                zip(
                    *(rows.of(both) for one in side.members for rows in (one.traffic, one.firsts)),
                    strict=True,
                )
                for side in (self, other)
            )
            found |= DaySet.of(day for day, one, two in zip(both, ours, theirs, strict=True) if one != two)
        return found

    def __iter__(self) -> Iterator[ClosedDay]:
        days = list(self.numbers)
        firsts = zip(*(one.firsts.of(days) for one in self.members), strict=True)
        tests = zip(*map(self.trajectories, range(len(self.layout.parts))), strict=True)
        for day, rows, trajectories, shares in zip(days, firsts, tests, self.shares(days), strict=True):
            incident = min((incident_in(row) for row in rows if row), key=lambda one: one[:3], default=None)
            yield ClosedDay(day, incident, trajectories, *shares)

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, at: int) -> ClosedDay: ...

    @overload
    def __getitem__(self, at: slice) -> ClosedDays: ...

    def __getitem__(self, at: int | slice) -> ClosedDay | ClosedDays:
        days = self.numbers.array()
        if isinstance(at, slice):
            return self.only(DaySet.of(days[at].tolist()))
        return next(iter(self.only(DaySet(int(days[at]), 1))))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ClosedDays):
            return NotImplemented
        if (self.numbers, self.layout, len(self.members)) != (
            other.numbers,
            other.layout,
            len(other.members),
        ):
            return False
        return self.members is other.members or not self.differences(other, self.numbers)

    def __hash__(self) -> int:
        return hash(self.numbers)
