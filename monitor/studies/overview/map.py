"""The roads by their stations' coordinates, with the incidents and the pins."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from monitor.config import Config
from monitor.reports.pages.canvas import (
    BLUE,
    GREY,
    INK,
    SIZE,
    VERMILION,
    image_of,
    label_point,
    new_axes,
)
from monitor.reports.sentences import counted, distance_unit, shortened
from monitor.reports.sketch import Plot
from monitor.reports.view import Pin
from monitor.studies.overview.page import round_step
from monitor.studies.overview.results import Survey
from stream_sources.names import road_name
from stream_sources.records import Station

_MILES_A_DEGREE = 69.09
MANY_STATIONS = 40
_LARGE = (6.0, 5.6)
_Point = tuple[float, float]


def map_plot(config: Config, survey: Survey, pins: Sequence[Pin]) -> Plot | None:
    """On a plane that is true at the stations' mean latitude, with north at the top."""
    stations = [one for link in survey.links.values() for one in link.stations]
    points = [at for one in stations if (at := one.place) and None not in (at.latitude, at.longitude)]
    if not points:
        return None
    north = _MILES_A_DEGREE * config.mile
    east = north * math.cos(math.radians(np.mean([at.latitude or 0 for at in points])))
    spots = {at: ((at.longitude or 0) * east, (at.latitude or 0) * north) for at in points}
    size = _LARGE if len(points) > MANY_STATIONS else SIZE
    axes = new_axes("North is at the top", config.simulated, "", "", size)
    _frame(axes, list(spots.values()), distance_unit(config), size)
    named = _draw_roads(axes, spots, config.mile)
    near: Counter[Station] = Counter()
    for road in survey.roads:
        if own := road.points:
            postmiles = np.array([at.postmile for at in own])
            near.update(own[np.abs(postmiles - mark.postmile).argmin()] for mark in road.marks)
    if near:
        sizes = np.array(list(near.values())) * (150 if len(near) < 100 else 50) / max(*near.values(), 5)
        x, y = np.array([spots[at] for at in near]).T
        axes.scatter(x, y, sizes, VERMILION, alpha=0.5, linewidths=0, zorder=2.5, label="Incidents")
    if poor := [spots[one.place] for one in stations if one.place in spots and one.is_poor(config)]:
        axes.plot(*np.array(poor).T, "x", color=INK, ms=5, mew=1.2, zorder=2.8, label="Few readings")
    caption = "The stations by their coordinates, joined along each road."
    if near:
        caption += (
            f" A circle's area is the number of incidents nearest to it, at most {max(near.values()):,}."
        )
    caption += f" Small figures are {'km' if config.units == 'metric' else 'miles'} along a road."
    caption += " The ringed numbers are the top marked hot spots." * bool(pins)
    labels = _draw_pins(axes, [(pin.label, (pin.longitude * east, pin.latitude * north)) for pin in pins])
    _mark_postmiles(axes, spots, [*named, *labels])
    if lacking := len(stations) - len(points):
        caption += f" It lacks {counted(lacking, 'station')} with no coordinates."
    # Only once it is drawn is it known where things lie in it.
    image, to_share = image_of(axes, right=0.05), axes.transData - axes.figure.transFigure
    links = tuple(
        (f"Hot spot {pin.label}", pin.address, round(100 * x, 1), round(100 - 100 * y, 1))
        for pin, (x, y) in zip(pins, (to_share.transform(at).tolist() for at in labels), strict=True)
        if pin.address
    )
    return Plot("Map", caption, image, size is _LARGE, links)


