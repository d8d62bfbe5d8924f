"""A Poisson regression that learns a day at a time, with a factor for each place.

    expected incidents in a stretch and slot = BASE * km * place * exp(log risk)

Earlier days count through the quadratic that their likelihood left at the time, so none is read again.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.studies.forecast.curves import PRIOR
from monitor.studies.forecast.design import PlainDesign
from monitor.studies.forecast.levels import Counts
from monitor.studies.forecast.score import Forecast
from stream_sources.records import Floats, Ints

BASE = 1e-4
# So many days' forecasts give the percentiles, and nothing is published before there are as many.
WINDOW_DAYS = 14
# One plain Newton step overshoots, so no coefficient moves further in a step. They end when none moves much.
_LONGEST_STEP, _SETTLED, _MOST_STEPS = 0.5, 0.01, 25
# The bounds of the variance between places.
_VARIANCE = (0.01, 2.0)


class Cells(NamedTuple):
    """A day's station-slots, or an even sample of them, and its incidents."""

    design: PlainDesign
    # Each cell's station.
    rows: Ints
    # For how many station-slots a cell stands.
    each: int
    incident_design: PlainDesign
    incident_rows: Ints


@dataclass(frozen=True, slots=True)
class Model:
    coefficients: Floats
    # Of the days so far: the likelihood's curvature, and that times its peak.
    curvature: Floats
    pull: Floats
    # By station: the incidents, those expected with no factor for the place, and that factor.
    observed: Floats
    expected: Floats
    place: Floats
    recent: tuple[Counts, ...] = ()
    # The log of how much better than the plain model it has placed each day's incidents within the day.
    lead: float = 0.0

    @staticmethod
    def new(size: int, stations: int) -> Model:
        none = np.zeros(stations)
        return Model(np.zeros(size), np.zeros((size, size)), np.zeros(size), none, none, np.ones(stations))

    @property
    def precision(self) -> Floats:
        size = len(self.coefficients)
        return PRIOR[:size, :size] + self.curvature

    def after(self, cells: Cells, km: Floats, fade: float, forecast: Forecast, gain: float) -> Model:
        """`forecast` is what it said of the day, and `gain` what that adds to its lead."""
        size, found = len(self.coefficients), self.coefficients
        design, exposure = cells.design, BASE * cells.each * km
        seen, weights = cells.incident_design.total(), (exposure * self.place)[cells.rows]
        means = cells.each * forecast.expected
        for _ in range(_MOST_STEPS):
            today = design.squared(means)
            # The intercept's column is all ones, so its row of `today` is the design times the means.
            curvature, pull = (
                fade * self.curvature + today,
                fade * self.pull + seen - today[0] + today @ found,
            )
            step = np.linalg.solve(PRIOR[:size, :size] + curvature, pull) - found
            longest = np.abs(step).max()
            found = found + step * (_LONGEST_STEP / max(longest, _LONGEST_STEP))
            means = weights * np.exp(design.log_risk(found))
            if longest < _SETTLED:
                break
        observed = fade * self.observed + np.bincount(cells.incident_rows, minlength=len(km))
        expected = fade * self.expected + np.bincount(cells.rows, means, len(km)) / self.place
        recent = (*self.recent, Counts.of(forecast.levels, cells.each))[-WINDOW_DAYS:]
        place, lead = _place(observed, expected), fade * self.lead + gain
        return Model(found, curvature, pull, observed, expected, place, recent, lead)


def _place(observed: Floats, expected: Floats) -> Floats:
    """Observed over expected, drawn toward 1 as far as places differ by chance alone."""
    if not observed.any():
        return np.ones(len(observed))
    expected = expected * (observed.sum() / expected.sum())
    variance = ((observed - expected) ** 2 - observed).sum() / (expected**2).sum()
    weight = 1 / min(max(float(variance), _VARIANCE[0]), _VARIANCE[1])
    return np.asarray((observed + weight) / (expected + weight))
