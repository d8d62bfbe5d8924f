"""Where a hot spot lies, for people and for maps: its cross streets, and its line."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from monitor.days.stretches import REACH, Stretches
from monitor.reports.geojson import Position
from monitor.studies.hot_spots.results import Spot
from stream_sources.records import Station

# In kilometres: a station this near a place says where it is.
_NEAR = 0.8
_KM_A_DEGREE = 111.19


def _around(spot: Spot, stretches: Stretches, km: float) -> list[Station]:
    """The stations of its road that lie within so much of it."""
    (low, high), margin, stations = spot.postmiles, km / stretches.km_per_postmile, stretches.stations
    first = end = spot.stretch
    road = stretches.road[first]
    while first and stretches.road[first - 1] == road and stations[first - 1].postmile >= low - margin:
        first -= 1
    while end < len(stations) and stretches.road[end] == road and stations[end].postmile <= high + margin:
        end += 1
    return [at for at in stations[first:end] if low - margin <= at.postmile]


def _nearest(spot: Spot, stations: Sequence[Station]) -> list[Station]:
    return sorted(stations, key=lambda at: abs(at.postmile - sum(spot.postmiles) / 2))[:1]


def cross_streets(spot: Spot, stretches: Stretches) -> str:
    """Blank where the metadata names none near it."""
    if spot.type != "window":
        return spot.station.name
    named = [at for at in _around(spot, stretches, _NEAR) if at.name]
    if inside := [at.name for at in named if spot.postmiles[0] <= at.postmile <= spot.postmiles[1]]:
        return " to ".join(dict.fromkeys((inside[0], inside[-1])))
    return "".join(f"near {at.name}" for at in _nearest(spot, named))


def lines(spot: Spot, stretches: Stretches) -> list[list[Position]]:
    """Straight between the stations with coordinates. Failing that, a lone point at one near it."""
    (low, high), found = spot.postmiles, list[list[Position]]()
    located = [at for at in _around(spot, stretches, 2 * REACH) if None not in (at.latitude, at.longitude)]
    for near, far in itertools.pairwise(located):
        start, end = max(low, near.postmile), min(high, far.postmile)
        # A station with wrong coordinates lies further from the next than its postmile allows.
        km = (far.postmile - near.postmile) * stretches.km_per_postmile
        if start < end and km <= 2 * REACH and _km_apart(near, far) <= km + _NEAR:
            first, last = (_between(near, far, postmile) for postmile in (start, end))
            if found and found[-1][-1] == first:
                found[-1].append(last)
            elif first != last:
                found.append([first, last])
    close = [at for at in _around(spot, stretches, _NEAR) if at in located]
    return found or [[_position(at)] for at in _nearest(spot, close)]


def _position(at: Station) -> Position:
    return at.longitude or 0, at.latitude or 0


def _km_apart(one: Station, other: Station) -> float:
    (x, y), (other_x, other_y) = _position(one), _position(other)
    return _KM_A_DEGREE * math.hypot((x - other_x) * math.cos(math.radians(y)), y - other_y)


def _between(near: Station, far: Station, postmile: float) -> Position:
    share = (postmile - near.postmile) / (far.postmile - near.postmile)
    x, y = (round(a + share * (b - a), 6) for a, b in zip(_position(near), _position(far), strict=True))
    return x, y
