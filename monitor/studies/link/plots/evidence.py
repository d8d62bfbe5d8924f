"""The evidence against its threshold, a learner's curve, and the incident rate in the matched risk sets."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from monitor.reports.pages.canvas import BLUE, GREY, INK, ORANGE, VERMILION, date_axis, image_of, label_point
from monitor.reports.sentences import clock, date, distinct, lag_words, significant
from monitor.reports.sketch import Plot
from monitor.stats import Evidence
from monitor.stats.matching import LEVELS
from monitor.studies.link.plots.looks import Subject
from monitor.studies.link.plots.rates import rates
from monitor.studies.link.results import new_evidence
from monitor.studies.link.words import UNEARNED, with_unit

_LEARNED_AXES = {
    "learned_deviation": "Distance from usual (standard deviations)",
    "learned_change": "Change in 5 minutes (standard deviations)",
}
_TIMES = ((BLUE, "-"), (BLUE, ":"), (INK, "--"), (ORANGE, "-."), (VERMILION, "-"))


def evidence_plot(subject: Subject, evidence: Evidence) -> Plot:
    config, finding = subject.config, subject.finding
    axes = subject.axes("", "Evidence (ratio, log scale)")
    days, levels, alerts = map(np.array, zip(*evidence.path(), strict=True))
    axes.plot(days, levels, color=VERMILION, marker="o", markevery=[-1], label="Evidence", zorder=3)
    if finding.alert:
        double_lag = new_evidence(config, finding.variable, subject.days, 2 * config.alerts.lag)
        twice = [point.evidence for point in double_lag.path()]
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
    if finding.first_alert is not None:
        caption += f"The alert first came on {date(finding.first_alert)}, and was on in the shaded time."
    elif levels.max() < evidence.threshold:
        caption += "It has never been that high."
    else:
        caption += UNEARNED
    return Plot("The evidence", caption, image_of(axes))


def learned_plot(subject: Subject, evidence: Evidence) -> Plot | None:
    """The shape behind an alert that a learner leads."""
    effect, variable, window = subject.finding.effect, subject.finding.variable, subject.config.window
    curve = evidence.learned_curve() if effect else None
    if effect is None or curve is None:
        return None
    by_level = effect.pattern == "learned_level"
    x_label = f"{with_unit(variable)}, spaced by rank" if by_level else _LEARNED_AXES[effect.pattern]
    axes = subject.axes(x_label, "Learned weight (ratio, log scale)")
    slots = np.linspace(window.start, window.end - 1, len(curve.weights)).round().astype(int).tolist()
    for slot, weights, (colour, dashes) in zip(slots, curve.weights, _TIMES, strict=True):
        axes.plot(curve.x, weights, color=colour, linestyle=dashes, linewidth=1.3, label=clock(slot))
    axes.axhline(1, color=GREY, linewidth=0.6)
    _log_axis(axes, min(curve.weights.min(), 0.5) / 1.15, max(curve.weights.max(), 2) * 1.15)
    axes.set_xlim(curve.x[0], curve.x[-1])
    if by_level:
        axes.set_xticks(LEVELS, distinct(evidence.risk_sets().cuts[-1].tolist()))
    caption = (
        f"The weight that the last year's cases give a day at {lag_words(subject.config.alerts.lag)}, for "
        "five times of day. Above 1 is riskier than an average day. It is a bet and has no interval, so "
        "read its broad shape only. The rate ratio uses the curve as it stood before each case."
    )
    return Plot("The learned shape", caption, image_of(axes))


def rates_plot(subject: Subject, evidence: Evidence) -> Plot | None:
    fit = rates(evidence)
    if fit is None:
        return None
    axes = subject.axes(with_unit(subject.finding.variable), "Incident rate (ratio, log scale)")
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
        "range, among like days at the same time of day. A state on an edge belongs to the lower range. "
        f"Each range's cases are counted at its foot, {sum(fit.cases):,} in all, late reports included."
    )
    return Plot("Incident rate by state", caption, image_of(axes))


def _log_axis(axes: Axes, bottom: float, top: float) -> None:
    axes.set_yscale("log")
    axes.set_ylim(bottom, top)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 200 * bottom else (1,), numticks=7))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{level:g}"))
