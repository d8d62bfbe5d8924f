"""An area's hot spots for a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from monitor.reports.sentences import shortened
from monitor.reports.terminal import Styled, print_table, say
from monitor.studies.hot_spots import words
from monitor.studies.hot_spots.congestion import Congested
from monitor.studies.hot_spots.places import cross_streets
from monitor.studies.hot_spots.results import HotSpots, Spot
from monitor.studies.hot_spots.screening import Type

if TYPE_CHECKING:
    from rich.console import Console

_ROWS: dict[Type, int] = {"window": 5, "stretch": 3, "cell": 3}
_MARKED = "bold red"
# A screen with fewer columns gets only these figures.
_WIDE, _FEW = 130, ("Observed", "Expected", "Like places", "A year", "Cost a year")


def print_hot_spots(out: Console, areas: Sequence[HotSpots], congested: Congested, in_full: bool) -> None:
    for area in areas:
        say(out, f'Hot spots of area "{area.name}"', "bold")
        if in_full or not area.has_enough:
            say(out, f"{words.summary(area)} {words.congestion(congested.of_area(area))}".strip())
            say(out)
        else:
            say(out, f"{words.finding(area)} {words.seasons(area)}".strip())
        for name, most in list(_ROWS.items())[: None if in_full else 1] if area.has_enough else ():
            rows = [_row(area, spot, congested) for spot in area.top[name][:most] if spot.observed]
            if rows := rows if out.width >= _WIDE else list(map(_narrow, rows)):
                numbers = range(2, len(rows[0]) - ("" in rows[0]))
                print_table(out, list(rows[0]), [list(row.values()) for row in rows], numbers)
                say(out)
    if in_full and any(area.has_enough for area in areas):
        say(out, f"{words.MEANING} --hot-spots writes them all, and --brief one page for a manager.")
        say(out)


def _row(area: HotSpots, spot: Spot, congested: Congested) -> dict[str, str | Styled]:
    place = f"{words.label(spot)} {shortened(cross_streets(spot, area.stretches), 40)}".strip()
    marked = Styled("marked" * spot.marked, _MARKED)
    return {words.TITLES[spot.type]: place, **words.cells(area, spot, congested), "": marked}


def _narrow(row: dict[str, str | Styled]) -> dict[str, str | Styled]:
    (title, place), (when, period), *_ = row.items()
    star = "*" * (row[""] != Styled("", _MARKED))
    return {f"{title} (*marked)": f"{star}{place}", when: str(period).replace(":00", "")} | {
        name: row[name] for name in _FEW if name in row
    }
