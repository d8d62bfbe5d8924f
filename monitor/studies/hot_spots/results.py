"""What is known of an area's hot spots."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.config import Config
from monitor.days.calendar import LinkDays
from monitor.days.day_set import DaySet
from monitor.days.metadata import eras_of
from monitor.days.stretches import Stretches
from monitor.engine.past import Past
from monitor.engine.study import Growing
from monitor.stats.evidence import ENOUGH_CASES
from monitor.studies.hot_spots.periods import PERIODS
from monitor.studies.hot_spots.screening import Ranking, Screening, Type, screen
from monitor.studies.hot_spots.steps import WINDOW_STEPS, Steps
from monitor.studies.hot_spots.tally import Tally, roads_of, tallied
from stream_sources.names import road_name
from stream_sources.records import Floats, Station

DAYS_A_YEAR = 365
# With fewer, one bad day cannot be told from a bad place.
ENOUGH_DAYS = 7
_SHARE_OF_DAYS = {"all": 1, "weekdays": 5 / 7, "weekends": 2 / 7}


class Spot(NamedTuple):
    """A stretch, a cell or a window. Its figures are for the days that it was observed on."""

    type: Type
    # Its place in its `Ranking`, and from 1 its rank. A window that overlaps a higher one has none.
    number: int
    rank: int | None
    # The stretch, or that at a window's middle, and its station.
    stretch: int
    station: Station
    postmiles: tuple[float, float]
    period: int | None
    observed: int
    expected: float
    interval: tuple[float, float]
    like_places: float
    marked: bool
    # What turns a figure into a year's.
    to_a_year: float

    @property
    def freeway(self) -> str:
        return road_name(self.station.system, self.station.freeway)

    @property
    def excess(self) -> float:
        return self.expected - self.like_places

    @property
    def expected_per_year(self) -> float:
        return self.expected * self.to_a_year

    @property
    def excess_per_year(self) -> float:
        return self.excess * self.to_a_year

    @property
    def key(self) -> tuple[object, ...]:
        """It stays the same as days are added."""
        return self.type, self.station.id, self.postmiles, self.period

    def overlaps(self, other: Spot) -> bool:
        same_road = (self.freeway, self.station.direction) == (other.freeway, other.station.direction)
        return same_road and self.postmiles[0] < other.postmiles[1] and other.postmiles[0] < self.postmiles[1]


@dataclass(frozen=True, eq=False)
class HotSpots:
    """It is ranked only when that is asked for, since a replay makes many on its way."""

    name: str
    config: Config
    days: DaySet
    stretches: Stretches
    steps: Steps
    # None until a day has closed.
    tally: Tally | None

    @cached_property
    def incidents(self) -> int:
        return int(self.tally.counts.sum()) if self.tally else 0

    @property
    def left_out(self) -> int:
        return self.tally.left_out if self.tally else 0

    @property
    def has_enough(self) -> bool:
        return self.incidents >= ENOUGH_CASES and len(self.days) >= ENOUGH_DAYS

    @cached_property
    def screening(self) -> Screening | None:
        return screen(self.tally, self.stretches, self.steps) if self.tally and self.incidents else None

    @cached_property
    def top(self) -> dict[Type, list[Spot]]:
        found: dict[Type, list[Spot]] = {"stretch": [], "cell": [], "window": []}
        for ranking in self.screening or ():
            numbers = list(itertools.islice(ranking.ordered(self.scores(ranking)), self.config.hot_spots.top))
            found[ranking.type] = self._spots(ranking, numbers, len(numbers))
        return found

    def every_spot(self) -> list[Spot]:
        found = []
        for ranking in self.screening or ():
            ranked = list(ranking.ordered(self.scores(ranking)))
            others = np.setdiff1d(np.flatnonzero(ranking.like > 0), ranked).tolist()
            found += self._spots(ranking, ranked + others, len(ranked))
        return found

    def scores(self, ranking: Ranking) -> Floats:
        """Over all the area's days, so that a link that lost some does not fall behind."""
        less = ranking.like if self.config.hot_spots.rank_by == "excess" else 0
        return (ranking.shrunk.mean - less) * len(self.days) / np.maximum(ranking.days, 1)

    @cached_property
    def per_year(self) -> float:
        """The incidents on all its stretches."""
        if not self.screening:
            return 0
        own = self.screening.stretches
        return float((own.observed * self.days_a_year / np.maximum(own.days, 1)).sum())

    @property
    def km(self) -> float:
        """Of the stretches with any closed day."""
        return float(self.stretches.km[self.tally.days.any(axis=1)].sum()) if self.tally else 0

    @cached_property
    def cost(self) -> float | None:
        """Of an incident, with the area's mix of kinds. One place's own mix would be mostly chance."""
        costs = self.config.hot_spots.cost
        if not (costs and self.tally and self.incidents):
            return None
        return (
            sum(costs.get(key, 0) * count for key, count in sorted(self.tally.priced.items()))
            / self.incidents
        )

    def by_period(self, spot: Spot) -> list[int]:
        """The incidents on its part of the road, in each period."""
        assert self.tally
        if spot.type != "window":
            return list(self.tally.counts[spot.stretch].tolist())
        first = self.steps.windows[spot.number]
        own = slice(*np.searchsorted(self.tally.keys, [PERIODS * first, PERIODS * (first + WINDOW_STEPS)]))
        return list(
            np.bincount(self.tally.keys[own] % PERIODS, self.tally.at_keys[own], PERIODS).astype(int).tolist()
        )

    @property
    def days_a_year(self) -> float:
        return DAYS_A_YEAR * _SHARE_OF_DAYS[self.config.days]

    def _spots(self, ranking: Ranking, numbers: list[int], ranked: int) -> list[Spot]:
        stretches, spots = self.stretches, []
        columns = (
            *(one[numbers] for one in (ranking.observed, ranking.shrunk.mean, ranking.like, ranking.days)),
            *(ranking.shrunk.bound(share, numbers) for share in (0.05, 0.95)),
        )
        for rank, (number, row) in enumerate(zip(numbers, np.transpose(columns).tolist(), strict=True), 1):
            observed, expected, like, days, low, high = row
            at, period = divmod(number, PERIODS) if ranking.type == "cell" else (number, None)
            if ranking.type == "window":
                at, ends = int(self.steps.middle[number]), self.steps.postmiles(number)
            else:
                ends = round(float(stretches.low[at]), 3), round(float(stretches.high[at]), 3)
            place = (
                ranking.type,
                number,
                rank if rank <= ranked else None,
                at,
                stretches.stations[at],
                ends,
                period,
            )
            marked = low > like and ranking.shrunk.differ and self.has_enough
            figures = (int(observed), expected, (low, high), like, marked, self.days_a_year / max(days, 1))
            spots.append(Spot(*place, *figures))
        return spots


def result(past: Past, links: Sequence[LinkDays]) -> HotSpots:
    closed, versions = Growing(one.whole.closed for one in links), past.metadata()
    days, costs = DaySet.union(closed), list(past.config.hot_spots.cost)
    eras = eras_of(versions, days)
    tally = past.folded(tallied(days, closed, eras, costs), unsettled=int(not past.in_replay))
    return HotSpots(past.name, past.config, days, *roads_of(past, eras)[:2], tally)
