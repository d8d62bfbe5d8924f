"""The evidence against its threshold, and the incident rate in the same matched risk sets."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from monitor.engine.link_results import new_evidence
from monitor.reports.pages.canvas import BLUE, INK, VERMILION, axes_of, image_of, label_point
from monitor.reports.pages.date_axis import date_axis
from monitor.reports.pages.drawing import Plot
from monitor.reports.pages.gap_series import Subject
from monitor.reports.pages.rates import rates
from monitor.reports.pages.wording import date, distinct, lag_words, significant, with_unit
from monitor.stats import Evidence


def evidence_plot(subject: Subject, evidence: Evidence) -> Plot:
    config, finding = subject.config, subject.finding
    axes = axes_of(subject, "", "Evidence (ratio, log scale)")
    days, levels, alerts = map(np.array, zip(*evidence.path(), strict=True))
    axes.plot(days, levels, color=VERMILION, marker="o", markevery=[-1], label="Evidence", zorder=3)
    if finding.alert:
        twice = [point.evidence for point in new_evidence(config, subject.days, 2 * config.alerts.lag).path()]
        axes.plot(days, twice, color=BLUE, linewidth=0.9, label="At twice the lag")
        levels = np.append(levels, twice)
    axes.axhline(evidence.threshold, color=INK, linestyle="--", linewidth=1.0, label="Threshold")
    for start, end in np.flatnonzero(np.diff(alerts, prepend=False, append=False)).reshape(-1, 2):
        axes.axvspan(days[start] - 0.5, days[end - 1] + 0.5, color=VERMILION, alpha=0.1, linewidth=0)
    _log_axis(axes, max(min(levels.min() / 1.5, 0.3), 1e-4), max(levels.max() * 1.6, evidence.threshold * 6))
    date_axis(axes, int(days[0]), int(days[-1]))
    caption = (
        f"At {lag_words(config.alerts.lag)}, the evidence is {significant(evidence.get())}, "
        f"and an alert needs {significant(evidence.threshold)}. "
    )
    if finding.first_alert is None:
        caption += "It has never been that high."
    else:
        caption += f"It first got there on {date(finding.first_alert)}. The alert was on in the shaded time."
    return Plot("The evidence", caption, image_of(axes))


def rates_plot(subject: Subject, evidence: Evidence) -> Plot | None:
    fit = rates(evidence)
    if fit is None:
        return None
    axes = axes_of(subject, with_unit(subject.finding.variable), "Incident rate (ratio, log scale)")
    places = np.arange(len(fit.cases))
    others = places != fit.reference
    axes.plot(places[others], fit.ratios[others], "o", color=VERMILION, ms=7, label="Rate", zorder=3)
    axes.plot(fit.reference, 1, "s", color=INK, ms=5, label="Reference", zorder=3)
    axes.axhline(1, color=INK, linestyle="--", linewidth=1.0)
    # One very wide interval runs off the plot, so as not to flatten the others.
    bottom = min(max(fit.low.min(), fit.ratios.min() / 5), 0.5) / 1.15
    top = max(min(fit.high.max(), fit.ratios.max() * 5), 2) * 1.15
    # Room for the counts.
    floor = bottom * (bottom / top) ** 0.1
    _log_axis(axes, floor, top)
    axes.vlines(places, fit.low, fit.high, color=VERMILION, lw=1.2, label="95% interval")
    for place, count in enumerate(fit.cases):
        label_point(axes, f"{count:,}", place, floor)
    # The edges are marked, since a range under each point would not fit a phone.
    axes.set_xticks(np.arange(len(fit.edges)) - 0.5, distinct(fit.edges))
    axes.grid(axis="x")
    axes.set_xlim(-0.55, len(places) - 0.4)
    caption = (
        f"The rate in each range at {lag_words(subject.config.alerts.lag)}, over that in the reference "
        "range, among like days at the same time of day. Each range's cases are counted at its foot, "
        f"{sum(fit.cases):,} in all."
    )
    return Plot("Incident rate by state", caption, image_of(axes))


def _log_axis(axes: Axes, bottom: float, top: float) -> None:
    axes.set_yscale("log")
    axes.set_ylim(bottom, top)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 200 * bottom else (1,), numticks=7))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{level:g}"))
