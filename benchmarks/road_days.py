"""Simulated road days, as the monitor's estimators take them."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from monitor.stats import Trajectory
from stream_sources.simulators import road

# The real data has no licence that would let it into the repository.
REAL_DATA = Path(
    os.environ.get("PRECURSOR_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)
# Slots before the window, for the evidence at twice the lag and its guard to read.
LEAD = 15


def road_days(scenario: str, days: int, seed: int, first_day: int = 0) -> list[Trajectory]:
    return in_window(road.simulate(scenario, days, seed, first_day), "flow", first_day)


def in_window(drawn: road.RoadDays, variable: str, first_day: int = 0) -> list[Trajectory]:
    slots = slice(road.WINDOW.start - LEAD, road.WINDOW.stop)
    return as_trajectories(getattr(drawn, variable)[:, slots], drawn.incidents[:, slots], first_day)


def as_trajectories(flow: np.ndarray, incidents: np.ndarray, first_day: int) -> list[Trajectory]:
    """Both arrays have a row for each day, which starts with the lead-in. Day 0 is a Monday."""
    flow = np.array(flow, dtype=np.float64)
    flow.flags.writeable = False
    firsts = np.where(incidents.any(axis=1), incidents.argmax(axis=1), -1).tolist()
    return [
        Trajectory(states, None if first < 0 else first, LEAD, day, group=int(day % 7 >= 5))
        for day, (states, first) in enumerate(zip(flow, firsts, strict=True), first_day)
    ]
