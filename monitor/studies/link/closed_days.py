"""A link's rows, which are each day's states and first incident, and its closed days made of them."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import msgpack

from monitor.config import Variable
from monitor.days.day import Day
from monitor.days.day_set import DaySet
from monitor.engine.past import Past
from monitor.engine.rows import Rows
from monitor.engine.study import Table
from monitor.stats import Trajectory
from monitor.stats.risk_sets import Stacked
from stream_sources.clock import is_weekend
from stream_sources.records import DAY, SLOT, Floats, Incident, Ints

# The metrics give the data's quality over this many closed days.
RECENT_DAYS = 7
# Shares are added as whole numbers of this size, which is exact and so the same in any order.
_UNIT = 1 << 80
# A row of traffic starts with the share of the window's states that are known, and the mean share observed.
_SHARES = struct.Struct("=dd")
# Its states have 6 decimals, so most fit whole numbers of half a float's size.
_SCALE, _UNKNOWN = 1e6, -(1 << 31)
_INCIDENT = msgpack.Decoder(Incident)


def _traffic(day: Day) -> list[bytes | None]:
    """The states from `lead` slots before the window to its end, after the two shares."""
    whole = np.rint(day.states * _SCALE)
    large = np.asarray((np.abs(whole) >= -_UNKNOWN).any(axis=(1, 2)))
    small = np.where(np.isnan(whole) | large[:, None, None], _UNKNOWN, whole).astype(np.int32)
    observed = [
        round(total / count / 100, 6) if count else np.nan for total, count in _observed(day).tolist()
    ]
    shares = np.column_stack([day.known.mean(axis=(1, 2)), observed])
    table = np.hstack([shares.view(np.int32), small.reshape(len(small), -1)])
    joined, size = table.tobytes(), table[0].nbytes
    rows: list[bytes | None] = [joined[start : start + size] for start in range(0, len(joined), size)]
    for link in np.flatnonzero(large).tolist():
        rows[link] = shares[link].tobytes() + day.states[link].tobytes()
    for link in np.flatnonzero(~day.present.any(axis=1)).tolist():
        rows[link] = None
    return rows


def _observed(day: Day) -> Floats:
    """For each link, the sum and the number of the shares observed in the window."""
    averager, window, found = day.reader.averager, day.config.window, np.zeros((len(day.links), 2))
    for whole in day.taken.values():
        if (plane := whole.cut(window.start, window.end)).observed is not None:
            counted = (plane.values >= 0) & ~np.isnan(plane.observed)
            # Whole percents add up exactly, however the slots are grouped.
            total = np.where(counted, np.rint(plane.observed), 0).sum(axis=1)
            found += averager.total(
                averager.rows_on(day.number, plane), np.column_stack([total, counted.sum(axis=1)])
            )
    return found


def _firsts(day: Day) -> list[bytes | None]:
    """The first incident inside the window, after two bytes for its slot."""
    window, counts = day.config.window, day.reader.matcher.of_configured_kind
    start, end = (day.number * DAY + slot * SLOT for slot in (window.start, window.end))
    firsts: dict[int, Incident] = {}
    for incident, links in day.incidents:
        for link in links if start <= incident.time < end and counts(incident) else ():
            if link not in firsts or incident[:3] < firsts[link][:3]:
                firsts[link] = incident
    rows: list[bytes | None] = [None] * len(day.links)
    for link, first in firsts.items():
        rows[link] = (first.time % DAY // SLOT).to_bytes(2) + msgpack.encode(first)
    return rows


TRAFFIC = Table(_traffic, bytes, "readings")
FIRSTS = Table(_firsts, bytes, "incidents", ("incidents",))


class Mean(NamedTuple):
    """Of the shares that are known, to 6 decimals."""

    # In hexadecimal, since it has more than 64 bits.
    total: str = "0"
    known: int = 0

    def and_of(self, shares: Iterable[float | None]) -> Mean:
        whole = [int(share * _UNIT) for share in shares if share is not None]
        return Mean(f"{int(self.total, 16) + sum(whole):x}", self.known + len(whole))

    def get(self) -> float | None:
        return round(int(self.total, 16) / _UNIT / self.known, 6) if self.known else None


def mean_of(shares: Iterable[float | None]) -> float | None:
    return Mean().and_of(shares).get()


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


@lru_cache(4)
def _layout(variables: tuple[Variable, ...], start: int, end: int, lead: int) -> Layout:
    quantities = sorted({part for variable in variables for part in variable.parts})
    parts = tuple(tuple(map(quantities.index, variable.parts)) for variable in variables)
    return Layout(len(quantities), parts, range(start - lead, end), lead)


@dataclass(frozen=True, slots=True, eq=False)
class ClosedDays:
    """In order. They are read from the cache when someone asks for them."""

    numbers: DaySet
    # One for each link of a network.
    traffic: tuple[Rows[bytes], ...]
    firsts: tuple[Rows[bytes], ...]
    layout: Layout

    @staticmethod
    def of(past: Past, numbers: DaySet) -> ClosedDays:
        config, links = past.config, range(len(past.links))
        return ClosedDays(
            numbers,
            tuple([past.rows(TRAFFIC, link) for link in links]),
            tuple([past.rows(FIRSTS, link) for link in links]),
            _layout(config.variables, config.window.start, config.window.end, config.lead),
        )

    @property
    def with_incident(self) -> DaySet:
        return self.numbers & DaySet.union(one.days for one in self.firsts)

    def stacked(self, test: int, some: Ints | None = None) -> Stacked:
        """All days, or `some` in their order."""
        days, layout = (self.numbers.array() if some is None else some).tolist(), self.layout
        wanted = self.numbers if some is None else DaySet.of(days)
        tables = [
            _states_in(one.of(wanted, days), layout.quantities, len(layout.slots)) for one in self.traffic
        ]
        columns = [table[:, part] for table in tables for part in layout.parts[test]]
        slots = np.min([_slots_in(one.among(wanted), days) for one in self.firsts], axis=0)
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

    def shares(self) -> list[tuple[float, float | None]]:
        """For each day, the coverage and the share observed."""
        each = [list(map(_shares_in, one.of(self.numbers))) for one in self.traffic]
        if len(each) == 1:
            return each[0]
        return [
            (min(coverage for coverage, _ in links), mean_of(observed for _, observed in links))
            for links in zip(*each, strict=True)
        ]

    def checksum(self, before: int) -> int:
        """It goes on from that of the days before, and is the same however the days are grouped."""
        columns = [one.among(self.numbers) for one in (*self.traffic, *self.firsts)]
        rows = (column.get(day, b"-") for day in self.numbers for column in columns)
        return zlib.crc32(b"".join(rows), before)

    def __iter__(self) -> Iterator[ClosedDay]:
        firsts = [one.among(self.numbers) for one in self.firsts]
        tests = zip(*map(self.trajectories, range(len(self.layout.parts))), strict=True)
        for day, trajectories, shares in zip(self.numbers, tests, self.shares(), strict=True):
            incidents = (_INCIDENT.decode(rows[day][2:]) for rows in firsts if day in rows)
            yield ClosedDay(day, min(incidents, key=lambda one: one[:3], default=None), trajectories, *shares)

    def __len__(self) -> int:
        return len(self.numbers)


def _slots_in(firsts: dict[int, bytes], days: Sequence[int]) -> Ints:
    """A day with no incident gets one past any day's end."""
    return np.frombuffer(b"".join([firsts.get(day, b"\xff\xff")[:2] for day in days]), ">u2").astype(np.int64)


def _shares_in(row: bytes) -> tuple[float, float | None]:
    coverage, observed = _SHARES.unpack_from(row)
    return coverage, observed if observed == observed else None


def _states_in(rows: Sequence[bytes], quantities: int, slots: int) -> Floats:
    """Days by quantities by slots."""
    size, states = _SHARES.size + 4 * quantities * slots, np.empty((len(rows), quantities * slots))
    all_small = len(joined := b"".join(rows)) == size * len(rows)
    joined = joined if all_small else b"".join(row[:size] for row in rows)
    small = np.frombuffer(joined, np.int32).reshape(len(rows), size // 4)[:, _SHARES.size // 4 :]
    np.divide(small, _SCALE, out=states)
    states[small == _UNKNOWN] = np.nan
    for at, row in enumerate(() if all_small else rows):
        if len(row) > size:
            states[at] = np.frombuffer(row, offset=_SHARES.size)
    return states.reshape(len(rows), quantities, slots)
