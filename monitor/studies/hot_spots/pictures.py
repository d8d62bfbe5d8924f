"""The shapes of the pages' small pictures, which the templates draw as SVG."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.studies.hot_spots import words
from monitor.studies.hot_spots.details import Detail
from monitor.studies.hot_spots.periods import PERIODS
from monitor.studies.hot_spots.results import HotSpots, Spot
from monitor.studies.hot_spots.steps import STEP_KM
from monitor.studies.overview.page import round_step
from stream_sources.records import Floats

_MOST_BARS = 200
# In the pictures' own units: the width of one that stands alone, and the room of a pin and of a tick.
_WIDTH, _PIN, _TICK = 720, 24, 70


class Profile(NamedTuple):
    """One road's incidents along it. Places are in shares of its length, and heights of `top`."""

    road: str
    # Each bar's start, width and height, and whether a marked place among the pins touches it.
    bars: list[tuple[float, float, float, bool]]
    # What like places would have in each bar, as the corners of a line.
    like: list[tuple[float, float]]
    # Each pin's label and spot, where that lies, and where the label stands.
    pins: list[tuple[str, Spot, float, float]]
    ticks: list[tuple[str, float]]
    top: int
    bar_km: float
    width: int


def profiles(pinned: Sequence[tuple[str, HotSpots, Spot]], most_columns: int = 2) -> list[Profile]:
    """Of the roads of these labelled windows. They share a scale, and fill two rows if they can."""
    roads = defaultdict(list)
    for label, area, spot in pinned:
        roads[area, int(area.stretches.road[spot.stretch])].append((label, spot))
    longest = max(
        (float(area.stretches.km[area.stretches.road == road].sum()) for area, road in roads), default=1
    )
    width = max(round_step(longest / _MOST_BARS), 2 * STEP_KM)
    along = [_along(area, road, width) for area, road in roads]
    top = max((math.ceil(max(counts.max(), like.max())) for _, counts, like in along), default=1)
    wide = _WIDTH // min(max(-(-len(roads) // 2), 1), most_columns)
    return [
        _profile(edges / area.stretches.km_per_postmile, counts / top, like / top, pins, wide, top, width)
        for ((area, _), pins), (edges, counts, like) in zip(roads.items(), along, strict=True)
    ]


def _along(area: HotSpots, road: int, width: float) -> tuple[Floats, Floats, Floats]:
    """The bars' edges in kilometres, their incidents, and those of like places."""
    assert area.tally and area.screening
    stretches, own = area.stretches, np.flatnonzero(area.stretches.road == road)
    ends = np.column_stack([stretches.low[own], stretches.high[own]]).ravel() * stretches.km_per_postmile
    # A station with a mistyped postmile would take countless bars.
    width = max(width, (ends[-1] - ends[0]) / (20 * _MOST_BARS))
    edges = width * np.arange(math.floor(ends[0] / width + 1e-9), math.floor(ends[-1] / width + 1e-9) + 2)
    stretch, tenths = area.steps.places(area.tally.keys // PERIODS)
    here = stretches.road[stretch] == road
    counts = np.histogram((tenths[here] + 0.5) * STEP_KM, edges, weights=area.tally.at_keys[here])[0]
    below = np.repeat(np.append(0, np.cumsum(area.screening.stretches.like[own])), 2)[1:-1]
    return edges, counts.astype(float), np.diff(np.interp(edges, ends, below))


def _profile(
    edges: Floats,
    heights: Floats,
    like: Floats,
    pins: list[tuple[str, Spot]],
    width: int,
    top: int,
    km: float,
) -> Profile:
    first, last, size = float(edges[0]), float(edges[-1]), len(heights)
    pins, hot = sorted(pins, key=lambda pin: pin[1].postmiles), np.zeros(size, bool)
    for low, high in (spot.postmiles for _, spot in pins if spot.marked):
        hot |= (low + 0.01 < edges[1:]) & (edges[:-1] < high - 0.01)
    middles = [(sum(spot.postmiles) / 2 - first) / (last - first) for _, spot in pins]
    stands, step = spread_out(middles, _PIN / width), round_step((last - first) * _TICK / width)
    ticks = [at * step for at in range(math.ceil(first / step), math.floor(last / step) + 1)]
    return Profile(
        words.road(pins[0][1].station),
        [
            (at / size, 1 / size, height, bool(hot[at]))
            for at, height in enumerate(heights.tolist())
            if height
        ],
        [((at + side) / size, value) for at, value in enumerate(like.tolist()) for side in (0, 1)],
        [(label, spot, middles[at], stands[at]) for at, (label, spot) in enumerate(pins)],
        [(f"{tick:g}", (tick - first) / (last - first)) for tick in ticks],
        top,
        km,
        width,
    )


def spread_out(places: Sequence[float], gap: float) -> list[float]:
    """Rising shares, moved until they lie `gap` apart. Each crowd stays around its mean."""
    crowds: list[list[float]] = []
    for at, place in enumerate(places):
        crowds.append([place - at * gap])
        while crowds[1:] and np.mean(crowds[-2]) > np.mean(crowds[-1]):
            crowds[-2:] = [crowds[-2] + crowds[-1]]
    starts = np.clip([np.mean(crowd) for crowd in crowds for _ in crowd], 0, 1 - (len(places) - 1) * gap)
    return [float(start) + at * gap for at, start in enumerate(starts)]


class DayPicture(NamedTuple):
    # For each hour with any: the incidents on weekdays, and on weekend days.
    bars: list[tuple[int, int, int]]
    most: int
    # For weekdays and weekend days: each hour with a usual speed, and that.
    speeds: list[list[tuple[int, float]]]
    fastest: float
    # On weekdays, or failing those at weekends: the lowest usual speed and its hour.
    slowest: tuple[float, int] | None


def day_picture(detail: Detail) -> DayPicture:
    speeds = [
        [(hour, speed) for hour, speed in enumerate(own) if speed == speed] for own in detail.speeds.tolist()
    ]
    return DayPicture(
        [
            (hour, weekday, weekend)
            for hour, (weekday, weekend) in enumerate(detail.hours.T.tolist())
            if weekday or weekend
        ],
        max(int(detail.hours.sum(axis=0).max()), 1),
        speeds,
        max((speed for own in speeds for _, speed in own), default=0),
        min(((speed, hour) for hour, speed in speeds[0] or speeds[1]), default=None),
    )
