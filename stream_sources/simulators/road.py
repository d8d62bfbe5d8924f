"""A simulated road: a daily flow profile with noise, and incidents whose risk may depend on it.

Days have 288 slots of 5 minutes, and day 0 is a Monday. Incidents fall between 06:00 and 14:00, about
one day in three. A scenario multiplies their hazard by a factor of the traffic three slots earlier.
An incident that is reported late has already cut the flow, and raised the occupancy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SLOTS = 288
WINDOW = slice(72, 168)
LAG = 3
MAX_DAYS = 100_000

_LEVEL_SD, _NOISE_SD, _MEMORY, _EXCESS_SD = 0.05, 0.035, 0.7, 0.07
# At a steady speed, occupancy is in proportion to flow: 0.1 at 400 vehicles.
_OCCUPANCY = 0.1 / 400
_T = np.arange(SLOTS) - WINDOW.start
_WEEKDAY = 330 + 90 * np.exp(-(((_T - 20) / 14) ** 2)) + 20 * _T / 96
_WEEKEND = 150 + 230 / (1 + np.exp(-(_T - 42) / 11))
_HAZARD = 0.0045 * (1 + 0.6 * np.exp(-(((_T[WINDOW] - 22) / 12) ** 2)))


@dataclass(frozen=True, slots=True)
class RoadDays:
    """Vehicles per 5 minutes, occupancy, and whether an incident was reported. All of shape (days, 288)."""

    flow: Floats
    occupancy: Floats
    incidents: NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Lateness:
    """A `share` of the incidents began so many `slots` before their report, and last until three after it.

    Meanwhile flow is lower, and occupancy higher, by the share `size`: at once, or `gradual`ly in four slots.
    """

    share: float = 0.05
    slots: int = 3
    size: float = 0.25
    gradual: bool = False

    def effects(
        self, incidents: NDArray[np.bool_], random: np.random.Generator
    ) -> Iterator[tuple[int, slice, Floats]]:
        """Each late incident's day and slots, and its size in each of them."""
        for day, slot in np.argwhere(incidents).tolist():
            if random.random() < self.share:
                ages = np.arange(max(slot - self.slots, 0), min(slot + 3, incidents.shape[1])) - (
                    slot - self.slots
                )
                growth = np.minimum((ages + 1) / (4 if self.gradual else 1), 1)
                yield day, slice(max(slot - self.slots, 0), slot + 3), self.size * growth


@dataclass(frozen=True, slots=True)
class Traffic:
    """What a factor may read, for each day and each slot of the window."""

    flow: Floats
    z: Floats  # the flow's excess over its profile, in standard deviations
    change: Floats  # z less the z of the slot before
    weekend: NDArray[np.bool_]
    season: Floats


Factor = Callable[[Traffic], Floats | float]


def _times(ratio: float, where: NDArray[np.bool_]) -> Floats:
    return np.where(where, ratio, 1.0)


# The divisors keep the number of incidents near that of "null". 377 is the 75% point of the flow.
_FACTORS: dict[str, Factor] = {
    # No dependence on the traffic.
    "null": lambda _: 1.0,
    "season": lambda road: np.exp(0.6 * road.season),
    "weekday": lambda road: np.where(road.weekend, 0.4, 1.2),
    "late_reports": lambda _: 1.0,
    # Dependence of the kinds that the monitor looks for.
    "high3": lambda road: _times(3, road.flow > 377) / 1.5,
    "slow4": lambda road: _times(4, road.z < -1.28) / 1.3,
    "linear": lambda road: np.exp(0.4 * road.z) / 1.08,
    "u": lambda road: _times(3, np.abs(road.z) > 1.28) / 1.4,
    # Dependence of other kinds.
    "band": lambda road: _times(3, (road.flow > 335) & (road.flow < 365)) / 1.55,
    "middle": lambda road: _times(3, np.abs(road.z) < 0.5) / 1.77,
    "extreme": lambda road: _times(10, road.z > 2.05) / 1.18,
    "peak_only": lambda road: np.exp(0.7 * road.z * (np.abs(_T[WINDOW] - 22) < 12)) / 1.09,
    "crossed": lambda road: np.exp(0.6 * road.z * np.where(_T[WINDOW] < 40, 1, -1)) / 1.2,
    "drop": lambda road: _times(4, road.change < -0.7) / 1.3,
}
SCENARIOS = tuple(_FACTORS)


def simulate(scenario: str, days: int, seed: int, first_day: int = 0) -> RoadDays:
    """Draw `days` independent days. `first_day` sets the weekday and the season of the first."""
    if scenario not in _FACTORS:
        raise ValueError(f"unknown scenario {scenario!r}: choose from {', '.join(SCENARIOS)}")
    lateness = Lateness() if scenario == "late_reports" else None
    return draw(_FACTORS[scenario], days, seed, first_day, lateness, seasonal=scenario == "season")


def draw(
    factor: Factor,
    days: int,
    seed: int,
    first_day: int = 0,
    lateness: Lateness | None = None,
    *,
    seasonal: bool = False,
) -> RoadDays:
    """As `simulate`, for any factor of the hazard and any lateness."""
    if not 0 <= days <= MAX_DAYS:
        raise ValueError(f"days must be from 0 to {MAX_DAYS}, got {days}")
    random = np.random.default_rng(seed)
    numbers = first_day + np.arange(days)[:, None]
    weekend, season = numbers % 7 >= 5, np.sin(2 * np.pi * numbers / 365)

    noise = random.normal(0, _NOISE_SD, (SLOTS, days))
    noise[0] /= np.sqrt(1 - _MEMORY**2)
    # For a single day, plain floats are far quicker than arrays of one.
    steps = noise[:, 0].tolist() if days == 1 else noise
    noise = np.array(list(accumulate(steps, lambda last, step: step + _MEMORY * last))).reshape(SLOTS, days)
    excess = np.ascontiguousarray(noise.T) + random.normal(0, _LEVEL_SD, (days, 1))
    if seasonal:
        excess += 0.08 * season
    flow = np.maximum(np.where(weekend, _WEEKEND, _WEEKDAY) * (1 + excess), 0.0)

    start, stop = WINDOW.start - LAG, WINDOW.stop - LAG
    z = excess[:, start - 1 : stop] / _EXCESS_SD
    traffic = Traffic(flow[:, start:stop], z[:, 1:], np.diff(z), weekend, season)
    incidents = np.zeros((days, SLOTS), dtype=bool)
    incidents[:, WINDOW] = random.random((days, len(_HAZARD))) < _HAZARD * factor(traffic)
    occupancy = flow * _OCCUPANCY
    for day, slots, sizes in lateness.effects(incidents, random) if lateness else ():
        flow[day, slots] *= 1 - sizes
        occupancy[day, slots] *= 1 + sizes
    return RoadDays(flow, occupancy, incidents)
