"""The incidents by hour of the day: how many, and how many for the distance driven."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from monitor.config import Config
from monitor.engine.survey import Survey
from monitor.reports.incident_sentences import rate_of, travel_unit
from monitor.reports.pages.canvas import BLUE, INK, VERMILION, image_of, new_axes
from monitor.reports.pages.drawing import Plot


def hour_plots(config: Config, survey: Survey) -> tuple[Plot, ...]:
    if not survey.total.incidents:
        return ()
    return tuple(filter(None, (_counts_plot(config, survey), _rates_plot(config, survey))))


def clock_axis(axes: Axes) -> None:
    axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    axes.set_xlim(0, 24)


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
