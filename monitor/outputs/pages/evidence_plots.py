"""The evidence against its threshold, and the incident rate in the same matched risk sets."""

from __future__ import annotations

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from scipy.special import gammaincinv

from monitor.outputs.pages.canvas import BLUE, INK, VERMILION, axes_of, image_of, label_point
from monitor.outputs.pages.date_axis import date_axis
from monitor.outputs.pages.drawing import Plot
from monitor.outputs.pages.looks import Subject
from monitor.outputs.pages.wording import date, distinct, lag_words, significant, with_unit
from monitor.outputs.sentences import counted
from monitor.results import new_evidence
from monitor.stats import Evidence

_BINS = 5
_CASES_A_BIN = 5


def evidence_plot(subject: Subject, evidence: Evidence) -> Plot:
    config, finding = subject.config, subject.finding
    axes = axes_of(subject, "", "Evidence (ratio, log scale)")
    days, levels, alerts = map(np.array, zip(*evidence.path(), strict=True))
    axes.plot(days, levels, color=VERMILION, marker="o", markevery=[-1], label="Evidence", zorder=3)
    if finding.alert:
        twice = [level for _, level, _ in new_evidence(config, subject.days, 2 * config.alerts.lag).path()]
        axes.plot(days, twice, color=BLUE, linewidth=0.9, label="At twice the lag")
        levels = np.append(levels, twice)
    axes.axhline(evidence.threshold, color=INK, linestyle="--", linewidth=1.0, label="Threshold")
    for start, end in np.flatnonzero(np.diff(alerts, prepend=False, append=False)).reshape(-1, 2):
        axes.axvspan(days[start] - 0.5, days[end - 1] + 0.5, color=VERMILION, alpha=0.1, linewidth=0)
    axes.set_yscale("log")
    axes.set_ylim(max(min(levels.min() / 1.5, 0.3), 1e-4), max(levels.max() * 1.6, evidence.threshold * 6))
    axes.yaxis.set_major_locator(LogLocator(numticks=7))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda level, _: f"{level:g}"))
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
    """None unless there are two ranges of states to compare."""
    rows = evidence.rate_by_state(min(max(evidence.scored_cases // _CASES_A_BIN, 2), _BINS))
    if len(rows) < 2:
        return None
    lowest, highest, cases, expected = map(np.array, zip(*rows, strict=True))
    rates = cases / expected
    # Garwood's interval for a Poisson count. Matching makes the counts a little steadier than that.
    low = np.where(cases > 0, gammaincinv(np.maximum(cases, 1), 0.025), 0) / expected
    high = gammaincinv(cases + 1, 0.975) / expected

    axes = axes_of(subject, with_unit(subject.finding.variable), "Rate (cases \N{DIVISION SIGN} expected)")
    places = np.arange(len(rows))
    axes.plot(places, rates, "o", color=VERMILION, markersize=7, label="Rate", zorder=3, clip_on=False)
    axes.vlines(places, low, high, color=VERMILION, linewidth=1.2, label="95% interval")
    axes.axhline(1, color=INK, linestyle="--", linewidth=1.0, label="No dependence")
    for place, top, count in zip(places, high, cases, strict=True):
        label_point(axes, f"{count:,}", place, top)
    # The bins' edges are marked, since a range under each bin would not fit a phone.
    axes.set_xticks(np.arange(len(rows) + 1) - 0.5, distinct([lowest[0], *highest]))
    axes.grid(axis="x")
    axes.set(xlim=(-0.55, len(rows) - 0.4), ylim=(0, high.max() * 1.14))
    caption = (
        f"{counted(int(cases.sum()), 'case')} at {lag_words(subject.config.alerts.lag)}, counted above each "
        "range, over the number expected from like days at the same time of day. Where like days share a "
        "range, its rate is drawn towards 1, so this can understate a dependence."
    )
    return Plot("Incident rate by state", caption, image_of(axes))
