"""The metrics of the areas, now and on past days, and those of the live signal."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from monitor.reports.history import LOOKS
from monitor.reports.view import Family, Point
from monitor.studies.area.block import Block
from monitor.studies.area.ratios import Sample, Tally, rate_ratio, stretch
from monitor.studies.area.results import AreaResult
from monitor.studies.area.signal import Signal


def families(areas: Sequence[AreaResult]) -> Iterator[Family]:
    cases = (((area.name,), area.cases) for area in areas)
    yield Family("area_cases", "Incidents that the area study compares with like days.", ("area",), cases)
    found = [
        ((area.name, one.condition.name), one)
        for area in areas
        for one in area.conditions
        if one.evidence is not None
    ]
    labels = ("area", "condition")
    text = "Evidence that incident risk is higher in the condition, allowing for late reports."
    yield Family("area_evidence", text, labels, ((names, one.evidence) for names, one in found))
    text = "1 while the condition's evidence holds an alert on."
    yield Family("area_alert", text, labels, ((names, one.alert) for names, one in found))
    text = "Incident rate in the condition over that outside it."
    yield Family("area_rate_ratio", text, labels, ((names, one.estimate.ratio.value) for names, one in found))
    text = "1 while incident risk depends on slow traffic an hour before, which late reports can hardly fake."
    yield Family("area_confirmed", text, ("area",), (((area.name,), area.confirmed) for area in areas))


def risk_families(signal: Signal, oldest: int) -> Iterator[Family]:
    """A link whose newest slot lies before `oldest` is stale, and has no series."""
    ratios = defaultdict(list)
    for one in signal.stations:
        if one.slot >= oldest:
            ratios[one.link].append(one.rate_ratio or 1)
    fresh = sorted(link for link, slot in signal.newest.items() if slot >= oldest)
    text = "The highest rate ratio among the link's stations now, and 1 if none is in a risky condition."
    yield Family("risk_ratio", text, ("link",), (((link,), max(ratios[link], default=1)) for link in fresh))
    text = "Stations at which a condition with an alert holds now."
    yield Family("risky_stations", text, ("link",), (((link,), len(ratios[link])) for link in fresh))


def points(area: AreaResult) -> Iterator[Point]:
    blocks = area.blocks
    ends = [block.days[-1] for block in blocks]
    totals = [0, *itertools.accumulate(len(block.own) for block in blocks)]
    filled = [bisect.bisect_right(ends, day) for day in area.days]
    labels: tuple[tuple[str, str], ...] = (("area", area.name),)
    for day, count in zip(area.days, filled, strict=True):
        yield "area_cases", labels, day, totals[count]
    for day, on in zip(area.days, area.confirmation.alert.flat, strict=True):
        yield "area_confirmed", labels, day, bool(on)
    looks = range(len(blocks), 0, -math.ceil(len(blocks) / LOOKS) or -1)
    for index, one in enumerate(area.conditions):
        if one.evidence is None:
            continue
        labels = (("area", area.name), ("condition", one.condition.name))
        ratios = _ratios(blocks, index, looks)
        for row, (day, count) in enumerate(zip(area.days, filled, strict=True)):
            yield "area_evidence", labels, day, area.course.evidence[row, 0, index]
            yield "area_alert", labels, day, area.course.alert[row, 0, index]
            yield "area_rate_ratio", labels, day, ratios.get(count)


def _ratios(blocks: Sequence[Block], condition: int, counts: range) -> dict[int, float | None]:
    """From so many of the first blocks."""
    tallies = [Tally.of(Sample.of([block], condition)) for block in blocks]
    of_block = cache(lambda at, middle: stretch(Sample.of([blocks[at]], condition), middle))

    def ratio(count: int) -> float | None:
        return rate_ratio(tallies[:count], lambda middle: (of_block(at, middle) for at in range(count))).value

    return {count: ratio(count) for count in counts}
