"""The paper's statistic, as a river estimator: which days count. The formula is in `algorithm_1`."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.stats import algorithm_1
from monitor.stats.arguments import Day, whole_number
from monitor.stats.estimator import Estimator
from monitor.stats.gap_cache import GapCache
from monitor.stats.history import History
from monitor.stats.null import DRAWS, Null, null_of_sets
from monitor.stats.risk_sets import Quartiles, RiskSets
from monitor.stats.trajectory import Floats, Trajectory

_MAX_DRAWS = 10_000_000


@dataclass(frozen=True, slots=True)
class Case:
    """A first event whose lagged state is known, and the number of days in its risk set."""

    day: Day
    slot: int
    state: tuple[float, ...]
    at_risk: int


class Gap(Estimator):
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
        self._begin(History())

    def _begin(self, history: History) -> None:
        super()._begin(history)
        self._cache = GapCache(self.lag)

    def update(self, trajectory: Trajectory) -> None:
        """Add a day. The work waits until a result is read."""
        if self.history_days is None or not self._cache.follows_changes:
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
        return self._fresh().gap

    @property
    def cases(self) -> int:
        return self._fresh().cases

    @property
    def bound(self) -> float:
        """How much larger the true gap may be, where a vector's grid was thinned. 0.0 when exact."""
        return self._fresh().bound

    def at(self) -> tuple[float, ...] | None:
        """A point x at which |b1(x) - b2(x)| is the gap. A vector's component may be infinite."""
        return self._fresh().at(self._counted)

    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Every scalar state x at which b1 or b2 steps up, with b1(x) and b2(x). Empty without a case."""
        sets = self.risk_sets()
        if sets is None:
            return np.empty(0), np.empty(0), np.empty(0)
        if sets.states.ndim > 1:
            raise ValueError("curves() is for scalar states, and these are vectors: see get() and at()")
        curves = algorithm_1.curves(sets)
        return curves.x, *curves.shares()

    def quartiles(self) -> tuple[Quartiles, Quartiles] | None:
        """The lowest states at which b1, and then b2, reach 1/4, 1/2 and 3/4. None for vectors."""
        return self._fresh().quartiles()

    def list_cases(self) -> list[Case]:
        """The cases, in the order of their days."""
        counted = History(*self._counted())
        sets = RiskSets.of(counted.days, self.lag)
        if sets is None:
            return []
        states = sets.case_states.reshape(sets.cases, -1).tolist()
        columns = zip(sets.case_rows.tolist(), states, sets.sizes[sets.case_sets].tolist(), strict=True)
        return [
            Case(counted.day_at(row), counted.days[row].first_event or 0, tuple(x), size)
            for row, x, size in columns
        ]

    def null(self, seed: int, draws: int = DRAWS, by_group: bool = False) -> Null | None:
        """Draw each case again from its own risk set, to see what gaps chance gives.

        With `by_group`, it is drawn only from the days of its own type there. The gap stays the same.
        """
        seed, draws = whole_number("seed", seed, 0), whole_number("draws", draws, 1, _MAX_DRAWS)
        days = self._counted()[1]
        sets = RiskSets.of(days, self.lag)
        if sets is None:
            return None
        numbers: dict[Hashable, int] = {}
        groups = np.array([numbers.setdefault(day.group, len(numbers)) for day in days]) if by_group else None
        return null_of_sets(sets, groups, self.get() or 0.0, seed, draws)

    def risk_sets(self) -> RiskSets | None:
        """For the monitor's own plots, and no part of the public surface. None without a case."""
        return RiskSets.of(self._counted()[1], self.lag)

    def _fresh(self) -> GapCache:
        return self._cache.refresh(self._counted)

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

    def _note(self, position: int, *, joins: bool) -> None:
        day = self._history.days[position]
        if day.first_event is not None or self.incident_free_days == "keep":
            self._cache.note(self._history.numbers[position], day if joins else None)
