"""What a `Gap` remembers between readings, so that it repeats no work. None of it changes a digit."""

from __future__ import annotations

from collections.abc import Callable

from monitor.stats import algorithm_1
from monitor.stats.orthants import vector_peak
from monitor.stats.risk_sets import Peak, Quartiles, RiskSets
from monitor.stats.running_gap import RunningGap
from monitor.stats.trajectory import Trajectory

# With fewer days, starting afresh takes about a millisecond, and running counts are not worth their memory.
RUNNING_FROM_DAYS = 512
# After more changes than this between two readings, starting afresh is quicker.
_MAX_CHANGES = 32

# Gives the numbers and the trajectories of the days that count. It is called only when they are needed.
Counted = Callable[[], tuple[list[int], list[Trajectory]]]


def peak_and_quartiles(sets: RiskSets) -> tuple[Peak, tuple[Quartiles, Quartiles] | None]:
    """Vectors have no quartiles."""
    if sets.states.ndim > 1:
        return vector_peak(sets), None
    curves = algorithm_1.curves(sets)
    return algorithm_1.supremum(curves, sets.cases), curves.quartiles(sets.cases)


class GapCache:
    def __init__(self, lag: int) -> None:
        self.cases = 0
        self.gap: float | None = None
        self._lag = lag
        self._running: RunningGap | None = None
        # Days that joined (or, as None, left) since the last reading. None if there are too many.
        self._changes: list[tuple[int, Trajectory | None]] | None = None
        self._peak: Peak | None = None
        self._quartiles: tuple[Quartiles, Quartiles] | None = None

    @property
    def follows_changes(self) -> bool:
        return self._changes is not None

    @property
    def bound(self) -> float:
        return self._peak.bound if self._peak else 0.0

    def note(self, number: int, day: Trajectory | None) -> None:
        """A day has joined those that count or, as None, has left them."""
        if self._changes is not None:
            self._changes.append((number, day))
            if len(self._changes) > _MAX_CHANGES:
                self._changes = self._running = None

    def refresh(self, counted: Counted) -> GapCache:
        if self._changes != []:
            self._running = self._next_running(counted)
            self._changes, self._peak, self._quartiles = [], None, None
            if self._running:
                self.cases, self.gap = self._running.cases, self._running.gap()
            else:
                self._start_afresh(counted)
        return self

    def at(self, counted: Counted) -> tuple[float, ...] | None:
        if self._peak is None and self._running and self.gap is not None:
            state = self._running.at()
            if state is None:
                self._start_afresh(counted)
            else:
                self._peak = Peak(self.gap, (state,))
        return self._peak.at if self._peak else None

    def quartiles(self) -> tuple[Quartiles, Quartiles] | None:
        if self.cases and self._quartiles is None and self._running:
            self._quartiles = self._running.quartiles()
        return self._quartiles

    def _next_running(self, counted: Counted) -> RunningGap | None:
        """Bring the running counts up to date, or start them for a long history that is read as it grows."""
        if self._changes is None:
            return None
        if running := self._running:
            for number, day in self._changes:
                if day is None:
                    running.remove(number)
                elif running.fits(day):
                    running.add(number, day)
                else:
                    break
            else:
                return running
        numbers, days = counted()
        if len(days) < RUNNING_FROM_DAYS or days[0].states.ndim > 1:
            return None
        return RunningGap(numbers, days, self._lag)

    def _start_afresh(self, counted: Counted) -> None:
        sets = RiskSets.of(counted()[1], self._lag)
        if sets is None:
            self.cases, self.gap = 0, None
            return
        self._peak, self._quartiles = peak_and_quartiles(sets)
        self.cases, self.gap = sets.cases, self._peak.gap
