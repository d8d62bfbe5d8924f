"""A survey's plots: a map, each road's usual traffic with its incidents, and the incidents by hour."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from monitor.config import Config
from monitor.reports.pages.canvas import (
    BLUE,
    INK,
    SIZE,
    VERMILION,
    clock_axis,
    image_of,
    label_point,
    new_axes,
)
from monitor.reports.sentences import counted, distance_unit, shortened
from monitor.reports.sketch import Plot
from monitor.reports.view import Pin
from monitor.studies.overview.page import Drawing, round_step
from monitor.studies.overview.results import Road, Survey, Usual
from monitor.studies.overview.words import rate_of, travel_unit
from stream_sources.clock import is_weekend
from stream_sources.names import road_name
from stream_sources.records import DAY, Station

_MILES_A_DEGREE = 69.09
_ROWS = 300
# With more roads than this, only their weekdays are drawn.
_FEW_ROADS = 2
_MANY_STATIONS = 40
_TALL, _LARGE = (3.7, 4.4), (6.0, 5.6)
# It shows on every shade, and on a dark page.
_ON_SHADES = "#a94fc4"
# Congestion and heavy traffic are both dark.
_SHADES = LinearSegmentedColormap.from_list("traffic", ["#e9f2fa", "#9cc7e6", "#4a97cc", "#1b5a8f"])


def draw(config: Config, subject: tuple[Survey, Sequence[Pin]]) -> Drawing:
    survey, pins = subject
    hours = (_counts_plot(config, survey), _rates_plot(config, survey)) if survey.total.incidents else ()
    return Drawing(tuple(filter(None, hours)), _road_plots(config, survey, pins))


def _road_plots(config: Config, survey: Survey, pins: Sequence[Pin]) -> tuple[Plot, ...]:
    each = None if len(survey.roads) <= _FEW_ROADS else 1
    shown = [(road, usual) for road in survey.roads for usual in road.usual[:each]]
    ranges: dict[str, list[float]] = defaultdict(list)
    for _, usual in shown:
        ranges[usual.variable] += [float(np.nanmin(usual.values)), float(np.nanmax(usual.values))]
    long = each is None and any(len(road.stations) > _MANY_STATIONS for road in survey.roads)
    plots = [
        _usual_plot(config, road, usual, ranges[usual.variable], _TALL if long else SIZE)
        for road, usual in shown
    ]
    return tuple(filter(None, (_map(config, survey, pins), *plots)))


def _usual_plot(
    config: Config, road: Road, usual: Usual, values: list[float], size: tuple[float, float]
) -> Plot:
    """`values` are the extremes of all roads, so that one shade means one thing."""
    (low, high), postmiles = road.ends, np.array([at.postmile for at in road.stations])
    low, high = (low, high) if low < high else (low - 0.5, high + 0.5)
    rows = low + (np.arange(_ROWS) + 0.5) * (high - low) / _ROWS
    picture = usual.values[np.abs(rows[:, None] - postmiles).argmin(axis=1)]
    on_a_link = np.any([(start <= rows) & (rows <= end) for _, start, end in road.links], axis=0)
    picture[~on_a_link & on_a_link.any()] = np.nan
    axes = new_axes(
        road.name, config.simulated, "Time of day (local)", f"Postmile ({distance_unit(config)})", size
    )
    is_speed = usual.variable == "speed"
    image = axes.imshow(
        picture,
        (_SHADES.reversed() if is_speed else _SHADES).with_extremes(bad="white"),
        vmin=min(*values, 0.6 * max(values)),
        vmax=max(values),
        extent=(0, 24, low, high),
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    unit = ("km/h" if config.units == "metric" else "mph") if is_speed else "vehicles per 5 minutes"
    scale = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), ticks=MaxNLocator(4))
    scale.set_label(f"{usual.variable.capitalize()} ({unit})", labelpad=2)
    scale.outline.set_visible(False)
    marks = [mark for mark in road.marks if is_weekend(mark.time // DAY) == usual.weekend]
    any_collision = any(mark.collision for mark in road.marks)
    for collision, shape, colour, label in (
        (False, *(("^", _ON_SHADES, "Other kind") if any_collision else ("o", VERMILION, "Incident"))),
        (True, "o", VERMILION, "Collision"),
    ):
        if own := [(one.time % DAY / 3600, one.postmile) for one in marks if one.collision == collision]:
            width = (4.5 if len(marks) < 150 else 2.4) + (shape == "^") / 2
            axes.plot(*np.array(own).T, shape, color=colour, ms=width, mew=0, label=label)
    clock_axis(axes)
    axes.set_ylim(low, high)
    axes.grid(False)
    days = "weekend day" if usual.weekend else "weekday"
    caption = f"The median of {counted(usual.days, days)} from across the period, "
    caption += f"and the {counted(len(marks), 'incident')} on {days}s"
    caption += f" among the newest {len(road.marks):,}." if len(road.marks) < road.incidents else "."
    caption += " White has no observed reading." * bool(np.isnan(picture).any())
    caption += " This road has no speed readings." * (not is_speed)
    title = (
        f"{shortened(road.name, 30)}: usual {usual.variable} on {'weekends' if usual.weekend else 'weekdays'}"
    )
    return Plot(title, caption, image_of(axes, right=0.72))


def _map(config: Config, survey: Survey, pins: Sequence[Pin]) -> Plot | None:
    """On a plane that is true at the stations' mean latitude, with north at the top."""
    stations = [one for link in survey.links.values() for one in link.stations]
    points = [at for one in stations if (at := one.place) and None not in (at.latitude, at.longitude)]
    if not points:
        return None
    north = _MILES_A_DEGREE * config.mile
    east = north * math.cos(math.radians(np.mean([at.latitude or 0 for at in points])))
    spots = {at: ((at.longitude or 0) * east, (at.latitude or 0) * north) for at in points}
    size = _LARGE if len(points) > _MANY_STATIONS else SIZE
    axes = new_axes("North is at the top", config.simulated, "", "", size)
    _frame(axes, list(spots.values()), distance_unit(config), size)
    _draw_roads(axes, spots, config.mile)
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
    if pins:
        _draw_pins(axes, [(pin.label, (pin.longitude * east, pin.latitude * north)) for pin in pins])
        caption += " The numbers are the top hot spots."
    if lacking := len(stations) - len(points):
        caption += f" It lacks {counted(lacking, 'station')} with no coordinates."
    return Plot("Map", caption, image_of(axes, right=0.05), large=size is _LARGE)


