"""A survey's plots: each road's usual traffic with its incidents, and the incidents by hour."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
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
    new_axes,
)
from monitor.reports.sentences import counted, distance_unit, shortened
from monitor.reports.sketch import Plot
from monitor.reports.view import Pin
from monitor.studies.overview.map import MANY_STATIONS, map_plot
from monitor.studies.overview.page import Drawing
from monitor.studies.overview.results import Road, Survey, Usual
from monitor.studies.overview.words import rate_of, travel_unit
from stream_sources.clock import is_weekend
from stream_sources.records import DAY

_ROWS = 300
# With more roads than this, only their weekdays are drawn.
_FEW_ROADS = 2
_TALL = (3.7, 4.4)
# It shows on every shade, and on a dark page.
_ON_SHADES = "#a94fc4"
# Congestion and heavy traffic are both dark.
_SHADES = LinearSegmentedColormap.from_list("traffic", ["#e9f2fa", "#9cc7e6", "#4a97cc", "#1b5a8f"])


def draw(config: Config, subject: tuple[Survey, Sequence[Pin]]) -> Drawing:
    survey, pins = subject
    hours = (_counts_plot(config, survey), _rates_plot(config, survey)) if survey.total.incidents else ()
    return Drawing(tuple(filter(None, hours)), _road_plots(config, survey), map_plot(config, survey, pins))


def _road_plots(config: Config, survey: Survey) -> tuple[Plot, ...]:
    each = None if len(survey.roads) <= _FEW_ROADS else 1
    shown = [(road, usual) for road in survey.roads for usual in road.usual[:each]]
    ranges: dict[str, list[float]] = defaultdict(list)
    for _, usual in shown:
        ranges[usual.variable] += [float(np.nanmin(usual.values)), float(np.nanmax(usual.values))]
    long = each is None and any(len(road.stations) > MANY_STATIONS for road in survey.roads)
    plots = [
        _usual_plot(config, road, usual, ranges[usual.variable], _TALL if long else SIZE)
        for road, usual in shown
    ]
    return tuple(plots)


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
