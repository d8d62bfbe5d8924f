"""The gap against its null limit: over time, and by lag."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from monitor.reports.pages.canvas import BAND, BLUE, VERMILION, date_axis, image_of, label_point
from monitor.reports.sentences import fixed, joined
from monitor.reports.sketch import Plot
from monitor.studies.link.plots.looks import Look, Subject

_GAP_AXIS = "Gap (difference in share)"


def gap_over_time_plot(subject: Subject, looks: list[Look]) -> Plot:
    axes = subject.axes("", _GAP_AXIS)
    days, limits = [look.at for look in looks], [look.null.limit for look in looks]
    axes.plot(days, [look.gap for look in looks], color=VERMILION, linewidth=1.2)
    _mark_gaps(axes, days, looks)
    axes.plot(
        days, limits, "--", marker="_" * (len(looks) == 1), color=BLUE, linewidth=1.1, label="Null limit"
    )
    axes.fill_between(days, limits, color=BAND, linewidth=0)
    _gap_axis(axes, looks)
    date_axis(axes, subject.link.days.numbers.first, subject.link.days.numbers.last)
    history = subject.config.gap.history_days
    last = looks[-1]
    caption = (
        f"Each point uses {f'the {history:,} days' if history else 'all days'} up to its date. "
        f"The last is {fixed(last.gap)}, against a null limit of {fixed(last.null.limit)} "
        f"(p = {fixed(last.null.p_value)}). Over many looks, chance alone often crosses the limit somewhere."
    )
    return Plot("The gap over time", caption, image_of(axes))


def lags_plot(subject: Subject, by_lag: dict[int, Look | None]) -> Plot:
    axes = subject.axes("Lag in slots (minutes before the incident)", _GAP_AXIS)
    places = [place for place, look in enumerate(by_lag.values()) if look]
    looks = [look for look in by_lag.values() if look]
    limits = [look.null.limit for look in looks]
    _mark_gaps(axes, places, looks, size=7)
    axes.bar(places, limits, 0.6, color=BAND)
    ends = [place - 0.3 for place in places], [place + 0.3 for place in places]
    axes.hlines(limits, *ends, color=BLUE, linewidth=1.1, linestyles="dashed", label="Null limit")
    for place, look in zip(places, looks, strict=True):
        label_point(axes, fixed(look.gap), place, look.gap, lift=5)
    axes.set_xticks(range(len(by_lag)), [f"{lag} ({5 * lag})" for lag in by_lag])
    axes.set_xlim(-0.6, len(by_lag) - 0.4)
    _gap_axis(axes, looks)
    beyond = [look.at for look in looks if look.beyond_chance]
    caption = "The gap is within its null limit at every lag shown."
    if beyond:
        caption = f"The gap is above its null limit at {_lags(beyond)}."
    if empty := [lag for lag, look in by_lag.items() if look is None]:
        caption += f" There is no case at {_lags(empty)}."
    caption += " A gap at short lags alone may be the queue of an incident that was reported late."
    return Plot("The gap by lag", caption, image_of(axes))


def _lags(lags: list[int]) -> str:
    return f"lag{'s' * (len(lags) > 1)} {joined(lags)}"


def _mark_gaps(axes: Axes, places: list[int], looks: list[Look], size: float = 4) -> None:
    for beyond, face, label in ((False, "white", "Gap"), (True, VERMILION, "Gap above the limit")):
        points = [
            (at, look.gap) for at, look in zip(places, looks, strict=True) if look.beyond_chance == beyond
        ]
        if points:
            x, y = zip(*points, strict=True)
            axes.plot(x, y, "o", color=VERMILION, mfc=face, ms=size, label=label, zorder=3, clip_on=False)


def _gap_axis(axes: Axes, looks: list[Look]) -> None:
    axes.set_ylim(0, 1.18 * max(0.01, *(max(look.gap, look.null.limit) for look in looks)))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
