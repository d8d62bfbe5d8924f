"""The UCI "Dodgers Loop Sensor" data (Ihler, Hutchins and Smyth, 2006), where a copy is at hand."""

from __future__ import annotations

import csv
from datetime import date, datetime
from functools import cache

import numpy as np

from benchmarks.road_days import LEAD, REAL_DATA, as_trajectories
from monitor.stats import Trajectory
from stream_sources.simulators.road import Lateness

FOLDER = REAL_DATA / "dodgers"
# 25 whole weeks from a Sunday, which is day 6 where day 0 is a Monday.
_FIRST_DATE, _FIRST_DAY, _DAYS = date(2005, 4, 10), 6, 175
# The window is 12:00 to 24:00.
_SLOTS = slice(144 - LEAD, 288)
_HAZARD = 0.0045


def game_days(events: str) -> list[Trajectory]:
    """The real flow, with "game_ends" or "game_starts" as the events."""
    incidents = ~np.isnan(_table(events, None))
    incidents[:, :LEAD] = False
    return as_trajectories(_table("readings", "flow"), incidents, _FIRST_DAY)


def made_up_days(days: int, seed: int, lateness: Lateness | None = None) -> list[Trajectory]:
    """The real flow, repeated to fill `days`, with simulated incidents that ignore it."""
    flow = _table("readings", "flow")[np.arange(days) % _DAYS]
    random = np.random.default_rng(seed)
    incidents = random.random(flow.shape) < _HAZARD
    incidents[:, :LEAD] = False
    for day, slots, sizes in lateness.effects(incidents, random) if lateness else ():
        flow[day, slots] *= 1 - sizes
    return as_trajectories(flow, incidents, _FIRST_DAY)


@cache
def _table(name: str, column: str | None) -> np.ndarray:
    """A file's column by day and slot, or 1 wherever it has a row."""
    table = np.full((_DAYS, 288), np.nan)
    with (FOLDER / f"{name}.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            time = datetime.fromisoformat(row["time"])
            day = (time.date() - _FIRST_DATE).days
            if 0 <= day < _DAYS:
                table[day, time.hour * 12 + time.minute // 5] = float(row[column] or "nan") if column else 1
    return table[:, _SLOTS]
