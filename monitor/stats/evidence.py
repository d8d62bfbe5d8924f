"""The evidence and its alert, as a river estimator."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from monitor.stats.arguments import Day, whole_number
from monitor.stats.bets import Bets
from monitor.stats.effect import Effect, StateRange, estimate, rates_by_state
from monitor.stats.estimator import Estimator
from monitor.stats.experts import METHODS
from monitor.stats.history import History
from monitor.stats.learners import LEARNERS, LearnedCurve
from monitor.stats.matching import Block, Matched, match
from monitor.stats.trajectory import Trajectory
from monitor.stats.wealth import DAILY, Wealth

ENOUGH_CASES = 20
# The evidence stops at this multiple of the threshold, so that an alert ends after its reason does.
_CAP = 20
_MAX_MATCHED_DAYS = 1000
# What is paid in would reach any threshold in the end, so an alert also needs the bets to have doubled it.
LEAST_E_VALUE = 2


class PathPoint(NamedTuple):
    """A day, with the evidence and the alert from the days up to it."""

    day: Day
    evidence: float
    alert: bool


class Evidence(Estimator):
    """Evidence that the risk of a first event depends on the lagged state. It may be read every day.

    Days of one group are matched in blocks. When a block is full, each expert's wealth is multiplied,
    for each case, by its weight for the case's state over its mean weight for the block's days at risk.
    The evidence is their total wealth. It starts at 1/2, and 1/2 a year is added. With no dependence,
    the chance of an alert in the first Y years is at most `false_alerts_per_year` * (1 + Y) / 2.

    Every result depends on the days held, and not on how they came to be held.

    Parameters
    ----------
    lag
        How many slots before the event the state is read.
    false_alerts_per_year
        The alert comes on when the evidence reaches its inverse, and goes off under half of that.
    matched_days
        The number of days in a block.
    method
        1 has thirteen fixed experts. 2 has seven, three that learn their shape, and the onset guard.
    direction
        The way in which an event moves the state once it has begun: -1, 1, or 0 for no guard. Method 2
        leaves a day out of a risk set if its state has just moved far that way. Method 1 ignores it.

    Examples
    --------
    >>> evidence = Evidence(lag=1)
    >>> for day in range(100):
    ...     state = day * 7 % 10
    ...     evidence.update(Trajectory([state, 0], first_event=1 if state > 7 else None))
    >>> evidence.alert, evidence.scored_cases
    (True, 20)
    """

    # The first release's pickles have neither.
    method, direction = 1, 0

    def __init__(
        self,
        lag: int = 3,
        false_alerts_per_year: float = 0.05,
        matched_days: int = 10,
        method: int = 1,
        direction: int = 0,
    ) -> None:
        if not 1e-100 <= false_alerts_per_year <= 1:
            raise ValueError(f"false_alerts_per_year must be from 1e-100 to 1, got {false_alerts_per_year!r}")
        self.lag = whole_number("lag", lag, 0)
        self.false_alerts_per_year = false_alerts_per_year
        self.matched_days = whole_number("matched_days", matched_days, 2, _MAX_MATCHED_DAYS)
        self.method = whole_number("method", method, min(METHODS), max(METHODS))
        self.direction = whole_number("direction", direction, -1, 1)
        self._begin(History())

    def _begin(self, history: History) -> None:
        super()._begin(history)
        self._blocks: list[Block] = []
        self._bets = Bets(self.method, self.direction, self.lag, self.matched_days)
        self._wealth = [Wealth.initial(self._bets.log_prior)]  # at the start, and after each block
        self._filling: dict[Hashable, list[Trajectory]] | None = {}  # None after a revision
        self._levels = array("d")  # the evidence on each day worked through so far
        self._alerts = bytearray()
        self._effect: tuple[Effect | None] | None = None

    def update(self, trajectory: Trajectory) -> None:
        """Add a day. The work waits until a result is read."""
        if isinstance(trajectory, Trajectory) and trajectory.states.ndim > 1:
            raise ValueError(f"Evidence needs scalar states, got the shape {trajectory.states.shape}")
        self._rewind(self._history.add(trajectory))

    def revert(self, trajectory: Trajectory) -> None:
        """Take out a day that was added."""
        position = self._history.find(trajectory)
        self._history.remove(position)
        self._rewind(position)

    def get(self) -> float:
        """The evidence after the newest day."""
        wealth = self._refresh()
        return self._levels[-1] if self._levels else wealth.capped

    @property
    def threshold(self) -> float:
        return 1 / self.false_alerts_per_year

    @property
    def alert(self) -> bool:
        self._refresh()
        return self._alerts.endswith(b"\1")

    @property
    def first_alert(self) -> Day | None:
        """The day on which the alert first came on."""
        self._refresh()
        position = self._alerts.find(1)
        return self._history.day_at(position) if position >= 0 else None

    @property
    def e_value(self) -> float:
        """The uncapped wealth over all that was paid in, for `q_values`. It stays under 1e301."""
        return self._refresh().e_value(len(self._levels))

    @property
    def scored_cases(self) -> int:
        """The cases that lie in full blocks, whether or not the guard left them out."""
        return self._refresh().cases

    @property
    def enough_data(self) -> bool:
        return self.scored_cases >= ENOUGH_CASES

    def path(self) -> list[PathPoint]:
        """One point for each day, in order."""
        self._refresh()
        days = map(self._history.day_at, range(len(self._levels)))
        return list(map(PathPoint, days, self._levels, map(bool, self._alerts)))

    def effect(self) -> Effect | None:
        """The rate ratio for the pattern that has paid best. Without an alert, it describes noise."""
        wealth = self._refresh()
        if not wealth.cases:
            return None
        if self._effect is None:
            bets = self._bets
            ranked = [bets.experts[at] for at in np.argsort(bets.log_prior - wealth.logs[0], kind="stable")]
            self._effect = (estimate(bets.all_placed(self._blocks), ranked, bets.direction),)
        return self._effect[0]

    def learned_curve(self) -> LearnedCurve | None:
        """The shape that lies behind `effect()`, if that names a learner."""
        effect = self.effect()
        if effect is None or effect.pattern not in LEARNERS:
            return None
        return self._bets.learned_curve(self._blocks, effect.pattern)

    def rate_by_state(self, bins: int = 5) -> list[StateRange]:
        """The scored cases in ranges of the state that expect about as many each."""
        bins = whole_number("bins", bins, 1)
        return rates_by_state(self.risk_sets(), bins) if self.scored_cases else []

    def risk_sets(self) -> Matched:
        """For the monitor's own use, and no part of the public surface. It needs a scored case."""
        self._refresh()
        return match(self._blocks, self.lag)

    def _rewind(self, position: int) -> None:
        """Forget what was worked out from the day at `position` on."""
        if position >= len(self._levels):
            return
        del self._levels[position:], self._alerts[position:]
        while self._wealth[-1].days > position:
            del self._wealth[-1], self._blocks[-1]
            self._bets.take_back_last_block()
            self._effect = None
        self._filling = None

    def _refresh(self) -> Wealth:
        done, total = len(self._levels), len(self._history.days)
        if done < total:
            wealth = self._wealth[-1]
            scored = {after.days: after for after in self._score(self._fill(done))}
            threshold, cap = self.threshold, _CAP * self.threshold
            alert = self._alerts.endswith(b"\1")
            for days in range(done + 1, total + 1):
                wealth = scored.get(days, wealth)
                level = wealth.capped + (days - wealth.days) * DAILY
                if alert:
                    alert = level >= threshold / 2
                else:
                    alert = level >= threshold and wealth.e_value(days) >= LEAST_E_VALUE
                self._levels.append(level if level < cap else cap)
                self._alerts.append(alert)
        return self._wealth[-1]

    def _fill(self, done: int) -> list[int]:
        """Put the new days into blocks, and return the number of days after which each block was full."""
        days = self._history.days
        if self._filling is None:
            self._filling = {}
            scored = Counter(day.group for block in self._blocks for day in block)
            for day in days[:done]:
                scored[day.group] -= 1
                if scored[day.group] < 0:
                    self._filling.setdefault(day.group, []).append(day)
        ends = []
        for count, day in enumerate(days[done:], done + 1):
            block = self._filling.setdefault(day.group, [])
            block.append(day)
            if len(block) == self.matched_days:
                self._blocks.append(tuple(self._filling.pop(day.group)))
                ends.append(count)
        return ends

    def _score(self, ends: list[int]) -> list[Wealth]:
        """Score the newest blocks, one for each of `ends`."""
        if not ends:
            return []
        sets = self._bets.place(self._blocks, len(self._blocks) - len(ends))
        factors = np.zeros((len(ends), len(self._bets.experts)))
        np.add.at(factors, sets.block, self._bets.log_factors(sets).T)
        cases = np.bincount(sets.block, sets.is_case.sum(axis=1), len(ends))
        for days, count, earned in zip(ends, cases.tolist(), factors, strict=True):
            self._wealth.append(self._wealth[-1].after(days, int(count), earned, _CAP * self.threshold))
        self._effect = None
        return self._wealth[-len(ends) :]
