"""A change's factor in words, the same in the terminal, the JSON and the report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from monitor.config import Config
from monitor.reports.sentences import NONE, counted, date, share
from monitor.studies.before_after.factors import Factor
from monitor.studies.before_after.results import Evaluated, Findings
from monitor.studies.hot_spots import words as places
from stream_sources.records import Note

POOLED = "All together"
HEADER = (
    "Change",
    "Days before",
    "Days after",
    "Before",
    "After",
    "Expected",
    "Factor",
    "95% interval",
    "Naive",
)
MEANING = (
    "The factor is the incidents after a change, over those expected without it: 0.70 is 30% fewer. Expected "
    "allows for the traffic, for the trend at untouched places, and for bad luck before. The naive figure "
    "allows for the traffic alone, and flatters a place that was chosen for a bad spell."
)
CAUTION = "Whatever else changed at that place and time is credited to the change."


def two_places(value: float | None) -> str:
    return NONE if value is None else f"{value:.2f}"


def where(one: Evaluated, config: Config) -> str:
    change = one.change
    when = (
        f"from {date(change.date)}"
        if change.until is None
        else f"works from {date(change.date)} to {date(change.until)}"
    )
    return f"{places.road(change)}, {places.span((change.low, change.high), config)}, {when}"


def rows(found: Findings) -> Iterator[list[str]]:
    """Under `HEADER`."""
    named = [
        (one.change.name, f"{one.days_before:,}", f"{one.days_after:,}", one.factor)
        for one in found.changes
        if one.factor
    ]
    for *first, factor in (*named, *([(POOLED, "", "", found.pooled)] if named[1:] else ())):
        assert factor
        counts = (f"{factor.before:,}", f"{factor.after:,}", places.figure(factor.expected))
        yield [
            *map(str, first),
            *counts,
            two_places(factor.cmf),
            " to ".join(map(two_places, factor.interval)),
            two_places(factor.naive),
        ]


def verdict(factor: Factor) -> str:
    low, high = factor.interval
    if high < 1:
        return f"Incidents fell by about {1 - factor.cmf:.0%}"
    return f"Incidents rose by about {factor.cmf - 1:.0%}" if low > 1 else "No effect is shown"


def reading(factor: Factor) -> str:
    """What follows the verdict."""
    low, high = (f"{abs(end - 1):.0%} {'fewer' if end < 1 else 'more'}" for end in factor.interval)
    came = (
        f"{counted(factor.after, 'incident')} came after, against {places.figure(factor.expected)} expected"
    )
    power = "This data could not have shown a fall of any size."
    if factor.detectable is not None:
        power = f"This data would usually show a fall of {share(1 - factor.detectable)} or more."
    return f"{came}. That fits anything from {low} to {high}. {power}"


def untouched_range(one: Evaluated) -> list[float]:
    """That in which nine in ten lie."""
    return (
        list(np.quantile([other.cmf for other in one.untouched], [0.05, 0.95]).tolist())
        if one.untouched
        else []
    )


def chance(one: Evaluated) -> str:
    if not (one.factor and one.untouched):
        return ""
    own, (low, high) = one.factor.cmf, untouched_range(one)
    beyond = sum(other.cmf <= own if own <= 1 else other.cmf >= own for other in one.untouched)
    among = f"{counted(len(one.untouched), 'untouched place')} of {places.about(one.untouched_km)} km"
    most = f"nine in ten lay from {low:.2f} to {high:.2f}"
    return f"Of {among}, {beyond} had a factor as {'low' if own <= 1 else 'high'}, and {most}."


def summary(factor: Factor) -> str:
    return f"{verdict(factor)}. {reading(factor)}"


def change_summary(one: Evaluated) -> str:
    return f"{summary(one.factor)} {chance(one)}".strip() if one.factor else f"It {one.problem}."


def notes(found: Findings) -> Iterator[Note]:
    for one in found.changes:
        change, covered, place = one.change, one.covered, f'change "{one.change.name}"'
        if one.problem:
            yield Note(place, f"is left out, since it {one.problem}")
        elif covered and (covered[0] > change.low + 0.05 or covered[1] < change.high - 0.05):
            yield Note(
                place,
                f"has stations near only from {covered[0]:g} to {covered[1]:g}, and counts there",
            )
    if found.left_out:
        yield Note("incidents", f"{found.left_out:,} are left out, with no postmile or no station near")
    if not found.has_flow:
        yield Note("readings", "have no flow, so the traffic is taken to be the same everywhere and always")
