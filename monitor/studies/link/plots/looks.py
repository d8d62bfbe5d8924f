"""The gap at other dates and lags than the snapshot's, each with its own null limit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from monitor.config import Config
from monitor.reports.pages.canvas import new_axes, source_room
from monitor.reports.sentences import DOT, shortened
from monitor.stats import Gap, Trajectory
from monitor.studies.link.results import Chance, Finding, LinkResult, chance_of, new_gap

LAGS = (1, 2, 3, 6, 12)
# Up to this lag, the state can hold the queue of an incident that was reported late.
SHORT_LAG = 2
_EARLIER_DATES = 24
# Resampling a vector takes some fifty times as long.
_EARLIER_VECTOR_DATES = 8


@dataclass(frozen=True, slots=True)
class Look:
    """One look at the gap. `at` is its day or its lag."""

    at: int
    cases: int
    gap: float
    null: Chance

    @property
    def beyond_chance(self) -> bool:
        return self.gap > self.null.limit

    @property
    def is_flat(self) -> bool:
        """Whichever days had been the cases, there would have been no gap."""
        return self.gap == self.null.limit == 0


@dataclass(frozen=True)
class Subject:
    """One test of one link."""

    config: Config
    link: LinkResult
    test: int

    @property
    def finding(self) -> Finding:
        return self.link.findings[self.test]

    @cached_property
    def days(self) -> list[Trajectory]:
        return self.link.days.trajectories(self.test)

    @property
    def is_vector(self) -> bool:
        return len(self.link.members) * len(self.finding.variable.parts) > 1

    @cached_property
    def gap(self) -> Gap:
        return new_gap(self.config, self.days)

    @cached_property
    def now(self) -> Look | None:
        """The snapshot's own figures, at its last day."""
        finding, day = self.finding, self.link.last_day
        if finding.gap is None or day is None:
            return None
        if finding.null is None:
            return self._look(day, self.gap)
        return Look(day, finding.cases, finding.gap, finding.null)

    def axes(self, x_label: str, y_label: str) -> Axes:
        label, simulated = shortened(self.finding.variable.label, 18), self.config.simulated
        source = shortened(self.link.name, source_room(simulated) - len(DOT + label)) + DOT + label
        return new_axes(source, simulated, x_label, y_label)

    def over_time(self) -> list[Look]:
        """At evenly spaced days from the first incident on, each from the days up to it."""
        first = next((row for row, day in enumerate(self.days) if day.first_event is not None), None)
        if first is None:
            return []
        last = len(self.days) - 1
        dates = _EARLIER_VECTOR_DATES if self.is_vector else _EARLIER_DATES
        rows = set(np.linspace(first, last, dates + 2)[1:].round().astype(int).tolist())
        gap, looks = new_gap(self.config), []
        for row in range(last):
            gap.update(self.days[row])
            if row in rows:
                looks.append(self._look(int(self.link.days.numbers.array()[row]), gap))
        return [look for look in (*looks, self.now) if look is not None]

    def by_lag(self) -> dict[int, Look | None]:
        """None at a lag where no incident has a known state."""
        own = self.config.gap.lag
        looks = {lag: self._look(lag, new_gap(self.config, self.days, lag)) for lag in LAGS if lag != own}
        looks[own] = self.now and replace(self.now, at=own)
        return dict(sorted(looks.items()))

    def _look(self, at: int, gap: Gap) -> Look | None:
        size, null = gap.get(), chance_of(gap, self.link.name)
        return None if size is None or null is None else Look(at, gap.cases, size, null)


def only_at_short_lags(looks: dict[int, Look | None]) -> bool:
    """Chance often lifts one of the longer lags just over its limit, so a gap that halves counts too."""
    short = [look.gap for lag, look in looks.items() if look and look.beyond_chance and lag <= SHORT_LAG]
    longer = [look for lag, look in looks.items() if look and lag > SHORT_LAG]
    return bool(short and longer) and all(look.gap < max(short) / 2 for look in longer if look.beyond_chance)
