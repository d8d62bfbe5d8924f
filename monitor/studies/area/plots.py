"""An area's plots: the rate ratios, the traffic around the incidents, the lead time and the evidence."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator, PercentFormatter

from monitor.config import Config
from monitor.reports.pages.canvas import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    date_axis,
    image_of,
    label_point,
    log_ticks,
    new_axes,
)
from monitor.reports.sentences import date, significant
from monitor.reports.sketch import Plot
from monitor.studies.area import words
from monitor.studies.area.block import AROUND, CURVED, LEADS
from monitor.studies.area.results import AreaResult


def draw(config: Config, area: AreaResult) -> tuple[Plot, ...]:
    """It needs a case."""
    around = [_around_plot(config, area, variable) for variable in CURVED]
    plots = (_ratios_plot(config, area), *around, _lead_plot(config, area), _evidence_plot(config, area))
    return tuple(filter(None, plots))


def _axes(config: Config, area: AreaResult, x_label: str, y_label: str) -> Axes:
    return new_axes(
        "All links" if area.name == "all" else f"Area {area.name}", config.simulated, x_label, y_label
    )


def _ratios_plot(config: Config, area: AreaResult) -> Plot | None:
    shown = [one for one in area.conditions if one.estimate.ratio.low is not None]
    if not any(one.estimate.ratio.value for one in shown):
        return None
    axes = _axes(config, area, "Rate ratio (log scale)", "")
    ends = [end for one in shown for end in one.estimate.ratio if end]
    low, high = max(min(*ends, 0.6) / 1.2, 0.02), min(max(*ends, 2) * 1.2, 200)
    for alert, colour, face, label in (
        (True, VERMILION, VERMILION, "Alert"),
        (False, BLUE, "white", "No alert"),
    ):
        rows = [(row, one.estimate.ratio) for row, one in enumerate(shown) if one.alert == alert]
        for row, ratio in rows:
            axes.plot([ratio.low or low, ratio.high or high], [row, row], color=colour, linewidth=1.4)
        if rows:
            values = [ratio.value or np.nan for _, ratio in rows]
            axes.plot(values, [row for row, _ in rows], "o", color=colour, mfc=face, ms=6, label=label)
    axes.axvline(1, color=INK, linestyle="--", linewidth=1.0)
    axes.set(xscale="log", xlim=(low, high), ylim=(len(shown) - 0.4, -0.6))
    axes.set_yticks(range(len(shown)), [one.condition.name for one in shown])
    log_ticks(axes.xaxis, low, high)
    caption = (
        f"The incident rate {5 * config.alerts.lag} minutes after each condition, over the rate without it, "
        "with its 95% interval. At 1 the condition makes no difference."
    )
    return Plot("Rate ratios", caption, image_of(axes))


def _around_plot(config: Config, area: AreaResult, variable: str) -> Plot | None:
    totals = area.curves[CURVED.index(variable)]
    if not totals[:, 1].any(axis=1).all():
        return None
    cases, controls = totals[:, 0] / np.where(totals[:, 1] > 0, totals[:, 1], np.nan)
    minutes = 5 * np.array(AROUND)
    axes = _axes(
        config, area, "Minutes from the incident's report", f"{variable.capitalize()} over its usual"
    )
    axes.plot(minutes, cases, color=VERMILION, label="Cases", zorder=3)
    axes.plot(minutes, controls, "--", color=BLUE, linewidth=1.1, label="Controls")
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.axvline(-5 * config.alerts.lag, color=GREY, linestyle=":", linewidth=1.0, label="Read up to")
    axes.xaxis.set_major_locator(MultipleLocator(30))
    axes.yaxis.set_major_formatter(
        PercentFormatter(1, decimals=0 if np.nanmax(np.abs(cases - 1)) > 0.05 else 1)
    )
    hint = {
        "speed": "A real precursor builds up well before the report.",
        "flow": "A sudden change shows when the incidents really began.",
    }[variable]
    caption = (
        f"The mean over the cases, and over their controls at the same place and time on like days. {hint}"
    )
    return Plot(f"{variable.capitalize()} around the incidents", caption, image_of(axes))


def _lead_plot(config: Config, area: AreaResult) -> Plot | None:
    leading = area.leading
    ratios = {lag: ratio for lag, ratio in area.by_lead.items() if ratio.value}
    if len(ratios) < 2:
        return None
    minutes, (values, lows, highs) = [5 * lag for lag in ratios], np.array(list(ratios.values())).T
    axes = _axes(config, area, "Minutes before the incident", "Rate ratio (log scale)")
    axes.plot(minutes, values, "o-", color=VERMILION, ms=6, linewidth=1.0, label=leading.condition.name)
    axes.vlines(minutes, lows, highs, color=VERMILION, linewidth=1.4, label="95% interval")
    for at, value, top in zip(minutes, values, highs, strict=True):
        label_point(axes, words.times(value), at, top)
    axes.axhline(1, color=INK, linestyle="--", linewidth=1.0)
    low, high = min(lows.min(), 0.9) / 1.1, max(highs.max(), 2) * 1.35
    axes.set(yscale="log", ylim=(low, high), xlim=(70, 5), xticks=[5 * lag for lag in LEADS])
    log_ticks(axes.yaxis, low, high)
    caption = (
        f"The rate ratio where {words.meaning(leading.condition)}, read further and further ahead. "
        "Few reports come an hour late, so what is left there is hard to put down to them."
    )
    return Plot("The ratio by lead time", caption, image_of(axes))


def _evidence_plot(config: Config, area: AreaResult) -> Plot:
    leading, threshold = area.leading, 1 / config.alerts.false_alerts_per_year
    index, levels, days = area.conditions.index(leading), area.course.evidence, np.array(area.days)
    axes = _axes(config, area, "", "Evidence (ratio, log scale)")
    others = [at for at, one in enumerate(area.conditions) if one.evidence is not None and at != index]
    for line in (
        axes.step(days, levels[:, 0, others], where="post", color="#aab4bf", linewidth=0.7)[:1]
        if others
        else ()
    ):
        line.set_label("Others")
    axes.step(
        days, levels[:, 0, index], where="post", color=VERMILION, label=leading.condition.name, zorder=3
    )
    if allows := bool(leading.condition.mimicked and config.area_study.late_reports):
        axes.step(days, levels[:, 1, index], where="post", color=BLUE, linewidth=0.9, label="If timely")
    axes.axhline(threshold, color=INK, linestyle="--", linewidth=1.0, label="Alert")
    low, high = max(levels.min() / 2, 1e-3), max(levels.max() * 2, threshold * 6)
    axes.set(yscale="log", ylim=(low, high))
    log_ticks(axes.yaxis, low, high)
    date_axis(axes, area.days[0], area.days[-1])
    caption = (
        f"It moves when a block of ten like days is full. An alert takes {significant(threshold)}"
        + (". " if area.first_alert is None else f", and first came on {date(area.first_alert)}. ")
        + "“If timely” makes no allowance for late reports." * allows
    )
    return Plot("The evidence over time", caption.strip(), image_of(axes))
