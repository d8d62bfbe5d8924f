"""The rows of the calibration: how each one's simulated year is drawn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import dodgers
from benchmarks.random_shapes import random_factor
from benchmarks.road_days import in_window, road_days
from monitor.stats import Trajectory
from stream_sources.simulators import road
from stream_sources.simulators.road import Lateness

DAYS = 365
INDEPENDENT = ("null", "season", "weekday", "dodgers")
FOUR_SHAPES = ("high3", "slow4", "linear", "u")
SIX_SHAPES = ("band", "middle", "extreme", "peak_only", "crossed", "drop")


@dataclass(frozen=True, slots=True)
class Scenario:
    year: Callable[[int], list[Trajectory]]  # from a seed
    direction: int = -1
    # Whether the other rules are run on it too, which takes most of the time.
    compared: bool = False


def _random_shape(seed: int) -> list[Trajectory]:
    factor = partial(random_factor, random=np.random.default_rng([seed, 1]))
    return in_window(road.draw(factor, DAYS, seed), "flow")


def _late(*how: float, gradual: bool = False) -> Scenario:
    lateness = Lateness(*how, gradual=gradual)
    return Scenario(lambda seed: in_window(road.draw(lambda _: 1.0, DAYS, seed, 0, lateness), "flow"))


def _occupancy(name: str) -> Scenario:
    return Scenario(lambda seed: in_window(road.simulate(name, DAYS, seed), "occupancy"), direction=1)


SCENARIOS = {
    **{name: Scenario(partial(road_days, name, DAYS), compared=True) for name in road.SCENARIOS},
    "random": Scenario(_random_shape, compared=True),
    # Each name gives the percent of reports that are late, by how many slots, and the percent of the drop.
    "late_8_3_25": _late(0.08, 3, 0.25),
    "late_20_3_25": _late(0.2, 3, 0.25),
    "late_5_3_10": _late(0.05, 3, 0.1),
    "late_5_6_25": _late(0.05, 6, 0.25),
    "late_5_6_25_gradual": _late(0.05, 6, 0.25, gradual=True),
    "late_5_9_50": _late(0.05, 9, 0.5),
    "late_10_6_10": _late(0.1, 6, 0.1),
    "late_5_13_25": _late(0.05, 13, 0.25),
    **{f"occupancy_{name}": _occupancy(name) for name in ("null", "late_reports", "high3", "slow4")},
    "dodgers": Scenario(partial(dodgers.made_up_days, DAYS), compared=True),
    "dodgers_late_20_3_50": Scenario(partial(dodgers.made_up_days, DAYS, lateness=Lateness(0.2, 3, 0.5))),
}
