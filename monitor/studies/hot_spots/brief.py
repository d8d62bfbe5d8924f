"""The brief: what one printed page tells a manager. No word of it may need the glossary."""

from __future__ import annotations

import string
from collections import Counter
from collections.abc import Sequence
from typing import Any

from monitor.config import Config
from monitor.engine.snapshot import Snapshot
from monitor.reports import input_words
from monitor.reports.kind_words import commonest_kinds
from monitor.reports.sentences import counted, share, shortened
from monitor.studies.area import words as area_words
from monitor.studies.area.results import AreaResult, AreaVerdict
from monitor.studies.area.view import AreaView
from monitor.studies.hot_spots import pictures, words
from monitor.studies.hot_spots.congestion import Congested
from monitor.studies.hot_spots.details import Details
from monitor.studies.hot_spots.places import cross_streets
from monitor.studies.hot_spots.results import HotSpots, Spot
from monitor.studies.link.view import LinkView
from stream_sources.clock import date_of

_PLACES = 5
# The most that a headline weighs where nothing has an alert.
_WITHOUT_ALERT = 60
_PLAINER = {
    "Not enough for an alert yet": "Not yet enough data to be sure",
    "flow is": "the number of vehicles is",
    "occupancy is": "the density of traffic is",
    " link": " road section",
    " areas": " parts of the road",
}
_LATE = "An incident that is reported late can seem to follow its own queue."


def _plainly(text: str) -> str:
    for term, plainer in _PLAINER.items():
        text = text.replace(term, plainer)
    return text


def _finding(area: AreaResult, config: Config) -> str:
    """What follows the area's headline."""
    one, ratio = area.leading, area.leading.estimate.ratio
    if area.verdict is AreaVerdict.TOO_LITTLE and not area.confirmed:
        weeks = area_words.area_weeks(area, config)
        return f"At this rate it takes about {counted(weeks, 'more week')} of data." if weeks else ""
    when = f"when, {5 * config.alerts.lag} minutes before, {_plainly(area_words.meaning(one.condition))}"
    size = f"more frequent {when}."
    if is_measured := ratio.value is not None:
        size = (
            f"{ratio.value:.1f} times as frequent {when} (likely {ratio.low:.1f} to {ratio.high:.1f} times)."
        )
    if not (one.alert_if_timely or area.confirmed):
        open_end = "An effect is neither shown nor ruled out."
        return f"So far, incidents are {size} {open_end}" if is_measured else open_end
    if not one.condition.mimicked:
        return f"Incidents are {size}"
    checks = area_words.checks_sentence(area)
    # Why they are not ruled out takes the report's terms.
    checks = checks if area.late_reports_ruled_out else checks.split(":")[0] + "."
    return f"Incidents are {size} {_LATE} {checks}"


def _opening(snapshot: Snapshot) -> tuple[str, str]:
    """The report's headline, and what follows it."""
    areas, links = snapshot.view(AreaView), snapshot.view(LinkView).headline()
    area, headline = areas.ranked()[0], areas.headline()
    if headline is None or links.weight > max(headline.weight, _WITHOUT_ALERT):
        return _plainly(links.text), "That shows where sections are tested alone, but so far not overall."
    finding = _finding(area, snapshot.config)
    is_named = finding and len(areas.results) > 1
    return _plainly(headline.text), f"{shortened(area.name, 40)}: {finding}" if is_named else finding


def _chosen(areas: Sequence[HotSpots]) -> list[tuple[HotSpots, Spot]]:
    """The marked kilometres first. Areas may overlap."""
    pairs = [
        (area, spot) for area in areas if area.has_enough for spot in area.top["window"] if spot.observed
    ]
    by_excess = areas[0].config.hot_spots.rank_by == "excess"
    pairs.sort(
        key=lambda pair: (
            not pair[1].marked,
            -round(pair[1].excess_per_year if by_excess else pair[1].expected_per_year, 4),
        )
    )
    chosen: list[tuple[HotSpots, Spot]] = []
    for area, spot in pairs:
        if len(chosen) < _PLACES and not any(spot.overlaps(other) for _, other in chosen):
            chosen.append((area, spot))
    return chosen


def _at_stake(areas: Sequence[HotSpots], marked: Sequence[tuple[HotSpots, Spot]]) -> list[tuple[str, str]]:
    """Each figure, and what it is."""
    expected, excess = words.yearly([spot for _, spot in marked])
    where = f"on {'these' if marked[1:] else 'this'} {len(marked)} km"
    if len(areas) == 1:
        where += f": {share(expected / areas[0].per_year)} of all those on {areas[0].km:,.0f} km"
    found = [
        (words.about(expected), f"incidents a year can be expected {where}"),
        (words.about(excess), "of them are beyond what ordinary road with the same traffic would have"),
    ]
    if cost := sum((area.cost or 0) * spot.excess_per_year for area, spot in marked):
        found.append((words.money(cost, areas[0].config), "a year is what those extra incidents cost"))
    return found


def _unranked(areas: Sequence[HotSpots]) -> str:
    area = max(areas, key=lambda one: one.incidents)
    found = f"{counted(area.incidents, 'incident')} in {counted(len(area.days), 'day')}"
    more = "a full year" if words.seasons(area) else "more years"
    return words.lacks(area) or (
        f"With {found}, no kilometre stands out from ordinary road with the same traffic by more than "
        f"chance. Collect {more} of incidents and traffic, with each incident's place to 100 metres."
    )


def _day(number: int) -> str:
    return f"{date_of(number).day} {date_of(number):%B %Y}"


def values(
    snapshot: Snapshot, areas: Sequence[HotSpots], details: Details, congested: Congested
) -> dict[str, Any]:
    """For `templates/brief.html`."""
    headline, finding = _opening(snapshot)
    chosen = _chosen(areas)
    marked = [pair for pair in chosen if pair[1].marked]
    places = list(zip(string.ascii_uppercase, chosen if marked else [], strict=False))
    kinds = sum(
        (found.kinds for area, spot in marked if (found := details.get(area.name, {}).get(spot.key))),
        Counter[str](),
    )
    fullest = max(areas, key=lambda one: (len(one.days), one.incidents))
    drawn = [
        (label * bool(marked), *pair) for label, pair in zip(string.ascii_uppercase, chosen, strict=False)
    ]
    return {
        "headline": headline,
        "finding": finding,
        "dates": f"{_day(fullest.days.first)} to {_day(fullest.days.last)}" if fullest.days else "",
        "places": places,
        "at_stake": _at_stake(areas, marked) if marked else [],
        "unranked": "" if marked else _unranked(areas),
        "kinds": shortened(commonest_kinds(kinds), 200) if len(kinds) > 1 else "",
        "profiles": pictures.profiles(drawn, most_columns=3),
        "seasons": words.seasons(fullest) if marked else "",
        "warnings": len(input_words.cautions(snapshot)),
        "congestion": words.congestion(congested.of_area(areas[0])) if len(areas) == 1 else "",
        "tell": words,
        "streets": cross_streets,
        "at_stake_count": len(marked),
    }
