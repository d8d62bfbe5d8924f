"""One day's speeds and flows as the forecast takes them, and what the curves read of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from monitor.days.silence import BEHIND_SLOTS
from stream_sources.records import SLOTS_PER_DAY, Bools, Floats, Ints

Grid: TypeAlias = NDArray[np.float32]

VARIABLES = ("speed", "flow")
# In slots: how long before the slot that it forecasts a model reads the traffic, and what a change spans.
LAG, LONG_LAG, SPAN = 3, 12, 3
# Unless a newer one comes, a reading stands until its station would be silent.
CARRIED = BEHIND_SLOTS
BEFORE = LONG_LAG + SPAN + CARRIED
# The day's percentiles that make the free speed and the full flow, and the slots that they need.
_PERCENTILES, _ENOUGH = (0.85, 0.95), 144


class Inputs(NamedTuple):
    """Speed over free speed, its change, and flow over full flow. NaN is unknown."""

    speed: Floats
    change: Floats
    flow: Floats


class Traffic(NamedTuple):
    """Stations by slots, from the slot `first` on. A slot counts from midnight, and may lie before it."""

    speed: Grid
    flow: Grid
    first: int = -BEFORE

    @staticmethod
    def of(stations: int, today: Mapping[str, Floats], yesterday: Mapping[str, Floats]) -> Traffic:
        """Of `yesterday`, the last `BEFORE` slots are enough."""
        speed, flow = (_grid(stations, today.get(name), yesterday.get(name)) for name in VARIABLES)
        return Traffic(speed, flow)

    def of_slots(self, slots: range) -> Traffic:
        """What it takes to forecast from those."""
        own = slice(slots.start - SPAN - self.first, slots.stop - self.first)
        return Traffic(self.speed[:, own].copy(), self.flow[:, own].copy(), slots.start - SPAN)

    def peaks(self) -> Floats:
        """The day's free speed and full flow by station, or NaN."""
        grids = (self.speed[:, -self.first :], self.flow[:, -self.first :])
        return np.array([_percentile(*pair) for pair in zip(grids, _PERCENTILES, strict=True)])

    def speeds(self, rows: Ints, slots: Ints) -> Grid:
        return self.speed.take(self._cells(rows, slots))

    def at(self, scales: Floats, rows: Ints, slots: Ints) -> Inputs:
        """`scales` are the usual `peaks`."""
        cells, (free, full) = self._cells(rows, slots), scales.take(rows, axis=1)
        speed = self.speed.take(cells) / free
        return Inputs(speed, speed - self.speed.take(cells - SPAN) / free, self.flow.take(cells) / full)

    def known(self, rows: Ints, slots: Ints) -> Bools:
        cells = self._cells(rows, slots)
        return np.asarray(~(np.isnan(self.speed.take(cells)) & np.isnan(self.flow.take(cells))))

    def _cells(self, rows: Ints, slots: Ints) -> Ints:
        return np.asarray(rows * self.speed.shape[1] + (slots - self.first))


def _grid(stations: int, today: Floats | None, yesterday: Floats | None) -> Grid:
    grid = np.empty((stations, BEFORE + SLOTS_PER_DAY), np.float32)
    grid[:, :BEFORE] = np.nan if yesterday is None else yesterday[:, -BEFORE:]
    grid[:, BEFORE:] = np.nan if today is None else today
    missing = np.isnan(grid)
    rows = np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1))
    if len(rows):
        given, holed = grid[rows], grid[rows]
        for age in range(1, CARRIED + 1):
            np.copyto(holed[:, age:], given[:, :-age], where=np.isnan(holed[:, age:]))
        grid[rows] = holed
    return grid


def _percentile(grid: Grid, share: float) -> Floats:
    """As numpy's `nanquantile` of each row, which takes a hundred times as long."""
    ordered, count = np.sort(grid, axis=1), grid.shape[1] - np.isnan(grid).sum(axis=1)
    place, rows = share * np.maximum(count - 1, 0), np.arange(len(grid))
    low, high = (ordered[rows, way(place).astype(np.intp)].astype(float) for way in (np.floor, np.ceil))
    found: Floats = low + (high - low) * (place % 1)
    return np.where((count >= _ENOUGH) & (found > 0), found, np.nan)
