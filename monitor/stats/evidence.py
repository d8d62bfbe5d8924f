"""The evidence and its alert, as a river estimator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from monitor.stats.arguments import Day, whole_number
from monitor.stats.bets import Bets
from monitor.stats.effect import Effect, StateRange, rates_by_state
from monitor.stats.estimator import Estimator
from monitor.stats.experts import METHODS
from monitor.stats.history import History
from monitor.stats.learners import LEARNERS, LearnedCurve
from monitor.stats.matching import Block, Blocks, Matched, match
from monitor.stats.scoring import Scoring, Standing
from monitor.stats.trajectory import Trajectory

ENOUGH_CASES = 20
_MAX_MATCHED_DAYS = 1000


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
        The guard needs a lead-in of `lag` + 9 slots, or some changes early in the window are unknown.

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
        self._scoring = self.scoring()
        self._standing = self._scoring.rounds[0]  # after the days worked through so far
        self._filling: dict[Hashable, list[Trajectory]] | None = {}  # None after a revision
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
        return self._refresh().evidence

    @property
    def threshold(self) -> float:
        return 1 / self.false_alerts_per_year

    @property
    def alert(self) -> bool:
        return self._refresh().alert

    @property
    def first_alert(self) -> Day | None:
        """The day on which the alert first came on."""
        position = self._refresh().first_alert
        return None if position is None else self._history.day_at(position)

    @property
    def e_value(self) -> float:
        """The uncapped wealth over all that was paid in, for `q_values`. It stays under 1e301."""
        return self._refresh().e_value

    @property
    def scored_cases(self) -> int:
        """The cases that lie in full blocks, whether or not the guard left them out."""
        return self._refresh().wealth.cases

    @property
    def enough_data(self) -> bool:
        return self.scored_cases >= ENOUGH_CASES

    def path(self) -> list[PathPoint]:
        """One point for each day, in order."""
        path = self._scoring.path(self._refresh().days)
        return [PathPoint(self._history.day_at(one.days - 1), one.evidence, one.alert) for one in path]

    def effect(self) -> Effect | None:
        """The rate ratio for the pattern that has paid best. Without an alert, it describes noise."""
        self._refresh()
        if self._effect is None:
            self._effect = (self._scoring.effect(self._full()),)
        return self._effect[0]

    def learned_curve(self) -> LearnedCurve | None:
        """The shape that lies behind `effect()`, if that names a learner."""
        effect = self.effect()
        if effect is None or effect.pattern not in LEARNERS:
            return None
        return self._scoring.bets.learned_curve(self._full(), effect.pattern)

    def rate_by_state(self, bins: int = 5) -> list[StateRange]:
        """The scored cases in ranges of the state that expect about as many each."""
        bins = whole_number("bins", bins, 1)
        return rates_by_state(self.risk_sets(), bins) if self.scored_cases else []

    def risk_sets(self) -> Matched:
        """For the monitor's own use, and no part of the public surface. It needs a scored case."""
        self._refresh()
        return match(self._full(), self.lag)

    def scoring(self) -> Scoring:
        """A new one with these parameters. For the monitor's own use, and no part of the public surface."""
        return Scoring(Bets(self.method, self.direction, self.lag, self.matched_days), self.threshold)

    def _full(self) -> Blocks:
        return Blocks.of(self._blocks, self.matched_days)

    def _rewind(self, position: int) -> None:
        """Forget what was worked out from the day at `position` on."""
        if position >= self._standing.days:
            return
        self._scoring.rewind(position)
        if len(self._blocks) > self._scoring.blocks:
            del self._blocks[self._scoring.blocks :]
            self._effect = None
        self._standing, self._filling = self._scoring.rounds[-1], None

    def _refresh(self) -> Standing:
        if self._standing.days < (total := len(self._history.days)):
            if ends := self._fill(self._standing.days):
                self._scoring.score(self._full(), ends)
                self._standing, self._effect = self._scoring.rounds[-1], None
            self._standing = self._standing.after(total)
        return self._standing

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
