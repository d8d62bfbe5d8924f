"""An axis of day numbers, with as many ticks as fit a phone."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date

from matplotlib.axes import Axes

from monitor.reports.pages import wording
from stream_sources.clock import date_of

_SHORTEST_DAYS = 4
_MOST_DAYS, _MOST_MONTHS = 5, 7
_DAY_RULES: tuple[Callable[[date], bool], ...] = (
    lambda day: True,
    lambda day: day.toordinal() % 2 == 0,
    lambda day: day.toordinal() % 4 == 0,
    lambda day: day.weekday() == 0,
    lambda day: day.day in (1, 15),
)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000)


def date_axis(axes: Axes, first: int, last: int) -> None:
    span = wording.date(first) + (f" to {wording.date(last)}" if last > first else "")
    axes.set_xlabel(f"Date ({span})")
    margin = max((last - first) * 0.02, (_SHORTEST_DAYS - last + first) / 2, 0.5)
    ticks = date_ticks(first, last)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(first - margin, last + margin)


def date_ticks(first: int, last: int) -> dict[int, str]:
    """Labels by day number. matplotlib's own would crowd so narrow an axis, and fall between days."""
    days = {number: date_of(number) for number in range(first, last + 1)}
    for rule in _DAY_RULES:
        ticks = {number: f"{day.day} {day:%b}" for number, day in days.items() if rule(day)}
        if len(ticks) <= _MOST_DAYS:
            return ticks
    for step in _MONTH_STEPS:
        ticks = {
            number: str(day.year) if day.month == 1 else f"{day:%b}"
            for number, day in days.items()
            if day.day == 1 and (12 * day.year + day.month - 1) % step == 0
        }
        if len(ticks) <= _MOST_MONTHS:
            break
    return ticks
