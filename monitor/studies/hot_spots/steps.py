"""The roads in steps of 100 metres, of which ten in a row make a window."""

from __future__ import annotations

import numpy as np

from monitor.days.stretches import Stretches
from stream_sources.records import Floats, Ints

STEP_KM, WINDOW_STEPS = 0.1, 10
# An incident's place within its step is counted in so many parts, so that no sum depends on the order.
FINE = 1000
# What a log may round its postmiles to, and at how many places that is no accident.
_GRIDS, _WITNESSES = (1, 0.5, 0.25, 0.2), 10


class Steps:
    """The steps of all roads are numbered in one row. They start at whole tenths of a kilometre.

    No window reaches from one run of stretches to another.
    """

    def __init__(self, stretches: Stretches) -> None:
        self._per_postmile = stretches.km_per_postmile / STEP_KM
        low, high = (np.round(ends * self._per_postmile, 6) for ends in (stretches.low, stretches.high))
        firsts, lasts = np.array([(run[0], run[-1]) for run in stretches.runs], np.int64).reshape(-1, 2).T
        run, start = (
            np.repeat(np.arange(len(firsts)), lasts + 1 - firsts),
            np.floor(low[firsts]).astype(np.int64),
        )
        sizes = np.maximum(np.floor(high[lasts]).astype(np.int64) + 1 - start, WINDOW_STEPS)
        self.count = int(sizes.sum())
        # What turns a stretch's tenths of a kilometre into the steps' numbers.
        self._shift = (np.cumsum(sizes) - sizes - start)[run]
        self._low, self._high = low + self._shift, high + self._shift
        # Each run's end in steps, and its first and last stretch.
        self._ends, self._firsts, self._lasts = np.cumsum(sizes), firsts, lasts
        # Each window's first step, the stretch at its middle, and where it starts on its road.
        self.windows = np.flatnonzero(np.repeat(self._ends, sizes) - np.arange(self.count) >= WINDOW_STEPS)
        self.middle, middles = self.places(self.windows + WINDOW_STEPS // 2)
        self.tenths = middles - WINDOW_STEPS // 2

    def places(self, steps: Ints) -> tuple[Ints, Ints]:
        """For where each starts: the nearest stretch, and the tenths of a kilometre along its road."""
        run = np.searchsorted(self._ends, steps, "right")
        stretch = np.clip(np.searchsorted(self._high, steps), self._firsts[run], self._lasts[run])
        return stretch, steps - self._shift[stretch]

    def fine(self, stretch: Ints, postmile: Floats) -> Ints:
        """Each incident's step times `FINE`, plus how far into it it lies."""
        along = np.floor(np.round(postmile * self._per_postmile, 6) * FINE + 1e-4).astype(np.int64)
        return np.asarray(along + FINE * self._shift[stretch])

    def shares(self, of_stretches: Floats) -> Floats:
        """For each window, the sum of what it overlaps of these."""
        ends = np.column_stack([self._low, self._high]).ravel()
        below = np.repeat(np.append(0, np.cumsum(of_stretches)), 2)[1:-1]
        # A stretch of no length belongs to the window that starts there.
        at_edges = np.interp(np.arange(self.count + 1) - 1e-9, ends, below)
        return self._within(at_edges).round(12)

    def gathered(self, steps: Ints, into: Floats) -> Floats:
        """How many kilometres' incidents each window gets, where all these places are rounded postmiles.

        A log in whole miles puts 1.6 km's into some windows, and none into the others.
        """
        along = self.places(steps)[1] + into / FINE
        grids = _GRIDS if len(np.unique(steps)) >= _WITNESSES else ()
        for apart in (grid * self._per_postmile for grid in grids):
            if np.abs(along - np.round(along / apart) * apart).max() < 2 / FINE:
                first, end = (np.ceil(np.round((self.tenths + at) / apart, 6)) for at in (0, WINDOW_STEPS))
                return np.asarray((end - first) * apart / WINDOW_STEPS)
        return np.ones(len(self.windows))

    def sums(self, steps: Ints, amounts: Ints) -> Floats:
        """For each window, the sum of the amounts at its steps."""
        return self._within(np.append(0, np.cumsum(np.bincount(steps, amounts, self.count))))

    def _within(self, below: Floats) -> Floats:
        return below[self.windows + WINDOW_STEPS] - below[self.windows]

    def postmiles(self, window: int) -> tuple[float, float]:
        low, high = (round(int(self.tenths[window] + at) / self._per_postmile, 3) for at in (0, WINDOW_STEPS))
        return low, high
