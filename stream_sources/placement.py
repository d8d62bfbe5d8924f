"""From a road, a direction and a point to a postmile, and from a location's text to its road.

A road is drawn as straight segments between its mainline stations, in order of postmile. A point takes the
postmile of the nearest place on them. The limits below were chosen on 7,914 incidents that PeMS had placed
in District 4. A point with no road named stays unplaced: by nearness alone, one in four lands on the wrong
road or side.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from stream_sources.names import BOTH
from stream_sources.records import KM_PER_MILE, Bools, Floats, Incident, Ints, Station

# In miles: the longest segment, and how far its length may stray from what its postmiles allow.
LONGEST_SEGMENT = 10.0
SLACK = 0.25
# In miles: how far a point may lie beside a segment, and from the end of a run of segments.
BESIDE = 1.0
PAST_THE_END = 0.1

_MILES_PER_DEGREE = 69.09
# Points are taken a square of this many degrees at a time, against only the segments near that square.
_SQUARE = 0.1
_PAIRS_AT_ONCE = 1 << 16
_NAMED = re.compile(r"\b(?:I|US|SR)[ -]?(\d{1,3})\s*([NSEW])\b", re.IGNORECASE)
_BOUND = re.compile(r"\b([NSEW])B\s*(?:(?:I|US|SR)[ -]?)?(\d{1,3})\b", re.IGNORECASE)


def road_in(location: str) -> tuple[str, str]:
    """The first freeway and direction that the text names, or two blanks. At an interchange it names two.

    >>> road_in("Sr37 W Us101 S Con / Us101 S"), road_in("NB 880 JSO MOWRY"), road_in("Sr1 / Main St")
    (('37', 'W'), ('880', 'N'), ('', ''))
    """
    if match := _NAMED.search(location):
        return str(int(match[1])), match[2].upper()
    if match := _BOUND.search(location):
        return str(int(match[2])), match[1].upper()
    return "", ""


class Roads:
    """The roads that these stations draw. Give those of every metadata version, in any order.

    With `metric`, the stations' postmiles and the results are in km.

    >>> roads = Roads([Station("a", "5", "N", 10.0, True, 37.00, -122.0),
    ...                Station("b", "5", "N", 11.4, True, 37.02, -122.0)])
    >>> roads.postmile("5", "N", 37.01, -122.001), roads.postmile("5", "S", 37.01, -122.001)
    (10.7, None)
    """

    def __init__(self, stations: Iterable[Station], metric: bool = False) -> None:
        points: dict[tuple[str, str], set[tuple[float, float, float]]] = defaultdict(set)
        for station in stations:
            if station.mainline and station.latitude is not None and station.longitude is not None:
                point = (station.postmile, station.latitude, station.longitude)
                points[station.freeway, station.direction].add(point)
        mile = self._mile = KM_PER_MILE if metric else 1.0
        lines = {road: _Line(np.array(sorted(held)), mile) for road, held in points.items()}
        self._lines = {road: line for road, line in lines.items() if len(line)}

    def __len__(self) -> int:
        """How many roads can take a point, each direction apart."""
        return len(self._lines)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._lines)

    def __contains__(self, road: tuple[str, str]) -> bool:
        return road in self._lines

    def might_hold(self, incident: Incident) -> bool:
        """Whether it names one of the roads, and has no point or one within 10 miles of that road."""
        if (line := self._lines.get((incident.freeway, incident.direction))) is None:
            return False
        if incident.latitude is None or incident.longitude is None:
            return True
        return line.miles_to_a_station(incident.latitude, incident.longitude) <= LONGEST_SEGMENT

    def postmile(self, freeway: str, direction: str, latitude: float, longitude: float) -> float | None:
        incident = Incident(0, freeway=freeway, direction=direction, latitude=latitude, longitude=longitude)
        return self.place([incident])[0].postmile

    def place(self, incidents: Iterable[Incident]) -> list[Incident]:
        """The same incidents, with a postmile for those that lack one and lie on a known road."""
        placed = list(incidents)
        waiting: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, incident in enumerate(placed):
            if incident.postmile is None and incident.latitude is not None and incident.longitude is not None:
                waiting[incident.freeway, incident.direction].append(index)
        for road, indices in waiting.items():
            if not (lines := self._lines_for(*road)):
                continue
            latitudes = np.array([placed[index].latitude for index in indices], np.float64)
            longitudes = np.array([placed[index].longitude for index in indices], np.float64)
            each = np.array([line.postmiles(latitudes, longitudes) for line in lines])
            low, high = np.fmin.reduce(each), np.fmax.reduce(each)
            # Where the two sides are measured apart, the point's postmile depends on its direction.
            postmiles = np.where(high - low <= 2 * SLACK * self._mile, np.round((low + high) / 2, 3), np.nan)
            for index, postmile in zip(indices, postmiles.tolist(), strict=True):
                if not math.isnan(postmile):
                    placed[index] = placed[index]._replace(postmile=postmile)
        return placed

    def _lines_for(self, freeway: str, direction: str) -> list[_Line]:
        """With no direction, both sides. A station for both directions draws either."""
        if direction in ("", BOTH):
            return [line for road, line in self._lines.items() if road[0] == freeway]
        return [self._lines[road] for road in ((freeway, direction), (freeway, BOTH)) if road in self._lines][
            :1
        ]


class _Line:
    """One road's segments, from its distinct (postmile, latitude, longitude) in rising order."""

    def __init__(self, points: Floats, mile: float) -> None:
        self._points = points
        start, end = points[:-1], points[1:]
        miles = (end[:, 0] - start[:, 0]) / mile
        east = (end[:, 2] - start[:, 2]) * np.cos(np.radians((start[:, 1] + end[:, 1]) / 2))
        length = np.hypot(end[:, 1] - start[:, 1], east) * _MILES_PER_DEGREE
        # A station with wrong coordinates makes segments that are too long, or too short, for their miles.
        sound = (miles <= LONGEST_SEGMENT) & (length <= miles + SLACK) & (length >= miles / 2 - SLACK)
        kept = sound & (length > 0)
        self._start, self._end = start[kept], end[kept]
        # Two stations at one point have no segment between them, but the run goes on.
        run = np.cumsum(~sound)[kept]
        self._opens = np.diff(run, prepend=-1) != 0
        self._closes = np.diff(run, append=len(points)) != 0
        self._low = np.minimum(self._start, self._end)
        self._high = np.maximum(self._start, self._end)

    def __len__(self) -> int:
        return len(self._start)

    def miles_to_a_station(self, latitude: float, longitude: float) -> float:
        east = (self._points[:, 2] - longitude) * math.cos(math.radians(latitude))
        return float(np.hypot(self._points[:, 1] - latitude, east).min()) * _MILES_PER_DEGREE

    def postmiles(self, latitudes: Floats, longitudes: Floats) -> Floats:
        """NaN where a point is too far away."""
        found = np.full(len(latitudes), np.nan)
        on_earth = np.flatnonzero((np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 180))
        near = on_earth[self._reaches(latitudes[on_earth], longitudes[on_earth])]
        squares = np.floor(latitudes[near] / _SQUARE) * (720 / _SQUARE) + np.floor(longitudes[near] / _SQUARE)
        order = np.argsort(squares)
        for group in np.split(near[order], np.flatnonzero(np.diff(squares[order])) + 1) if len(near) else ():
            north, east = latitudes[group], longitudes[group]
            tall, wide = _reach(np.abs(north).max())
            segments = np.flatnonzero(
                (self._low[:, 1] <= north.max() + tall)
                & (self._high[:, 1] >= north.min() - tall)
                & (self._low[:, 2] <= east.max() + wide)
                & (self._high[:, 2] >= east.min() - wide)
            )
            if len(segments):
                step = max(1, _PAIRS_AT_ONCE // len(segments))
                for at in range(0, len(group), step):
                    part = slice(at, at + step)
                    found[group[part]] = self._project(north[part], east[part], segments)
        return found

    def _reaches(self, latitudes: Floats, longitudes: Floats) -> Bools:
        """Which points lie near the box around the whole road."""
        (_, south, west), (_, north, east) = self._low.min(axis=0), self._high.max(axis=0)
        tall, wide = _reach(max(abs(south), abs(north)) + 1)
        between = (latitudes >= south - tall) & (latitudes <= north + tall)
        inside: Bools = between & (longitudes >= west - wide) & (longitudes <= east + wide)
        return inside

    def _project(self, latitudes: Floats, longitudes: Floats, segments: Ints) -> Floats:
        start, step = self._start[segments], self._end[segments] - self._start[segments]
        # Around each point the earth is taken as flat, in degrees of latitude.
        shrink = np.cos(np.radians(latitudes))[:, None]
        x, y = (longitudes[:, None] - start[:, 2]) * shrink, latitudes[:, None] - start[:, 1]
        dx, dy = step[:, 2] * shrink, step[:, 1]
        along = np.clip((x * dx + y * dy) / (dx * dx + dy * dy), 0, 1)
        squared = (x - along * dx) ** 2 + (y - along * dy) ** 2
        rows, best = np.arange(len(latitudes)), squared.argmin(axis=1)
        share, segment = along[rows, best], segments[best]
        at_an_end = ((share == 0) & self._opens[segment]) | ((share == 1) & self._closes[segment])
        miles = np.sqrt(squared[rows, best]) * _MILES_PER_DEGREE
        # To the thousandth, as PeMS gives them.
        postmiles = np.round(start[best, 0] + share * step[best, 0], 3)
        return np.where(miles <= np.where(at_an_end, PAST_THE_END, BESIDE), postmiles, np.nan)


def _reach(latitude: float) -> tuple[float, float]:
    """`BESIDE` in degrees of latitude and of longitude."""
    degrees = BESIDE / _MILES_PER_DEGREE
    return degrees, degrees / math.cos(math.radians(min(latitude, 90)))
