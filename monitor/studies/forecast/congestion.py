"""The part of the forecast that goes with congestion, by station and period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.studies.forecast.design import FullDesign
from monitor.studies.forecast.traffic import BEFORE, LAG, Inputs, Traffic
from stream_sources.clock import is_weekend
from stream_sources.records import SLOTS_PER_DAY, Floats, Ints

# Traffic is congested under this share of the free speed.
CONGESTED = 0.8
# By slot: 06 to 10, 10 to 15, 15 to 20, and the night. A weekend's periods follow a weekday's four.
_PERIOD = (np.searchsorted([6, 10, 15, 20], np.arange(SLOTS_PER_DAY) // 12, "right") - 1) % 4
PERIODS = 8


class Congestion(NamedTuple):
    """Stations by periods: the sums of the full model's forecasts, and of those with the congestion out."""

    full: Floats
    uncongested: Floats

    @staticmethod
    def new(stations: int) -> Congestion:
        return Congestion(*np.zeros((2, stations, PERIODS)))

    def after(
        self,
        day: int,
        traffic: Traffic,
        scales: Floats,
        coefficients: Floats,
        rates: Floats,
        cells: tuple[Ints, Ints, Floats],
    ) -> Congestion:
        """`rates` are by station, at a log risk of 0. `cells` are stations, slots and expected incidents.

        Those may be a sample. The congested slots are few and weigh most, so each of them is counted.
        """
        slow = traffic.speed[:, BEFORE - LAG : -LAG] < CONGESTED * scales[0][:, None]
        rows, slots = np.divmod(np.flatnonzero(slow), SLOTS_PER_DAY)
        inputs = traffic.at(scales, rows, slots - LAG)
        calm = Inputs(np.full(len(rows), CONGESTED), 0 * inputs.change, inputs.flow)

        def sums(rows: Ints, slots: Ints, expected: Floats) -> Floats:
            places = rows * PERIODS + _PERIOD[slots] + PERIODS // 2 * is_weekend(day)
            return np.bincount(places, expected, self.full.size).reshape(self.full.shape).astype(float)

        free = sums(cells[0], cells[1], cells[2] * ~slow[cells[0], cells[1]])
        return Congestion(
            *(
                so_far
                + free
                + sums(rows, slots, rates[rows] * np.exp(FullDesign(slots, own).log_risk(coefficients)))
                for so_far, own in zip(self, (inputs, calm), strict=True)
            )
        )