def _draw_pins(axes: Axes, pins: Sequence[tuple[str, tuple[float, float]]]) -> None:
    """Each label stands beside its place, on the side that is furthest from the other labels."""
    room, taken = np.ptp(axes.get_xlim()) / 16, list[tuple[float, float]]()
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8}
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    for label, (x, y) in pins:
        sides = [
            (x + far * room * math.cos(turn * math.pi / 4), y + far * room * math.sin(turn * math.pi / 4))
            for far in (1, 2)
            for turn in range(8)
        ]
        taken.append(
            max(sides, key=lambda side: min([0.95 * room, *(math.dist(side, other) for other in taken)]))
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


def _draw_roads(axes: Axes, spots: dict[Station, tuple[float, float]], mile: float) -> None:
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
    room, named = np.ptp(axes.get_xlim()) / 16, list[tuple[float, float]]()
    for freeway, way in sorted(longest.items(), key=lambda item: -len(item[1])):
        for end in (spots[way[-1]], spots[way[0]]):
            if all(math.dist(end, other) > room for other in named):
                label_point(axes, shortened(road_name(way[-1].system, freeway), 16), *end, lift=5)
                named.append(end)
                break


def _frame(axes: Axes, spots: list[tuple[float, float]], unit: str, size: tuple[float, float]) -> None:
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


def _counts_plot(config: Config, survey: Survey) -> Plot:
    axes = new_axes("All links", config.simulated, "Time of day (local)", "Incidents")
    counts, collisions = np.array([hour[:2] for hour in survey.hours]).T
    layers = (
        (collisions, 0, VERMILION, "Collisions"),
        (counts - collisions, collisions, BLUE, "Other kinds" if collisions.any() else "Incidents"),
    )
    for heights, base, colour, label in layers:
        if heights.any():
            axes.bar(range(24), heights, 1, base, align="edge", color=colour, ec="white", lw=0.6, label=label)
    clock_axis(axes)
    axes.set_ylim(0, counts.max() * 1.08)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    caption = f"The hour from {counts.argmax():02}:00 has most, with {counts.max():,}."
    return Plot("Incidents by hour", caption, image_of(axes))


def _rates_plot(config: Config, survey: Survey) -> Plot | None:
    rates = {hour + 0.5: rate for hour, tally in enumerate(survey.hours) if (rate := rate_of(tally))}
    if not (overall := rate_of(survey.total)) or not overall.value:
        return None
    values, lows, highs = np.array(list(rates.values())).T
    axes = new_axes("All links", config.simulated, "Time of day (local)", f"Per {travel_unit(config)}")
    axes.plot(list(rates), values, "o", color=BLUE, label="Rate", clip_on=False, zorder=3)
    axes.vlines(list(rates), lows, highs, color=BLUE, linewidth=1.0, label="95% interval")
    axes.axhline(overall.value, color=INK, linestyle="--", linewidth=1.0, label="All hours")
    clock_axis(axes)
    axes.set_ylim(0, min(highs.max(), 3 * values.max()) * 1.05)
    caption = "Each hour's incidents over the distance driven in it. A quiet hour has a wide interval."
    return Plot("The rate by hour", caption, image_of(axes))
