"""A link's states and first incidents, day by day, as rows on the shelf."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import msgpack

from monitor.days.day_set import NO_DAYS, DaySet
from monitor.store.by_day import Rows
from monitor.store.shelf import Shelf
from stream_sources.records import DAY, SLOT, Floats, Incident, Ints

# A row of traffic starts with the share of the window's states that are known, and the mean share observed.
_SHARES = struct.Struct("=dd")
# Its states have 6 decimals, so most fit whole numbers of half a float's size.
_SCALE, _UNKNOWN = 1e6, -(1 << 31)
_INCIDENT = msgpack.Decoder(Incident)


@dataclass(slots=True)
class LinkHistory:
    traffic: Rows = field(default_factory=Rows)
    # The first incident inside the window, after two bytes for its slot, and the days that have one.
    firsts: Rows = field(default_factory=Rows)
    first_days: DaySet = NO_DAYS
    # The days with an incident of any kind and at any hour.
    incident_days: DaySet = NO_DAYS

    def copy(self) -> LinkHistory:
        return replace(self, traffic=self.traffic.copy(), firsts=self.firsts.copy())

    def set_first(self, day: int, first: Incident | None, shelf: Shelf) -> None:
        row = b"" if first is None else (first.time % DAY // SLOT).to_bytes(2) + msgpack.encode(first)
        self.firsts.set(day, row, shelf)
        self.first_days = self.first_days.changed(day, first is not None)


def slots_in(firsts: Sequence[bytes]) -> Ints:
    """A day with no incident gets one past any day's end."""
    return np.frombuffer(b"".join([first[:2] or b"\xff\xff" for first in firsts]), ">u2").astype(np.int64)


def incident_in(first: bytes) -> Incident:
    return _INCIDENT.decode(first[2:])


def traffic_rows(states: Floats, coverage: Sequence[float], observed: Sequence[float]) -> list[bytes]:
    """One for each link. `states` are links by quantities by slots, and an unknown share is NaN."""
    whole = np.rint(states * _SCALE)
    large = np.asarray((np.abs(whole) >= -_UNKNOWN).any(axis=(1, 2)))
    small = np.where(np.isnan(whole) | large[:, None, None], _UNKNOWN, whole).astype(np.int32)
    return [
        _SHARES.pack(*shares) + (states if is_large else small)[link].tobytes()
        for link, (is_large, *shares) in enumerate(zip(large.tolist(), coverage, observed, strict=True))
    ]


def shares_in(row: bytes) -> tuple[float, float | None]:
    coverage, observed = _SHARES.unpack_from(row)
    return coverage, observed if observed == observed else None


def states_in(rows: Sequence[bytes], quantities: int, slots: int) -> Floats:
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
