"""As a day closes: score it with the models of the evening before, and then let them learn from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from monitor.studies.forecast.congestion import Congestion
from monitor.studies.forecast.curves import FULL_SIZE, PLAIN_SIZE
from monitor.studies.forecast.design import FullDesign, PlainDesign
from monitor.studies.forecast.levels import level_of, percentiles
from monitor.studies.forecast.model import BASE, WINDOW_DAYS, Cells, Model
from monitor.studies.forecast.score import Forecast, Score
from monitor.studies.forecast.traffic import LAG, LONG_LAG, Traffic
from stream_sources.records import SLOTS_PER_DAY, Floats, Ints

HALF_LIFE_DAYS = 365
# A model of the traffic is shown while its lead over the plain one is greater.
GATE = 15
# Above the first of these percentiles a slot is flagged, and above the second a stretch joins the watch list.
FLAGGED, WATCHED = 0.92, 0.99
# A day with more station-slots is summed over an even sample of them, which takes every so many slots.
MOST_CELLS, _STRIDES = 40_000, (1, 2, 3, 4, 6, 8, 12, 18, 24)
# The watch list plays two days, each with the models of two evenings before.
_ISSUES_KEPT = 4
_LAGS = {"full": LAG, "ahead": LONG_LAG}
_ALL_DAY = PlainDesign(np.arange(SLOTS_PER_DAY))


class Observed(NamedTuple):
    """A closed day."""

    day: int
    traffic: Traffic
    # By station, the length of its stretch. It is 0 for one that has none, or does not count on this day.
    km: Floats
    # Of each incident.
    rows: Ints
    slots: Ints


class Issue(NamedTuple):
    """All that it takes to forecast, as it stood on one evening."""

    day: int
    coefficients: Floats
    # By station: its place, its free speed and full flow, and its incidents a km and slot around the clock.
    place: Floats
    scales: Floats
    usual: Floats
    # The levels at `FLAGGED` and `WATCHED`.
    flag: int
    watch: int


@dataclass(frozen=True, slots=True)
class Learned:
    last_day: int
    days: int
    plain: Model
    full: Model
    # It reads the traffic an hour before.
    ahead: Model
    # The sums of the days' `Traffic.peaks`, and how many there were.
    peaks: Floats
    peak_days: Floats
    score: Score
    congestion: Congestion
    # Of the newest days, oldest first.
    issues: tuple[Issue, ...] = ()

    @staticmethod
    def new(stations: int) -> Learned:
        plain, full = Model.new(PLAIN_SIZE, stations), Model.new(FULL_SIZE, stations)
        none = np.zeros((2, stations))
        return Learned(0, 0, plain, full, full, none, none, Score(), Congestion.new(stations))

    @property
    def model(self) -> Literal["learning", "plain", "full"]:
        if self.days < WINDOW_DAYS or not self.plain.observed.any():
            return "learning"
        return "full" if self.full.lead > GATE else "plain"

    @property
    def scales(self) -> Floats:
        return self.peaks / np.where(self.peak_days > 0, self.peak_days, np.nan)

    def issue(self) -> Issue:
        shown = self.full if self.model == "full" else self.plain
        usual = BASE * self.plain.place * np.exp(_ALL_DAY.log_risk(self.plain.coefficients)).mean()
        flag, watch = percentiles(shown.recent, FLAGGED, WATCHED)
        return Issue(self.last_day, shown.coefficients, shown.place, self.scales, usual, flag, watch)


def learn(before: Learned, observed: Observed, most_cells: int = MOST_CELLS) -> Learned:
    day, traffic, km = observed[:3]
    if not km.any():
        return before
    rows, slots, each = sample_of(np.flatnonzero(km), day, most_cells)
    scales, fade = before.scales, 0.5 ** ((day - before.last_day) / HALF_LIFE_DAYS)
    models = {"plain": before.plain, "full": before.full, "ahead": before.ahead}
    forecasts, models = contest(models, observed, scales, fade, (rows, slots, each))
    score, congestion = before.score, before.congestion
    if before.model != "learning":
        scored = {
            "shown": forecasts[before.model],
            "plain": forecasts["plain"],
            "full": forecasts["full"],
            "ahead": forecasts["ahead" if before.ahead.lead > GATE else "plain"],
        }
        speeds = [traffic.speeds(at, when - LAG) for at, when in ((rows, slots), observed[3:])]
        score = score.after(day, scored, speeds, each)
        rates, sample = BASE * km * before.full.place, (rows, slots, each * forecasts["full"].expected)
        congestion = congestion.after(day, traffic, scales, before.full.coefficients, rates, sample)
    peaks = traffic.peaks()
    after = Learned(
        last_day=day,
        days=before.days + 1,
        plain=models["plain"],
        full=models["full"],
        ahead=models["ahead"],
        peaks=fade * before.peaks + np.nan_to_num(peaks),
        peak_days=fade * before.peak_days + ~np.isnan(peaks),
        score=score,
        congestion=congestion,
    )
    if after.model == "learning":
        return after
    return replace(after, issues=(*before.issues, after.issue())[-_ISSUES_KEPT:])


def contest(
    before: Mapping[str, Model],
    observed: Observed,
    scales: Floats,
    fade: float,
    sample: tuple[Ints, Ints, int],
) -> tuple[dict[str, Forecast], dict[str, Model]]:
    """What each model said of the day, and each after it. The plain one comes first."""
    (rows, slots, each), forecasts, log_shares, after = sample, {}, {}, {}
    for name, model in before.items():
        design, of_incidents = (
            FullDesign(when, observed.traffic.at(scales, at, when - _LAGS[name]))
            if name in _LAGS
            else PlainDesign(when)
            for at, when in ((rows, slots), (observed.rows, observed.slots))
        )
        cells = Cells(design, rows, each, of_incidents, observed.rows)
        forecasts[name], log_shares[name] = _forecast(model, cells, observed.km)
        after[name] = model.after(
            cells, observed.km, fade, forecasts[name], log_shares[name] - log_shares["plain"]
        )
    return forecasts, after


def sample_of(stations: Ints, day: int, most: int = MOST_CELLS) -> tuple[Ints, Ints, int]:
    """Stations, slots and the stride. A station's slots move on from day to day, and come round to all."""
    each = next((one for one in _STRIDES if len(stations) * SLOTS_PER_DAY <= one * most), _STRIDES[-1])
    slots = (np.arange(len(stations))[:, None] + 5 * day) % each + np.arange(0, SLOTS_PER_DAY, each)
    return stations.repeat(slots.shape[1]), slots.ravel(), each


def _forecast(model: Model, cells: Cells, km: Floats) -> tuple[Forecast, float]:
    """With the sum, over the incidents, of the log of their station-slots' shares of the day's forecast."""
    rates = BASE * km * model.place
    expected = rates[cells.rows] * np.exp(cells.design.log_risk(model.coefficients))
    at_incidents = rates[cells.incident_rows] * np.exp(cells.incident_design.log_risk(model.coefficients))
    flag = percentiles(model.recent, FLAGGED)[0] if model.recent else 0
    forecast = Forecast(expected, level_of(expected), level_of(at_incidents), flag)
    return forecast, float(np.log(at_incidents / expected.sum()).sum())