def _mark_postmiles(axes: Axes, spots: dict[Station, _Point], taken: list[_Point]) -> None:
    """At round figures along each road, wherever there is room."""
    width = float(np.ptp(axes.get_xlim()))
    step, ways = round_step(width / 10), defaultdict(list)
    for at in sorted(spots, key=lambda at: (at.postmile, at.id)):
        ways[at.freeway, at.direction].append(at)
    for way in sorted(ways.values(), key=len, reverse=True):
        for one, other in itertools.pairwise(way):
            mark = math.floor(other.postmile / step) * step
            if one.postmile < mark and other.postmile - one.postmile < 2 * step:
                x, y = (
                    np.interp(mark, (one.postmile, other.postmile), ends)
                    for ends in zip(spots[one], spots[other], strict=True)
                )
                if all(math.dist((x, y), point) > width / 14 for point in taken):
                    taken.append((x, y))
                    axes.plot(x, y, "+", color=GREY, ms=5, mew=0.8, zorder=2.6)
                    axes.annotate(
                        f"{mark:g}",
                        (x, y),
                        (4, -3),
                        textcoords="offset points",
                        va="top",
                        size=7.5,
                        color=GREY,
                    )


def _draw_pins(axes: Axes, pins: Sequence[tuple[str, _Point]]) -> list[_Point]:
    """Each label stands beside its place, on a side that is clear of the other places and labels."""
    room, taken = np.ptp(axes.get_xlim()) / 16, list[_Point]()
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8}
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    for label, (x, y) in pins:
        sides = [
            (x + far * room * math.cos(turn * math.pi / 4), y + far * room * math.sin(turn * math.pi / 4))
            for far in (1, 2)
            for turn in (0, 4, 1, 3, 5, 7, 2, 6)
        ]
        others = [*taken, *(place for _, place in pins)]
        taken.append(
            max(sides, key=lambda side: min([0.95 * room, *(math.dist(side, other) for other in others)]))
        )
        axes.annotate(
            label,
            (x, y),
            taken[-1],
            ha="center",
            va="center",
            size=8,
            weight="bold",
            bbox=ring,
            arrowprops=line,
        )
    return taken


def _draw_roads(axes: Axes, spots: dict[Station, _Point], mile: float) -> list[_Point]:
    ways = defaultdict(list)
    for at in sorted(spots, key=lambda at: (at.postmile, at.id)):
        ways[at.freeway, at.direction].append(at)
    longest: dict[str, list[Station]] = {}
    for (freeway, _), way in sorted(ways.items(), key=lambda item: len(item[1])):
        line = np.array([spots[at] for at in way])
        gaps = np.hypot(*np.diff(line, axis=0).T)
        # A straight line across a long gap would be a road that is not there.
        breaks = (
            np.flatnonzero(gaps > np.clip(6 * np.median(gaps) if len(gaps) else 0, 3 * mile, 10 * mile)) + 1
        )
        axes.plot(*np.insert(line, breaks, np.nan, axis=0).T, color="#aab4bf", lw=2)
        longest[freeway] = way
    axes.plot(
        *np.array(list(spots.values())).T, ".", color=BLUE, ms=3.5 if len(spots) < 300 else 1, label="Station"
    )
    # A name goes to an end of its road, and is left out where both are crowded.
    room, named = np.ptp(axes.get_xlim()) / 16, list[_Point]()
    for freeway, way in sorted(longest.items(), key=lambda item: -len(item[1])):
        for end in (spots[way[-1]], spots[way[0]]):
            if all(math.dist(end, other) > room for other in named):
                label_point(axes, shortened(road_name(way[-1].system, freeway), 16), *end, lift=5)
                named.append(end)
                break
    return named


def _frame(axes: Axes, spots: list[_Point], unit: str, size: tuple[float, float]) -> None:
    """Fits the stations into the plot, above a scale."""
    low, high = np.min(spots, axis=0), np.max(spots, axis=0)
    shape = np.array([(size[0] - 0.1) / (size[1] - 0.57), 1])
    half = shape * max(*((high - low) / shape), 0.5) * 0.58
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
    length, end, level = round_step(half[0] / 5), right - half[0] / 10, bottom + half[1] / 50
    axes.plot([end - length, end], [level, level], color=INK, lw=1.5, solid_capstyle="butt")
    label_point(
        axes, f"{length:g} {'mile' if (length, unit) == (1, 'miles') else unit}", end - length / 2, level
    )
