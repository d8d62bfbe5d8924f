"""A service's details: pages ask for them, and the loop that owns the store makes them in short turns."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator
from typing import Any

# For how long one turn keeps new data waiting, apart from the step in hand.
_TURN_SECONDS = 0.25
# A page that is left open has them made anew in a twentieth of the time at most. The rest between two
# makings also doubles, from a second up to a minute.
_REST_SECONDS, _REST_FACTOR = 60, 20


class Details:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._asked = False
        self._steps: Generator[None, None, Any] | None = None
        self._basis: object = None
        self._spent = self._rested = 0.0
        self._rest = 0.5

    def restart(self) -> None:
        """For a new pipeline."""
        self._steps, self._basis, self._rested = None, None, 0.0

    def ask(self) -> None:
        """Any thread may call this, and none waits."""
        self._asked = True

    def work(self, make: Callable[[], Generator[None, None, Any]], basis: object) -> None:
        """One turn, if a page has asked and `basis` has changed since they were last made."""
        asked, self._asked, began = self._asked, False, self._clock()
        if self._steps is None:
            if not asked or basis == self._basis or began < self._rested:
                return
            self._steps, self._basis, self._spent = make(), basis, 0.0
        try:
            next(self._steps)
            while self._clock() < began + _TURN_SECONDS:
                next(self._steps)
        except StopIteration:
            self._steps, self._rest = None, min(2 * self._rest, _REST_SECONDS)
            self._rested = self._clock() + max(self._rest, _REST_FACTOR * self._spent)
        self._spent += self._clock() - began
