"""A simulated road of 370 km with 70 stations, whose incidents follow its traffic and a given risk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from monitor.days.day_set import DaySet, are_weekend
from monitor.days.stretches import Stretches
from monitor.studies.before_after.record import Record
from monitor.studies.hot_spots.periods import PART_OF_SLOT, PARTS, PERIODS, SLOTS
from monitor.studies.hot_spots.rows import Placed
from monitor.studies.hot_spots.steps import Steps
from monitor.studies.hot_spots.tally import Tally, tally_of
from stream_sources.records import KM_PER_MILE, SLOTS_PER_DAY, Station

FIRST_DAY, STATIONS, KM = 11_323, 70, 370
# Incidents are drawn at the middles of so many equal parts of the road, and then moved to a whole 100 m.
PARTS_OF_ROAD = 7400
_HOURS = np.arange(SLOTS_PER_DAY) / 12
_FLOW = 0.15 + np.exp(-(((_HOURS - 8) / 2.5) ** 2)) + np.exp(-(((_HOURS - 17) / 3.5) ** 2))


@dataclass
class Road:
    stretches: Stretches
    # Each station's vehicles in a slot at the peak.
    level: np.ndarray

    @staticmethod
    def drawn(random: np.random.Generator) -> Road:
        gaps = random.uniform(1, 9.7, STATIONS)
        postmiles = (5 + np.cumsum(gaps) * KM / gaps.sum()).round(1).tolist()
        stations = [Station(f"{at:02}", "900", "N", postmile, True) for at, postmile in enumerate(postmiles)]
        return Road(Stretches(stations, KM_PER_MILE), random.uniform(150, 450, STATIONS))

    @property
    def postmiles(self) -> np.ndarray:
        edges = np.linspace(self.stretches.low[0], self.stretches.high[-1], PARTS_OF_ROAD + 1)
        return (edges[1:] + edges[:-1]) / 2

    def incidents(
        self, random: np.random.Generator, days: range, per_day: float, risk=1.0, echo=0.1
    ) -> Placed:
        """`risk` multiplies the rate at each of `postmiles`. Days differ in risk, and a share `echo` of the
        incidents are followed by another nearby."""
        traffic = self.level[self._stretch(self.postmiles)]
        weights, daily = traffic * risk / traffic.sum(), random.lognormal(-0.125, 0.5, len(days))
        day = np.repeat(days, random.poisson(per_day / (1 + echo) * weights.sum() * daily))
        postmile = random.choice(self.postmiles, len(day), p=weights / weights.sum())
        slot = random.choice(SLOTS_PER_DAY, len(day), p=_FLOW**1.5 / (_FLOW**1.5).sum())
        again = random.random(len(day)) < echo
        day, slot = (
            np.append(day, day[again]),
            np.append(slot, np.minimum(slot[again] + 4, SLOTS_PER_DAY - 1)),
        )
        postmile = np.append(postmile, postmile[again] - random.uniform(0, 1, again.sum())).round(1)
        none = np.zeros(len(day), np.int64)
        return Placed(FIRST_DAY + day, slot, postmile, self._stretch(postmile), none == 0, none, [""])

    def tally(self, days: int, found: Placed, steps: Steps) -> Tally:
        numbers = DaySet.of(range(FIRST_DAY, FIRST_DAY + days))
        weekends = are_weekend(numbers.array()).sum()
        of_period = np.repeat([days - weekends, weekends], PARTS)
        flow = np.outer(self.level, np.tile(np.bincount(PART_OF_SLOT, _FLOW), 2) * of_period)
        known = np.broadcast_to(SLOTS * of_period, (STATIONS, PERIODS))
        return tally_of(numbers, np.ones((days, STATIONS), bool), flow, known, found, steps)

    def record(self, growth: np.ndarray, *parts: Placed) -> Record:
        """`growth` multiplies each day's traffic."""
        day, stretch, postmile = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("day", "stretch", "postmile")
        )
        order = np.argsort(stretch)[np.count_nonzero(stretch < 0) :]
        columns = (day[order] - FIRST_DAY, stretch[order], postmile[order])
        return Record(
            self.stretches, FIRST_DAY + np.arange(len(growth)), np.outer(growth, self.level), *columns
        )

    def _stretch(self, postmiles: np.ndarray) -> np.ndarray:
        return self.stretches.of_many("900", "N", "", postmiles)
