"""A source of your own: here, a counter that gives one station's flow for each 5-minute slot."""

import numpy as np

from stream_sources.records import SLOTS_PER_DAY, Origin, Rank, Readings
from stream_sources.source import Begin, End, Position


class CounterSource:
    # The other end can be read, and cannot tell how much waits.
    up, lag = True, None

    def __init__(self, fetch, positions):
        """`fetch(slot)` gives pairs of slot and count from there on. Slots count from 1970, in local time."""
        self.caught_up = False
        self._fetch = fetch
        self._next = int(positions.get("counter", 0))

    def poll(self, seconds):
        # What lies between Begin and End counts whole or not at all.
        yield Begin(Origin("counter", Rank.MESSAGE), "the counter")
        for slot, flow in self._fetch(self._next):
            yield Readings(*divmod(slot, SLOTS_PER_DAY), ("400001",), {"flow": np.array([[flow]], float)})
            self._next = slot + 1
        yield End()
        # It is stored with the readings, and comes back in `positions` after a restart.
        yield Position("counter", str(self._next))
        self.caught_up = True

    def acknowledge(self):
        """All that was polled has been stored."""

    def close(self):
        """Nothing is held open."""
