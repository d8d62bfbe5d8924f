"""A link's days, whatever the variable: when the incidents came, and how whole the readings are."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from monitor.config import Config
from monitor.reports.pages.canvas import BLUE, GREY, ORANGE, PALE, VERMILION, date_axis, image_of, new_axes
from monitor.reports.sentences import clock
from monitor.reports.sketch import Plot
from monitor.studies.link.results import LinkResult
from stream_sources.clock import date_of
from stream_sources.records import DAY, SLOT

_MOST_BARS = 24
_MOST_PERIODS = 120


def time_of_day_plot(config: Config, link: LinkResult) -> Plot:
    start, end = config.window.start, config.window.end
    width = next(slots for slots in (1, 2, 3, 6, 12) if end - start <= slots * _MOST_BARS)
    edges = np.unique(np.clip(np.arange(0, end + width, width), start, end))
    firsts = [
        (day.incident.time % DAY // SLOT, date_of(day.day).weekday() >= 5)
        for day in link.days
        if day.incident
    ]
    weekdays, weekends = (
        np.histogram([slot for slot, weekend in firsts if weekend == kind], edges)[0]
        for kind in (False, True)
    )
    axes = new_axes(link.name, config.simulated, "Time of day (local)", f"Incidents per {5 * width} minutes")
    for counts, base, colour, label in (
        (weekdays, 0, BLUE, "Weekdays"),
        (weekends, weekdays, ORANGE, "Weekends"),
    ):
        axes.bar(
            edges[:-1],
            counts,
            np.diff(edges),
            base,
            align="edge",
            color=colour,
            ec="white",
            lw=0.6,
            label=label,
        )
    step = next(slots for slots in (1, 2, 3, 6, 12, 24, 36, 48, 72) if end - start <= slots * 5)
    ticks = range(start + -start % step, end + 1, step)
    axes.set_xticks(ticks, [clock(slot) for slot in ticks])
    axes.set_ylim(0, (weekdays + weekends).max() * 1.08)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    caption = (
        f"Only the test's window, {config.window}, and only each day's first incident: {len(firsts):,} in "
        "all. A day drops out after its first, so the bars tend to fall even where the risk does not."
    )
    return Plot("First incidents by time of day", caption, image_of(axes))


def quality_plot(config: Config, link: LinkResult) -> Plot:
    first, last = link.days.numbers.first, link.days.numbers.last
    length = -(-(last - first + 1) // _MOST_PERIODS)
    periods = (np.array([day.day for day in link.days]) - first) // length
    edges = np.minimum(first + length * np.arange(periods[-1] + 2), last + 1) - 0.5

    def means(shares: list[float | None]) -> list[float]:
        values = np.array(shares, dtype=np.float64)
        known = ~np.isnan(values)
        sums, counts = (np.bincount(periods[known], part, len(edges) - 1) for part in (values[known], None))
        return list(np.where(counts > 0, 1 - sums / np.maximum(counts, 1), np.nan))

    axes = new_axes(link.name, config.simulated, "", "Share of the window")
    missing = means([day.coverage for day in link.days])
    axes.stairs(missing, edges, baseline=None, color=VERMILION, lw=1.6, label="States missing", zorder=3)
    if link.observed is not None:
        imputed = means([day.observed for day in link.days])
        axes.stairs(imputed, edges, baseline=None, color=BLUE, lw=1.1, ls="--", label="Imputed", zorder=4)
    if (absent := 1 - np.bincount(periods) / np.diff(edges)).any():
        axes.stairs(absent, edges, fill=True, color=PALE, label="Days left out")
    if link.coverage == 1 and link.observed in (None, 1) and not absent.any():
        axes.text(0.5, 0.5, "Nothing is missing", color=GREY, ha="center", transform=axes.transAxes)
    axes.set_ylim(-0.03, 1.03)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    date_axis(axes, first, last)
    caption = (
        f"{'Day by day' if length == 1 else f'Means over {length} days'}. A state is missing where too few "
        "stations have a usable reading. "
    )
    if link.observed is None:
        caption += "The input does not say which readings were imputed."
    else:
        caption += "Imputed readings were filled in by the source, and not observed."
    return Plot("Missing and imputed data", caption, image_of(axes))
