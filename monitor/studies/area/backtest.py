"""What the live signal would have flagged on past days, each time from the days before alone."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.days.day_set import DaySet
from monitor.engine.study import Worked
from monitor.studies.area.block import BLOCK_DAYS
from monitor.studies.area.cases import HAPPENED, closed_on
from monitor.studies.area.conditions import CONDITIONS, level, station_states
from monitor.studies.area.results import AreaResult
from monitor.studies.area.signal import StationDays, like_days_before
from stream_sources.clock import is_weekend
from stream_sources.records import DAY, SLOT, Floats

MOST_DAYS = 90
# Speeds are ranked in steps of a tenth, up to this many.
_SPEEDS = 3000


@dataclass(frozen=True, slots=True)
class Backtest:
    """Over the days that began with an alert. An incident counts if its site was flagged a lag before it."""

    days: tuple[int, ...]
    station_slots: int
    flagged: int
    incidents: int
    caught: int
    # The plain rule flags as many station-slots, those under this speed.
    plain_speed: float | None
    plain_caught: float | None


def backtests(areas: Sequence[Worked[AreaResult]]) -> Generator[None, None, dict[str, Backtest]]:
    """By area. A service has the signal itself."""
    yield
    return {area.result.name: found for area in areas if area.past.in_replay and (found := _backtest(area))}


def _backtest(area: Worked[AreaResult]) -> Backtest | None:
    result, lag = area.result, area.past.config.alerts.lag
    alerts = {
        day: before
        for day, before in zip(result.days[1:], result.course.alert[:, 0], strict=False)
        if before.any()
    }
    if not (days := tuple(alerts)[-MOST_DAYS:]):
        return None
    used = {day: [one for one, on in zip(CONDITIONS, alerts[day], strict=True) if on] for day in days}
    readings = StationDays(area.past, {"speed", *(one.variable for found in used.values() for one in found)})
    row_of = {station: row for row, station in enumerate(readings.stations)}
    earlier: dict[bool, deque[dict[str, Floats]]] = {
        weekend: deque(maxlen=BLOCK_DAYS) for weekend in (False, True)
    }
    counts, speeds, before_incidents = np.zeros(4, np.int64), np.zeros(_SPEEDS + 1), np.zeros(_SPEEDS + 1)
    read = DaySet.of((*days, *(other for one in days for other in like_days_before(result.days, one))))
    for day, counted in zip(
        read, readings.known(closed_on((one.whole.closed for one in area.days), read)), strict=True
    ):
        if day in used:
            slots = readings.slots(day)
            states = np.max(
                station_states(slots, readings.usual(earlier[is_weekend(day)]), used[day]), axis=0
            )
            known = (states >= 0) & counted[:, None]
            ranks = np.fmin(np.round(10 * level(slots["speed"])), _SPEEDS).astype(np.int64)
            speeds += np.bincount(ranks[known], minlength=len(speeds))
            counts[:2] += np.count_nonzero(known), np.count_nonzero(known & (states == 1))
            happened = area.past.rows(HAPPENED).among(DaySet(day, 1)).values()
            for incident, _, _, site, _ in (one for row in happened for one in row.sited):
                slot = incident.time % DAY // SLOT - lag
                rows = [row_of[name] for name in ((site.station,) if site.station else site.here)]
                if slot >= 0 and (rows := [row for row in rows if known[row, slot]]):
                    counts[2:] += 1, states[rows, slot].max()
                    before_incidents[ranks[rows, slot].min()] += 1
        earlier[is_weekend(day)].append(readings.levels(day, counted))
    total, flagged, incidents, caught = counts.tolist()
    if speeds[:-1].sum() < max(flagged, 1):
        return Backtest(days, total, flagged, incidents, caught, None, None)
    # Of the speed at which the flags run out, a share is flagged.
    taken = np.clip(flagged - (np.cumsum(speeds) - speeds), 0, speeds) / np.maximum(speeds, 1)
    cut = int(np.cumsum(speeds).searchsorted(flagged)) / 10
    return Backtest(days, total, flagged, incidents, caught, cut, float((taken * before_incidents).sum()))
