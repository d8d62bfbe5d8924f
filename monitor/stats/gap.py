"""The paper's statistic, as a river estimator."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from typing import Literal

import numpy as np
from river import base

from monitor.stats.history import History
from monitor.stats.null import Null, scalar_null, vector_null
from monitor.stats.orthants import vector_peak
from monitor.stats.risk_sets import Curves, Peak, Quartiles, RiskSets
from monitor.stats.tally import Tally
from monitor.stats.trajectory import Floats, Trajectory, whole_number

# With fewer days, starting afresh takes about a millisecond, and a tally is not worth its memory.
TALLY_FROM_DAYS = 512
# After more changes than this between two readings, starting afresh is quicker.
_MAX_CHANGES = 32
_MAX_DRAWS = 10_000_000


@dataclass(frozen=True, slots=True)
class Case:
    """A first event whose lagged state is known, and the number of days in its risk set."""

    day: int
    slot: int
    state: tuple[float, ...]
    at_risk: int


class Gap(base.Base):
    """How far the states before first events lie from the usual states at those times.

    With M cases, b1(x) is the share of cases whose lagged state is <= x. b2(x) is the mean, over the
    cases, of that share among the days at risk in the case's slot. The gap is sup |b1(x) - b2(x)|.
    Every result depends on the days held, and not on how they came to be held.

    Parameters
    ----------
    lag
        How many slots before the event the state is read.
    incident_free_days
        "drop" leaves out days without an event, as the paper does. "keep" has them at risk all day.
    history_days
        Use only this many days, counted back from the newest day held. None uses all.

    Examples
    --------
    >>> gap = Gap()
    >>> for states, first_event in [([9, 1, 1], 1), ([2, 8, 1], 2), ([1, 2, 3], 3)]:
    ...     gap.update(Trajectory(states, first_event))
    >>> round(gap.get(), 3), gap.at(), gap.cases
    (0.389, (2.0,), 3)

    References
    ----------
    Chiu, Kulkarni and Sastry, arXiv:2211.16596, Algorithm 1.
    """

    def __init__(
        self,
        lag: int = 1,
        incident_free_days: Literal["drop", "keep"] = "drop",
        history_days: int | None = None,
    ) -> None:
        if incident_free_days not in ("drop", "keep"):
            raise ValueError(f'incident_free_days must be "drop" or "keep", got {incident_free_days!r}')
        self.lag = whole_number("lag", lag, 0)
        self.incident_free_days = incident_free_days
        self.history_days = None if history_days is None else whole_number("history_days", history_days, 1)
        self._history = History()
        self._tally: Tally | None = None
        # Days that joined (or, as None, left) since the last reading. None if there are too many.
        self._changes: list[tuple[int, Trajectory | None]] | None = None
        self._cases = 0
        self._gap: float | None = None
        self._peak: Peak | None = None
        self._quartiles: tuple[Quartiles, Quartiles] | None = None

    def update(self, trajectory: Trajectory) -> None:
        """Add a day. The work waits until a result is read."""
        if self._changes is None or self.history_days is None:
            self._note(self._history.add(trajectory), joins=True)
            return
        oldest = self._oldest()
        position = self._history.add(trajectory)
        if position >= self._oldest():
            for expired in range(oldest, self._oldest()):
                self._note(expired, joins=False)
            self._note(position, joins=True)

    def revert(self, trajectory: Trajectory) -> None:
        """Take out a day that was added."""
        position, oldest = self._history.find(trajectory), self._oldest()
        if position >= oldest:
            self._note(position, joins=False)
        self._history.remove(position)
        if position >= oldest:
            for returned in range(self._oldest(), oldest):
                self._note(returned, joins=True)

    def get(self) -> float | None:
        """The gap, or None before the first case."""
        self._refresh()
        return self._gap

    @property
    def cases(self) -> int:
        self._refresh()
        return self._cases

    @property
    def bound(self) -> float:
        """How much larger the true gap may be, where a vector's grid was thinned. 0.0 when exact."""
        self._refresh()
        return self._peak.bound if self._peak else 0.0

    def at(self) -> tuple[float, ...] | None:
        """A point x at which |b1(x) - b2(x)| is the gap. A vector's component may be infinite."""
        self._refresh()
        if self._peak is None and self._tally and self._gap is not None:
            state = self._tally.at()
            if state is None:
                self._recompute()
            else:
                self._peak = Peak(self._gap, (state,))
        return self._peak.at if self._peak else None

    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Every scalar state x at which b1 or b2 steps up, with b1(x) and b2(x). Empty without a case."""
        sets = self._risk_sets()
        if sets is None:
            return np.empty(0), np.empty(0), np.empty(0)
        if sets.states.ndim > 1:
            raise ValueError("curves() is for scalar states, and these are vectors: see get() and at()")
        curves = Curves.of(sets)
        return curves.x, *curves.shares()

    def quartiles(self) -> tuple[Quartiles, Quartiles] | None:
        """The lowest states at which b1, and then b2, reach 1/4, 1/2 and 3/4. None for vectors."""
        if self.cases and self._quartiles is None and self._tally:
            self._quartiles = self._tally.quartiles()
        return self._quartiles

    def list_cases(self) -> list[Case]:
        """The cases, in the order of their days."""
        numbers, days = self._counted()
        sets = RiskSets.of(days, self.lag)
        if sets is None:
            return []
        states = sets.case_states.reshape(sets.cases, -1).tolist()
        columns = zip(sets.case_rows.tolist(), states, sets.sizes[sets.case_sets].tolist(), strict=True)
        return [Case(numbers[row], days[row].first_event or 0, tuple(x), size) for row, x, size in columns]

    def null(self, seed: int, draws: int = 999) -> Null | None:
        """Draw each case again from its own risk set, to see what gaps chance gives."""
        seed, draws = whole_number("seed", seed, 0), whole_number("draws", draws, 1, _MAX_DRAWS)
        sets = self._risk_sets()
        if sets is None:
            return None
        if sets.states.ndim == 1:
            return scalar_null(sets, seed, draws)
        return vector_null(sets, self.get() or 0.0, seed, draws)

    def _oldest(self) -> int:
        """The position of the oldest day inside `history_days`."""
        numbers = self._history.numbers
        if self.history_days is None or not numbers:
            return 0
        return bisect_right(numbers, numbers[-1] - self.history_days)

    def _counted(self) -> tuple[list[int], list[Trajectory]]:
        oldest = self._oldest()
        numbers, days = self._history.numbers[oldest:], self._history.days[oldest:]
        if self.incident_free_days == "keep":
            return numbers, days
        rows = [row for row, day in enumerate(days) if day.first_event is not None]
        return [numbers[row] for row in rows], [days[row] for row in rows]

    def _risk_sets(self) -> RiskSets | None:
        return RiskSets.of(self._counted()[1], self.lag)

    def _note(self, position: int, *, joins: bool) -> None:
        day = self._history.days[position]
        if self._changes is None or (day.first_event is None and self.incident_free_days == "drop"):
            return
        self._changes.append((self._history.numbers[position], day if joins else None))
        if len(self._changes) > _MAX_CHANGES:
            self._changes = self._tally = None

    def _refresh(self) -> None:
        if self._changes == []:
            return
        self._tally = self._next_tally()
        self._changes, self._peak, self._quartiles = [], None, None
        if self._tally:
            self._cases, self._gap = self._tally.cases, self._tally.gap()
        else:
            self._recompute()

    def _next_tally(self) -> Tally | None:
        """Bring the tally up to date, or start one for a long history that is read as it grows."""
        if self._changes is None:
            return None
        if tally := self._tally:
            for number, day in self._changes:
                if day is None:
                    tally.remove(number)
                elif tally.fits(day):
                    tally.add(number, day)
                else:
                    break
            else:
                return tally
        numbers, days = self._counted()
        if len(days) < TALLY_FROM_DAYS or days[0].states.ndim > 1:
            return None
        return Tally(numbers, days, self.lag)

    def _recompute(self) -> None:
        sets = self._risk_sets()
        if sets is None:
            self._cases, self._gap = 0, None
            return
        if sets.states.ndim == 1:
            curves = Curves.of(sets)
            self._peak, self._quartiles = curves.peak(sets.cases), curves.quartiles(sets.cases)
        else:
            self._peak = vector_peak(sets)
        self._cases, self._gap = sets.cases, self._peak.gap
